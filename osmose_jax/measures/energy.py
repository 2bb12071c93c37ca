"""Measures of the bioenergetic module. Rates by mass leave out the schools out of the domain."""

import functools

import jax.numpy as jnp
from jaxtyping import Array, Float

from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern.energy import GRAMS_PER_TONNE, by_mass
from osmose_jax.measures.census import Census, Column, fish
from osmose_jax.measures.measure import Java, Measure, Quantity
from osmose_jax.model.variables import Over
from osmose_jax.state import Budget, Reserves

ENERGY_FLOWS = ("ingested", "lost", "maintenance", "growth", "gonads", "deficit")


def _budget(step: Census) -> Budget:
    assert step.events.budget is not None
    return step.events.budget


def _reserves(step: Census) -> Reserves:
    assert step.end.reserves is not None
    return step.end.reserves


def _flows(step: Census) -> Column:
    """In the order of `ENERGY_FLOWS`."""
    budget, fish_inside = _budget(step), _fish_inside(step)
    flows = (
        budget.ingested,
        budget.ingested - budget.mobilised,
        budget.maintenance,
        budget.growth,
        budget.gonads,
        jnp.maximum(budget.maintenance - budget.mobilised, 0.0),
    )
    return jnp.stack([fish_inside * flow for flow in flows], axis=1)


def _longest(step: Census) -> Float[Array, " consumer"]:
    length = jnp.where(step.end.alive, step.end.length, 0.0)
    return jnp.zeros(len(step.limits.cutoff_age), "f4").at[step.species].max(length)


def _weight(step: Census) -> Column:
    return jnp.where(step.end.weight > 0, step.end.weight, 1.0)


def _by_mass(step: Census, tonnes: Array) -> Column:
    """As in Java, at the weight after growth."""
    return tonnes / (_weight(step) * by_mass(step.end, step.model.params.energy))


def _ingestion(step: Census) -> Column:
    return _by_mass(step, _budget(step).ingested)


def _maintenance(step: Census) -> Column:
    return _by_mass(step, _budget(step).maintenance)


def _net(step: Census) -> Column:
    return _by_mass(step, _budget(step).mobilised - _budget(step).maintenance)


def _yearly(rate: Quantity) -> Quantity:
    return lambda step: rate(step) * step.model.structure.steps_per_year


def _mature_fish(step: Census) -> Column:
    return jnp.where(step.events.mature, step.end.abundance, 0.0)


def _fish_inside(step: Census) -> Column:
    return jnp.where(step.end.cell >= 0, step.end.abundance, 0.0)


def _schools_inside(step: Census) -> Column:
    return (_fish_inside(step) > 0).astype(jnp.float32)


def _larval_age(step: Census) -> Array:
    return take(step.model.params.energy.larval_age, step.species)


def _larval_schools(step: Census) -> Column:
    return _schools_inside(step) * (step.end.age <= _larval_age(step))


def _juvenile_schools(step: Census) -> Column:
    return _schools_inside(step) * ((step.end.age >= _larval_age(step)) & ~step.events.mature)


# fmt: off
_energy = functools.partial(Measure, needs="energy")
_of_fish = functools.partial(_energy, "g^(1-beta)/year", mean_over=_fish_inside)
_of_schools = functools.partial(_energy, "g^(1-beta)/step", mean_over=_schools_inside)

