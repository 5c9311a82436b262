"""Hoare triples {pre} circuit {post}, and how tree automata decide them."""
