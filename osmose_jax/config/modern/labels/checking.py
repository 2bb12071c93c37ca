"""Finds the forcing files of a model that has been built, and warns of what their labels say."""

import dataclasses
from collections.abc import Iterable

from osmose_jax.config.common import basics, dates
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern import records
from osmose_jax.config.modern.background import roaming
from osmose_jax.config.modern.labels import comparing
from osmose_jax.config.modern.labels.reading import Labels, read_labels
from osmose_jax.config.modern.modules import physics
from osmose_jax.config.modern.resources import osmose3, osmose4
from osmose_jax.model import Grid, Model

_PLANKTON_FILE, _MULTIPLIER = "ltl.netcdf.file", "species.multiplier.sp#"


def check_labels(reader: Reader, model: Model) -> None:
    grid = model.description.grid
    _check_biomass(reader, grid)
    if (energy := model.params.energy) is not None:
        for name in ("temperature", *["oxygen"] * (energy.oxygen is not None)):
            _check_physics(reader, name, grid)


@section
def _check_biomass(reader: Reader, grid: Grid) -> None:
    if not reader.release.has_species_types:
        keys = (osmose3.PLANKTON.key(name) for name in ("biomass.total", "multiplier"))
        _check_plankton(reader, osmose3.plankton_groups(reader), next(keys), next(keys), grid)
        return
    species = basics.species_of_type(reader, "resource")
    if osmose4.has_one_plankton_file(reader):
        _check_plankton(reader, species, "species.biomass.total.sp#", _MULTIPLIER, grid)
        species = ()
    if not roaming.roams(reader):
        species += basics.species_of_type(reader, "background")
    for index in species:
        if source := osmose4.source_of(reader, index):
            units = _check_field(reader, source, source.number, grid)
            multipliers, key = [reader.get(_MULTIPLIER, index)], f"{_MULTIPLIER[:-1]}{index}"
            for each in units:
                found = comparing.of_biomass_units(each, multipliers, key)
                _warn(reader, source.file_key, index, found)


def _check_plankton(
    reader: Reader, groups: tuple[int, ...], total_key: str, multiplier_key: str, grid: Grid
) -> None:
    """All the groups are in one variable, which has a record for each step."""
    if forced := [index for index in groups if not reader.has(total_key, index)]:
        units = _check_plankton_file(reader, grid)
        multipliers = reader.each(multiplier_key, forced).tolist()
        found = comparing.of_biomass_units(units, multipliers, multiplier_key)
        _warn(reader, _PLANKTON_FILE, None, found)


@section
def _check_plankton_file(reader: Reader, grid: Grid) -> str:
    labels = read_labels(reader, reader.file(_PLANKTON_FILE), "ltl_biomass")
    if labels.years is not None:
        labels = dataclasses.replace(labels, years=labels.years[: reader.get("ltl.nstep")])
    rate = basics.steps_per_year(reader)
    _compare(reader, _PLANKTON_FILE, None, [labels], grid, rate, "simulation.time.ndtPerYear")
    return labels.units


@section
def _check_physics(reader: Reader, name: str, grid: Grid) -> None:
    if (source := physics.source_of(reader, name)) is None:
        return
    factor = reader.get(f"{name}.factor")
    for units in _check_field(reader, source, None, grid):
        if name == "temperature":
            found = comparing.of_temperature_units(units, factor)
        else:
            constants = reader.each("species.oxygen.c2.sp#", basics.focal_species(reader))
            found = comparing.of_oxygen_units(units, factor, constants.max())
        _warn(reader, source.file_key, None, found)


@section
def _check_field(
    reader: Reader, source: records.Source, index: int | None, grid: Grid
) -> tuple[str, ...]:
    """Compare the place and the dates, and return the units that the files state."""
    variable = reader.get(source.variable_key, index)
    files = records.matching_files(reader, source.file_key, source.number)
    parts = [read_labels(reader, file, variable) for file in files]
    rate, rate_key = reader.get(source.rate_key, index), source.rate_key.replace("#", str(index))
    _compare(reader, source.file_key, index, parts, grid, rate, rate_key)
    return tuple(dict.fromkeys(part.units for part in parts))


def _compare(
    reader: Reader,
    key: str,
    index: int | None,
    parts: list[Labels],
    grid: Grid,
    rate: int,
    rate_key: str,
) -> None:
    for part in parts:
        if found := list(comparing.of_place(part, grid)):
            which = f"This is {part.file}. " * (len(parts) > 1)
            _warn(reader, key, index, ((message, which + remedy) for message, remedy in found))
            break
    _warn(reader, key, index, comparing.of_dates(parts, rate, rate_key, dates.dates(reader)))


def _warn(reader: Reader, key: str, index: int | None, found: Iterable[comparing.Finding]) -> None:
    for message, remedy in found:
        reader.warn(key, index, message, remedy)
