"""Carrying capacity, feeding, growth, fishing and reproduction."""

import numpy as np
from jaxtyping import Bool, Float

from osmose_jax.config import basics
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
from osmose_jax.config.reader import Reader, section
from osmose_jax.model.classic import (
    CapacityParams,
    FeedingParams,
    GrowthParams,
    ReproductionParams,
)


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
    )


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


@section
def _growth_tables(reader: Reader) -> tuple[np.ndarray, np.ndarray]:
    """Non-piscivores of age 0 follow `mean_sizes`. All others gain half a step's mean rise."""
    per_year, (length, weight) = basics.steps_per_year(reader), mean_sizes(reader)
    rise = np.diff(curve_length(reader, np.arange(len(ages(reader)) + 1) / per_year))
    is_larva = np.repeat(~_piscivorous(reader) & (ages(reader) < per_year), 2, axis=1)
    mean_gain = np.where(is_larva, np.diff(length), np.repeat(rise / 2, 2, axis=1))
    return single(mean_gain), single(np.where(is_larva, weight[:, 1:], 0))


@section
def mean_sizes(reader: Reader) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean length (cm) and weight (t) by species, every half step from birth on."""
    years = np.arange(2 * len(ages(reader)) + 1) / (2 * basics.steps_per_year(reader))
    at_birth, at_one = np.hsplit(curve_length(reader, np.array([0, 1])), 2)
    egg = by_species(reader, "species.egg.size")[:, None]
    young = {"egg": egg, "growing": egg + (at_one - egg) * years, "curve": at_birth}
    # Piscivores grow by what they eat, which presumes the sizes of the growth curve.
    is_larva = (years < 1) & ~_piscivorous(reader)[:, : basics.steps_per_year(reader)].any(
        axis=1, keepdims=True
    )
    length = np.where(is_larva, young[reader.get("growth.age0.length")], curve_length(reader, years))
    weight = weight_of(reader, length)
    match reader.get("growth.age0.weight"):
        case "curve":
            weight = np.where(is_larva, weight_of(reader, at_birth), weight)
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
    return single(season[:, :, None] * rate)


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
    return np.stack([default for index in basics.focal_species(reader)], axis=1)
