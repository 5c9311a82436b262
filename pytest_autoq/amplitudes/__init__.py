"""Exact, approximate and symbolic numbers, and angles."""
