"""The variable order of the decision diagrams: its first choice, and dynamic reordering."""
