"""Sets of states as automata: gate transformers, reduction, inclusion and level order."""
