"""`build`."""

import logging
import math
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax import config
from osmose_jax.building import columns, life_history
from osmose_jax.building.folder import FORCING_FILE, FORCING_KEYS, Design, Guess
from osmose_jax.building.food import read_resources
from osmose_jax.building.habitats import read_habitats
from osmose_jax.building.history import read_history
from osmose_jax.building.places import read_place
from osmose_jax.building.recipe import Recipe
from osmose_jax.building.traits import Species, read_species
from osmose_jax.calibration.reporting import VALUES_FILE
from osmose_jax.calibration.targets import Context
from osmose_jax.calibration.tuning import aims as aiming
from osmose_jax.calibration.tuning.api import Effort, Tuning, carry_out
from osmose_jax.calibration.tuning.held_sea import HeldSea
from osmose_jax.calibration.tuning.levers import Levers
from osmose_jax.calibration.tuning.life_table import LifeTable
from osmose_jax.calibration.tuning.steering import Steering
from osmose_jax.config.loading import PRESET_MAIN_FILE
from osmose_jax.config.lookup.audit import grouped
from osmose_jax.config.writing import require_empty
from osmose_jax.disk import PathLike, atomic_file, prove_writable, user_path, write_errors
from osmose_jax.disk.spreadsheets import csv_text
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.options import Compute, Destination

if TYPE_CHECKING:
    import pandas as pd

TARGETS_FILE, TUNING_FOLDER = "targets.csv", "tuning"
YEARS, STEPS, FEEDING = 100, 12, 0.94  # unless the recipe says otherwise
SPIN_UP = 50  # years before a series of F, at least
logger = logging.getLogger("osmose_jax")


@dataclass(frozen=True)
class Built:
    """The outcome of `build`."""

    path: Path  # the main file, for `load`
    traits: "pd.DataFrame"  # traits.csv: each trait of each species, with its source
    tuning: Tuning | None


def build(
    recipe: PathLike | Mapping[str, Any] | None = None,
    *,
    out: PathLike,
    species: PathLike | None = None,
    box: Sequence[float] | None = None,
    resolution: float | None = None,
    depth: PathLike | None = None,
    simulate: bool = True,
    max_years: int = 10_000,
    final_replicates: int = 10,
    seed: int = 0,
    backend: str = "auto",
    progress: bool = False,
) -> Built:
    """Write the configuration of a new sea, and tune it to the biomass of its species.

    Args:
        recipe: A TOML file, or its entries. The next four arguments replace those that it has.
        out: A new or empty folder.
        species: A table of traits.
        box: West, east, south and north, in degrees.
        resolution: The side of a cell in degrees; by default there are about 150 cells of sea.
        depth: A NetCDF file or a table of depths. Without it, a coastline gives the sea.
        simulate: If false, only write the files. Their larval mortalities are then rough guesses.
        max_years: As for `tune`, like the arguments after it.
    """
    effort = Effort(max_years, seed, final_replicates=final_replicates)
    compute = Compute(backend, progress=progress)
    options = {"species": species, "box": box, "resolution": resolution, "depth": depth}
    read, out = Recipe.read(recipe, options), user_path(out)
    require_empty(out)
    design, say = _design(read), logger.info if progress else logger.debug
    _, held_years = effort.share(design.years)
    say("%d species in %d cells of sea", len(design.community), design.place.sea.sum())
    traits, count = _traits(design.community), len(design.community)
    stocks = np.array([life_history.stock_of(each) for each in design.community])
    guess = Guess(np.full(count, 5.0), np.ones(count), stocks / 2)
    # The folder appears only once it holds a model.
    with tempfile.TemporaryDirectory(".part", "osmose-jax-", prove_writable(out.parent)) as name:
        draft = Path(name)
        _write(draft, design.files(guess) | _records(read, design, traits, out))
        _add_forcing(read, design, draft, say)
        context = Context.of(_loaded(draft, read), 0, design.window)
        if simulate:
            aims = aiming.Aims.of(aiming.read(_targets(design.community), context), context)
            life, feeding = LifeTable.of(context.model, aims), read.get("feeding", default=FEEDING)
            with HeldSea(context, aims, backend, seed) as sea:
                steering = Steering(sea, aims, Levers.of(context.model), life, feeding)
                for balance in steering.blocks(held_years):
                    standing = aims.standing(balance.mean.stock, context.model.description.species)
                    say("eggs held, year %d: %s", balance.years, standing)
                    logger.debug("%s", balance)
            spawners = balance.mean.own / life.eggs + 1e-3 * aims.low
            guess = Guess(balance.setting.larval, balance.reach, spawners)
            _write(draft, design.files(guess))
        with write_errors(out):
            prove_writable(out)
            for path in sorted(draft.iterdir(), key=lambda path: path.name == PRESET_MAIN_FILE):
                shutil.move(path, out / path.name)
    if not simulate:
        return Built(out / PRESET_MAIN_FILE, traits, None)
    context = Context.of(config.load(out), 0, design.window)
    folder = Destination(out / TUNING_FOLDER)
    tuning = carry_out(context, out / TARGETS_FILE, effort, compute, folder, balance)
    values = (out / TUNING_FOLDER / VALUES_FILE).read_bytes()
    _write(out, {VALUES_FILE: values} | design.files(guess, tuning.overrides))
    return Built(out / PRESET_MAIN_FILE, traits, tuning)


