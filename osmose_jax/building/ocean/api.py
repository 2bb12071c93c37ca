"""`forcing`: from the files of an ocean model to forcing for a configuration."""

import glob
import logging
import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osmose_jax.building.ocean import notes, request
from osmose_jax.building.ocean.destination import Destination, Present, Target
from osmose_jax.building.ocean.fields import Field, fields_of
from osmose_jax.building.ocean.request import Reading, Years, parse_years, refusal
from osmose_jax.building.ocean.sources import Files, opened
from osmose_jax.building.ocean.units import OXYGEN_UNIT
from osmose_jax.building.ocean.writing import MAKER, write_forcing
from osmose_jax.building.ocean.years import Plan, plan_of, require_within, shared_years
from osmose_jax.config.loading import configuration_of
from osmose_jax.config.lookup.configuration import Configuration
from osmose_jax.disk import PathLike, atomic_file, prove_writable, user_path
from osmose_jax.errors import InputError, Problem, counted, listed

_LOGGER = logging.getLogger("osmose_jax")


@dataclass(frozen=True)
class Forcing:
    """What `forcing` wrote."""

    path: Path
    keys_file: Path  # `key;value` lines that make the model read it
    keys: dict[str, str]  # the same
    figure: Path | None
    notes: tuple[str, ...]  # each factor, the cells that were filled, and the mass

    @property
    def overrides(self) -> dict[str, str]:
        """What to give `load`, so that the model reads the new file."""
        name = re.sub(r"[^a-z0-9]+", "_", self.path.stem.lower())  # so that two can be combined
        return {f"osmose.configuration.{name}": str(self.keys_file)}


def forcing(
    config: str | Path | Configuration,
    files: PathLike | Iterable[PathLike],
    variables: Mapping[str, str] | Iterable[str],
    out: PathLike,
    *,
    overrides: Mapping[str, Any] | None = None,
    depths: Iterable[str] = (),
    units: Mapping[str, str] | None = None,
    wet_per_carbon: float | None = None,
    carbon_per_nitrogen: float | None = None,
    oxygen_unit: str | None = None,
    missing: float | None = None,
    period: Years | None = None,
    climatology: bool = False,
    fill_gaps: bool = False,
    spin_up: int = 0,
    spin_up_from: Years | None = None,
    baseline: Years | None = None,
    figure: bool = True,
    overwrite: bool = False,
) -> Forcing:
    """Put plankton, temperature or oxygen from an ocean model on a configuration's grid and steps.

    Args:
        config: As for `load`. Its own forcing need not exist yet.
        files: NetCDF files in any order, or patterns. One may hold the source's grid alone.
        variables: Each is `SOURCE=TARGET`, or `SOURCE=TARGET:SHARE`. A target is a plankton group,
            `temperature` or `oxygen`. Sources of one group add up, and the others are layers.
        out: The NetCDF file to write. `NAME-keys.csv` and `NAME.png` go beside it.
        overrides: As for `load`.
        depths: Each is `0-200` (m), `surface`, `bottom` or `all`, after `NAME=` if it is for one
            source or target. By default plankton takes all, and the others the surface.
        units: By variable, where a file's unit is missing or wrong.
        wet_per_carbon: Grams of wet weight for one of carbon; by default 10.
        carbon_per_nitrogen: Moles of carbon for one of nitrogen; by default 106/16.
        oxygen_unit: That of the model's oxygen; by default mmol m-3.
        missing: A value that stands for land, which the files do not declare.
        period: The first and last years to take; by default, all the whole years.
        climatology: Average these years to one, which repeats.
        fill_gaps: Let the nearest record stand in for dates that the files lack.
        spin_up: Years to put before the period.
        spin_up_from: The years that the spin-up repeats; by default the period's first ten.
        baseline: Correct the bias: in these years, or `"all"`, the mean of each cell and step
            becomes that of the model's present forcing.
        figure: Draw the source beside the result.
        overwrite: Replace what an earlier call wrote.

    Raises:
        InputError: If anything is missing or unclear. Nothing is then written.
    """
    links, ranges = request.parse_links(variables), request.parse_depths(depths)
    period_years = parse_years(period, "--period")
    repeated = parse_years(spin_up_from, "--spin-up-from")
    base = None if baseline == "all" else parse_years(baseline, "--correct-bias")
    ratios = wet_per_carbon, carbon_per_nitrogen
    how = Reading(units or {}, *ratios, oxygen_unit, missing, climatology, fill_gaps)
    paths, (path, keys_file, picture) = _paths(files), _outputs(user_path(out), overwrite)

    place = Destination(configuration_of(config, overrides, ()))
    targets = [*dict.fromkeys(place.target(link.target) for link in links)]
    _require_names(place, targets)
    sources = Files(paths, {link.source for link in links}, place.sea, how)
    fields = fields_of(links, ranges, sources, place)
    shared = shared_years([source.timeline for field in fields for source, _ in field.parts])
    plan = plan_of(shared, period_years, climatology, spin_up, repeated, place.start)
    require_within(base, shared, "--correct-bias")
    kept = _kept_groups(place, targets, plan)
    prove_writable(path.parent, path.name, keys_file.name, picture.name)

    for field in fields if baseline is not None else ():
        field.correct(base or plan.period)
    # A corrected field has the unit of the model's own, whatever that is.
    unit = oxygen_unit or (OXYGEN_UNIT if baseline is None else None)
    history = [line for field in fields for line in notes.recipe(field)]
    history += [f"{field.title}: bias {field.corrected}" for field in fields if field.corrected]
    history += [f"Files: {listed((each.name for each in paths), 20)}"]
    write_forcing(path, fields, kept, plan, unit, "\n".join(history))

    keys = place.keys(targets, path, plan.length)
    keys |= place.run_keys(plan.first, plan.length) if plan.length > 1 else {}
    with atomic_file(keys_file) as file:
        file.write(f"# Written by {MAKER}: {plan}. Include it before all other files.\n".encode())
        file.write("".join(f"{key};{value}\n" for key, value in keys.items()).encode())
    if figure:
        from osmose_jax.building.ocean.figure import comparison

        with atomic_file(picture) as file:
            comparison(fields, plan, unit).savefig(file, format="png", dpi=110)
    lines = (*_report(fields, kept, plan, sources), *place.cautions(keys))
    return Forcing(path, keys_file, keys, picture if figure else None, lines)


