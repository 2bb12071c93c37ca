"""Carrying capacity, feeding, growth, fishing and reproduction."""

import numpy as np
from jaxtyping import Bool, Float

from osmose_jax.config.classic import space
from osmose_jax.config.classic.species import (
    ages,
    by_species,
    curve_length,
    first_age,
    single,
    weight_of,
    with_lists_by_age,
)
from osmose_jax.config.common import basics, series
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.model.classic import (
    CapacityParams,
    FeedingParams,
    GrowthParams,
    ReproductionParams,
)

_RATE_FILE = "mortality.fishing.rate.byDt.byAge.file.sp#"


@section
def capacity(reader: Reader) -> CapacityParams:
    per_year = basics.steps_per_year(reader)
    start = reader.get("carryingcapacity.anomaly.start")
    end = start + reader.get("carryingcapacity.anomaly.duration")
    return CapacityParams(
        mean=single(reader.get("carryingcapacity.biomass")),
        amplitude=single(reader.get("carryingcapacity.periodic.amplitude")),
        period=single(reader.get("carryingcapacity.periodic.period") * per_year),
        log_deviation=single(np.sqrt(np.log1p(reader.get("carryingcapacity.random.cv") ** 2))),
        anomaly_factor=single(reader.get("carryingcapacity.anomaly.factor")),
        anomaly_start=np.asarray(basics.first_step_at(start, per_year)),
        anomaly_end=np.asarray(basics.first_step_at(end, per_year)),
        each_half=np.asarray(reader.get("carryingcapacity.twice")),
        least_weight=_least_weight(reader),
    )


def _least_weight(reader: Reader) -> Float[np.ndarray, " species"] | None:
    age = reader.get("carryingcapacity.weight.age")
    if age is None:
        return None
    return single(weight_of(reader, curve_length(reader, np.array([age])))[:, 0])


@section
def feeding(reader: Reader) -> FeedingParams:
    halves = 2 * basics.steps_per_year(reader)
    return FeedingParams(
        piscivorous=_piscivorous(reader),
        size_ratio=single(by_species(reader, "predation.predPrey.sizeRatio.max")),
        max_ingestion=single(by_species(reader, "predation.ingestion.rate.max") / halves),
        neighbours=space.neighbours(reader),
        confined=np.asarray(reader.get("foraging.confined")),
        herding=single(reader.get("foraging.herding")),
        order=reader.get("foraging.order"),
    )


@section
def _piscivorous(reader: Reader) -> Bool[np.ndarray, "species age"]:
    from_age = ages(reader) >= first_age(reader, "predation.piscivory.age")[:, None]
    return with_lists_by_age(reader, "predation.piscivory.byAge.sp#", from_age)


@section
def growth(reader: Reader) -> GrowthParams:
    halves = 2 * basics.steps_per_year(reader)
    mean_gain, fixed_weight = _growth_tables(reader)
    return GrowthParams(
        mean_gain=mean_gain,
        fixed_weight=fixed_weight,
        condition_factor=single(by_species(reader, "species.length2weight.condition.factor") / 1e6),
        allometric_power=single(by_species(reader, "species.length2weight.allometric.power")),
        critical_success=single(by_species(reader, "predation.efficiency.critical")),
        max_starvation=single(by_species(reader, "mortality.starvation.rate.max") / halves),
    )


def _is_larva(reader: Reader) -> Bool[np.ndarray, "species half"]:
    """Fish of age 0 that do not yet eat fish. Piscivores start out on the growth curve."""
    ever_piscivorous = np.logical_or.accumulate(_piscivorous(reader), axis=1)
    return np.repeat(~ever_piscivorous & (ages(reader) < basics.steps_per_year(reader)), 2, axis=1)


@section
def _growth_tables(reader: Reader) -> tuple[np.ndarray, np.ndarray]:
    """Larvae follow `mean_sizes`. All others gain half a step's mean rise."""
    per_year, (length, weight) = basics.steps_per_year(reader), mean_sizes(reader)
    rise = np.diff(curve_length(reader, np.arange(len(ages(reader)) + 1) / per_year))
    is_larva = _is_larva(reader)
    mean_gain = np.where(is_larva, np.diff(length), np.repeat(rise / 2, 2, axis=1))
    return single(mean_gain), single(np.where(is_larva, weight[:, 1:], 0))


