"""The book-keeping of a modern step: what meals are added up by, and the events."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Int

from osmose_jax.kernels.backends.modern import Labels
from osmose_jax.kernels.lookup import group_of
from osmose_jax.kernels.modern.background import Sea
from osmose_jax.kernels.modern.mortality import Toll, after
from osmose_jax.kernels.modern.reproduction import Spawning
from osmose_jax.model import Model
from osmose_jax.state import Budget, Cause, Events, Schools


def labels_of(model: Model, schools: Schools) -> Labels:
    """Meals are added up only as far as the outputs ask."""
    outputs, params = model.structure.outputs, model.params
    return Labels(
        trophic_level=schools.trophic_level if outputs.tracks_trophic_level else None,
        resource_level=params.resources.trophic_level,
        diet_group=group_of(schools, params.diet_stages) if outputs.tracks_diet else None,
        species=schools.species if outputs.tracks_predators else None,
        diet_groups=params.diet_groups,
        consumers=len(params.feeding.max_ingestion),
    )


def events_of(
    step: Int[Array, ""],
    start: Schools,
    sea: Sea,
    toll: Toll,
    grown: Schools,
    spawning: Spawning,
    budget: Budget | None = None,
) -> Events:
    """Return the events of a step. `start` and `grown` are the focal schools alone."""
    mature, budget, laid = jax.tree.map(
        lambda focal: jnp.pad(focal, (0, len(sea.bits) - sea.slots)),
        (spawning.mature, budget, spawning.laid),
    )
    return Events(
        step=step,
        start=sea.with_background(start, sea.schools),
        end=sea.with_background(grown, after(sea.schools, toll)),
        deaths=toll.deaths,
        catch=toll.deaths[Cause.FISHING] * sea.schools.weight,
        success=toll.success,
        mature=mature,
        spawning_biomass=spawning.biomass,
        eggs=spawning.eggs,
        resource=toll.resource.T,
        resource_eaten=toll.meals.resource_lost.T,
        diet=toll.meals.diet,
        eaten=toll.meals.eaten,
        eaten_by=toll.meals.lost_to,
        landed=toll.landed,
        discarded=toll.discarded,
        budget=budget,
        laid=laid,
        foraging_deaths=toll.foraging_deaths,
    )
