"""This package holds sets of states as automata, with gate transformers, reduction, inclusion and variable order.

"The paper" is the one on AutoQ, which the README credits. Most sets are held as an edge-weighted decision diagram,
which is a deterministic automaton, with index variables that pick a member.
"""