@section
def mean_sizes(reader: Reader) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean length (cm) and weight (t) by species, every half step from birth on."""
    years = np.arange(2 * len(ages(reader)) + 1) / (2 * basics.steps_per_year(reader))
    at_birth, at_one = np.hsplit(curve_length(reader, np.array([0, 1])), 2)
    egg = by_species(reader, "species.egg.size")[:, None]
    young = {"egg": egg, "growing": egg + (at_one - egg) * years, "curve": at_birth}
    is_larva = np.pad(_is_larva(reader), ((0, 0), (0, 1)))
    length = np.where(
        is_larva, young[reader.get("growth.age0.length")], curve_length(reader, years)
    )
    weight = weight_of(reader, length)
    match reader.get("growth.age0.weight"):
        case "curve":
            weight = np.where(is_larva, weight_of(reader, at_birth), weight)
        case "growing":
            weight = weight_of(reader, curve_length(reader, years))
        case "egg":
            given = by_species(reader, "species.egg.weight").astype(float)[:, None] / 1e6
            egg_weight = np.where(np.isnan(given), weight_of(reader, egg), given)
            weight = np.where(is_larva, egg_weight, weight)
    return length, weight


@section
def fishing_rate(reader: Reader) -> Float[np.ndarray, "period species age"]:
    recruited = ages(reader) >= first_age(reader, "mortality.fishing.recruitment.age")[:, None]
    rate = by_species(reader, "mortality.fishing.rate")[:, None] * recruited
    rate = with_lists_by_age(reader, "mortality.fishing.rate.byAge.sp#", rate)
    season = _seasons(reader, "mortality.fishing.season.distrib.file.sp#", evenly=True)
    rates = [
        _rates_from_file(reader, index)
        if reader.has(_RATE_FILE, index)
        else season[:, [index]] * rate[index]
        for index in basics.focal_species(reader)
    ]
    period = series.common_period(reader, [len(each) for each in rates])
    series.check_size(reader, period * rate.size)
    return series.as_float32(np.stack([series.looped(each, period) for each in rates], axis=1))


def _rates_from_file(reader: Reader, index: int) -> Float[np.ndarray, "period age"]:
    values, bounds, _ = series.class_file(reader, _RATE_FILE, index)
    first_ages = basics.first_step_at(bounds, basics.steps_per_year(reader))
    below_the_first = np.pad(values, ((0, 0), (1, 0)))
    return below_the_first[:, np.searchsorted(first_ages, ages(reader), side="right")]


@section
def reproduction(reader: Reader) -> ReproductionParams:
    per_year, (length, weight) = basics.steps_per_year(reader), mean_sizes(reader)
    per_gram = by_species(reader, "species.sexratio") * by_species(
        reader, "species.relativefecundity"
    )
    season = _seasons(reader, "reproduction.season.file.sp#", evenly=False)
    return ReproductionParams(
        lifespan=(by_species(reader, "species.lifespan") * per_year).astype(np.int32),
        maturity_age=first_age(reader, "species.maturity.age"),
        ages_first=np.asarray(reader.get("reproduction.ageing.first")),
        eggs_per_tonne=single(1e6 * per_gram * season),
        schools=by_species(reader, "simulation.nschool").astype(np.int32),
        birth_length=single(length[:, 0]),
        birth_weight=single(weight[:, 0]),
    )


@section
def _seasons(reader: Reader, key: str, evenly: bool) -> Float[np.ndarray, "period species"]:
    """Shares of the year by step. By default they are even, or all in the year's last step."""
    per_year = basics.steps_per_year(reader)
    default = np.full(per_year, 1 / per_year) if evenly else np.eye(per_year)[-1]
    seasons = []
    for index in basics.focal_species(reader):
        seasons.append(series.step_series(reader, key, index, lambda: default))
        series.warn_if_not_shares(reader, key, index, seasons[-1])
    return series.stacked(reader, seasons)
