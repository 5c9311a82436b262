"""The language of specifications and its file formats."""