def _design(recipe: Recipe) -> Design:
    if recipe.get("species") is None:
        remedy = 'Give --species FILE, or species = "FILE" in a recipe.'
        raise InputError(Problem("there is no table of species", remedy, recipe.file))
    place = read_place(recipe)
    community = read_species(recipe, place.area)
    history = read_history(recipe, community)
    life_history.complete(community, float(place.latitude[place.sea].mean()), place.area)
    years = recipe.get("years", default=max(YEARS, len(history.years) + SPIN_UP))
    if not (least := max(30, math.ceil(1.5 * len(history.years)))) <= years <= 1000:
        raise recipe.error("years", f"{years} is out of range", f"Give {least} to 1000.")
    if (steps := recipe.get("steps_per_year", default=STEPS)) not in range(12, 361, 12):
        raise recipe.error("steps_per_year", f"{steps} is not a multiple of 12", "Give 12 or 24.")
    if not 0.6 < recipe.get("feeding", default=FEEDING) < 1:
        raise recipe.error("feeding", "this is a share of the ration", "Give over 0.6 and under 1.")
    return Design(
        community, place, read_habitats(recipe, community, place),
        read_resources(recipe, community, place.area), history, years, steps,
        recipe.get("schools"), recipe.get("keys", default={}),
    )  # fmt: skip


def _targets(community: Sequence[Species]) -> "pd.DataFrame":
    import pandas as pd

    rows = [
        [x.name, *(x.get(name) or None for name in ("biomass", "ssb", "catch"))] for x in community
    ]
    return pd.DataFrame(rows, columns=["species", "biomass", "ssb", "catch"])


def _traits(community: Sequence[Species]) -> "pd.DataFrame":
    import pandas as pd

    units = {name: column.unit for name, column in columns.NUMBERS.items()} | {"habitat": ""}
    rows = [
        [each.name, name, each[name], unit, each.traits[name].source or "given"]
        for each in community
        for name, unit in units.items()
        if name in each
    ]
    return pd.DataFrame(rows, columns=["species", "trait", "value", "unit", "source"])


def _records(recipe: Recipe, design: Design, traits: "pd.DataFrame", out: Path) -> dict[str, bytes]:
    """Return the files that say what was built, and a recipe that builds it again."""
    table = Path("given", recipe.get("species").name)
    grid = recipe.get("grid") | {"resolution": design.place.resolution}
    again = replace(recipe, entries=recipe.entries | {"species": out / table, "grid": grid})
    return {
        table.as_posix(): recipe.get("species").read_bytes(),
        "recipe.toml": f"# osmose-jax build recipe.toml --out DIR\n{again.toml(out)}".encode(),
        "traits.csv": csv_text(traits).encode(),
        TARGETS_FILE: csv_text(_targets(design.community)).encode(),
    }


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, data in files.items():
        prove_writable((folder / name).parent)
        with atomic_file(folder / name) as file:
            file.write(data)


def _add_forcing(recipe: Recipe, design: Design, folder: Path, say: Any) -> None:
    pairs = [
        f"{source}={each.name}{colon}{share}"
        for each in design.resources
        for source, colon, share in (variable.partition(":") for variable in each.variables)
    ]
    if pairs:
        from osmose_jax.building.ocean.api import forcing

        options = dict(recipe.get("forcing"))
        options |= {"period": tuple(map(int, options["period"]))} if "period" in options else {}
        keys = folder / FORCING_KEYS  # the main file includes it, and `forcing` is to write it
        keys.write_text("# Not written yet.\n")
        grid = config.Configuration.read(folder / PRESET_MAIN_FILE)
        keys.unlink()
        files = options.pop("files")
        made = forcing(grid, files, pairs, folder / FORCING_FILE, climatology=True, **options)
        for line in made.notes:
            say("%s", line)


def _loaded(folder: Path, recipe: Recipe) -> Model:
    """Only the recipe's own keys should be able to cause a problem."""

    def located(problem: Problem) -> Problem:
        own = {key.lower(): key for key in recipe.get("keys", default={})}
        if key := own.get((problem.key or "").lower()):
            return recipe.problem(("keys", key), problem.message, problem.remedy)
        return replace(problem, file=problem.file and Path(problem.file).name)

    try:
        model = config.load(folder)
    except InputError as error:
        raise InputError(*map(located, error.problems)) from None
    for line in grouped(tuple(map(located, model.description.warnings))):
        logger.warning("%s", line)
    return model
