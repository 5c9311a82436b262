"""This package decides Hoare triples and equivalences with a portfolio of provers, and reports the outcomes."""
