"""This package holds the numbers: exact, approximate and symbolic amplitudes, and angles."""
