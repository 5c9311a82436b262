"""Reversible logic with phases: runs gates on a netlist, and decides what is left. It knows no kind of problem."""
