"""These modules choose the variable order of the decision diagrams, and improve it by dynamic reordering."""
