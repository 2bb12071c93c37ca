"""Measures of mortality, and the names of its causes."""

import functools

import jax.numpy as jnp

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.segments import Scaled
from osmose_jax.measures.census import Census, Column, apportioned
from osmose_jax.measures.measure import Counted, Java, Measure
from osmose_jax.model import Model
from osmose_jax.model.modern import ModernParams
from osmose_jax.model.variables import Over
from osmose_jax.state import Cause

# Our causes, in the order of Java's columns. Any other is a process's own.
JAVA_CAUSES = (
    "predation", "starvation", "additional", "fishing", "out", "foraging", "discards", "ageing"
)  # fmt: skip


def causes(model: Model) -> list[str]:
    """Return the labels of the dimension `cause`."""
    structure, params = model.structure, model.params
    if taken := sorted(set(structure.causes) & set(JAVA_CAUSES)):
        message = f"a process's cause of death is named {taken[0]!r}, like one of the model's own"
        raise InputError(Problem(message, "Give it another name."))
    return [
        *(cause.name.lower() for cause in Cause),
        *["ageing"] * structure.outputs.sampling.ageing_is_a_cause,
        *["foraging"] * (isinstance(params, ModernParams) and params.energy is not None),
        *structure.causes,
    ]


def is_additional(cause: str) -> bool:
    """Whether a cause is natural, and neither predation nor starvation nor the end of life."""
    return cause in ("additional", "foraging") or cause not in JAVA_CAUSES


def _deaths(step: Census) -> Column:
    return jnp.stack(step.deaths, axis=1)


def _all_deaths(step: Census) -> Column:
    return sum(step.deaths[1:], step.deaths[0])


def _survivors(step: Census) -> Column:
    """A school with less than one fish is gone, but that fraction died of no cause."""
    fraction = jnp.clip(step.start.abundance - _all_deaths(step), 0.0, 1.0)
    return jnp.where(step.outlived_step > 0, step.grown.abundance, fraction)


def _additional_deaths(step: Census) -> Column:
    """Java has no other place for the causes of a user's processes."""
    return sum(step.events.deaths[len(Cause) :], step.deaths[Cause.ADDITIONAL])


def _kills(step: Census) -> Scaled:
    return apportioned(step.events.deaths[Cause.PREDATION], jnp.asarray(step.events.eaten_by))


# fmt: off
_by_cause = functools.partial(Measure, moment="start", axis="cause")
_additional = functools.partial(
    Measure, over_record="sum", moment="grown", counts=Counted.AS_LOSSES,
    cutoff_in_every_table=True)

MEASURES = {
    "deaths": _by_cause("fish", "fish that died", _deaths, "sum", java=Java({"age.at.death": ""})),
    "dead_biomass": _by_cause(
        "t", "biomass that died", lambda step: step.start.weight[:, None], "sum", sum_over=_deaths),
    "age_at_death": _by_cause(
        "years", "mean age of the fish that died",
        lambda step: (step.start.age / step.model.structure.steps_per_year)[:, None],
        mean_over=_deaths, java=Java({"age.at.death": ""}, {"": "Mortality/ageAtDeath"})),
    "mortality": _by_cause(
        "per record", "instantaneous mortality rate", (_deaths, _all_deaths, _survivors), Over.RATE,
        java=Java(
            {"mortality": "by_life_stage",
             "mortality.perSpecies.bySize": "by_size", "mortality.perSpecies.byAge": "by_age",
             # Java's maps add -999 for each step in which a cell is empty, so they are not built.
             "spatial.Mpred": "by_cell", "spatial.Mstarv": "by_cell"},
            {"by_life_stage": "Mortality/mortalityRate",
             "by_class": "Mortality/mortalityRateDistribBy{0}"},
            twins=("mortality.perSpecies.byAge",))),
    "predation_mortality": Measure(
        "per record", "predation mortality rate due to each predator",
        (_kills, _all_deaths, _survivors), Over.RATE,
        moment="start", axis="predator", needs="predators"),
    "additional_deaths": _additional(
        "fish", "deaths from additional mortality in schools that live on", _additional_deaths,
        java=Java(
            {"mortality.additionalN.bySize": "by_size", "mortality.additionalN.byAge": "by_age"},
            {"by_class": "Indicators/additionalMortalityNDistribBy{0}"})),
    "additional_dead_biomass": _additional(
        "t", "biomass lost to additional mortality by schools that live on",
        lambda step: step.grown.weight, sum_over=_additional_deaths,
        java=Java(
            {"mortality.additional.bySize": "by_size", "mortality.additional.byAge": "by_age"},
            {"by_class": "Indicators/additionalMortalityDistribBy{0}"})),
}
# fmt: on
