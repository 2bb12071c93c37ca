"""The executables, which own their process. `python -m osmose_jax` is the `osmose-jax` command."""

import sys

from osmose_jax.importing import start_executable


def command() -> int:
    """The executable `osmose-jax`."""
    start_executable()
    from osmose_jax import cli

    return cli.main()


def java_command() -> int:
    """The executable `osmose-jax-java`."""
    start_executable()
    from osmose_jax.cli import java

    return java.main()


if __name__ == "__main__":
    sys.exit(command())
