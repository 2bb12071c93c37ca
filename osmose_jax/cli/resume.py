"""`osmose-jax resume`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from osmose_jax.cli import options


@dataclass(frozen=True)
class Continuation(options.Simulation):
    backend: options.Backend = ""  # that of the checkpoint


def command(
    source: Annotated[
        Path, typer.Argument(metavar="CHECKPOINT_DIR", help="What `run --checkpoint` wrote.")
    ],
    simulation: Continuation,
    writing: options.Writing,
) -> None:
    """Finish or extend a run from its checkpoint, or branch from it with --set."""
    from osmose_jax.cli.closing import carry_out
    from osmose_jax.runtime.resuming import Changes, resumed_run
    from osmose_jax.runtime.storage.folders import Locks

    overrides = options.parse_settings(simulation.settings)
    processes = options.named_processes(simulation.processes)
    changes = Changes(simulation.years, overrides, simulation.backend, processes)
    with Locks() as locks:
        run = resumed_run(locks, source, changes, writing.destination(), progress=True)
        options.prepare(run.model)
        carry_out(run, locks)
