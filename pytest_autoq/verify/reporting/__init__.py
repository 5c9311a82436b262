"""This package turns an outcome into a `Result`, with its text, its hints and its JSON."""
