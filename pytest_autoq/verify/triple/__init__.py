"""This package reads Hoare triples {pre} circuit {post}, and puts them in the form that the provers take."""
