"""The selectivity of each fishery, by length or by age."""

from typing import NamedTuple

import numpy as np

from osmose_jax.config.basics import first_step_at, steps_per_year
from osmose_jax.config.reader import Reader, section
from osmose_jax.config.series import stacked, step_series
from osmose_jax.config.v4.timing import aligned, regimes, variant
from osmose_jax.errors import InputError
from osmose_jax.model.modern import Selectivity

_TYPE, _L50, _L75, _A50, _TINY = (
    f"fisheries.selectivity.{name}.fsh#" for name in ("type", "l50", "l75", "a50", "tiny")
)
_DISCRETE = 9  # the type of OSMOSE 4.4 that lists its values


class Gears(NamedTuple):
    """The fields of `FisheryParams` that describe selectivity."""

    selectivity: np.ndarray
    l50: np.ndarray
    l75: np.ndarray
    tiny: np.ndarray
    curves: tuple[int, ...]


@section
def read_selectivity(reader: Reader, numbers: tuple[int, ...]) -> Gears:
    tiny = reader.each(_TINY, numbers).astype(np.float32)
    kinds, l50, l75 = zip(*reader.map(_gear, numbers), strict=True)
    kind = aligned(reader, kinds)
    curves = tuple(np.unique(kind).tolist())
    return Gears(kind, stacked(reader, l50), stacked(reader, l75), tiny, curves)


@section
def _gear(reader: Reader, number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the series of the curve, l50 and l75. An l75 that is not read is 0."""
    if _key_in_use(reader, _A50, number):
        if not reader.has(_A50, number):
            message = f"selectivity is by age, whereas Java needs {_A50} as well to see this file"
            reader.warn(variant(_A50, "file"), number, message)
        age = first_step_at(_series(reader, _A50, number), steps_per_year(reader))
        return np.array([Selectivity.AGE]), age, np.zeros(1)
    kind = _kinds(reader, number)
    l50 = _series(reader, _L50, number)
    if not kind.any():
        return kind, l50, np.zeros(1)
    l75 = _series(reader, _L75, number)
    _check_smooth(reader, number, *stacked(reader, [kind, l50, l75]).T)
    return kind, l50, l75


def _key_in_use(reader: Reader, key: str, number: int) -> str | None:
    return reader.first_set([variant(key, "file"), key], number)


def _series(reader: Reader, key: str, number: int) -> np.ndarray:
    if reader.has(variant(key, "file"), number):
        return step_series(reader, variant(key, "file"), number)
    return regimes(reader, key, number)


def _kinds(reader: Reader, number: int) -> np.ndarray:
    kind = _series(reader, _TYPE, number)
    if len(unknown := kind[~np.isin(kind, range(Selectivity.AGE))]):
        cause = "of OSMOSE 4.4 is not built" if unknown[0] == _DISCRETE else "does not exist"
        message = f"selectivity type {unknown[0]:g} {cause}"
        remedy = "Use 0 (knife edge), 1 (logistic), 2 (Gaussian) or 3 (log-normal)."
        key = _key_in_use(reader, _TYPE, number) or _TYPE
        raise InputError(reader.problem(key, number, message, remedy))
    return kind


def _check_smooth(
    reader: Reader, number: int, kind: np.ndarray, l50: np.ndarray, l75: np.ndarray
) -> None:
    key = _key_in_use(reader, _L75, number) or _L75
    logistic, dome = kind == Selectivity.LOGISTIC, kind > Selectivity.LOGISTIC
    if (bad := (logistic & (l75 == l50)) | (dome & (l75 <= l50))).any():
        message = f"it is {l75[bad][0]:g}, and must be above l50, which is {l50[bad][0]:g}"
        reader.error(key, number, message, "For a knife edge, use type 0.")
    if ((kind == Selectivity.LOG_NORMAL) & (l50 == 0)).any():
        key = _key_in_use(reader, _L50, number) or _L50
        reader.error(key, number, "a log-normal curve needs an l50 above 0", "Raise it.")
    if (logistic & (l75 < l50)).any():
        reader.warn(key, number, "it is below l50, so selectivity falls with length")
    if any(len(np.unique(series[dome])) > 1 for series in (kind, l50, l75)):
        message = "the curve follows its parameters in time, whereas Java keeps the first one"
        reader.warn(_TYPE, number, message)
