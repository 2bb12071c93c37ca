"""Larval and additional mortality as OSMOSE 4 gives them."""

import numpy as np

from osmose_jax.config.common.basics import steps_per_year
from osmose_jax.config.common.series import ByClass, mortality_by_class, product, step_series
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.mortality import class_keys
from osmose_jax.config.v4.releases import FROM_RELEASE_NOTES
from osmose_jax.config.v4.timing import only_one, regimes, seasons, variant

PREFIX = "mortality.additional"

_LARVAL, _OLDER = f"{PREFIX}.larva.rate.sp#", f"{PREFIX}.rate.sp#"


@section
def larval_rate(reader: Reader, index: int) -> np.ndarray:
    """The plain key is a rate per step up to OSMOSE 4.3, and per year from 4.4."""
    yearly = reader.version >= FROM_RELEASE_NOTES
    key = only_one(reader, [_LARVAL, variant(_LARVAL, "bytDt.file")], index)
    if key == _LARVAL:
        return _modulated(reader, key, index) / (steps_per_year(reader) if yearly else 1)
    if yearly:
        message = "the release notes of 4.4 give no unit for this file: it is read per step"
        reader.warn(key, index, message, "If it is per year, divide it by the steps in a year.")
    _warn_of_unused_factors(reader, _LARVAL, index)
    return step_series(reader, key, index)


@section
def additional_rate(reader: Reader, index: int) -> ByClass:
    by_class = class_keys(f"{PREFIX}.rate")
    key = only_one(reader, [_OLDER, variant(_OLDER, "bytDt.file"), *by_class], index)
    if key == _OLDER:
        return ByClass.single(_modulated(reader, key, index) / steps_per_year(reader))
    _warn_of_unused_factors(reader, _OLDER, index)
    if key in by_class:
        return mortality_by_class(reader, key, index)
    return ByClass.single(step_series(reader, key, index))


def _modulated(reader: Reader, key: str, index: int) -> np.ndarray:
    multiplier = reader.get(variant(key, "multiplier"), index)
    season = seasons(reader, variant(key, "seasonality"), index)
    return multiplier * product(reader, regimes(reader, key, index), season)


def _warn_of_unused_factors(reader: Reader, key: str, index: int) -> None:
    words = ("multiplier", "shift", "seasonality", "seasonality.file")
    if unused := reader.first_set([variant(key, word) for word in words], index):
        message = "as in Java, this key does not apply to rates from a file"
        reader.warn(unused, index, message, "Scale the file with KEY[scale].")
