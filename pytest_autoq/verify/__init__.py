"""The checks and their reports."""
