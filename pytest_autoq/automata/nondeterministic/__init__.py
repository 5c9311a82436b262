"""Nondeterministic tree automata, for sets such as every sign pattern that would need too many index variables."""
