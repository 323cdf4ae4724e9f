"""`python -m pyomo_globopt` is the `pyomo-globopt` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
