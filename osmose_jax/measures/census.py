"""One step's events as the outputs see them: a row for each school, at each moment of the step."""

import dataclasses
from functools import cached_property
from typing import Literal, TypeAlias

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.lookup import group_of, stage_of, take
from osmose_jax.kernels.modern.fishing import selectivity
from osmose_jax.kernels.modern.reproduction import is_mature
from osmose_jax.kernels.segments import Scaled
from osmose_jax.kernels.sums import row_sums
from osmose_jax.model import Model
from osmose_jax.model.variables import LIFE_STAGES
from osmose_jax.state import Cause, Events, Schools

# When a school is classed: before the step, after its growth, or as `Events.end` has it. The last
# two differ only in the 2001 model, which records its stocks after spawning.
Moment: TypeAlias = Literal["start", "grown", "end"]
Column = Float[Array, "school ..."]

_FEW_EDGES = 128
_NO_MEAL = 1e-18  # t; fish divided by less could overflow


class Census:
    """The argument of every measure's function.

    Attributes:
        start: The schools before movement.
        grown: The same schools after mortality and growth.
        end: The schools when the model's release of Java samples its stocks.
        events: All that the step reports.
        model: The model that took the step.
    """

    def __init__(self, model: Model, events: Events) -> None:
        self.model, self.events = model, events
        self.sampling = model.structure.outputs.sampling
        self.limits = model.recording
        self.start = events.start
        self.species = events.end.species
        self.grown = events.end if events.survivors is None else events.survivors
        self.end = events.end
        self.aged_out = jnp.zeros_like(self.end.abundance)
        if self.sampling.catch_counts_dead_schools:
            self._stop_the_dead_growing()
        if self.sampling.after_ageing:
            self._age_first()

    def _age_first(self) -> None:
        """The oldest cohort is booked as dead of old age."""
        lifespan = self.model.params.growth.lifespan
        focal = self.species < len(lifespan)
        age = self.end.age + (focal & (self.events.step >= 0))
        too_old = focal & (age >= take(lifespan, self.species))
        self.aged_out = jnp.where(too_old, self.end.abundance, 0.0)
        abundance = jnp.where(too_old, 0.0, self.end.abundance)
        self.end = self.grown = dataclasses.replace(self.end, age=age, abundance=abundance)

    def _stop_the_dead_growing(self) -> None:
        """The catch of a school that died out counts at the size that it had."""
        length = jnp.where(self.end.alive, self.end.length, self.start.length)
        weight = jnp.where(self.end.alive, self.end.weight, self.start.weight)
        self.end = self.grown = dataclasses.replace(self.end, length=length, weight=weight)

    def at(self, moment: Moment) -> Schools:
        return {"start": self.start, "grown": self.grown, "end": self.end}[moment]

    def own(self, name: str) -> Array:
        """Return a field that a process declares: of `end`, or as the step left it."""
        known = (self.events.own or {}) | (self.end.own or {})
        if name not in known:
            message = f"an output reads {name!r}, which no process declares"
            remedy = f"Use one of {', '.join(sorted(known))}." if known else "Declare that field."
            raise InputError(Problem(message, remedy))
        return known[name]

    @property
    def biomass(self) -> Column:
        """Tonnes in each school, as the stocks count them."""
        weighed = self.start if self.sampling.weighs_before_growth else self.end
        return self.end.abundance * weighed.weight

    @property
    def outlived_step(self) -> Column:
        """Fish that died of nothing, or of old age."""
        return self.grown.abundance + self.aged_out

    @cached_property
    def deaths(self) -> list[Column]:
        """Fish that died of each cause, in the order of `deaths.causes`."""
        rows, foraging = list(self.events.deaths), self.events.foraging_deaths
        deaths = [*rows[: len(Cause)], *[self.aged_out] * self.sampling.ageing_is_a_cause]
        if foraging is not None:
            deaths[Cause.ADDITIONAL] -= foraging
            deaths.append(foraging)
        return deaths + rows[len(Cause) :]

    @property
    def past_cutoff(self) -> Bool[Array, " school"]:
        kept = self.end.age >= take(self.limits.cutoff_age, self.species)
        if self.sampling.cutoff_by_length:
            kept &= self.end.length >= take(self.limits.cutoff_length, self.species)
        return kept

    def classes(self, grouping: str, moment: Moment) -> tuple[Int[Array, " school"], int]:
        """Return each school's class, -1 for none, and the number of classes."""
        schools = self.at(moment)
        if grouping == "cell":  # a school dies where it has moved to
            return (self.end if moment == "end" else self.grown).cell, self.model.structure.cells
        if grouping == "life_stage":
            return self.life_stage(schools), len(LIFE_STAGES)
        if grouping == "market_class":
            stages = self.limits.market_classes
            return stage_of(schools, stages), stages.thresholds.shape[1] + 1
        values = {
            "age": schools.age,
            "size": schools.length,
            "weight": schools.weight,
            "trophic_level": schools.trophic_level,
        }[grouping]
        edges = self.limits.classes[grouping].edges
        return _reached(values.astype(jnp.float32), edges) - 1, len(edges)

    def region_weights(self, cut: bool, selective: bool) -> Float[Array, "school region"]:
        regions, cell, step = self.limits.regions, self.end.cell, jnp.maximum(self.events.step, 0)
        weights = self.past_cutoff[:, None].astype(jnp.float32) if cut else jnp.float32(1)
        if selective:
            weights = jnp.where(regions.is_survey, selectivity(self.end, step, regions), weights)
        return jnp.where(regions.inside.at(step).T[cell] & (cell >= 0)[:, None], weights, 0.0)

    def life_stage(self, schools: Schools) -> Int[Array, " school"]:
        first_feeding: Array | int = 1
        if self.sampling.eggs_until_first_feeding:
            first_feeding = take(self.model.params.feeding.first_feeding_age, self.species)
        if self.sampling.stages_by_maturity:
            return jnp.where(schools.age < first_feeding, 0, 1 + self._has_matured(schools))
        recruited = (schools.age >= take(self.limits.fished_age, self.species)) & (
            schools.length >= take(self.limits.fished_length, self.species)
        )
        return jnp.where(schools.age < first_feeding, 0, 1 + recruited)

    def _has_matured(self, schools: Schools) -> Bool[Array, " school"]:
        """Maturity is settled at spawning, before a school grows a step older."""
        if schools is not self.start:
            return self.events.mature
        if schools.mature is not None:
            return schools.mature
        younger = dataclasses.replace(schools, age=schools.age - 1)
        return is_mature(younger, self.model.params.reproduction)

    def diet_group(self, moment: Moment) -> Int[Array, " school"]:
        return group_of(self.at(moment), self.model.params.diet_stages)


def fish(step: Census) -> Column:
    return step.end.abundance


def biomass(step: Census) -> Column:
    return step.biomass


def living_schools(step: Census) -> Column:
    return step.end.alive.astype(jnp.float32)


def apportioned(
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
