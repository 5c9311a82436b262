"""The provers. Each is one subclass of `Prover` and one row of `verify/schedule.py`."""
