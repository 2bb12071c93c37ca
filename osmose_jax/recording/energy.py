"""The quantities of the bioenergetic, genetic and economic modules, for the census of a step."""

from functools import cached_property

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from osmose_jax.kernels.lookup import class_of, take
from osmose_jax.kernels.modern.energy import GRAMS_PER_TONNE, by_mass
from osmose_jax.kernels.modern.fishing import selectivity
from osmose_jax.model import Model
from osmose_jax.model.modern import FisheryParams
from osmose_jax.state import Budget, Cause, Events, Genes, Reserves, Schools

Column = Float[Array, "school ..."]


class ModuleQuantities:
    """A part of `Census`. A mean is a pair of quantities: the weighted values, and the weights."""

    model: Model
    events: Events
    species: Array
    start: Schools
    end: Schools

    # Maturity and gonads.

    @property
    def mature_fish(self) -> Column:
        return jnp.where(self.events.mature, self.end.abundance, 0.0)

    @property
    def maturity_ages(self) -> Column:
        return self.mature_fish * self._reserves.maturity_age

    @property
    def maturity_lengths(self) -> Column:
        return self.mature_fish * self._reserves.maturity_length

    @property
    def gonad_shares(self) -> Column:
        return self.end.abundance * self._reserves.gonad_share

    @property
    def gonad_indices(self) -> Column:
        return self.end.abundance * (self._reserves.gonad / self._weight)

    @property
    def body_grams(self) -> Column:
        return self.end.biomass * GRAMS_PER_TONNE

    @property
    def laid(self) -> Column:
        return jnp.asarray(self.events.laid)

    @property
    def longest(self) -> Float[Array, " consumer"]:
        length = jnp.where(self.end.alive, self.end.length, 0.0)
        return jnp.zeros(len(self.model.recording.cutoff_age), "f4").at[self.species].max(length)

    # Energy. Rates by mass leave out the schools that are out of the domain.

    @property
    def energy_flows(self) -> Column:
        """In the order of `ENERGY_FLOWS`."""
        budget = self._budget
        flows = (
            budget.ingested,
            budget.ingested - budget.mobilised,
            budget.maintenance,
            budget.growth,
            budget.gonads,
            jnp.maximum(budget.maintenance - budget.mobilised, 0.0),
        )
        return jnp.stack([self.fish_inside * flow for flow in flows], axis=1)

    @property
    def lifetime_grams(self) -> Column:
        return self.end.abundance * (self._reserves.ingested * GRAMS_PER_TONNE)

    @property
    def fish_inside(self) -> Column:
        return jnp.where(self.end.cell >= 0, self.end.abundance, 0.0)

    @property
    def fish_ingestion(self) -> Column:
        return self._yearly(self._budget.ingested)

    @property
    def fish_maintenance(self) -> Column:
        return self._yearly(self._budget.maintenance)

    @property
    def fish_net(self) -> Column:
        return self._yearly(self._net)

    @property
    def schools_inside(self) -> Column:
        return (self.fish_inside > 0).astype(jnp.float32)

    @property
    def schools_ingestion(self) -> Column:
        return self.schools_inside * self._by_mass(self._budget.ingested)

    @property
    def schools_maintenance(self) -> Column:
        return self.schools_inside * self._by_mass(self._budget.maintenance)

    @property
    def schools_net(self) -> Column:
        return self.schools_inside * self._by_mass(self._net)

    @property
    def larval_schools(self) -> Column:
        return self.schools_inside * (self.end.age <= self._larval_age)

    @property
    def grown_schools(self) -> Column:
        return self.schools_inside - self.larval_schools

    @property
    def juvenile_schools(self) -> Column:
        return self.schools_inside * ((self.end.age >= self._larval_age) & ~self.events.mature)

    @property
    def mature_schools(self) -> Column:
        return self.schools_inside * self.events.mature

    @property
    def larval_net(self) -> Column:
        return self.larval_schools * self.schools_net

    @property
    def grown_net(self) -> Column:
        return self.grown_schools * self.schools_net

    @property
    def juvenile_net(self) -> Column:
        return self.juvenile_schools * self.schools_net

    @property
    def mature_net(self) -> Column:
        return self.mature_schools * self.schools_net

    # Genes.

    @property
    def fish_by_trait(self) -> Column:
        return jnp.broadcast_to(self.end.abundance[:, None], self._genes.value.shape)

    @property
    def trait_sums(self) -> Column:
        return self.fish_by_trait * self._traits

    @property
    def deviations(self) -> Column:
        """From the configured mean, so that a variance keeps its digits."""
        return self.fish_by_trait * self._genes.value

    @property
    def squared_deviations(self) -> Column:
        return self.deviations * self._genes.value

    @property
    def eggs_by_trait(self) -> Column:
        return jnp.broadcast_to(self.laid[:, None], self._genes.value.shape)

    @property
    def parent_traits(self) -> Column:
        return self.eggs_by_trait * self._traits

    @property
    def newborn_by_trait(self) -> Column:
        is_new = (self.start.alive & (self.start.age == 0)).astype(jnp.float32)
        return jnp.broadcast_to(is_new[:, None], self._genes.value.shape)

    @property
    def newborn_traits(self) -> Column:
        return self.newborn_by_trait * self._traits

    @property
    def fish_by_locus(self) -> Column:
        """As in Java, the schools that live through a step count as they began it."""
        used = self.model.params.genetics.alleles.at[self.species].get(mode="clip") > 0
        return jnp.where(used & self.end.alive[:, None], self.start.abundance[:, None], 0.0)

    @property
    def heterozygotes(self) -> Column:
        return jnp.where(jnp.not_equal(*self._copies), self.fish_by_locus, 0.0)

    @property
    def allele_copies(self) -> Column:
        kinds = jax.lax.iota("int32", self.model.params.genetics.most_alleles)
        first, second = ((copy[..., None] == kinds).astype(jnp.float32) for copy in self._copies)
        return self.fish_by_locus[..., None] * (first + second)

    # The economic module. Without fisheries, all fishing is one fleet.

    @property
    def accessible(self) -> Column:
        params, start = self.model.params, self.start
        hatched = start.age >= take(params.feeding.first_feeding_age, self.species)
        biomass = jnp.where(hatched, start.biomass, 0.0)[:, None]
        if isinstance(params.fishing, FisheryParams):
            return biomass * selectivity(start, jnp.maximum(self.events.step, 0), params.fishing)
        fishable = (self.end.cell >= 0) & (class_of(start, params.fishing.amount) >= 0)
        return biomass * fishable[:, None]

    @property
    def harvested(self) -> Column:
        events = self.events
        if events.landed is None or events.discarded is None:
            return (self.start.weight * events.deaths[Cause.FISHING])[:, None]
        return self.start.weight[:, None] * (events.landed + events.discarded)

    def _yearly(self, tonnes: Array) -> Column:
        return self.fish_inside * (self._by_mass(tonnes) * self.model.structure.steps_per_year)

    def _by_mass(self, tonnes: Array) -> Column:
        return tonnes / self._metabolic_weight

    @cached_property
    def _metabolic_weight(self) -> Column:
        """As in Java, at the weight after growth."""
        return self._weight * by_mass(self.end, self.model.params.energy)

    @property
    def _weight(self) -> Column:
        return jnp.where(self.end.weight > 0, self.end.weight, 1.0)

    @property
    def _net(self) -> Column:
        return self._budget.mobilised - self._budget.maintenance

    @property
    def _larval_age(self) -> Array:
        return take(self.model.params.energy.larval_age, self.species)

    @property
    def _traits(self) -> Column:
        mean = self.model.params.genetics.mean.at[self.species].get(mode="clip")
        return mean + self._genes.value

    @property
    def _copies(self) -> list[Int[Array, "school locus"]]:
        return jnp.split(self._genes.alleles.astype(jnp.int32), 2, axis=1)

    @property
    def _budget(self) -> Budget:
        assert self.events.budget is not None
        return self.events.budget

    @property
    def _reserves(self) -> Reserves:
        assert self.end.reserves is not None
        return self.end.reserves

    @property
    def _genes(self) -> Genes:
        assert self.end.genes is not None
        return self.end.genes
