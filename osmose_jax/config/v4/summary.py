"""What `check` says about the parts that only OSMOSE 4 has."""

from osmose_jax.config.common.basics import species_of_type, steps_per_year
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern import records
from osmose_jax.config.modern.fishing import effort
from osmose_jax.config.modern.modules.choice import describe_modules
from osmose_jax.config.modern.movement import osmose4 as maps
from osmose_jax.config.modern.resources import osmose4 as forcing
from osmose_jax.model import Grid, Model


def describe(model: Model) -> list[str]:
    """Return lines on the background species, the fisheries, and the records of each field."""
    description = model.description
    reader, grid = Reader(description.configuration), description.grid
    lines = [
        f"{title}: {', '.join(names)}"
        for title, names in (
            ("Background species", description.background),
            ("Fisheries", description.fisheries),
        )
        if names
    ]
    by_calendar: dict[tuple[str, str], list[str]] = {}
    for title, name, source in _fields(reader, model):
        by_calendar.setdefault((title, _calendar(reader, source, grid)), []).append(name)
    for name, index in _forced(reader, model):
        if forcing.follows_series(reader, index):
            by_calendar.setdefault(("Biomass", "a list of totals"), []).append(name)
    for (title, calendar), names in by_calendar.items():
        lines.append(f"{title} of {', '.join(dict.fromkeys(names))}: {calendar}")
    return lines + describe_modules(reader, model)


def _forced(reader: Reader, model: Model) -> list[tuple[str, int]]:
    indices = species_of_type(reader, "background") + species_of_type(reader, "resource")
    names = model.description.background + model.description.resources
    return list(zip(names, indices, strict=True))


def _fields(reader: Reader, model: Model) -> list[tuple[str, str, records.Source | None]]:
    description = model.description
    fields = [
        ("Biomass", name, forcing.source_of(reader, index))
        for name, index in _forced(reader, model)
        if not forcing.has_one_plankton_file(reader) and not forcing.follows_series(reader, index)
    ]
    if reader.get(maps.NETCDF):
        for number, position in maps.map_entries(reader).items():
            source = maps.map_source("movement", number)
            fields.append(("Maps", description.species[position], source))
    if description.fisheries and reader.get(effort.NETCDF):
        entries = effort.fishery_entries(reader, description.fisheries)
        for name, numbers in zip(description.fisheries, entries, strict=True):
            fields.append(("Effort", name, maps.map_source(effort.PREFIX, numbers[0])))
    return fields


def _calendar(reader: Reader, source: records.Source | None, grid: Grid) -> str:
    if source is None:
        return "the same in every cell and at every step"
    count = len(records.read_field(reader, source, grid).at_sea)
    if reader.accepts("ltl.nstep"):
        count = min(count, reader.get("ltl.nstep") or count)
    if count == 1:
        return "one record, used at every step"
    loop = len(records.record_of_step(reader, source, count))
    steps, years = loop // count, loop / steps_per_year(reader)
    each = "one a step" if steps == 1 else f"each held for {steps} steps"
    return f"{count} records, {each}, repeated every {'year' if years == 1 else f'{years:g} years'}"
