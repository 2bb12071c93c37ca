"""The `osmose-jax` command. Exit status: 0 on success, 2 for bad input, 1 otherwise."""

import importlib
import logging
import sys
from collections.abc import Sequence

import typer

from osmose_jax import __version__
from osmose_jax.cli.console import keep_literal_tilde, tolerate_any_name, with_user_paths
from osmose_jax.cli.groups import expanded
from osmose_jax.errors import InputError

# Each is a module of this package with a function `command`, or a `typer.Typer` named `app`.
COMMANDS = (
    "run",
    "resume",
    "sweep",
    "check",
    "init",
    "forcing",
    "stability",
    "report",
    "calibrate",
    "tune",
    "build",
    "reference-points",
    "scenarios",
    "explore",
    "indicators",
    "ecotroph",
    "java",
    "benchmark",
)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    arguments = list(map(keep_literal_tilde, sys.argv[1:] if arguments is None else arguments))
    if arguments[:1] == ["java"] and {"-h", "--help"}.isdisjoint(arguments):
        arguments.insert(1, "--")  # Java's options are not Typer's to read
    logger, handler = logging.getLogger("osmose_jax"), _StderrHandler()
    level, propagates = logger.level, logger.propagate
    # A library that gives the root logger a handler later would print each message again.
    logger.propagate = propagates and bool(logging.getLogger().handlers)
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    tolerate_any_name()
    try:
        # Only the command that is asked for is imported.
        names = [name for name in COMMANDS if name in arguments[:1]] or COMMANDS
        with_user_paths(_application(names))(arguments, prog_name="osmose-jax")
    except SystemExit as stop:
        return stop.code if stop.code in (0, 2) else 1
    except InputError as error:
        logger.error("%s", error)
        return 2
    except (OSError, MemoryError) as error:  # a full disk, a lost cluster, a signal
        logger.error("%s", error if str(error) else "out of memory")
        return 1
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        logger.propagate = propagates
    return 0


def _application(names: Sequence[str]) -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_root)
    for name in names:
        module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
        if hasattr(module, "app"):
            application.add_typer(module.app, name=name)
        else:
            application.command(name)(expanded(module.command))
    return application


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"osmose-jax {__version__}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """The OSMOSE marine ecosystem model as a JAX array simulation."""


class _StderrHandler(logging.Handler):
    """Looks stderr up at each message, because a progress bar redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        label = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        print(f"{label}{record.getMessage()}", file=sys.stderr)
