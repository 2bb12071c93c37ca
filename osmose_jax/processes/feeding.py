"""The stage "feed_and_die" of OSMOSE 3 and 4: predation, and every death that competes with it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import jax
from jaxtyping import Array

from osmose_jax.kernels.backends import Feeding as Operation
from osmose_jax.kernels.backends.modern import Labels
from osmose_jax.kernels.lookup import group_of
from osmose_jax.kernels.modern import background, hazards, mortality
from osmose_jax.model import Model
from osmose_jax.model.modern import ModernParams
from osmose_jax.processes.protocol import Process
from osmose_jax.processes.sea import Sea
from osmose_jax.state import Cause, Schools


@dataclass(frozen=True)
class FeedingInTurns(Process):
    """In each sub-step, the schools of a cell feed in a random order (Grüss et al. 2015).

    A predator eats min(ration, accessible prey) (t), from the prey whose lengths fit its own, in
    proportion to their biomass. The other causes of death act between the turns. Its success is
    the share of its ration that it found. In the next step it starves at the rate
    Mmax (1 - success / critical success), if that is positive.
    """

    stage, stream = "feed_and_die", 1
    operation: ClassVar[Operation] = "feed_in_turns"
    # From `step(processes=...)`: a function that finds the rates too.
    suffer_mortality: Callable[..., mortality.Mortality] | None = None

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        community, slots = sea.community, len(sea.schools.species)
        bits = background.feeding_bits(sea.key, slots, len(community.species))
        result = self._mortality(sea, community, bits, params)
        after = mortality.after(community, result)
        fed, success, others = jax.tree.map(
            lambda values: values[:slots], (after, result.success, result.other_deaths or {})
        )
        sea = sea.reporting(
            deaths=result.deaths,
            catch=result.deaths[Cause.FISHING] * community.weight,
            success=result.success,
            resource=result.resource.T,
            resource_eaten=result.meals.resource_lost.T,
            diet=result.meals.diet,
            eaten=result.meals.eaten,
            eaten_level=result.meals.eaten_level,
            eaten_by=result.meals.lost_to,
            landed=result.landed,
            discarded=result.discarded,
            # A replaced function may have changed only those two.
            hauls=None if self.suffer_mortality else result.hauls,
            foraging_deaths=result.foraging_deaths,
            background=sea.background and jax.tree.map(lambda values: values[slots:], after),
        )
        fullest = sea.backend.crowding(self.operation, community.cell, sea.model.structure.cells)
        sea = sea.with_deaths(others).with_crowding(fullest)
        return sea.with_schools(fed).with_values(success=success)

    def _mortality(
        self, sea: Sea, community: Schools, bits: Array, params: ModernParams
    ) -> mortality.Mortality:
        labels, where = _labels(sea.model, community), (sea.backend, sea.state.cell_width)
        if self.suffer_mortality is None:
            rates = hazards.gather(community, sea.rates, sea.hazards, params)
            return mortality.settle(community, sea.step, bits, rates, labels, params, *where)
        if sea.hazards:
            message = f"a replaced suffer_mortality would not apply {', '.join(sea.hazards)}"
            raise self.error(message, "Write the replacement as a `Process`.")
        params = hazards.with_crowded_larvae(sea.schools, sea.step, params)
        effort = sea.values.get("effort")
        return self.suffer_mortality(community, sea.step, bits, effort, labels, params, *where)


class IterativeFeeding(FeedingInTurns):
    """All causes act at once, at rates that are iterated until they agree (Java OSMOSE 3).

    Of a school of N fish, N (M / Z) (1 - exp(-Z)) die of the cause whose rate is M, where Z is the
    sum of the rates.
    """

    operation = "balance_rates"


def _labels(model: Model, schools: Schools) -> Labels:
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
