"""Reads a table of species, as people have it."""

import difflib
import logging
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from osmose_jax.building import columns
from osmose_jax.building.recipe import Recipe
from osmose_jax.calibration.tables import NOTE_COLUMNS, read_rows
from osmose_jax.config.focal import nearest
from osmose_jax.config.formats import limits, text
from osmose_jax.config.formats.tables import MISSING, Row, Table, plain, read_table
from osmose_jax.errors import InputError, Problem, listed

logger = logging.getLogger("osmose_jax")


class Trait(NamedTuple):
    value: Any
    source: str = ""  # empty for a value that was given as it stands
    place: Problem = Problem("")  # where it was given


@dataclass
class Species:
    label: str  # as it was given
    place: Problem
    name: str = ""  # as Java can have it
    traits: dict[str, Trait] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        return self.traits[name].value

    def __contains__(self, name: str) -> bool:
        return name in self.traits

    def get(self, name: str, default: Any = None) -> Any:
        return self.traits.get(name, Trait(default)).value

    def fill(self, name: str, value: Any, source: str) -> None:
        """Set a trait that is missing."""
        value = float(f"{value:.4g}") if isinstance(value, float) else value
        self.traits.setdefault(name, Trait(value, source, replace(self.place, key=name)))

    def error(self, trait: str, message: str, remedy: str) -> InputError:
        place = self.traits[trait].place if trait in self else self.place
        return InputError(replace(place, message=f"{self.label}: {message}", remedy=remedy))


class _Source(NamedTuple):
    position: int
    factor: float = 1.0


def read_species(recipe: Recipe, area: float) -> list[Species]:
    """Return the species of the table, with the recipe's own traits. `area` is the sea's (km2)."""
    table = _open(recipe.get("species"))
    sources = _sources(table, area)
    studies: dict[str, list[Species]] = {}
    for study in read_rows(table, lambda row: _from_row(table, row, sources)):
        studies.setdefault(plain(study.label), []).append(study)
    if not 0 < len(studies) < limits.SPECIES - 20:
        message = f"there are {len(studies)} species below the header"
        raise table.error(table.header, message, "Give one row for each species to be modelled.")
    community = [_merged(rows) for rows in studies.values()]
    if several := [rows[0].label for rows in studies.values() if len(rows) > 1]:
        logger.warning("these have several rows, whose median is taken: %s", listed(several, 5))
    _name(community)
    for label, traits in recipe.get("traits", default={}).items():
        species = find(community, label, recipe.problem(("traits", label), ""))
        for column, value in traits.items():
            _add_from_recipe(species, column, value, recipe.problem(("traits", label, column), ""))
    return community


def find(community: Iterable[Species], label: str, place: Problem) -> Species:
    if species := matching(community, label):
        return species
    message = f"the table of species has no {text.shorten(label)!r}"
    remedy = f"The nearest is {nearest(label, [each.label for each in community])}."
    raise InputError(replace(place, message=message, remedy=remedy))


def matching(community: Iterable[Species], label: str) -> Species | None:
    return next((x for x in community if plain(label) in (plain(x.label), plain(x.name))), None)


