"""The selectivity of each fishery or survey, by length or by age."""

from typing import NamedTuple

import numpy as np

from osmose_jax.config.common.basics import first_step_at, steps_per_year
from osmose_jax.config.common.series import stacked, step_series
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.v4.timing import aligned, regimes, variant
from osmose_jax.errors import InputError
from osmose_jax.model.modern import Selectivity

_DISCRETE = 9  # the type of OSMOSE 4.4 that lists its values


class _Keys(NamedTuple):
    type: str
    l50: str
    l75: str
    a50: str
    tiny: str


class Gears(NamedTuple):
    """The fields of `FisheryParams` that describe selectivity."""

    selectivity: np.ndarray
    l50: np.ndarray
    l75: np.ndarray
    tiny: np.ndarray
    curves: tuple[int, ...]


@section
def read_selectivity(
    reader: Reader, numbers: tuple[int, ...], template: str = "fisheries.selectivity.{}.fsh#"
) -> Gears:
    keys = _Keys(*map(template.format, _Keys._fields))
    tiny = reader.each(keys.tiny, numbers).astype(np.float32)
    kinds, l50, l75 = zip(*reader.map(_gear, numbers, keys), strict=True)
    kind = aligned(reader, kinds)
    curves = tuple(np.unique(kind).tolist())
    return Gears(kind, stacked(reader, l50), stacked(reader, l75), tiny, curves)


@section
def _gear(reader: Reader, number: int, keys: _Keys) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the series of the curve, l50 and l75. An l75 that is not read is 0."""
    if _key_in_use(reader, keys.a50, number):
        if not reader.has(keys.a50, number):
            message = (
                f"selectivity is by age, whereas Java needs {keys.a50} as well to see this file"
            )
            reader.warn(variant(keys.a50, "file"), number, message)
        age = first_step_at(_series(reader, keys.a50, number), steps_per_year(reader))
        return np.array([Selectivity.AGE]), age, np.zeros(1)
    kind = _kinds(reader, number, keys)
    l50 = _series(reader, keys.l50, number)
    if not kind.any():
        return kind, l50, np.zeros(1)
    l75 = _series(reader, keys.l75, number)
    _check_smooth(reader, number, keys, *stacked(reader, [kind, l50, l75]).T)
    return kind, l50, l75


def _key_in_use(reader: Reader, key: str, number: int) -> str | None:
    return reader.first_set([variant(key, "file"), key], number)


def _series(reader: Reader, key: str, number: int) -> np.ndarray:
    if reader.has(variant(key, "file"), number):
        return step_series(reader, variant(key, "file"), number)
    return regimes(reader, key, number)


def _kinds(reader: Reader, number: int, keys: _Keys) -> np.ndarray:
    kind = _series(reader, keys.type, number)
    if len(unknown := kind[~np.isin(kind, range(Selectivity.AGE))]):
        cause = "of OSMOSE 4.4 is not built" if unknown[0] == _DISCRETE else "does not exist"
        message = f"selectivity type {unknown[0]:g} {cause}"
        remedy = "Use 0 (knife edge), 1 (logistic), 2 (Gaussian) or 3 (log-normal)."
        key = _key_in_use(reader, keys.type, number) or keys.type
        raise InputError(reader.problem(key, number, message, remedy))
    return kind


def _check_smooth(
    reader: Reader, number: int, keys: _Keys, kind: np.ndarray, l50: np.ndarray, l75: np.ndarray
) -> None:
    key = _key_in_use(reader, keys.l75, number) or keys.l75
    logistic, dome = kind == Selectivity.LOGISTIC, kind > Selectivity.LOGISTIC
    if (bad := (logistic & (l75 == l50)) | (dome & (l75 <= l50))).any():
        message = f"it is {l75[bad][0]:g}, and must be above l50, which is {l50[bad][0]:g}"
        reader.error(key, number, message, "For a knife edge, use type 0.")
    if ((kind == Selectivity.LOG_NORMAL) & (l50 == 0)).any():
        key = _key_in_use(reader, keys.l50, number) or keys.l50
        reader.error(key, number, "a log-normal curve needs an l50 above 0", "Raise it.")
    if (logistic & (l75 < l50)).any():
        reader.warn(key, number, "it is below l50, so selectivity falls with length")
    if any(len(np.unique(series[dome])) > 1 for series in (kind, l50, l75)):
        message = "the curve follows its parameters in time, whereas Java keeps the first one"
        reader.warn(keys.type, number, message)
