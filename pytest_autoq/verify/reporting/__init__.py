"""What becomes of an outcome: the `Result`, its text, its hints and its JSON."""
