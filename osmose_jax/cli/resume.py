"""`osmose-jax resume`."""

from pathlib import Path
from typing import Annotated

import typer

from osmose_jax.cli import options


def command(
    source: Annotated[
        Path, typer.Argument(metavar="CHECKPOINT_DIR", help="What `run --checkpoint` wrote.")
    ],
    years: options.Years = None,
    settings: options.Set = None,
    backend: options.Backend = "",
    out: options.Out = None,
    csv: options.Csv = False,
    overwrite: options.Overwrite = False,
    checkpoint: options.Checkpoint = None,
    checkpoint_every: options.CheckpointEvery = None,
) -> None:
    """Finish or extend a run from its checkpoint, or branch from it with --set."""
    from osmose_jax.cli.closing import carry_out
    from osmose_jax.runtime.api import resumed_run
    from osmose_jax.runtime.storage.folders import Locks

    with Locks() as locks:
        run = resumed_run(
            locks,
            source,
            years=years,
            overrides=options.parse_settings(settings),
            backend=backend,
            out=out,
            overwrite=overwrite,
            csv=csv,
            checkpoint=checkpoint,
            checkpoint_every=checkpoint_every,
        )
        options.prepare(run.model)
        carry_out(run, locks)
