"""Reads and writes baseline files, which docs/formats.md describes.

A baseline is a `Program` as JSON, with one instruction to a line and nothing rounded.
"""
