"""Nondeterministic tree automata hold the sets, such as all sign patterns, that would need too many index variables."""
