"""Measures of the living fish, and counts of schools."""

import jax.numpy as jnp

from osmose_jax.kernels.lookup import take
from osmose_jax.measures.census import Census, Column, biomass, fish, living_schools
from osmose_jax.measures.measure import Java, Measure
from osmose_jax.model.variables import Over


def _growth(step: Census) -> Column:
    return step.grown.abundance * jnp.maximum(step.grown.weight - step.start.weight, 0.0)


def _living_eggs(step: Census) -> Column:
    return jnp.where(step.life_stage(step.start) == 0, step.outlived_step, 0.0)


def _recruits(step: Census) -> Column:
    arriving = step.start.age + 1 == take(step.limits.recruit_age, step.species)
    return jnp.where(arriving & (step.events.step >= 0), step.outlived_step, 0.0)


def _dead_schools(step: Census) -> Column:
    return (step.start.alive & (step.outlived_step <= 0)).astype(jnp.float32)


# fmt: off
MEASURES = {
    "biomass": Measure(
        "t", "biomass", biomass, cutoff=True, cutoff_in_every_table=True, covers_background=True,
        java=Java(
            {"biomass": "", "biomass.bySize": "by_size", "biomass.byAge": "by_age",
             "biomass.byTL": "by_trophic_level", "biomass.byWeight": "by_weight",
             "spatial": "by_cell_by_step", "spatial.biomass": "by_cell"},
            {"": "biomass", "by_class": "{0}Indicators/biomassDistribBy{0}",
             "by_cell": "spatializedBiomass", "by_cell_by_step": "spatialized"},
            twins=("biomass", "biomass.bySize", "biomass.byAge", "biomass.byTL"))),
    "abundance": Measure(
        "fish", "number of fish", fish,
        cutoff=True, cutoff_in_every_table=True, covers_background=True,
        java=Java(
            {"abundance": "", "abundance.bySize": "by_size", "abundance.byAge": "by_age",
             "abundance.byTL": "by_trophic_level", "abundance.byWeight": "by_weight",
             "spatial": "by_cell_by_step", "spatial.abundance": "by_cell",
             "spatialSizeSpecies": "by_size_by_cell", "spatialAgeSpecies": "by_age_by_cell"},
            {"": "abundance", "by_class": "{0}Indicators/abundanceDistribBy{0}",
             "by_cell": "spatializedAbundance", "by_cell_by_step": "spatialized",
             "by_size_by_cell": "spatializedSizeSpecies",
             "by_age_by_cell": "spatializedAgeSpecies"},
            twins=("abundance", "abundance.bySize", "abundance.byAge"))),
    "mean_size": Measure(
        "cm", "mean length, weighted by numbers", lambda step: step.end.length,
        mean_over="fish", cutoff=True,
        java=Java(
            {"size": "", "meanSize.byAge": "by_age",
             "spatial": "by_cell_by_step", "spatial.size": "by_cell"},
            {"": "SizeIndicators/meanSize", "by_class": "{0}Indicators/meanSizeDistribBy{0}",
             "by_cell": "spatializedSize", "by_cell_by_step": "spatialized"},
            twins=("meanSize.byAge",), netcdf_name="size")),
    "mean_weight": Measure(
        "kg", "mean weight", (lambda step: step.end.biomass * 1e3, fish), Over.RATIO, cutoff=True,
        java=Java(
            {"weight": "", "meanWeight.bySize": "by_size", "meanWeight.byAge": "by_age",
             "meanWeight.byWeight": "by_weight"},
            {"": "SizeIndicators/meanWeight", "by_class": "Indicators/meanWeightDistribBy{0}"})),
    "trophic_level": Measure(
        "1", "mean trophic level, weighted by biomass", lambda step: step.end.trophic_level,
        mean_over="biomass", cutoff=True, needs="trophic_level",
        java=Java(
            {"TL": "", "meanTL.bySize": "by_size", "meanTL.byAge": "by_age",
             "spatial": "by_cell_by_step", "spatialTL": "by_cell"},
            {"": "Trophic/meanTL", "by_class": "Trophic/meanTLDistribBy{0}",
             "by_cell": "spatializedTL", "by_cell_by_step": "spatialized"})),
    "production": Measure(
        "t", "body growth of the survivors", _growth, "sum",
        moment="grown", cutoff_in_every_table=True),
    "spawning_biomass": Measure(
        "t", "biomass of mature fish",
        lambda step: jnp.where(step.events.mature, step.biomass, 0.0), cutoff_in_every_table=True,
        # After spawning the parents have aged, so only the step knows what they weighed.
        total=lambda step: step.events.spawning_biomass if step.sampling.after_spawning else None,
        java=Java({"ssb": ""}, {"": "SSB"}, background_columns=True)),
    "eggs": Measure("eggs", "eggs spawned", lambda step: step.events.eggs, "sum", per="species"),
    "egg_abundance": Measure(
        "eggs", "eggs that survive a step", _living_eggs, moment="grown",
        java=Java({"spatial.egg": "by_cell"}, {"by_cell": "spatializedEgg"})),
    "recruits": Measure(
        "fish", "fish that reach the recruitment age", _recruits, "sum", moment="grown",
        java=Java({"abundance.age1": ""}, {"": "Bioen/AbundAge1"})),
    "schools": Measure(
        "schools", "living schools", living_schools, "last step",
        java=Java({"nschool": ""}, {"": "nschool"})),
    "starting_schools": Measure(
        "schools", "schools at the start of a step",
        lambda step: step.start.alive.astype(jnp.float32), moment="start",
        java=Java(
            {"nschool.bySize": "by_size", "nschool.byAge": "by_age"},
            {"by_class": "nschoolDistribBy{0}"}, all_columns_by_class=True)),
    "dead_schools": Measure(
        "schools", "schools that died out", _dead_schools, "sum", moment="grown",
        java=Java(
            {"ndeadschool": "", "ndeadschool.bySize": "by_size", "ndeadschool.byAge": "by_age"},
            {"": "ndeadschool", "by_class": "ndeadschoolDistribBy{0}"}, all_columns_by_class=True)),
}
# fmt: on
