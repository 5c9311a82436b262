"""This package does unsigned arithmetic on unknown bits, for specifications and for the classical part of programs."""
