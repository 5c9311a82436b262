"""Implements the language of specifications and its file formats."""
