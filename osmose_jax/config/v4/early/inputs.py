"""Plankton and fishing in the forms that OSMOSE 4.3.3 no longer reads."""

import numpy as np
from jaxtyping import Float

from osmose_jax.config.common.basics import focal_species
from osmose_jax.config.common.rasters import positive_map
from osmose_jax.config.common.series import as_float32
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.v3.mortality import protection
from osmose_jax.config.v3.plankton import plankton_field
from osmose_jax.model import Grid
from osmose_jax.model.tables import Frames

_EFFORT = "mortality.fishing.spatial.distrib.file.sp#"
_TOTAL = "species.biomass.total.sp#"


def has_one_plankton_file(reader: Reader) -> bool:
    """Whether all the groups are in one variable, as they are in 4.0."""
    if not reader.reads("ltl.netcdf.file") or reader.indices("species.file.sp#"):
        return False
    return reader.has("ltl.netcdf.file")


@section
def plankton_in_one_file(
    reader: Reader, groups: tuple[int, ...], grid: Grid | None
) -> tuple[Frames, np.ndarray] | None:
    """Return the field and the multiplier whose product is each group's tonnes in each cell."""
    if grid is None:
        return None
    forced = tuple(not reader.has(_TOTAL, index) for index in groups)
    field = plankton_field(reader, grid, forced)
    in_a_cell = np.where(forced, 1, reader.each(_TOTAL, groups, 0) / grid.sea.sum())
    return field, as_float32(in_a_cell * reader.each("species.multiplier.sp#", groups))


def base_rate(reader: Reader, number: int, levels: np.ndarray) -> np.ndarray:
    """A switch says whether the key of a fishery's rate holds its logarithm."""
    key, switch = "fisheries.rate.base.fsh#", "fisheries.rate.base.log.enabled.fsh#"
    is_log = reader.get(switch, number)
    if is_log and (levels > 0).any():
        message = "as in this release of Java, the logarithm of the rate cannot be above 0"
        reader.error(key, number, message, f"Give the rate itself, without {switch}.")
    if not is_log and (levels < 0).any():
        message = "it is negative, as only a logarithm can be"
        reader.error(key, number, message, f"Correct it, or set {switch} to true.")
    return np.exp(levels) if is_log else levels


@section
def species_effort(reader: Reader, grid: Grid) -> Frames | None:
    """Protected areas are closed, as in OSMOSE 3, and a map of effort is used as it is."""
    species = focal_species(reader)
    areas = protection(reader, grid)
    if not any(reader.has(_EFFORT, index) for index in species):
        return areas
    maps = as_float32(reader.map(_effort_map, species, grid))
    if areas is None:
        return Frames(maps[None], np.zeros(1, np.int32))
    return Frames(areas.values * maps, areas.index)


def _effort_map(reader: Reader, index: int, grid: Grid) -> Float[np.ndarray, " cell"]:
    if not reader.has(_EFFORT, index):
        return np.ones(grid.sea.sum())
    effort = positive_map(reader, _EFFORT, index, grid)[grid.sea]
    message = "as in this release of Java, the map multiplies the fishing rate as it is"
    detail = f"Its mean is {effort.mean():.3g}. From 4.3.3 on, it is scaled to a mean of 1."
    reader.warn(_EFFORT, index, message, detail)
    return effort
