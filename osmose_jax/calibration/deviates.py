"""Yearly deviates of a key: one factor for each year, which goes into the key's own series."""

import re

import numpy as np

from osmose_jax.config.common.basics import run_steps, run_years, steps_per_year
from osmose_jax.config.common.series import class_keys, listed_values
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.mortality import osmose3, osmose4
from osmose_jax.config.modern.timing import regimes, variant
from osmose_jax.errors import InputError, Problem

YEARLY = re.compile(r"osmose\.user\.deviate\.(.+)")

_FISHING = re.compile(r"mortality\.fishing\.(rate|catches)\.sp\d+")
_FISHERY = re.compile(r"fisheries\.rate\.base\.(?:log\.)?(fsh\d+)")
_NATURAL = re.compile(r"mortality\.(natural|additional)\.(larva\.)?rate\.sp\d+")
_BY_STEP = re.compile(r".+\.(accessibility2fish|selectivity\.[al]\d+)\.[a-z]+\d+")
_BY_PERIOD = ("byperiod", "byperiod.file", "byperiod.log", "byperiod.log.file")


def series_key(reader: Reader, key: str) -> str:
    """Return the key of the series that takes the deviates of `key`."""
    stem, _, index = key.rpartition(".")
    if given := reader.first_set(each.replace("sp#", index) for each in class_keys(stem)):
        raise InputError(Problem(f"{given} takes its place", "Remove one of the two."))
    if _FISHING.fullmatch(key):
        forms = [variant(key, "byyear.file")]
    elif found := _FISHERY.fullmatch(key):
        forms = [f"fisheries.rate.{form}.{found[1]}" for form in _BY_PERIOD]
    elif (found := _NATURAL.fullmatch(key)) and found[1] == "additional":
        forms = [variant(key, form) for form in ("bytdt.file", "seasonality.file", "seasonality")]
    elif found:
        forms = [variant(key, "seasonality" if found[2] else "bytdt.file")]
    else:
        forms = [variant(key, "file")] if _BY_STEP.fullmatch(key) else []
    if not forms or not reader.accepts(forms[-1]):
        remedy = (
            "Deviates are built for the rates of fishing, of fisheries and of larval and "
            "additional mortality, for catches, and for selectivity and a resource's accessibility."
        )
        raise InputError(Problem("this key cannot change from year to year", remedy))
    return reader.first_set(forms) or forms[-1]


def replaces(series: str) -> bool:
    """Whether the series stands in place of the key, and does not multiply it."""
    return not re.search(r"\.(seasonality|byperiod)\.", series)


def deviated(reader: Reader, key: str, factors: np.ndarray) -> np.ndarray:
    """Return the series of `series_key`. The factors are those of the run's last years.

    It has only the digits that the model computes with, which halves the size of posterior.csv.
    """
    distinct, ranks = np.unique(_exact(reader, key, factors), return_inverse=True)
    return np.array([float(f"{each:.8g}") for each in distinct.tolist()])[ranks]


def _exact(reader: Reader, key: str, factors: np.ndarray) -> np.ndarray:
    series, per_year = series_key(reader, key), steps_per_year(reader)
    factors = np.concatenate([np.ones(run_years(reader) - len(factors)), factors])
    base = _base(reader, key, series)
    if _FISHING.fullmatch(key):
        return np.resize(base, len(factors)) * factors
    if found := _FISHERY.fullmatch(key):
        starts, ranks = periods(reader, found[1])
        is_yearly = len(base) in (1, reader.get(f"fisheries.period.number.{found[1]}"))
        base = base[ranks % len(base)] if is_yearly else np.resize(base, len(starts))
        factors = factors[starts // per_year]
        return base + np.log(factors) if ".log." in series else base * factors
    factors = factors.repeat(per_year)
    if ".larva." in key:  # the rate is already the log of a survival, so the deviate is added
        read = osmose4 if ".additional." in key else osmose3
        rate = np.resize(read.larval_rate(reader, int(key.rpartition(".sp")[2])), len(factors))
        factors = np.maximum(1 + np.log(factors) / np.where(rate > 0, rate, np.inf), 0)
    highest = 1 if ".accessibility2fish." in key else np.inf
    return np.minimum(np.resize(base, len(factors)) * factors, highest)


def periods(reader: Reader, fishery: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the first step of each period of the run, and its rank: -1 before the first."""
    per_year = steps_per_year(reader)
    offset = int(reader.get(f"fisheries.period.start.{fishery}") * per_year)
    width = max(1, per_year // reader.get(f"fisheries.period.number.{fishery}"))
    starts = np.unique([0, *range(offset, run_steps(reader), width)])
    return starts, np.maximum((starts - offset) // width, -1)


def _base(reader: Reader, key: str, series: str) -> np.ndarray:
    """Return what the series holds without deviates."""
    if reader.entry(series):
        is_listed = reader.row(series).kind == "reals"
        numbers = reader.unedited(series) if is_listed else listed_values(reader, series)
        return reader.edited(numbers, series)
    if not replaces(series):
        return np.ones(1)
    if ".selectivity." in key:
        number = re.findall(r"\d+", key)[-1]
        return regimes(reader, key.removesuffix(number) + "#", int(number))
    value = np.atleast_1d(reader.get(key))
    return value / steps_per_year(reader) if _NATURAL.fullmatch(key) else value
