"""`osmose-jax build`."""

from pathlib import Path
from typing import Annotated

import typer

from osmose_jax.cli import options
from osmose_jax.cli.options import option
from osmose_jax.cli.tune import FinalReplicates, MaxYears, print_tuning
from osmose_jax.disk import shell_word
from osmose_jax.errors import InputError, Problem

Recipe = Annotated[
    Path | None, typer.Argument(metavar="[RECIPE.toml]", help="Whatever the options do not give.")
]
Out = Annotated[Path, option("--out", "DIR", "A new or empty folder.")]
Species = Annotated[Path | None, option("--species", "TRAITS.csv", "A row for each species.")]
Box = Annotated[str | None, option("--box", "WEST,EAST,SOUTH,NORTH", "The sea, in degrees.")]
Resolution = Annotated[
    float | None, option("--resolution", "DEGREES", "Side of a cell [default: for 150 of sea].")
]
Depth = Annotated[Path | None, option("--depth", "FILE", "Depths [default: a coastline only].")]
NoTune = Annotated[bool, option("--no-tune", None, "Only write the files; simulate nothing.")]


def command(
    recipe: Recipe = None,
    *,
    out: Out,
    species: Species = None,
    box: Box = None,
    resolution: Resolution = None,
    depth: Depth = None,
    no_tune: NoTune = False,
    max_years: MaxYears = 10_000,
    final_replicates: FinalReplicates = 10,
    seed: options.Seed = 0,
    backend: options.Backend = "auto",
) -> None:
    """Make the model of a new sea from a table of species, and tune it."""
    from osmose_jax.building.api import build
    from osmose_jax.building.life_history import DEFAULT

    built = build(
        recipe,
        out=out,
        species=species,
        box=None if box is None else _degrees(box),
        resolution=resolution,
        depth=depth,
        simulate=not no_tune,
        max_years=max_years,
        final_replicates=final_replicates,
        seed=seed,
        backend=backend,
        progress=True,
    )
    if built.tuning is not None:
        print_tuning(built.tuning)
    else:
        print("Nothing was simulated, so the species may not persist.")
    defaults = built.traits["source"].str.startswith(DEFAULT).sum()
    print(f"Wrote {out}. Its traits.csv marks the {defaults} values that are defaults. Next:")
    print(f"  osmose-jax run {shell_word(out)} --out results\n  osmose-jax report results")


def _degrees(box: str) -> list[float]:
    try:
        return [float(part) for part in box.replace("\u2212", "-").split(",")]
    except ValueError:
        remedy = "Give four numbers, as in -4,9,51,62. West and south of 0 are negative."
        raise InputError(Problem(f"cannot read {box!r}", remedy, key="--box")) from None
