"""What a species' own traits say of it, before anything is simulated."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from osmose_jax.analysis.life_history import mortality_at_weight
from osmose_jax.calibration.tuning.aims import Aims, BySpecies
from osmose_jax.config import fishing_pressure
from osmose_jax.config.common.stages import stage_counts
from osmose_jax.model import Model
from osmose_jax.model.tables import Metric, Stages

_GRAMS = 1e6  # in a tonne


@dataclass(frozen=True)
class LifeTable:
    """A cohort that follows its growth curve, and dies at the rate 3 W^-0.288 a year, for a
    weight W in grams (Lorenzen 1996). From maturity on it is also fished."""

    stock: BySpecies  # t, from one tonne of spawners whose eggs all escape larval mortality
    spawners: BySpecies  # t, likewise
    delay: BySpecies  # years: the mean age of that stock
    eggs: BySpecies  # of one tonne of spawners in a year
    critical: BySpecies  # the share of its ration below which a fish starves
    menu: Float[np.ndarray, "species resource"]  # the share of each resource that it can reach

    @classmethod
    def of(cls, model: Model, aims: Aims) -> "LifeTable":
        params, year = model.params, model.structure.steps_per_year
        growth, rules = params.growth, params.reproduction
        age = np.arange(growth.mean_gain.shape[1])
        factor, power = growth.condition_factor[:, None], growth.allometric_power[:, None]
        gained = np.cumsum(growth.mean_gain, axis=1, dtype=float)
        if growth.by_weight:
            length = ((rules.egg_weight[:, None] + gained) / factor) ** (1 / power)
        else:
            length = rules.egg_length[:, None] + gained
        if params.energy is not None or not gained.any():  # no curve: a plain one stands in
            length = 0.1 - 6 * growth.lifespan[:, None] / year * np.expm1(-3 * (age + 1) / len(age))
        weight = factor * length**power
        mature = (length >= rules.maturity_length[:, None]) & (age >= rules.maturity_age[:, None])
        mature |= age == growth.lifespan[:, None] - 1
        fishing = fishing_pressure.summed_rates(model).mean(axis=0)[:, None] * mature
        rate = (
            mortality_at_weight(np.maximum(weight * _GRAMS, 1e-3)) + np.minimum(fishing, 2)
        ) / year
        eggs = rules.eggs_per_tonne.mean(axis=0, dtype=float) * year
        alive = np.exp(-np.cumsum(rate, axis=1)) * (age < growth.lifespan[:, None])
        biomass = eggs[:, None] / year * alive * weight
        stock = np.where(aims.of_spawners[:, None], biomass * mature, biomass) + 1e-300
        return cls(
            stock.sum(axis=1),
            (biomass * mature).sum(axis=1),
            np.maximum((stock * age).sum(axis=1) / stock.sum(axis=1) / year, 1.0),
            eggs,
            np.asarray(params.feeding.critical_success, float),
            _menu(model, length, weight, stock / stock.sum(axis=1, keepdims=True)),
        )


def _menu(model: Model, length: np.ndarray, weight: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Accessibility times the overlap of sizes, averaged over the ages by their `shares`."""
    feeding, resources = model.params.feeding, model.params.resources
    rows, count = np.arange(len(length))[:, None], len(resources.min_length)

    def stage(stages: Stages) -> np.ndarray:
        metric = stages.metric[rows]
        kinds = [metric == Metric.AGE, metric == Metric.LENGTH, metric == Metric.WEIGHT]
        value = np.select(kinds, [np.arange(length.shape[1]), length, weight], 3.0)
        return (value[..., None] >= stages.thresholds[rows]).sum(axis=-1)

    ratio_stage = stage(feeding.ratio_stages)
    smallest = (length / feeding.smallest_prey_ratio[rows, ratio_stage])[..., None]
    largest = (length / feeding.largest_prey_ratio[rows, ratio_stage])[..., None]
    common = np.minimum(largest, resources.max_length) - np.maximum(smallest, resources.min_length)
    overlap = np.maximum(common, 0) / (resources.max_length - resources.min_length)
    stages = stage_counts(feeding.access_stages)
    group = (np.cumsum(stages) - stages)[rows] + stage(feeding.access_stages)
    matrix = feeding.accessibility.values.mean(axis=0)
    return (shares[..., None] * overlap * matrix[len(matrix) - count :].T[group]).sum(axis=1)
