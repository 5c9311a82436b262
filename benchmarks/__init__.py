"""Times pytest-autoq beside its peers: `python -m benchmarks --help`."""