def java_name(label: str) -> str:
    """Java's names have only ASCII letters and digits, and it drops _ and -."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", label):
        return label
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode()
    first, *others = re.findall(r"[A-Za-z0-9]+", letters) or [""]
    return "".join([first, *(word[0].upper() + word[1:] for word in others)])[:60]


def _name(community: list[Species]) -> None:
    taken = {""}
    for number, species in enumerate(community, 1):
        name = java_name(species.label)
        species.name = name if plain(name) not in taken else f"{name or 'Species'}{number}"
        taken.add(plain(species.name))


def _open(path: Path) -> Table:
    known = {
        plain(name) for key, each in columns.NUMBERS.items() for name in (key, *each.spellings)
    }

    def is_header(row: Row) -> bool:
        cells = set(map(plain, row.cells))
        return len(cells) > 1 and (
            bool(cells & set(map(plain, columns.NAME))) or len(cells & known) > 1
        )

    table = read_table(path, is_header)
    if header := table.find_header(is_header):
        return table.below(header)
    raise table.error(None, "no row names the columns", "Begin with a row species,linf,k,biomass.")


def _sources(table: Table, area: float) -> dict[str, _Source]:
    """Return where each trait is, and say which columns are not read."""
    sources, used = {}, set()
    for name, spellings in (("species", columns.NAME), ("habitat", columns.HABITAT)):
        if found := [at for at in map(table.column, spellings) if at is not None]:
            sources[name] = _Source(found[0])
    if "species" not in sources:  # R and mizer keep the names in a first column without a name
        if plain(table.header.cell(0)) or any(text.is_number(row.cell(0)) for row in table.rows):
            raise table.error(table.header, "there is no column species", "Add it.")
        sources["species"] = _Source(0)
    for name, column in columns.NUMBERS.items():
        names = (*column.spellings, name) if name == "k" else (name, *column.spellings)
        suffixes = (
            "",
            *filter(str.isalpha, columns.FACTORS.get(column.unit, ()) if name[1:] else ()),
        )
        for spelling, suffix in ((one, other) for one in names for other in suffixes):
            if (at := table.column(f"{spelling}_{suffix}" if suffix else spelling)) is not None:
                unit = suffix or table.unit(spelling) or "g" * (spelling in columns.IN_GRAMS)
                sources[name] = _Source(at, _factor(table, at, column, unit, area))
                break
    used = {source.position for source in sources.values()}
    unread = [
        cell
        for at, cell in enumerate(table.header.cells)
        if at not in used and plain(cell) not in ("", *NOTE_COLUMNS)
    ]
    absent = {plain(name): name for name in (*columns.NUMBERS, "habitat") if name not in sources}
    for cell in unread:
        if close := difflib.get_close_matches(plain(cell)[:100], absent, 1, 0.85):
            message = f"unknown column {text.shorten(cell)!r}"
            raise table.error(table.header, message, f"Did you mean {absent[close[0]]}?")
    if unread:
        logger.warning("%s: these columns are not read: %s", table.name, listed(unread, 12))
    return sources


def _factor(table: Table, position: int, column: columns.Column, unit: str, area: float) -> float:
    stated = unicodedata.normalize("NFKC", unit).lower().replace("\u2212", "-")
    stated, factors = re.sub(r"[\s^.,]", "", stated), columns.FACTORS.get(column.unit)
    if stated in ("", "-") or factors is None:
        return 1.0
    if column.unit == "t" and stated in columns.PER_AREA:
        return area
    if stated not in factors:
        message = f"the column {table.header.cell(position)!r} is in {unit}, an unknown unit"
        raise table.error(table.header, message, f"Convert it to {column.unit}.")
    return factors[stated]


def _from_row(table: Table, row: Row, sources: dict[str, _Source]) -> Iterator[Species]:
    if not plain(label := row.cell(sources["species"].position)):
        if not any(text.is_number(row.cell(each.position)) for each in sources.values()):
            return  # a note beside the table
        raise table.error(row, "the row has no species", "Name it, or remove the row.")
    species = Species(
        text.shorten(" ".join(label.split()), 100), Problem("", "", table.name, row.line)
    )
    for name, (position, factor) in sources.items():
        place = replace(species.place, key=table.header.cell(position))
        if name == "species" or (cell := row.cell(position)).lower() in (*MISSING, "-", "?"):
            continue
        try:
            value = cell if name == "habitat" else factor * table.number(row, position)
        except InputError as error:
            raise InputError(replace(error.problems[0], key=place.key)) from None
        _add(species, name, value, place)
    yield species


def _add_from_recipe(species: Species, name: str, value: Any, place: Problem) -> None:
    if name not in (known := (*columns.NUMBERS, "habitat")):
        message, remedy = "there is no such trait", f"The nearest is {nearest(name, known)}."
        raise InputError(replace(place, message=message, remedy=remedy))
    if isinstance(value, str) != (name == "habitat"):
        remedy = "Give a word in quotes." if name == "habitat" else "Give a number, without quotes."
        raise InputError(replace(place, message=f"{value!r} will not do", remedy=remedy))
    if name in ("biomass", "ssb"):
        species.traits = {k: v for k, v in species.traits.items() if k not in ("biomass", "ssb")}
    _add(species, name, value, place)


def _add(species: Species, name: str, value: Any, place: Problem) -> None:
    species.traits[name] = Trait(value, "", place)
    if name == "habitat":
        if plain(value) not in columns.HABITATS:
            remedy = f"Use {', '.join(columns.LAYERS)}, or FishBase's word."
            raise species.error(name, f"{text.shorten(value)!r} is no habitat", remedy)
        species.traits[name] = Trait(columns.HABITATS[plain(value)], "", place)
        return
    column = columns.NUMBERS[name]
    if not column.least <= value <= column.most or (column.unit == "month" and value % 1):
        wanted = f"from {column.least:g} to {column.most:g} {column.unit}".strip()
        remedy = f"Give a {'whole ' * (column.unit == 'month')}number {wanted}, or leave it empty."
        raise species.error(name, f"{value:g} is out of range", remedy)


def _merged(studies: list[Species]) -> Species:
    """FishBase has a row for each study. The pair a and b is kept together."""
    merged = Species(studies[0].label, studies[0].place)
    for name in dict.fromkeys(name for study in studies for name in study.traits):
        given = [study for study in studies if name in study]
        first, values = given[0].traits[name], [study[name] for study in given]
        other = next((study for study in given if study[name] != first.value), None)
        if other is None or name == "habitat":
            merged.traits[name] = first
        elif name in columns.OF_THE_STOCK:
            message = f"line {first.place.line} gives this species another value"
            raise other.error(name, message, "Keep one row, or give the stocks different names.")
        else:
            median = float(np.median(values))
            median = math.floor(median) if columns.NUMBERS[name].unit == "month" else median
            merged.traits[name] = Trait(median, f"the median of {len(values)} rows", first.place)
    if pairs := sorted(
        (each for each in studies if "a" in each and "b" in each), key=lambda x: x["b"]
    ):
        merged.traits |= {name: pairs[len(pairs) // 2].traits[name] for name in "ab"}
    return merged
