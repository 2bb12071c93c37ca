"""Background species: forced populations that eat, are eaten and are caught."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax.config.common.basics import (
    first_step_at,
    focal_species,
    species_of_type,
    steps_per_year,
)
from osmose_jax.config.common.series import as_float32, class_file, stacked
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.background import roaming
from osmose_jax.config.modern.growth.curves import allometry
from osmose_jax.config.modern.resources.osmose4 import forced_biomass
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.modern import BackgroundParams, RoamingParams

_COUNT, _SHARE = "species.nclass.sp#", "species.size.proportion.sp#"
_SHARE_FILE = "species.size.proportion.file.sp#"
_SHARE_TOLERANCE = 1e-3  # thirds written with three decimals pass


class Classes(NamedTuple):
    """The size classes of one species."""

    share: Float[np.ndarray, "period class"]
    age: np.ndarray
    length: np.ndarray
    weight: np.ndarray
    trophic_level: np.ndarray


@section
def read_background(reader: Reader, grid: Grid | None) -> BackgroundParams | RoamingParams | None:
    """Without a grid, only check the keys."""
    species = species_of_type(reader, "background")
    if not species:
        return None
    roams = roaming.roams(reader)
    forced = None if roams else reader.attempt(forced_biomass, species, grid)
    moving = reader.attempt(roaming.moving_schools, grid) if roams and grid else None
    parts = reader.map(size_classes, species)
    ranks = len(focal_species(reader)) + np.arange(len(species), dtype=np.int32)
    classes: dict[str, Any] = {
        "species": ranks.repeat([len(part.age) for part in parts]),
        "age": np.concatenate([part.age for part in parts]),
        "length": as_float32(np.concatenate([part.length for part in parts])),
        "weight": as_float32(np.concatenate([part.weight for part in parts])),
        "trophic_level": as_float32(np.concatenate([part.trophic_level for part in parts])),
    }
    if moving is not None:
        tonnes = [
            reader.attempt(roaming.school_biomass, index, part.share, part.weight)
            for index, part in zip(species, parts, strict=True)
        ]
        reader.require()
        return RoamingParams(*moving, _side_by_side(reader, tonnes), **classes)
    share = _side_by_side(reader, [part.share for part in parts])
    return forced and BackgroundParams(*forced, share=share, **classes)


def _side_by_side(reader: Reader, tables: list[np.ndarray]) -> Float[np.ndarray, "period class"]:
    return stacked(reader, [column for table in tables for column in table.T])


@section
def size_classes(reader: Reader, index: int) -> Classes:
    count = reader.get(_COUNT, index)
    years = _by_class(reader, "species.age.sp#", index, count)
    trophic_level = _by_class(reader, "species.trophic.level.sp#", index, count)
    read = _shares_from_file if reader.has(_SHARE_FILE, index) else _listed_shares
    share, length = read(reader, index, count)
    if count > 1 and not reader.release.background_classes_keep_shares:
        message = (
            "each class holds its share of the biomass, whereas Java 4.3 gives it the whole "
            "biomass once it has been fished or eaten"
        )
        reader.warn(_COUNT, index, message, "A model fitted in Java may need more biomass here.")
    (factor,), (power,) = allometry(reader, (index,))
    weight = np.maximum(float(factor) * length ** float(power), np.finfo(np.float32).tiny)
    age = first_step_at(years, steps_per_year(reader))
    return Classes(share, age, length, weight, trophic_level)


def _by_class(reader: Reader, key: str, index: int, count: int) -> np.ndarray:
    listed = reader.get(key, index)
    if len(listed) != count:
        message = f"it has {len(listed)} values, but {_COUNT[:-1]}{index} is {count}"
        reader.error(key, index, message, "Give one for each class.")
    return listed


def _listed_shares(reader: Reader, index: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    share = _by_class(reader, _SHARE, index, count)
    if round(abs(share.sum() - 1), 9) > _SHARE_TOLERANCE:
        reader.error(_SHARE, index, f"the shares sum to {share.sum():g}", "Make them sum to 1.")
    return share[None], _by_class(reader, "species.length.sp#", index, count)


def _shares_from_file(reader: Reader, index: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    share, length, _ = class_file(reader, _SHARE_FILE, index)
    if len(length) != count or length[0] == 0:
        message = f"the header must give {count} positive lengths, one for each class"
        raise InputError(reader.problem(_SHARE_FILE, index, message, f"See {_COUNT[:-1]}{index}."))
    if (np.abs(share.sum(axis=1) - 1) > _SHARE_TOLERANCE).any():
        message = "some rows do not sum to 1; as in Java, they are used as they are"
        reader.warn(_SHARE_FILE, index, message)
    return share, length
