"""`reference_points`: the yield curve of each fished species, and of all fishing together."""

import logging
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from osmose_jax.advice import fleet_points, intervals
from osmose_jax.advice.curves import COLLAPSED, PRETTY_GOOD, rounded
from osmose_jax.advice.search import Stock, drifts, explore, with_interval
from osmose_jax.advice.study import MULTIPLIER, Settings, Study
from osmose_jax.analysis.studies import ALL_FISHING
from osmose_jax.config import fishing_pressure, harvest
from osmose_jax.config.replicates import replicate_models
from osmose_jax.disk import PathLike
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.options import Compute, Destination

VARIABLES = ("yield", "biomass", "spawning_biomass")
HIGHEST_CATCH = 100.0  # times the present catch, for a species that is fished by catches

logger = logging.getLogger("osmose_jax")


def reference_points(
    model: Model,
    *,
    species: Iterable[str] | None = None,
    fleets: Iterable[str] | None = None,
    max_f: float = 5.0,
    years: int | None = None,
    spin_up: PathLike | None = None,
    spin_up_years: int | None = None,
    window: int | None = None,
    posterior_from: PathLike | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    backend: str = "auto",
    out: PathLike | None = None,
    overwrite: bool = False,
    checkpoint: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Find FMSY, MSY and the other reference points of each fished species.

    The other species keep their present fishing meanwhile. `advice_table` turns the result into
    a DataFrame. Catches are tonnes a year of the output `yield`, as are the quotas of harvest
    rules. The arguments not listed here are those of `sweep`.

    Args:
        model: From `load`.
        species: Names; by default every fished species, and then all fishing together.
        fleets: Names, or "all". Each one's effort is then varied, and that of all of them together,
            to find their largest yield and profit. The species are by default those they catch.
        max_f: The highest F that is tried.
        years: The length of a run, the spin-up included; by default the configured one.
        spin_up: A checkpoint to branch from.
        spin_up_years: Without one, the year at which to branch; by default half-way.
        window: The last years, which stand for equilibrium; by default a third of those that
            follow the spin-up.
        posterior_from: The folder of a calibration with a posterior. Each replicate takes one of
            its parameter sets.
        out: A folder for the tables and the report. Calling again with it resumes the study.
        checkpoint: Where the spin-up and the runs are kept; by default in `out`.
    """
    settings = Settings(years, spin_up, spin_up_years, window, posterior_from, replicates, seed)
    compute = Compute(backend, workers, scheduler, progress)
    destination = Destination.of(out, overwrite, checkpoint)
    ranks = [] if fleets is None else fleet_points.ranks_of(model, fleets)
    variables = VARIABLES + fleet_points.VARIABLES * bool(ranks)
    study = Study(model, settings, compute, destination, {"output.variables": variables})
    if species is None and ranks:
        species = fleet_points.species_caught(study, ranks)
    stocks = _stocks(study, [species] if isinstance(species, str) else species, max_f)
    groups = fleet_points.groups(study, ranks, max_f)
    curves = [*stocks, *(curve for group in groups for curve in group)]
    question = repr([(each.name, each.highest) for each in curves])
    members = 3 * len(curves) * study.ensemble.replicates
    with study.open("reference_points", question, study.end - study.window, members):
        explore(study, curves, progress)
        findings = _findings(stocks, study.model.description.species)
        if groups:
            findings.update(fleet_points.findings_of(study, groups, findings["f_msy"]))
        for name, note in zip(findings["species"].values, findings["note"].values, strict=True):
            if note:
                logger.warning("%s: %s", name, note)
        if note := findings.attrs.get("all_note"):
            logger.warning("%s: %s", ALL_FISHING, note)
        return study.publish(findings)


def _stocks(study: Study, names: Iterable[str] | None, max_f: float) -> list[Stock]:
    model, species = study.model, study.model.description.species
    if not (isinstance(max_f, int | float) and 0 < max_f <= 100):
        raise InputError(Problem(f"{max_f!r} is not above 0 and at most 100", key="max-f"))
    if ruled := [n for n, r in zip(species, harvest.rule_names(model), strict=True) if r != "none"]:
        message = f"a harvest rule sets the fishing of {ruled[0]}, so it has no present F to scale"
        raise InputError(Problem(message, "Set its rule to none for this study."))
    rates, factors = _present_rates(study), harvest.multipliers(model)
    by_catch = fishing_pressure.has_catches(model) & (factors > 0)
    fished = np.flatnonzero((rates.mean(axis=0) > 0) | by_catch).tolist()
    chosen = fished if names is None else sorted({study.context.species(name) for name in names})
    idle = [species[rank] for rank in chosen if rank not in fished]
    if idle or not chosen:
        what = f"{idle[0]} is not fished" if idle else "no species is fished"
        remedy = "Set a fishing rate; the study scales it, and keeps its seasons and selectivity."
        raise InputError(Problem(f"{what} in the last {study.window} years", remedy))
    keys = [f"{MULTIPLIER}.sp{index}" for index in study.context.indices]

    def stock(name: str, ranks: list[int], rate: np.ndarray, typical: float) -> Stock:
        highest = rounded(max(max_f / typical, 1)) if typical > 0 else HIGHEST_CATCH
        present, is_one = {keys[k]: factors[k] for k in ranks}, name != ALL_FISHING
        return Stock(name, ranks, present, rate, min(highest, 1e8), to_collapse=is_one)

    unknown, typical = np.full(len(rates), np.nan), rates.mean(axis=0)
    stocks = [
        stock(species[k], [k], unknown if by_catch[k] else rates[:, k], typical[k]) for k in chosen
    ]
    if names is None:
        stocks.append(stock(ALL_FISHING, fished, unknown, float(np.median(typical[fished]))))
    return stocks


def _present_rates(study: Study) -> np.ndarray:
    """Return the mean F of the window, on (replicate, species)."""
    rates, years = [], np.arange(study.end - study.window, study.end)
    for model in replicate_models(study.model, range(study.ensemble.replicates)):
        yearly = fishing_pressure.yearly_rates(model) * harvest.multipliers(model)
        rates.append(yearly[years % len(yearly)])
    varies = np.ptp(rates[0], axis=0) > 0.01 * rates[0].mean(axis=0)
    if varies.any():
        names = ", ".join(np.compress(varies, study.model.description.species))
        logger.warning("F changes from year to year for %s; its mean is reported.", names)
    return np.mean(rates, axis=1)


def _findings(stocks: list[Stock], species: tuple[str, ...]) -> xr.Dataset:
    singles = [stock for stock in stocks if stock.name != ALL_FISHING]
    rows = [_row(stock) for stock in singles]
    findings = xr.Dataset(
        {name: ("species", np.array([row[name] for row in rows])) for name in rows[0]},
        {"species": [stock.name for stock in singles], "affected": list(species)},
    )
    findings.update(xr.concat(map(_curves, stocks), "curve", join="outer"))
    if len(stocks) > len(singles):
        findings = _with_all_fishing(findings, stocks[-1])
    return findings


def _row(stock: Stock) -> dict[str, Any]:
    curve, rate, chosen = stock.curve, stock.rate.mean(), stock.chosen
    own = [curve.replicate(number) for number in range(len(stock.rate))]
    peaks = np.array([each.peak() for each in own])
    collapses = np.array([each.collapse() for each in own])
    spawners, msy = stock.own("spawning_biomass"), stock.at(curve.yields, chosen)
    low, high = curve.pretty_good(msy.mean()) if chosen > 0 else (math.nan, math.nan)
    estimates = {
        "multiplier_msy": (chosen, peaks),
        "f_msy": (chosen * rate, peaks * stock.rate),
        "msy": (None, msy),
        "b_msy": (None, stock.at(curve.biomass, chosen)),
        "b_unfished": (None, curve.biomass[0]),
        "f_collapse": (curve.collapse() * rate, collapses * stock.rate),
        "ssb_msy": (None, stock.at(spawners, chosen)),
        "ssb_unfished": (None, spawners[0]),
        "f_present": (None, stock.rate),
        "yield_present": (None, stock.at(curve.yields, 1)),
        "b_present": (None, stock.at(curve.biomass, 1)),
    }
    with np.errstate(divide="ignore", invalid="ignore"):
        b_msy, b_present = (estimates[name][1] for name in ("b_msy", "b_present"))
        ratios = np.where(b_msy > 0, b_present / b_msy, np.nan)
        estimates["b_ratio"] = (b_present.mean() / b_msy.mean(), ratios)
    row: dict[str, Any] = {}
    for name, (value, values) in estimates.items():
        row |= with_interval(name, values.mean() if value is None else value, values)
    return row | {
        "msy_se": float(intervals.standard_error(msy)),
        "f_95_lower": low * rate,
        "f_95_upper": high * rate,
        "has_maximum": bool(chosen > 0),
        "settled": _has_settled(stock),
        "note": "; ".join(_notes(stock)),
    }


def _has_settled(stock: Stock) -> bool:
    return not any(drifts(stock, each) for each in (0.0, stock.chosen) if each >= 0)


def _notes(stock: Stock) -> Iterable[str]:
    curve, rate = stock.curve, stock.rate.mean()
    top, yields = curve.multipliers[-1], curve.yields.mean(axis=1)
    if not curve.biomass[0].any():
        yield "it dies out even when it is not fished"
    elif not curve.yields.any() or curve.best == 1:
        yield "no maximum: even the lightest fishing that was tried is too much, or lands nothing"
    elif math.isnan(stock.chosen):
        reach = (
            f"{top:g} times the present fishing" if math.isnan(rate) else f"F = {top * rate:.3g}"
        )
        if curve.seems_to_peak or yields[-1] < PRETTY_GOOD * yields.max():
            yield f"no maximum: up to {reach}, any fall could be noise; give more replicates"
        else:
            yield f"no maximum: the yield has not fallen by {reach}"
    places = {"without fishing": 0.0, "at MSY": stock.chosen}
    if moving := [place for place, at in places.items() if at >= 0 and drifts(stock, at)]:
        yield f"not settled {' or '.join(moving)}: run for more years"
    if math.isnan(rate) and stock.name != ALL_FISHING:
        yield "it is fished by catches, so it has a multiplier and no F"


def _curves(stock: Stock) -> xr.Dataset:
    """Curves have different numbers of points, so the shorter ones end in NaN."""
    multipliers = np.array(sorted(stock.records))
    variables: dict[str, Any] = {
        "curve_multiplier": ("point", multipliers),
        "curve_f": ("point", multipliers * stock.rate.mean()),
        "curve_drifts": ("point", [float(drifts(stock, each)) for each in multipliers]),
    }
    for name in VARIABLES:
        variables[f"curve_{name}"] = (("point", "replicate", "affected"), stock.means(name))
    for name in ("yield", "biomass"):
        own = stock.own(name)
        columns = own.mean(axis=1), *np.maximum(intervals.prediction_interval(own), 0)
        for suffix, values in zip(("", "_low", "_high"), columns, strict=True):
            variables[f"own_{name}{suffix}"] = ("point", values)
    curves = xr.Dataset(variables, {"point": np.arange(len(multipliers))})
    return curves.expand_dims(curve=[stock.name])


def _with_all_fishing(findings: xr.Dataset, stock: Stock) -> xr.Dataset:
    """Add the largest total yield, and what it does to each species, fished or not."""
    row, biomass = _row(stock), stock.means("biomass")
    for name in ("multiplier_msy", "msy", "yield_present"):
        findings = findings.assign(
            {f"all_{k}": row[k] for k in (name, f"{name}_low", f"{name}_high")}
        )
    at_peak, unfished = stock.at(biomass, stock.chosen), biomass[0]
    is_low = np.where(np.isnan(at_peak), np.nan, at_peak < COLLAPSED * unfished)
    by_species = {
        "yield": stock.at(stock.means("yield"), stock.chosen).mean(axis=0),
        "biomass": at_peak.mean(axis=0),
        "b_present": stock.at(biomass, 1).mean(axis=0),
        "b_unfished": unfished.mean(axis=0),
        "collapsed": at_peak.mean(axis=0) < COLLAPSED * unfished.mean(axis=0),
        "collapse_risk": is_low.mean(axis=0),
    }
    findings = findings.assign({f"all_{name}": ("affected", v) for name, v in by_species.items()})
    return findings.assign_attrs(all_note=row["note"])
