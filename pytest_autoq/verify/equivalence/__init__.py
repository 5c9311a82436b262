"""Equivalence of two circuits: from the options of a check to a miter, and its reductions."""
