"""The selectivity of each fishery or survey, by length or by age."""

from typing import NamedTuple

import numpy as np

from osmose_jax.config.common.basics import NEVER, first_step_at, padded, steps_per_year
from osmose_jax.config.common.series import stacked, step_series
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.timing import aligned, regimes, variant
from osmose_jax.errors import InputError
from osmose_jax.model.modern import Dome, Selectivity, Steps

# Java's types, and their curves. Those from 4 on came with OSMOSE 4.4.
_CURVES = {
    0: Selectivity.KNIFE_EDGE,
    1: Selectivity.LOGISTIC,
    2: Selectivity.GAUSSIAN,
    3: Selectivity.LOG_NORMAL,
    4: Selectivity.DOUBLE_NORMAL,
    5: Selectivity.DOUBLE_NORMAL,
    6: Selectivity.LEVELLED,
    7: Selectivity.DOUBLE_NORMAL,
    9: Selectivity.STEPS,
}
# For each length, the types that read it, and its value for the others.
_LENGTHS = {
    "l50": (range(8), 0),
    "l75": (range(1, 8), 0),
    "l0": ((7,), 0),
    "l25": (range(4, 8), 0),
    "plateau": (range(5, 8), 0),
    "l1": ((6, 7), NEVER),
}


class Gears(NamedTuple):
    """The fields of `FisheryParams` that describe selectivity."""

    selectivity: np.ndarray
    l50: np.ndarray
    l75: np.ndarray
    tiny: np.ndarray
    curves: tuple[int, ...]
    dome: Dome | None
    steps: Steps | None


@section
def read_selectivity(
    reader: Reader, numbers: tuple[int, ...], template: str = "fisheries.selectivity.{}.fsh#"
) -> Gears:
    tiny = reader.each(template.format("tiny"), numbers, reader.release.least_selectivity)
    kinds, lengths = zip(*reader.map(_gear, numbers, template), strict=True)
    kind = aligned(reader, kinds)
    curves = tuple(np.unique(kind).tolist())
    l50, l75, *others = (stacked(reader, [one[name] for one in lengths]) for name in _LENGTHS)
    has_dome = Selectivity.DOUBLE_NORMAL in curves or Selectivity.LEVELLED in curves
    steps = None
    if Selectivity.STEPS in curves:
        in_use = zip(numbers, (kind == Selectivity.STEPS).any(axis=0), strict=True)
        breaks, values = zip(*reader.map(_steps, in_use, template), strict=True)
        steps = Steps(padded(breaks, np.inf), padded(values, 0))
    dome = Dome(*others) if has_dome else None
    return Gears(kind, l50, l75, tiny.astype(np.float32), curves, dome, steps)


@section
def _gear(reader: Reader, number: int, template: str) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the series of the curve, and that of each of its lengths."""
    lengths = {name: np.array([unread], float) for name, (_, unread) in _LENGTHS.items()}
    if _key_in_use(reader, a50 := template.format("a50"), number):
        if not reader.has(a50, number):
            message = f"selectivity is by age, whereas Java needs {a50} as well to see this file"
            reader.warn(variant(a50, "file"), number, message)
        age = first_step_at(_series(reader, a50, number), steps_per_year(reader))
        return np.array([Selectivity.AGE]), lengths | {"l50": age}
    types = _types(reader, template.format("type"), number)
    for name, (readers, unread) in _LENGTHS.items():
        if (is_read := np.isin(types, readers)).any():
            given = _series(reader, template.format(name), number)
            is_read, values = stacked(reader, [is_read, given]).T
            lengths[name] = given if is_read.all() else np.where(is_read, values, unread)
    reader.require()
    kind, *series = stacked(reader, [types, *lengths.values()]).T
    _check(reader, number, template, kind, dict(zip(_LENGTHS, series, strict=True)))
    return np.vectorize(_CURVES.get)(types), lengths


def _steps(reader: Reader, gear: tuple[int, bool], template: str) -> tuple[np.ndarray, np.ndarray]:
    number, is_used = gear
    if not is_used:
        return np.zeros(0), np.zeros(1)
    edges, shares = template.format("breaks"), template.format("values")
    breaks, values = reader.get(edges, number), reader.get(shares, number)
    reader.require()
    if len(values) != len(breaks) + 1:
        message = f"it has {len(values)} values for {len(breaks)} breaks"
        raise InputError(reader.problem(shares, number, message, "Give one more than the breaks."))
    return np.maximum.accumulate(breaks), values  # Java stops at the first break above a length


def _key_in_use(reader: Reader, key: str, number: int) -> str | None:
    return reader.first_set([variant(key, "file"), key], number)


def _series(reader: Reader, key: str, number: int) -> np.ndarray:
    if reader.has(variant(key, "file"), number):
        return step_series(reader, variant(key, "file"), number)
    return regimes(reader, key, number)


def _types(reader: Reader, key: str, number: int) -> np.ndarray:
    types = _series(reader, key, number)
    known = list(_CURVES) if reader.release.has_domed_selectivity else range(4)
    if len(unknown := types[~np.isin(types, known)]):
        cause = "needs OSMOSE 4.4" if unknown[0] in _CURVES else "does not exist"
        message = f"selectivity type {unknown[0]:g} {cause}"
        remedy = "Use 0 (knife edge), 1 (logistic), 2 (Gaussian) or 3 (log-normal)."
        remedy += " OSMOSE 4.4 adds 4 to 7 (double normal) and 9 (steps)."
        key = _key_in_use(reader, key, number) or key
        raise InputError(reader.problem(key, number, message, remedy))
    return types


def _check(
    reader: Reader, number: int, template: str, types: np.ndarray, series: dict[str, np.ndarray]
) -> None:
    def key(name: str) -> str:
        return _key_in_use(reader, template.format(name), number) or template.format(name)

    l50, l75, shoulder = series["l50"], series["l75"], series["l50"] + series["plateau"]
    logistic, bell, double = types == 1, np.isin(types, (2, 3)), np.isin(types, range(4, 8))
    for name, faulty, rule, bound in (
        ("l75", (logistic & (l75 == l50)) | (bell & (l75 <= l50)), "above l50", l50),
        ("l75", double & (l75 <= shoulder), "above l50 and the plateau", shoulder),
        ("l25", double & (series["l25"] >= l50), "below l50", l50),
        ("l1", double & (series["l1"] < shoulder), "at least l50 and the plateau", shoulder),
        ("l0", double & (series["l0"] > l50), "at most l50", l50),
    ):
        if faulty.any():
            found, limit = series[name][faulty][0], bound[faulty][0]
            message = f"it is {found:g}, and must be {rule}, which is {limit:g}"
            reader.error(key(name), number, message, "For a knife edge, use type 0.")
    if ((types == 3) & (l50 == 0)).any():
        reader.error(key("l50"), number, "a log-normal curve needs an l50 above 0", "Raise it.")
    if (logistic & (l75 < l50)).any():
        reader.warn(key("l75"), number, "it is below l50, so selectivity falls with length")
    varies = any(len(np.unique(one[bell])) > 1 for one in (types, l50, l75))
    if varies and not reader.release.selectivity_follows_time:
        message = "the curve follows its parameters in time, whereas Java keeps the first one"
        reader.warn(template.format("type"), number, message)
