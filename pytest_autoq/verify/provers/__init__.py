"""This package holds the provers. Each is one subclass of `Prover`, with its turns in `verify/schedule.py`."""
