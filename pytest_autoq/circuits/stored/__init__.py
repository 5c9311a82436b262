"""The baseline file: a `Program` as JSON, one instruction to a line, with nothing rounded. See docs/formats.md."""
