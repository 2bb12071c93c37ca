"""Series of biomass, catch and F by year, as stock assessments give them."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from osmose_jax.building import columns
from osmose_jax.building.recipe import Recipe
from osmose_jax.building.traits import Species, Trait, matching
from osmose_jax.config.formats.tables import Row, Table, read_table
from osmose_jax.errors import Problem, listed


@dataclass(frozen=True)
class History:
    """The years in which fishing follows a series, which end the run."""

    years: range = range(0)
    rates: dict[str, np.ndarray] = field(default_factory=dict)  # F a year, by species


def read_history(recipe: Recipe, community: Sequence[Species]) -> History:
    """Give the species their means over the period, where they have no value of their own."""
    files = {x: path for x in columns.OF_THE_STOCK if (path := recipe.get("history", x))}
    is_followed, period = recipe.get("history", "follow_f"), recipe.get("history", "period")
    if is_followed and not ("f" in files and period):
        raise recipe.error("history.follow_f", "this needs the entries f and period", "Add them.")
    first, last = map(int, period or (0, 9999))
    history = History(range(first, last + 1) if is_followed else range(0))
    for name, path in files.items():
        table, years, series = _read(path, community)
        within = (years >= first) & (years <= last)
        if not within.any():
            raise table.error(None, f"no year is from {first} to {last}", "Correct the period.")
        for species, column, values in series:
            known = within & np.isfinite(values)
            own = ("biomass", "ssb") if name in ("biomass", "ssb") else (name,)
            if not known.any() or any(each in species for each in own):
                continue
            most = columns.NUMBERS[name].most
            if (wrong := known & ((values < 0) | (values > most))).any():
                row, message = table.rows[wrong.argmax()], f"{values[wrong][0]:g} is out of range"
                raise table.error(row, message, f"Give 0 to {most:g}, or NA for a gap.", column)
            if (mean := float(values[known].mean())) == 0 and len(own) > 1:
                continue
            source = f"the mean of {years[known].min():g} to {years[known].max():g} in {path.name}"
            place = Problem("", "", table.name, table.header.line, column)
            species.traits[name] = Trait(float(f"{mean:.5g}"), source, place)
            if name == "f" and is_followed and mean:
                order = np.argsort(years[known])
                rates = np.interp(history.years, years[known][order], values[known][order])
                history.rates[species.name] = rates
    return history


def _read(
    path: Path, community: Sequence[Species]
) -> tuple[Table, np.ndarray, list[tuple[Species, str, np.ndarray]]]:
    def is_header(row: Row) -> bool:
        return any(matching(community, cell) for cell in row.cells[1:])

    table = read_table(path, is_header)
    if (header := table.find_header(is_header)) is None:
        remedy = "Give a column of years, and then one column for each species."
        raise table.error(None, "no row names any of the species", remedy)
    table = table.below(header)
    year = table.column("year") or 0
    years = table.numbers([year])[:, 0]
    for position, row in enumerate(table.rows):
        if years[position] in years[:position]:
            raise table.error(row, f"the year {years[position]:g} is there twice", "Remove one.")
    owners = {at: matching(community, cell) for at, cell in enumerate(header.cells) if at != year}
    if unread := [header.cells[at] for at, x in owners.items() if not x and header.cells[at]]:
        logging.getLogger("osmose_jax").warning(
            "%s: these columns are none of the species: %s", table.name, listed(unread, 8)
        )
    return (
        table,
        years,
        [
            (species, header.cells[at], table.numbers([at], math.nan)[:, 0])
            for at, species in owners.items()
            if species
        ],
    )
