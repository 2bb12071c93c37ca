"""`osmose-jax check`: every problem of a configuration, or what model it describes."""

import logging

import typer

from osmose_jax.cli import options
from osmose_jax.errors import InputError, counted


def command(
    config: options.Config,
    settings: options.Set = None,
    years: options.Years = None,
    processes: options.Processes = None,
    all_warnings: bool = typer.Option(False, "--all-warnings", help="Do not group the warnings."),
) -> None:
    """Report every problem of a configuration, summarise the model and estimate its memory."""
    from osmose_jax.config.lookup.audit import grouped
    from osmose_jax.runtime.checking import check

    overrides = options.overrides(settings, years)
    report = check(config, overrides, processes=options.named_processes(processes))
    lines = list(map(str, report.warnings)) if all_warnings else grouped(report.warnings)
    for line in lines:
        logging.getLogger("osmose_jax").warning("%s", line)
    if report.errors:
        raise InputError(*report.errors)
    typer.echo(f"{report}\nNo errors, {counted(len(lines), 'warning')}.")
