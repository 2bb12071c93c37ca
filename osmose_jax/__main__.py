"""`python -m osmose_jax` is the `osmose-jax` command."""

import sys

from osmose_jax.cli import main

if __name__ == "__main__":
    sys.exit(main())
