"""Where each species lives: maps from ranges of depth and latitude, or from survey points."""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from osmose_jax.building import depths
from osmose_jax.building.columns import PELAGIC
from osmose_jax.building.places import Place, Raster
from osmose_jax.building.recipe import Recipe
from osmose_jax.building.traits import Species, matching
from osmose_jax.config.formats.tables import MISSING, plain
from osmose_jax.errors import listed
from osmose_jax.model.cells import on_sphere

STAGES = ("juvenile", "adult")
FAINT = 0.02  # of the greatest density: a species is absent from cells that have less
_DENSITY = ("density", "cpue", "biomass", "weight", "catch", "abundance", "count", "present")

logger = logging.getLogger("osmose_jax")


class Habitat(NamedTuple):
    weights: Raster  # 0 on land, and where it is absent
    source: str


def read_habitats(
    recipe: Recipe, community: Sequence[Species], place: Place
) -> dict[str, list[Habitat]]:
    """Return the habitat of each stage, by the name of the species."""
    surveyed = _surveyed(recipe, community, place) if recipe.get("surveys") else {}
    ranged = [x.label for x in community if any("depth_" in name for name in x.traits)]
    if ranged and place.depth is None:
        logger.warning("without --depth, ranges of depth are not used: %s", listed(ranged, 5))
    return {
        each.name: [_habitat(each, x, place, surveyed.get((each.name, x))) for x in STAGES]
        for each in community
    }


def _habitat(species: Species, stage: str, place: Place, survey: Raster | None) -> Habitat:
    weights, sources = place.sea * 1.0, []
    if survey is not None:
        weights, sources = survey, ["the survey"]
    for measure, values, unit in (("depth", place.depth, "m"), ("lat", place.latitude, "degrees")):
        low, high = (_bound(species, stage, f"{measure}_{end}") for end in ("min", "max"))
        if values is None or not (low or high):
            continue
        least, most = species.get(low, -math.inf), species.get(high, math.inf)
        found = values[weights > 0]
        weights = weights * ((values >= least) & (values <= most))
        wanted = f"from {least:g} " * bool(low) + f"up to {most:g} " * bool(high) + unit
        if not weights.any():
            message = f"no cell lies {wanted}: they span {found.min():.4g} to {found.max():.4g}"
            raise species.error(low or high, message, "Widen the range, or use a finer grid.")
        sources.append(wanted)
    if survey is not None:
        weights = 0.99 * weights / weights.max()  # Java reads a map with a 1 as presence only
    return Habitat(weights, ", ".join(sources) or "DEFAULT: the whole sea")


def _bound(species: Species, stage: str, name: str) -> str:
    """Return the trait that bounds a stage, if any. Juveniles without one live as the adults do."""
    name = next((x for x in (f"{stage}_{name}", name) if x in species), "")
    column = plain(species.traits[name].place.key or "") if name else ""
    # FishBase gives the depth at which a fish swims, which does not keep it from deeper water.
    return "" if column == "depthrangedeep" and species["habitat"] == PELAGIC else name


def _surveyed(
    recipe: Recipe, community: Sequence[Species], place: Place
) -> dict[tuple[str, str], Raster]:
    if (path := recipe.get("surveys", "file")) is None:
        raise recipe.error("surveys", "there is no file", 'Add file = "tows.csv".')
    table, columns = depths.table_of_points(path)
    longitude, latitude = table.numbers(columns).T
    points = on_sphere(latitude, longitude)
    stages = np.array([table.text(row, "stage").lower() for row in table.rows])
    for row, stage in zip(table.rows, stages, strict=True):
        if stage not in (*STAGES, *MISSING):
            raise table.error(row, f"{stage!r} is no stage", "Use juvenile or adult.", "stage")
    if table.column("species") is None:  # a column for each species
        owners = {at: matching(community, cell) for at, cell in enumerate(table.header.cells)}
        tows = {x.name: table.numbers([at], math.nan)[:, 0] for at, x in owners.items() if x}
    else:
        column = depths.first_column(table, _DENSITY)
        values = np.ones(len(points)) if column is None else table.numbers([column], math.nan)[:, 0]
        labels = np.array([table.text(row, "species") for row in table.rows])
        named = {label: matching(community, label) for label in set(labels)}
        tows = {
            x.name: np.where(labels == label, values, np.nan) for label, x in named.items() if x
        }
    if not tows:
        remedy = "Add a column species, or one column of densities for each species."
        raise table.error(table.header, "the survey has none of the species", remedy)
    width = math.radians(recipe.get("surveys", "bandwidth", default=place.resolution / 2))
    maps = {}
    for name, density in tows.items():
        if (density < 0).any():
            raise table.error(
                table.rows[np.argmax(density < 0)], "a density is negative", "Correct it."
            )
        for stage in STAGES:
            chosen = np.isfinite(density) & np.isin(stages, [stage, *MISSING])
            if chosen.any():
                maps[name, stage] = smoothed(points[chosen], density[chosen], place, width)
                if not maps[name, stage].any():
                    message = f"the survey found no {stage} {name} in this sea"
                    raise table.error(None, message, "Check the box, and the signs of longitudes.")
    return maps


def smoothed(points: np.ndarray, density: np.ndarray, place: Place, width: float) -> Raster:
    """Return the mean density of the tows near each cell, with Gaussian weights.

    Points that all have one value are sightings, and are added up instead. `width` is in radians.
    """
    from scipy.spatial import KDTree

    cells = KDTree(on_sphere(place.latitude[place.sea], place.longitude[place.sea]))
    pairs = cells.sparse_distance_matrix(KDTree(points), 3 * width, output_type="ndarray")
    weights = np.exp(-0.5 * (pairs["v"] / width) ** 2)
    total: np.ndarray = np.bincount(pairs["i"], weights * density[pairs["j"]], cells.n)
    if np.ptp(density) > 0:
        total = total / np.maximum(np.bincount(pairs["i"], weights, cells.n), 1e-30)
    result = np.zeros(place.sea.shape)
    result[place.sea] = np.where(total > FAINT * total.max(), total, 0)
    return result
