"""Options that several commands share, and what turns them into a model."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    from osmose_jax.model import Model
    from osmose_jax.processes import Process
    from osmose_jax.runtime.options import Compute, Destination

DEFAULT_PRESET = "shin-cury-2001"


def option(name: str, metavar: str | None, text: str) -> typer.models.OptionInfo:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


Config = Annotated[
    str, typer.Argument(metavar="CONFIG", help="A main parameter file, or a preset's name.")
]
Years = Annotated[int | None, option("--years", "N", "Length of the run, any spin-up included.")]
Replicates = Annotated[
    int | None, option("--replicates", "R", "Replicates [default: simulation.nsimulation].")
]
Seed = Annotated[int, option("--seed", "S", "Seed of the random numbers [default: 0].")]
Set = Annotated[list[str] | None, option("--set", "KEY=VALUE", "Override a key; repeatable.")]
Processes = Annotated[
    list[str] | None,
    option(
        "--process", "FILE.py[:CLASS]", "Add a process of your own, or MODULE:CLASS; repeatable."
    ),
]
Backend = Annotated[
    str,
    option("--backend", "auto|xla|native|warp", "auto takes the CPU, or a GPU for a large job."),
]
Out = Annotated[Path | None, option("--out", "DIR", "Folder for results.nc.")]
Csv = Annotated[bool, option("--csv", None, "Also write the files of Java OSMOSE.")]
Overwrite = Annotated[bool, option("--overwrite", None, "Replace what an earlier run wrote.")]
BurnIn = Annotated[
    float | None,
    option("--burn-in", "YEARS", "Years left out [default: half; 20 in the 2001 model]."),
]
Checkpoint = Annotated[Path | None, option("--checkpoint", "DIR", "Folder for checkpoints.")]
CheckpointEvery = Annotated[
    float | None, option("--checkpoint-every", "YEARS", "Time between checkpoints [default: 10].")
]
From = Annotated[
    Path | None, option("--from", "CHECKPOINT_DIR", "Start every run from this spin-up.")
]
PosteriorFrom = Annotated[
    Path | None, option("--posterior-from", "DIR", "Give each replicate a set of this calibration.")
]
Workers = Annotated[int | None, option("--workers", "N", "Start a local Dask cluster of N.")]
Scheduler = Annotated[str | None, option("--scheduler", "ADDRESS", "Join this Dask cluster.")]


@dataclass(frozen=True)
class Simulation:
    """How to run a model. A command changes a default or a help text in a subclass."""

    years: Years = None
    settings: Set = None
    backend: Backend = "auto"
    processes: Processes = None

    def load(self, config: str) -> "Model":
        return load_model(config, self.settings, self.years, self.processes)

    def compute(self, cluster: "Cluster | None" = None) -> "Compute":
        from osmose_jax.runtime.options import Compute

        return Compute(self.backend, **vars(cluster or Cluster()), progress=True)


@dataclass(frozen=True)
class Writing:
    """Where results and checkpoints go."""

    out: Out = None
    csv: Csv = False
    overwrite: Overwrite = False
    checkpoint: Checkpoint = None
    checkpoint_every: CheckpointEvery = None

    def destination(self) -> "Destination":
        from osmose_jax.runtime.options import Destination

        return Destination.of(**vars(self))


@dataclass(frozen=True)
class Cluster:
    workers: Workers = None
    scheduler: Scheduler = None


def parse_settings(settings: Iterable[str] | None, option: str = "--set") -> dict[str, str]:
    """Split each KEY=VALUE. A later value of a key replaces an earlier one."""
    values = {}
    for setting in settings or ():
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals and value):
            remedy = "Write KEY=VALUE, without spaces; the value null unsets a key."
            raise InputError(Problem(f"{setting!r} lacks a key or a value", remedy, key=option))
        values[key] = value
    return values


def parse_names(names: str | None) -> list[str] | None:
    return None if names is None else [name.strip() for name in names.split(",")]


def overrides(settings: Iterable[str] | None, years: int | None) -> dict[str, str]:
    from osmose_jax.runtime.engine.settings import YEARS_KEY

    return parse_settings(settings) | ({} if years is None else {YEARS_KEY: str(years)})


def named_processes(specs: Iterable[str] | None) -> tuple["Process", ...]:
    """Import the processes that `--process` names."""
    from osmose_jax.processes import named

    return named(specs or ())


def load_model(
    config: str,
    settings: Iterable[str] | None,
    years: int | None,
    processes: Iterable[str] | None = None,
) -> "Model":
    """Load a model to be run, and report its warnings."""
    from osmose_jax.config import load

    model = load(config, overrides(settings, years), processes=named_processes(processes))
    prepare(model)
    return model


def prepare(model: "Model") -> None:
    from osmose_jax.config.lookup.audit import grouped

    for line in grouped(model.description.warnings):
        logging.getLogger("osmose_jax").warning("%s", line)
