"""Background species of OSMOSE 4.4: a fixed number of schools that move on maps."""

import numpy as np
from jaxtyping import Float, Int

from osmose_jax.config.common.basics import species_of_type
from osmose_jax.config.common.series import common_period, looped
from osmose_jax.config.formats import limits
from osmose_jax.config.keys import REQUIRED
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.growth.curves import TONNES_PER_GRAM
from osmose_jax.config.modern.movement import osmose4 as maps
from osmose_jax.config.modern.movement import placing
from osmose_jax.config.modern.resources.osmose4 import SERIES, biomass_series
from osmose_jax.config.modern.simulation.species import NAME, plain
from osmose_jax.config.modern.timing import first_moment, plain_or_log
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.modern import MovementParams
from osmose_jax.model.tables import Frames, Maps

CORRECTED = "simulation.background.weight.corrected"

_SCHOOLS, _MULTIPLIER = "simulation.nschool.sp#", "species.multiplier.sp#"
_CLASSES, _CLASS = "species.nclass.sp#", "movement.class.map#"


def roams(reader: Reader) -> bool:
    """Whether the background species have the form of 4.4, rather than a biomass for each cell."""
    species = species_of_type(reader, "background")
    return reader.reads(SERIES) and any(reader.has(SERIES, index) for index in species)


def weighs_in_grams(reader: Reader) -> bool:
    """Java takes the grams of a background fish for tonnes."""
    return roams(reader) and not reader.get(CORRECTED)


@section
def moving_schools(reader: Reader, grid: Grid) -> tuple[Int[np.ndarray, " school"], MovementParams]:
    """Return the class of each school, counted over all background species, and their maps."""
    species = species_of_type(reader, "background")
    classes = reader.each(_CLASSES, species)
    schools = reader.each(_SCHOOLS, species, REQUIRED).repeat(classes)
    if schools.sum() > limits.SCHOOLS:
        message = f"there would be more than {limits.SCHOOLS:,} background schools"
        raise InputError(reader.problem(_SCHOOLS, species[0], message, "Use fewer."))
    kind = np.arange(len(schools), dtype=np.int32).repeat(schools)
    return kind, _movement(reader, grid)


def school_biomass(
    reader: Reader, index: int, share: Float[np.ndarray, "period class"], weight: np.ndarray
) -> Float[np.ndarray, "period class"]:
    """Return the tonnes in one school of each class of a species, given its fish's weights (t)."""
    multiplier = plain_or_log(reader, _MULTIPLIER, index)
    values, record = biomass_series(reader, index)
    period = common_period(reader, [len(record), len(share)])
    tonnes = multiplier * looped(values[record], period)[:, None] * looped(share, period)
    tonnes /= reader.get(_SCHOOLS, index, REQUIRED)
    return _as_java_keeps(reader, index, tonnes, weight) if weighs_in_grams(reader) else tonnes


def _as_java_keeps(
    reader: Reader, index: int, tonnes: np.ndarray, weight: np.ndarray
) -> Float[np.ndarray, "period class"]:
    """Java divides tonnes by grams to count the fish, and empties a school of less than one.

    It does so at the first death event. Every fishery is one, even at a rate of 0, so that under
    fisheries such a school lasts half a sub-step on average.
    """
    too_small = (tonnes > 0) & (tonnes < weight / TONNES_PER_GRAM)
    if not too_small.any():
        return tonnes
    grams = weight[too_small.any(axis=0)].min() / TONNES_PER_GRAM
    detail = f"Here a fish weighs {grams:.4g} g, so Java needs {grams:.4g} t in a school."
    if not (reader.get("fisheries.enabled") and reader.get("simulation.fishing.mortality.enabled")):
        message = "small background schools stay whole, whereas Java empties one that is preyed on"
        reader.warn(_SCHOOLS, index, message, f"{detail} Use fewer schools to agree with it.")
        return tonnes
    message = "as in Java, small background schools last only half a sub-step in each step"
    reader.warn(_SCHOOLS, index, message, f"{detail} Use fewer schools, or set {CORRECTED}.")
    return np.where(too_small, tonnes / (2 * reader.get("mortality.subdt")), tonnes)


@section
def _movement(reader: Reader, grid: Grid) -> MovementParams:
    """Each size class takes the place of a species that has a single age."""
    species = species_of_type(reader, "background")
    entries, classes = _entries(reader), reader.each(_CLASSES, species)
    atlas, of_entry = maps.distinct_maps(reader, dict.fromkeys(entries, 0), grid)
    uses = reader.map(lambda reader, n: maps.maps_by_step(reader, n, of_entry[n]), entries)
    period = common_period(reader, [1, *map(len, uses)])
    table = np.full((period, classes.sum()), placing.UNSET, np.int32)
    for kind, use in zip(entries.values(), uses, strict=True):
        by_step = looped(use, period)
        table[by_step != placing.UNSET, kind] = by_step[by_step != placing.UNSET]
    owners = [(i, n) for i, count in zip(species, classes, strict=True) for n in range(count)]
    for (index, number), gaps in zip(owners, (table == placing.UNSET).T, strict=True):
        if gaps.any():
            message = f"class {number} has no map at {first_moment(reader, gaps)}"
            reader.error(SERIES, index, message, f"Give it one, with {_CLASS}.")
    reader.require()

    neighbours, reach = placing.walks(reader, grid, species)
    weights = np.array([one.weights for one in atlas] or [np.ones(grid.sea.sum())])
    frames = (
        Frames(*placing.distinct_rows(rows[..., None]))
        for rows in (table, table != np.roll(table, 1, axis=0))
    )
    map_of, redraws = frames
    return MovementParams(
        Maps.from_weights(weights, neighbours), map_of, redraws, neighbours, reach.repeat(classes)
    )


def _entries(reader: Reader) -> dict[int, int]:
    """Return the class of each map of a background species, counted over all those species."""
    species, entries = species_of_type(reader, "background"), {}
    names = [plain(reader.get(NAME, index)).casefold() for index in species]
    classes = reader.each(_CLASSES, species)
    for number in reader.indices(maps.SPECIES):
        if (name := plain(reader.get(maps.SPECIES, number)).casefold()) in names:
            position, own = names.index(name), reader.get(_CLASS, number)
            if own >= classes[position]:
                message = f"it is {own}, but the last class is {classes[position] - 1}"
                reader.error(_CLASS, number, message, "Classes count from 0.")
            entries[number] = int(classes[:position].sum()) + own
    reader.require()
    return entries
