"""Tree automata with real nondeterminism, for sets such as "every sign pattern" that no few spectators can index."""
