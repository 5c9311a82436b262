"""This package turns two circuits and the options of a check into a miter, and reduces that miter."""
