"""How a series of several years goes on when the run is longer."""

import re

import numpy as np

from osmose_jax.config.common.basics import run_years
from osmose_jax.config.keys import pattern_of
from osmose_jax.config.keys.projection import RULES
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.errors import InputError

DRAW, REPLICATE = "projection.draw", "projection.draw.replicate"
REMEDY = "To go on past its end, name it in projection.last, projection.mean or projection.draw."
_ALL = "all"


def is_projected(reader: Reader) -> bool:
    return any(reader.has(f"projection.{rule}") for rule in RULES)


def continued(
    reader: Reader, key: str, index: int | None, series: np.ndarray, per_year: int
) -> np.ndarray:
    """Return a series that covers the run, if it is too short and a rule names it.

    One year is a cycle of seasons, which repeats under any rule.

    Args:
        series: Time is its first axis. Whole numbers are positions, which have no mean.
        per_year: Its values in a year.
    """
    years, rest = divmod(len(series), per_year)
    further = run_years(reader) - years
    if years < 2 or further < 1 or (rule := _rule(reader, key.replace("#", str(index)))) is None:
        return series
    if rest:
        message = f"projection.{rule} needs whole years, and this series ends within one"
        raise InputError(reader.problem(key, index, message, "Complete or remove its last year."))
    past = series.reshape(years, per_year, *series.shape[1:])
    if rule == "last":
        future = past[[-1] * further]
    elif rule == "draw":
        future = past[-1 - _years_back(reader, years, further)]
    elif series.dtype.kind == "f":
        recent = past[-reader.get("projection.mean.years") :]
        future = recent.mean(axis=0, keepdims=True).repeat(further, axis=0)
    else:
        remedy = "Name it in projection.last or projection.draw."
        raise InputError(reader.problem(key, index, "NetCDF records cannot be averaged", remedy))
    return np.concatenate([past, future]).reshape(-1, *series.shape[1:])


def _years_back(reader: Reader, years: int, count: int) -> np.ndarray:
    """Series of one length draw the same years, so that a good year is good for them all."""
    random = np.random.default_rng([reader.get(f"{DRAW}.seed"), reader.get(REPLICATE)])
    return (random.random(count) * min(years, reader.get(f"{DRAW}.years") or years)).astype(int)


def _rule(reader: Reader, key: str) -> str | None:
    """The longest beginning that fits the key decides."""
    rules, words = _rules(reader), key.lower().split(".")
    beginnings = (".".join(words[:count]) for count in range(len(words), 0, -1))
    return next((rules[each] for each in (*beginnings, _ALL) if each in rules), None)


@section
def _rules(reader: Reader) -> dict[str, str]:
    rules: dict[str, str] = {}
    for rule in RULES:
        key = f"projection.{rule}"
        for name in filter(None, re.split(r"[\s,;]+", (reader.get(key) or "").lower())):
            known = (f"{each}." for each in reader.configuration.keys.keys)
            if name != _ALL and not any(x.startswith(f"{pattern_of(name)}.") for x in known):
                remedy = f"Give whole words, as in fisheries.rate.byperiod, or {_ALL}."
                reader.error(key, None, f"no key begins with {name}", remedy)
            elif rules.setdefault(name, rule) != rule:
                reader.error(key, None, f"projection.{rules[name]} has {name} too", "Remove one.")
    return rules