# The names of the files are Java's, with their doubled words.
MEASURES = {
    "energy": _energy(
        "t", "energy budget of the survivors in the domain", _flows, "sum", axis="flow"),
    "maturity_age": _energy(
        "years", "mean age at maturity", lambda step: _reserves(step).maturity_age,
        mean_over=_mature_fish, java=Java({"bioen.mature.age": ""}, {"": "Bioen/ageMature"})),
    "maturity_size": _energy(
        "cm", "mean length at maturity", lambda step: _reserves(step).maturity_length,
        mean_over=_mature_fish, java=Java({"bioen.mature.size": ""}, {"": "Bioen/sizeMature"})),
    "gonad_share": _energy(
        "1", "share of net energy for the gonads", lambda step: _reserves(step).gonad_share,
        mean_over="fish",
        java=Java(
            {"bioen.rho": "", "rho.bySize": "by_size", "rho.byAge": "by_age"},
            {"": "Bioen/rho", "by_size": "BioenIndicators/meanRhoDistribBySize",
             "by_age": "BioenIndicators/meanRhoDistribByDistribByAge"})),
    "gonad_index": _energy(
        "1", "gonad weight over body weight", lambda step: _reserves(step).gonad / _weight(step),
        mean_over="fish",
        java=Java(
            {"meanGonadWeight.byAge": "by_age"},
            {"by_age": "BioenIndicators/meanGonadWeightDistribByAge"})),
    "somatic_weight": _energy(
        "g", "mean weight without the gonads",
        (lambda step: step.end.biomass * GRAMS_PER_TONNE, fish), Over.RATIO,
        java=Java(
            {"meanSomaticWeight.byAge": "by_age"},
            {"by_age": "BioenIndicators/meanSomaticWeightDistribByAge"}, in_tonnes=True)),
    "lifetime_ingestion": _energy(
        "g", "food eaten since birth", lambda step: _reserves(step).ingested * GRAMS_PER_TONNE,
        mean_over="fish", java=Java({"bioen.ingest.tot": ""}, {"": "Bioen/ingestionTot"})),
    "fecundity": _energy(
        "eggs", "eggs from the gonads", lambda step: step.events.laid, "sum",
        java=Java(
            {"fecondity.bySize": "by_size", "fecondity.byAge": "by_age",
             "fecundity.bySize": "by_size", "fecundity.byAge": "by_age"},
            {"by_size": "SizeIndicators/fecundityDistribBySize",
             "by_age": "AgeIndicators/fecundityDistribByAge"})),
    "largest_size": _energy(
        "cm", "length of the longest fish", _longest, per="species",
        java=Java({"bioen.sizeInf": "by_step"}, {"by_step": "Bioen/sizeInf"})),
    "ingestion": _of_fish(
        "mean ingestion of a fish", _yearly(_ingestion),
        java=Java(
            {"ingest.bySize": "by_size", "ingest.byAge": "by_age"},
            {"by_size": "BioenIndicators/meanIngestDistribByDistribBySize",
             "by_age": "BioenIndicators/meanIngestDistribByDistribByAge"})),
    "maintenance": _of_fish(
        "mean maintenance of a fish", _yearly(_maintenance),
        java=Java(
            {"maintenance.bySize": "by_size", "maintenance.byAge": "by_age"},
            {"by_size": "BioenIndicators/meanMaintDistribBySize",
             "by_age": "BioenIndicators/meanMaintDistribByAge"})),
    "net_energy": _of_fish(
        "mean net energy of a fish", _yearly(_net),
        java=Java(
            {"enet.bySize": "by_size", "enet.byAge": "by_age"},
            {"by_size": "BioenIndicators/meanEnetDistribBySize",
             "by_age": "BioenIndicators/meanEnetDistribByAge"})),
    "school_ingestion": _of_schools(
        "ingestion of a fish, as a mean of the schools", _ingestion,
        java=Java({"bioen.ingest": ""}, {"": "Bioen/ingestion"})),
    "school_maintenance": _of_schools(
        "maintenance of a fish, as a mean of the schools", _maintenance,
        java=Java({"bioen.maint": ""}, {"": "Bioen/maintenance"})),
    "school_net_energy": _of_schools(
        "net energy of a fish, as a mean of the schools", _net,
        java=Java({"bioen.enet": ""}, {"": "Bioen/meanEnet"})),
    "larval_net_energy": _of_schools(
        "net energy of a fish, as a mean of the larval schools", _net, mean_over=_larval_schools,
        java=Java({"spatial.enet.larvae": "by_cell"}, {"by_cell": "spatializedEnet_larvae"})),
    "grown_net_energy": _of_schools(
        "net energy of a fish, as a mean of the grown schools", _net,
        mean_over=lambda step: _schools_inside(step) - _larval_schools(step),
        java=Java({"spatial.enet": "by_cell"}, {"by_cell": "spatializedEnet"})),
    "juvenile_net_energy": _of_schools(
        "net energy of a fish, as a mean of the juvenile schools", _net,
        mean_over=_juvenile_schools,
        java=Java({"spatial.enet.juv": "by_cell"}, {"by_cell": "spatializedEnet_juv"})),
    "mature_net_energy": _of_schools(
        "net energy of a fish, as a mean of the mature schools", _net,
        mean_over=lambda step: _schools_inside(step) * step.events.mature,
        java=Java({"spatial.dg": "by_cell"}, {"by_cell": "spatializeddg"})),
}
# fmt: on
