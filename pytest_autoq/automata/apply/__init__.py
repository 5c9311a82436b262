"""Gates and whole circuits, applied to a decision diagram."""
