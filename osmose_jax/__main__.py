"""The executables, which own their process. `python -m osmose_jax` is the `osmose-jax` command."""

import sys

from osmose_jax.cli import main


def command() -> int:
    """The executable `osmose-jax`."""
    return main()


def java_command() -> int:
    """The executable `osmose-jax-java`."""
    from osmose_jax.cli import java  # which the other commands need not import

    return java.main()


if __name__ == "__main__":
    sys.exit(command())
