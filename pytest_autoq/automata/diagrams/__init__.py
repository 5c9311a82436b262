"""These modules hold BDDs, edge-weighted decision diagrams, and the sets of states that those represent."""
