"""`python -m pytest_autoq` is the `autoq` command."""

import sys

from pytest_autoq.cli import main

if __name__ == "__main__":
    sys.exit(main())
