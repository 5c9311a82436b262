"""Decision diagrams: BDDs, edge-weighted diagrams, and the sets of states that they hold."""
