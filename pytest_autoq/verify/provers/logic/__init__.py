"""Decides circuits that are reversible logic with phases, on a netlist. docs/provers.md describes the method."""
