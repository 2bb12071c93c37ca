"""`scenarios`: named changes, each compared with the baseline replicate by replicate."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from osmose_jax.advice import fleet_comparison, intervals
from osmose_jax.advice.scenario_files import Scenarios, are_of_fleets, read_scenarios
from osmose_jax.advice.study import Settings, Study
from osmose_jax.analysis import indicators
from osmose_jax.analysis.studies import ALL_FLEETS, FEWEST_TO_TEST, TOTAL
from osmose_jax.disk import PathLike
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model
from osmose_jax.runtime.options import Compute, Destination

VARIABLES = ("biomass", "spawning_biomass", "yield")
LIMIT = 0.5  # of a species' mean in the baseline, unless another is given
_ROUNDING = 1e-5  # relative, of sums in single precision
_LENGTHS = range(0, 210, 10)  # cm; the classes of the indicators


def scenarios(
    model: Model,
    scenarios: PathLike | Mapping[str, Mapping[str, Any]],
    *,
    limit: float = LIMIT,
    large: float = indicators.LARGE,
    predators: Iterable[str] | None = None,
    fleets: bool = False,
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
    """Branch scenarios from one spin-up with shared random numbers, and compare them.

    `advice_table` turns the result into a DataFrame. The arguments not listed here are those of
    `reference_points`.

    Args:
        model: From `load`. It is the baseline.
        scenarios: A TOML file, or a dictionary like it: overrides by the name of the scenario.
            The entry `limits` gives species a limit of biomass in tonnes, and `spawning_limits`
            one of spawning biomass (Blim).
        limit: The limits of the other species, as a share of their mean in the baseline.
        large: The length (cm) from which the large fish index counts a fish.
        predators: The species that the share of predators counts; by default those whose trophic
            level in the baseline is 3.5 or more.
        fleets: Compare the fleets even if no key of the model or the scenarios is about them.
    """
    if not (isinstance(limit, int | float) and 0 < limit <= 1):
        raise InputError(Problem(f"{limit!r} is not above 0 and at most 1", key="limit"))
    indicators.require_length(large)
    settings = Settings(years, spin_up, spin_up_years, window, posterior_from, replicates, seed)
    compute = Compute(backend, workers, scheduler, progress)
    destination = Destination.of(out, overwrite, checkpoint)
    fleets = fleets or are_of_fleets(scenarios, model)
    study = scenario_study(model, settings, compute, destination, large, fleets)
    if predators is not None:
        species = study.model.description.species
        predators = [species[study.context.species(name)] for name in predators]
    plan = read_scenarios(scenarios, study)
    points, names = list(plan.overrides.values()), list(plan.overrides)
    with study.open(
        "scenarios", repr(points), study.start, len(points) * study.ensemble.replicates
    ):
        results = fleet_comparison.sweep(study, points) if fleets else study.sweep(points)
        results = results.rename(point="scenario").assign_coords(scenario=names)
        findings = compare(results, plan, study, limit, large, predators)
        _warn(findings, plan)
        return study.publish(findings)


def scenario_study(
    model: Model,
    settings: Settings,
    compute: Compute,
    destination: Destination,
    large: float,
    fleets: bool = False,
) -> Study:
    """Return the study that records what `compare` reads."""
    if fleets and not model.description.fisheries:
        remedy = "Fleets are the fisheries of OSMOSE 4."
        raise InputError(Problem("the model has no fleets to compare", remedy, key="fleets"))
    of_fleets = fleet_comparison.VARIABLES if fleets else ()
    outputs = {
        "output.variables": (*VARIABLES, *indicators.VARIABLES, *of_fleets),
        "output.distrib.bySize.edges": sorted({*_LENGTHS, large}),
    }
    return Study(model, settings, compute, destination, outputs)


def compare(
    results: xr.Dataset,
    plan: Scenarios,
    study: Study,
    limit: float,
    large: float,
    predators: Iterable[str] | None,
) -> xr.Dataset:
    """Return the findings from yearly records on `scenario`, of which the baseline is the first."""
    burn_in = study.end - study.window
    if predators is None:
        predators = indicators.predators_of(results.isel(scenario=0), burn_in)
    community = indicators.indicators(results, burn_in, large=large, predators=predators)
    findings = results[list(VARIABLES)].drop_attrs(deep=False)
    if "choke" in results:
        findings.update(fleet_comparison.findings_of(results, burn_in))
    findings.update(_comparison(findings.sel(time=slice(burn_in + 0.5, None)), community))
    findings.update(_risks(findings, plan, limit))
    findings["overrides"] = "scenario", [_listed(point) for point in plan.overrides.values()]
    findings.attrs |= {"large": float(large), "predators": ", ".join(predators)}
    return findings


def _warn(findings: xr.Dataset, plan: Scenarios) -> None:
    logger = logging.getLogger("osmose_jax")
    if findings.sizes["replicate"] < FEWEST_TO_TEST:
        logger.warning(
            "with fewer than %d replicates a change cannot be told from chance, so none is marked "
            "clear; give more --replicates.",
            FEWEST_TO_TEST,
        )
    for name, overrides in plan.overrides.items():
        if overrides and not findings["difference"].sel(scenario=name).any():
            logger.warning(
                "scenario %s gives exactly the baseline's results. Its values may be those of the "
                "baseline, or another key may outrank them.",
                name,
            )


def _comparison(records: xr.Dataset, community: xr.Dataset) -> xr.Dataset:
    """Return the means of the window, and their differences, on (scenario, quantity)."""
    labels, columns = [], []
    amounts = dict.fromkeys(VARIABLES, ("species", TOTAL))
    amounts |= dict.fromkeys(fleet_comparison.compared_variables(records), ("fleet", ALL_FLEETS))
    for name, (dim, total) in amounts.items():
        means = records[name].values.mean(axis=2, dtype=float)
        labels += [(name, each) for each in (*records[dim].values.tolist(), total)]
        columns += [*np.moveaxis(means, -1, 0), means.sum(axis=-1)]
    for indicator, values in community.items():
        labels.append((str(indicator), TOTAL))
        columns.append(values.transpose("scenario", "replicate").values)
    paired = np.stack(columns, axis=1)  # scenario, quantity, replicate
    differences, usual = paired - paired[0], np.abs(paired[0].mean(axis=-1))
    differences[np.isnan(paired) & np.isnan(paired[0])] = 0  # such as the level of no catch
    # Effort that is conserved has no noise, so a t-test would find its rounding errors.
    is_exact = np.array([name in ("effort", "cost") for name, _ in labels])[:, None]
    differences[is_exact & (np.abs(differences) < _ROUNDING * np.abs(paired[0]))] = 0
    statistics = {"difference_se": intervals.standard_error(differences)}
    for name, samples in (("value", paired), ("difference", differences)):
        low, high = intervals.prediction_interval(samples)
        statistics |= {name: samples.mean(axis=-1), f"{name}_low": low, f"{name}_high": high}
    for end in ("", "_low", "_high"):
        change = statistics[f"difference{end}"] / np.where(usual > 0, usual, np.nan) * 100
        statistics[f"percent{end}"] = np.where(statistics[f"difference{end}"] == 0, 0.0, change)
    is_amount = np.array([name in amounts and name != "profit" for name, _ in labels])
    statistics["value_low"] = np.maximum(statistics["value_low"], np.where(is_amount, 0, -np.inf))
    statistics["p_value"] = np.full(paired.shape[:2], np.nan)
    if paired.shape[-1] >= FEWEST_TO_TEST:
        statistics["p_value"] = np.array([intervals.adjusted_p_values(x) for x in differences])
    statistics["clear"] = statistics["p_value"] < intervals.FALSE_ALARMS
    variables, components = zip(*labels, strict=True)
    return xr.Dataset(
        {name: (("scenario", "quantity"), values) for name, values in statistics.items()},
        {"variable": ("quantity", list(variables)), "component": ("quantity", list(components))},
    )


def _risks(records: xr.Dataset, plan: Scenarios, share: float) -> xr.Dataset:
    """Return the probabilities of being below a limit, over the years after the spin-up.

    `ices_risk` is the largest of the yearly probabilities that spawning biomass is below its limit.
    """
    limits = _limits(records["biomass"], plan.limits, share)
    spawning_limits = _limits(records["spawning_biomass"], plan.spawning_limits, share)
    is_below, lacks_spawners = (
        records["biomass"] < limits,
        records["spawning_biomass"] < spawning_limits,
    )
    return xr.Dataset(
        {
            "limit": limits.mean("replicate"),
            "risk": is_below.any("time").mean("replicate"),
            "yearly_risk": is_below.mean(["replicate", "time"]),
            "ssb_limit": spawning_limits.mean("replicate"),
            "ices_risk": lacks_spawners.mean("replicate").max("time"),
        }
    ).drop_attrs()


def _limits(stock: xr.DataArray, tonnes: Mapping[int, float], share: float) -> xr.DataArray:
    """A limit that is a share follows each replicate's own baseline, and so its parameter set."""
    limits = share * stock.isel(scenario=0, drop=True).astype(float).mean("time")
    for rank, value in tonnes.items():
        limits[:, rank] = value
    return limits


def _listed(overrides: Mapping[str, Any]) -> str:
    return "\n".join(f"{key} = {value}" for key, value in overrides.items())
