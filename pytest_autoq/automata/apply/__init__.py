"""These modules apply gates and whole circuits to a decision diagram."""