def _paths(files: PathLike | Iterable[PathLike]) -> list[Path]:
    """Windows has no shell that expands a pattern, and a file may be named twice."""
    paths: dict[str, Path] = {}
    for given in map(user_path, [files] if isinstance(files, str | os.PathLike) else files):
        matches = [] if os.path.exists(given) else sorted(glob.glob(str(given)))
        for path in map(Path, matches) if matches else [given]:
            paths.setdefault(os.path.realpath(path), path)
    return [*paths.values()]


def _outputs(path: Path, overwrite: bool) -> tuple[Path, Path, Path]:
    if path.suffix.lower() not in (".nc", ".nc4") or os.path.isdir(path):
        raise InputError(Problem("--out needs a file's name", "End it with .nc.", str(path)))
    paths = path, path.with_name(f"{path.stem}-keys.csv"), path.with_suffix(".png")
    for each in filter(os.path.exists, () if overwrite else paths):
        remedy = "Name a new file, or give --overwrite."
        raise InputError(Problem("it is already there", remedy, str(each)))
    if os.path.exists(path):
        with opened(path) as dataset:
            if not str(dataset.attrs.get("source")).startswith(MAKER):
                message = f"{MAKER} did not write this file, and so does not replace it"
                raise InputError(Problem(message, "Name a new file.", str(path)))
    return paths


def _require_names(place: Destination, targets: list[Target]) -> None:
    for name in map(place.variable, targets):
        is_legal = name == unicodedata.normalize("NFC", name) and "/" not in name
        if not (is_legal and name[0].isalnum()) or name in ("time", "latitude", "longitude"):
            message = f"{name!r} cannot be the name of a variable of the file"
            raise refusal("--variable", message, "Rename the group in the configuration.")


def _kept_groups(place: Destination, targets: list[Target], plan: Plan) -> dict[Target, Present]:
    """Where one variable holds all the groups, the new one needs those that are not replaced."""
    if not place.is_packed or all(target.kind != "biomass" for target in targets):
        return {}
    why = "All the groups share one file, so give this one a --variable or a constant total."
    kept = {group: place.present(group, why) for group in place.groups if group not in targets}
    if cut := [x.name for x in kept if plan.length * place.steps < len(kept[x].record)]:
        message = f"the present forcing is cut to the new file's {counted(plan.length, 'year')}"
        _LOGGER.warning("%s", Problem(message, key=listed(cut, 5)))
    return kept


def _report(
    fields: list[Field], kept: Iterable[Target], plan: Plan, sources: Files
) -> tuple[str, ...]:
    """Log the warnings, and return the notes."""
    place = fields[0].destination
    doubts = [doubt for field in fields for doubt in notes.doubts(field)]
    if plan.length > 1 and place.start not in (None, plan.first):
        message = f"the forcing starts in {plan.first}, and the model in {place.start}"
        remedy = "The new keys move the start, so check the model's other series, such as fishing."
        doubts.append(Problem(message, remedy, key="simulation.time.start"))
    for doubt in dict.fromkeys(doubts):
        _LOGGER.warning("%s", doubt)
    lines = [line for field in fields for line in (*notes.recipe(field), *notes.outcome(field))]
    if kept:
        lines.append(f"Kept as in the model: {listed((group.name for group in kept), 20)}")
    if sources.others:
        names = listed((path.name for path in sources.others), 5)
        lines.append(f"Without any of the variables, and so searched only for a grid: {names}")
    return (*lines, f"Time: {plan}, in {counted(plan.length * place.steps, 'record')}")
