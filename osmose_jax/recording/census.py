"""One step's events as a table: a row for each school, with quantities to sum and classes.

A quantity is built only when a variable asks for it.
"""

import dataclasses
from functools import cached_property

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.kernels.lookup import group_of, stage_of, take
from osmose_jax.kernels.modern.fishing import selectivity
from osmose_jax.kernels.modern.reproduction import is_mature
from osmose_jax.kernels.segments import Scaled
from osmose_jax.kernels.sums import row_sums
from osmose_jax.model import Model
from osmose_jax.model.variables import LIFE_STAGES, Moment
from osmose_jax.recording.energy import ModuleQuantities
from osmose_jax.state import Cause, Events, Schools

Column = Float[Array, "school ..."]
_FEW_EDGES = 128
_NO_MEAL = 1e-18  # t; fish divided by less could overflow


class Census(ModuleQuantities):
    def __init__(self, model: Model, events: Events) -> None:
        self.model, self.events = model, events
        self.convention = model.structure.outputs.convention
        self.limits = model.recording
        self.start = events.start
        self.species = events.end.species
        self.grown = events.end if events.survivors is None else events.survivors
        self.end = events.end
        self.aged_out = jnp.zeros_like(self.end.abundance)
        self.late_4 = model.structure.outputs.late_4
        if self.late_4:
            self._stop_the_dead_growing()
        self.early_4 = model.structure.outputs.early_4
        if self.convention == 4 and not self.early_4:
            self._age_first()

    def _age_first(self) -> None:
        """OSMOSE 4 samples after ageing, and books the oldest cohort as dead of old age."""
        lifespan = self.model.params.growth.lifespan
        focal = self.species < len(lifespan)
        age = self.end.age + (focal & (self.events.step >= 0))
        too_old = focal & (age >= take(lifespan, self.species))
        self.aged_out = jnp.where(too_old, self.end.abundance, 0.0)
        abundance = jnp.where(too_old, 0.0, self.end.abundance)
        self.end = self.grown = dataclasses.replace(self.end, age=age, abundance=abundance)

    def _stop_the_dead_growing(self) -> None:
        """OSMOSE 4.4 counts the catch of a school that died out, at the size that it had."""
        length = jnp.where(self.end.alive, self.end.length, self.start.length)
        weight = jnp.where(self.end.alive, self.end.weight, self.start.weight)
        self.end = self.grown = dataclasses.replace(self.end, length=length, weight=weight)

    def at(self, moment: Moment) -> Schools:
        return getattr(self, moment)

    @property
    def past_cutoff(self) -> Bool[Array, " school"]:
        kept = self.end.age >= take(self.limits.cutoff_age, self.species)
        if self.convention == 4:
            kept &= self.end.length >= take(self.limits.cutoff_length, self.species)
        return kept

    def classes(self, grouping: str, moment: Moment) -> tuple[Int[Array, " school"], int]:
        """Return each school's class, -1 for none, and the number of classes."""
        schools = self.at(moment)
        if grouping == "cell":  # a school dies where it has moved to
            return (self.end if moment == "end" else self.grown).cell, self.model.structure.cells
        if grouping == "life_stage":
            return self._life_stage(schools), len(LIFE_STAGES)
        if grouping == "market_class":
            stages = self.limits.market_classes
            return stage_of(schools, stages), stages.thresholds.shape[1] + 1
        field = {"size": "length"}.get(grouping, grouping)
        values = getattr(schools, field).astype(jnp.float32)
        edges = self.limits.classes[grouping].edges
        return _reached(values, edges) - 1, len(edges)

    def region_weights(self, cut: bool, selective: bool) -> Float[Array, "school region"]:
        regions, cell, step = self.limits.regions, self.end.cell, jnp.maximum(self.events.step, 0)
        weights = self.past_cutoff[:, None].astype(jnp.float32) if cut else jnp.float32(1)
        if selective:
            weights = jnp.where(regions.is_survey, selectivity(self.end, step, regions), weights)
        return jnp.where(regions.inside.at(step).T[cell] & (cell >= 0)[:, None], weights, 0.0)

    def _life_stage(self, schools: Schools) -> Int[Array, " school"]:
        first_feeding: Array | int = 1
        if self.convention == 4:
            first_feeding = take(self.model.params.feeding.first_feeding_age, self.species)
        if self.late_4:
            return jnp.where(schools.age < first_feeding, 0, 1 + self._has_matured(schools))
        recruited = (schools.age >= take(self.limits.fished_age, self.species)) & (
            schools.length >= take(self.limits.fished_length, self.species)
        )
        return jnp.where(schools.age < first_feeding, 0, 1 + recruited)

    def _has_matured(self, schools: Schools) -> Bool[Array, " school"]:
        """Maturity is settled at spawning, before a school grows a step older."""
        if schools is not self.start:
            return self.events.mature
        if (flags := getattr(schools, "mature", None)) is not None:
            return flags
        younger = dataclasses.replace(schools, age=schools.age - 1)
        return is_mature(younger, self.model.params.reproduction)

    def diet_group(self, moment: Moment) -> Int[Array, " school"]:
        return group_of(self.at(moment), self.model.params.diet_stages)

    # Stocks.

    @property
    def abundance(self) -> Column:
        return self.end.abundance

    @property
    def biomass(self) -> Column:
        """OSMOSE 4 still has the weight from before growth when it adds up biomass."""
        weighed = self.start if self.convention == 4 or self.early_4 else self.end
        return self.end.abundance * weighed.weight

    @property
    def kilograms(self) -> Column:
        return self.end.biomass * 1e3

    @property
    def total_length(self) -> Column:
        return self.end.abundance * self.end.length

    @property
    def total_level(self) -> Column:
        return self.biomass * self.end.trophic_level

    @property
    def mature_biomass(self) -> Column:
        return jnp.where(self.events.mature, self.biomass, 0.0)

    @property
    def located_biomass(self) -> Column:
        """OSMOSE 4.4 looks after movement, so it sees the eggs and the schools that come back."""
        cell = (self.end if self.late_4 else self.start).cell
        return jnp.where(cell >= 0, self.start.biomass, 0.0)

    @property
    def growth(self) -> Column:
        return self.grown.abundance * jnp.maximum(self.grown.weight - self.start.weight, 0.0)

    @property
    def living_eggs(self) -> Column:
        return jnp.where(self._life_stage(self.start) == 0, self._outlived_step, 0.0)

    @property
    def recruits(self) -> Column:
        arriving = self.start.age + 1 == take(self.limits.recruit_age, self.species)
        return jnp.where(arriving & (self.events.step >= 0), self._outlived_step, 0.0)

    @property
    def _outlived_step(self) -> Column:
        return self.grown.abundance + self.aged_out

    # Counts of schools.

    @property
    def living_schools(self) -> Column:
        return self.end.alive.astype(jnp.float32)

    @property
    def starting_schools(self) -> Column:
        return self.start.alive.astype(jnp.float32)

    @property
    def surviving_schools(self) -> Column:
        return self.grown.alive.astype(jnp.float32)

    @property
    def dead_schools(self) -> Column:
        return (self.start.alive & (self._outlived_step <= 0)).astype(jnp.float32)

    # Catches. Java values them at the weight after growth.

    @property
    def landed(self) -> Column:
        return self.events.deaths[Cause.FISHING]

    @property
    def landed_mass(self) -> Column:
        return self.catch if self.convention == 2001 else self.landed * self.grown.weight

    @property
    def catch(self) -> Column:
        return self.events.catch

    @property
    def landed_length(self) -> Column:
        return self.landed * self.grown.length

    @property
    def landed_level(self) -> Column:
        return self.landed_mass * self.grown.trophic_level

    @property
    def landings(self) -> Scaled:
        return Scaled(self.landed_fish, (self.grown if self.late_4 else self.start).weight)

    @property
    def discards(self) -> Scaled:
        return Scaled(self.discarded_fish, (self.grown if self.late_4 else self.start).weight)

    @property
    def landed_fish(self) -> Column:
        return jnp.asarray(self.events.landed)

    @property
    def discarded_fish(self) -> Column:
        return jnp.asarray(self.events.discarded)

    # Deaths.

    @cached_property
    def _causes(self) -> list[Column]:
        causes = [*self.events.deaths, *[self.aged_out] * (self.convention == 4)]
        causes[Cause.ADDITIONAL] = self.additional_deaths
        foraging = self.events.foraging_deaths
        return causes if foraging is None else [*causes, foraging]

    @property
    def deaths(self) -> Column:
        return jnp.stack(self._causes, axis=1)

    @property
    def all_deaths(self) -> Column:
        return sum(self._causes[1:], self._causes[0])

    @property
    def survivors(self) -> Column:
        """A school with less than one fish is gone, but that fraction died of no cause."""
        fraction = jnp.clip(self.start.abundance - self.all_deaths, 0.0, 1.0)
        return jnp.where(self._outlived_step > 0, self.grown.abundance, fraction)

    @property
    def dead_biomass(self) -> Column:
        return self.deaths * self.start.weight[:, None]

    @property
    def death_ages(self) -> Column:
        return self.deaths * (self.start.age / self.model.structure.steps_per_year)[:, None]

    @property
    def additional_deaths(self) -> Column:
        deaths, foraging = self.events.deaths[Cause.ADDITIONAL], self.events.foraging_deaths
        return deaths if foraging is None else deaths - foraging

    @property
    def additional_mass(self) -> Column:
        return self.additional_deaths * self.grown.weight

    # Feeding.

    @property
    def success(self) -> Column:
        return self.events.success

    @property
    def diet(self) -> Column:
        return jnp.asarray(self.events.diet)

    @property
    def diet_shares(self) -> Scaled:
        return _apportioned(self.start.abundance, self.diet, self.events.eaten)

    @property
    def eaten_by(self) -> Column:
        return jnp.asarray(self.events.eaten_by)

    @property
    def kills(self) -> Scaled:
        return _apportioned(self.events.deaths[Cause.PREDATION], self.eaten_by)


def _apportioned(
    fish: Float[Array, " school"], tonnes: Float[Array, "school part"], total: Array | None = None
) -> Scaled:
    """Split each school's fish in proportion to its row of tonnes, which add up to `total`."""
    total = row_sums(tonnes) if total is None else total
    return Scaled(tonnes, jnp.where(total > _NO_MEAL, fish / jnp.maximum(total, _NO_MEAL), 0.0))


def _reached(values: Float[Array, " school"], edges: Float[Array, " edge"]) -> Array:
    """Count the ascending edges that each value has reached."""
    if len(edges) > _FEW_EDGES:
        return jnp.searchsorted(edges, values, side="right", method="scan_unrolled")
    # Written out, the comparisons fuse into one vectorised loop that beats any search.
    return sum(((values >= edge).astype(jnp.int32) for edge in jnp.unstack(edges)), jnp.int32(0))
