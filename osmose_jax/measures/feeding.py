"""Measures of who eats whom, and of the resources."""

import functools

import jax.numpy as jnp

from osmose_jax.measures.census import Census, Column, apportioned
from osmose_jax.measures.measure import Counted, Java, Measure
from osmose_jax.model.variables import Over


def _diet(step: Census) -> Column:
    return jnp.asarray(step.events.diet)


def _located_biomass(step: Census) -> Column:
    cell = (step.end if step.sampling.prey_after_movement else step.start).cell
    return jnp.where(cell >= 0, step.start.biomass, 0.0)


# fmt: off
_by_diet_stage = functools.partial(
    Measure, moment="grown", counts=Counted.AS_LOSSES, stages="predator_stage", axis="prey",
    needs="diet")

MEASURES = {
    "feeding_success": Measure(
        "1", "mean share of the maximum ration that a school ate",
        (lambda step: step.events.success, lambda step: step.grown.alive.astype(jnp.float32)),
        Over.RATIO, moment="grown", counts=Counted.SURVIVORS,
        java=Java({"diet.success": ""}, {"": "Trophic/predationSuccess"})),
    "eaten": Measure(
        "t", "biomass lost to each predator", lambda step: step.events.eaten_by, "sum",
        moment="start", axis="predator", needs="predators", covers_background=True,
        java=Java(
            {"diet.pressure.bySize": "by_size", "diet.pressure.byAge": "by_age"},
            {"by_class": "Trophic/predatorPressureDistribBy{0}"})),
    "diet": Measure(
        "t", "biomass eaten of each prey", _diet, "sum",
        moment="grown", axis="prey", needs="diet", covers_background=True,
        java=Java(
            {"diet.composition.bySize": "by_size", "diet.composition.byAge": "by_age"},
            {"by_class": "Trophic/dietMatrixby{0}"},
            twins=("diet.composition.bySize", "diet.composition.byAge"),
            netcdf_name="prey_biomass")),
    "diet_matrix": _by_diet_stage(
        "%", "share of each prey in the diet, weighted by numbers",
        lambda step: apportioned(step.start.abundance, _diet(step), step.events.eaten), Over.SHARE,
        java=Java(
            {"diet.composition": ""}, {"": "Trophic/dietMatrix"},
            twins=("diet.composition",), netcdf_name="diet")),
    "predator_pressure": _by_diet_stage(
        "t", "biomass eaten by the predators that live on", _diet, "sum",
        java=Java(
            {"diet.pressure": ""}, {"": "Trophic/predatorPressure"}, twins=("diet.pressure",))),
    "prey_biomass": Measure(
        "t", "biomass in the domain at the start of a step", _located_biomass,
        moment="start", stages="prey",
        java=Java(
            {"diet.pressure": ""}, {"": "Trophic/biomassPredPreyIni"},
            twins=("diet.pressure",), netcdf_name="biomass")),
    "resource_biomass": Measure(
        "t", "resource biomass before predation", lambda step: step.events.resource,
        per="resource", needs="resources",
        java=Java(
            {"spatial": "by_cell_by_step", "spatial.ltl": "by_cell_by_step"},
            {"by_cell_by_step": "spatialized"})),
    "resource_eaten": Measure(
        "t", "resource biomass eaten", lambda step: step.events.resource_eaten, "sum",
        per="resource", needs="resources",
        java=Java(
            {"spatial.ltl": "by_cell_by_step"},
            {"by_cell_by_step": "resourceBiomass/rscbiomass_integrated"})),
}
# fmt: on
