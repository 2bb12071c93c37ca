"""The sea during one time step: what a process may read, and the ways in which it may change it."""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int, UInt32

from osmose_jax.kernels import draws
from osmose_jax.kernels.backends import Backend
from osmose_jax.kernels.classic.mortality import thin
from osmose_jax.kernels.growth import weight_at
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern import background, genetics, pool
from osmose_jax.kernels.segments import sum_by
from osmose_jax.model import Model
from osmose_jax.processes import fields
from osmose_jax.processes.protocol import STAGES, Per, Process
from osmose_jax.state import Schools, State

NUMBERED_STREAMS = 8  # the next number leads to the streams that have names
SHARED_CAUSES = ("additional", "starvation", "fishing")  # to which any process may add deaths


@dataclass(frozen=True)
class Sea:
    """One replicate, part of the way through a time step. Its methods return a new sea.

    `sea[name]` is a field that a process declares, a field of `sea.schools`, or one of these:

    - `"effort"`, a factor on each species' fishing in this step;
    - `"success"`, the food that each school ate as a share of its ration, once it has fed;
    - `"mature"`, whether each school spawns, from the stage "mature";
    - `"spawning_biomass"` (t) and `"eggs"`, for each species, from the stage "spawn".
    """

    model: Model
    state: State
    backend: Backend
    streams: UInt32[Array, "stream 2"]
    values: Mapping[str, Array] = field(default_factory=dict)  # of `fields.STEP_VALUES`
    rates: Mapping[str, Any] = field(default_factory=dict)  # of the usual causes of death
    plans: Mapping[str, Any] = field(default_factory=dict)  # of the fleets, for their accounts
    hazards: Mapping[str, Array] = field(default_factory=dict)  # the rates of further causes
    killed: Mapping[str, Array] = field(default_factory=dict)  # fish, by such causes
    landed: Array | None = None  # t, of those fish
    background: Schools | None = None  # forced schools, which are there for this step's feeding
    reported: Mapping[str, Any] = field(default_factory=dict)  # for the `Events`
    earlier: Mapping[str, Schools] = field(default_factory=dict)  # as each stage began
    process: Process = field(default_factory=Process)  # the one that is acting
    draws_made: Iterator[int] = field(default_factory=itertools.count)  # by that process

    @classmethod
    def of(cls, model: Model, state: State, backend: Backend, counter: ArrayLike) -> Sea:
        """Return the sea before any process has acted. `counter` selects its random streams."""
        return cls(model, state, backend, draws.subkeys(state.key, counter, NUMBERED_STREAMS + 1))

    def through(self, stage: str) -> Sea:
        """Return the sea after the model's processes of a stage have acted, one after another."""
        sea = replace(self, earlier={**self.earlier, stage: self.schools})
        own = self.model.process_params or {}
        for process in self.model.structure.processes:
            if process.stage == stage:
                sea = replace(sea, process=process, draws_made=itertools.count())
                sea = process(sea, own.get(process.name, self.model.params))
                if not isinstance(sea, Sea):
                    raise process.error("it returned no sea", "End with `return sea.set(...)`.")
        return sea

    # Reading

    @property
    def schools(self) -> Schools:
        """The focal schools. A slot with no fish is free, and its values mean nothing."""
        return self.state.schools

    @property
    def step(self) -> Int[Array, ""]:
        """The number of this time step, from 0."""
        return self.state.step

    @property
    def step_length(self) -> float:
        """The length of a time step in years."""
        return 1 / self.model.structure.steps_per_year

    def before(self, stage: str) -> Schools:
        """Return the schools as they were when a stage of this step began."""
        if stage not in self.earlier:
            raise self.process.error(f"the stage {stage!r} has not begun", _one_of(self.earlier))
        return self.earlier[stage]

    def __getitem__(self, name: str) -> Array:
        if name == "effort" and name not in self.values:
            return jnp.ones(self.model.structure.species, jnp.float32)
        known = {**vars(self.schools), **(self.schools.own or {}), **(self.state.own or {})}
        known = {key: value for key, value in known.items() if isinstance(value, jax.Array)}
        known |= self.values
        if name not in known:
            raise self.process.error(f"{name!r} is not known at this stage", _one_of(known))
        return known[name]

    def by_school(self, table: ArrayLike, per: Per = "species") -> Array:
        """Return each school's value from a table by "species" or by "cell".

        A school that is out of the domain has no cell, and gets 0.
        """
        values, index = self.shaped("the table", table, per), self._index(per)
        found = take(values, jnp.maximum(index, 0))
        return jnp.where(index >= 0, found, jnp.zeros_like(found))

    def total(self, values: ArrayLike, per: Per = "species") -> Float[Array, " group"]:
        """Add up a value of the living schools for each "species" or "cell"."""
        living = jnp.where(self.schools.alive, self.shaped("the sum", values, "school"), 0)
        return sum_by(living.astype(jnp.float32), self._index(per), *self.shape(per))

    # Random numbers

    @property
    def key(self) -> UInt32[Array, " 2"]:
        """The key of the acting process's stream in this step."""
        stream = self.process.name if self.process.stream is None else self.process.stream
        if isinstance(stream, int):
            return self.streams[stream]
        number = jnp.uint32(zlib.crc32(stream.encode()))
        return draws.subkeys(self.streams[NUMBERED_STREAMS], number, 1)[0]

    def uniform(self, per: Per = "school") -> Array:
        """Draw fresh numbers in [0, 1). No other process's draws change because of them."""
        shape = self.shape(per)
        key = draws.subkeys(self.key, jnp.uint32(next(self.draws_made)), 1)[0]
        return draws.uniform(key, shape[0] if shape else 1).reshape(shape)

    def normal(self, per: Per = "school") -> Array:
        """Draw fresh numbers from the standard normal law."""
        centred = 2 * self.uniform(per) - 1 + jnp.float32(2.0**-24)
        return jnp.float32(2**0.5) * jax.lax.erf_inv(centred)

    # Changing

    def set(self, **values: ArrayLike) -> Sea:
        """Return the sea with new values, by name.

        A process may set declared fields, and each school's `cell`, `length` (cm), `weight` (t for
        one fish) and `trophic_level`. It may set `effort` up to the stage "hazards", `success` in
        "feed_and_die", `mature` in "mature" and `eggs` in "spawn". A school that is sent to a cell
        that does not exist stays where it is.
        """
        sea = self
        for name, value in values.items():
            sea = fields.with_value(sea, name, value)
        return sea

    def with_hazard(self, cause: str, rate: ArrayLike) -> Sea:
        """Return the sea with one more rate of death, which competes with all the others.

        Args:
            cause: One of the process's `causes`, or "additional", "starvation" or "fishing".
            rate: For each school, and for this step: alone, it would leave exp(-rate) of the fish.
                A rate below 0 counts as 0.
        """
        self.require_stage("a hazard can be added", STAGES[1:4], "Later, use `sea.kill`.")
        rate = self.shaped(f"the rate of {self._checked(cause)}", rate, "school")
        rate = jnp.where(self.schools.alive, jnp.maximum(rate, 0.0), 0.0).astype(jnp.float32)
        return replace(self, hazards=_added(self.hazards, cause, rate))

    def kill(self, cause: str, share: ArrayLike) -> Sea:
        """Return the sea after a share of each school, from 0 to 1, has died at once."""
        self.require_stage("fish can be killed", STAGES[2:-1])
        share = self.shaped(f"the share of {self._checked(cause)}", share, "school")
        share = jnp.clip(jnp.where(self.schools.alive, share, 0).astype(jnp.float32), 0.0, 1.0)
        survivors, dead = thin(self.schools, 1.0 - share, share)
        return self.with_deaths({cause: dead}).with_schools(survivors)

    def add_schools(
        self, species: ArrayLike, age: ArrayLike, abundance: ArrayLike, length: ArrayLike
    ) -> Sea:
        """Return the sea with new schools, whose weight follows from their length.

        The arguments are numbers, or arrays with a value for each new school. `age` is in steps and
        `length` in cm. A school of less than one fish is left out.
        """
        self.require_stage("schools can be added", ("arrive",))
        if self.model.structure.schedule == "classic":
            raise self.process.error("the 2001 model has no room for new schools", "Add eggs.")
        params = self.model.params
        kinds, steps, fish, cm = jnp.broadcast_arrays(
            *(jnp.atleast_1d(jnp.asarray(x, jnp.int32)) for x in (species, age)),
            *(jnp.atleast_1d(jnp.asarray(x, jnp.float32)) for x in (abundance, length)),
        )
        kinds = jnp.clip(kinds, 0, self.model.structure.species - 1)
        steps = jnp.clip(steps, 0, take(params.growth.lifespan, kinds) - 1)
        weight = weight_at(cm, kinds, params.growth)
        new = pool.new_schools(kinds, steps, fish, cm, weight, self.schools)
        schools, slots = pool.add_schools(self.schools, new, (fish >= 1).astype(jnp.int32))
        if (effects := self.state.allele_effects) is not None:
            key = draws.subkeys(self.key, jnp.uint32(next(self.draws_made)), 1)[0]
            schools = genetics.genes_of_arrivals(
                schools, self.schools, len(kinds), key, effects, params.genetics
            )
        return self.with_newcomers(schools, schools.alive & ~self.schools.alive, slots)

    # The rest serves the package's processes, which keep the accounts themselves.

    @property
    def community(self) -> Schools:
        """The focal schools, followed by those of background species."""
        return background.joined(self.schools, self.background)

    def shape(self, per: Per) -> tuple[int, ...]:
        structure, slots = self.model.structure, len(self.schools.species)
        shapes = {"school": (slots,), "species": (structure.species,), "cell": (structure.cells,)}
        if per not in (*shapes, "sea"):
            raise self.process.error(f"there are no values per {per!r}", _one_of([*shapes, "sea"]))
        return shapes.get(per, ())

    def with_state(self, **parts: Any) -> Sea:
        return replace(self, state=replace(self.state, **parts))

    def with_schools(self, schools: Schools) -> Sea:
        return self.with_state(schools=schools)

    def with_values(self, **values: Array) -> Sea:
        return replace(self, values={**self.values, **values})

    def with_rates(self, **rates: Any) -> Sea:
        return replace(self, rates={**self.rates, **rates})

    def with_plans(self, **plans: Any) -> Sea:
        return replace(self, plans={**self.plans, **plans})

    def reporting(self, **events: Any) -> Sea:
        return replace(self, reported={**self.reported, **events})

    def with_deaths(self, fish: Mapping[str, Array]) -> Sea:
        """Enter deaths by cause in the accounts, at the weight that the fish have now."""
        sea = self
        for cause, dead in fish.items():
            sea = replace(sea, killed=_added(sea.killed, cause, dead))
            if cause == "fishing":
                tonnes = dead * self.schools.weight
                sea = replace(sea, landed=tonnes if sea.landed is None else sea.landed + tonnes)
        return sea

    def with_newcomers(self, schools: Schools, is_new: Array, slots: ArrayLike = 0) -> Sea:
        """Take a pool that needed so many `slots`. Its new schools start their declared fields."""
        schools = fields.with_first_values(schools, is_new, self.model)
        peak = jnp.maximum(self.state.peak_schools, slots)
        return self.with_state(schools=schools, peak_schools=peak)

    def with_crowding(self, fullest: Array) -> Sea:
        """Note that feeding needed room for so many schools in one cell."""
        return self.with_state(peak_cell_width=jnp.maximum(self.state.peak_cell_width, fullest))

    def shaped(self, what: str, value: ArrayLike, per: Per) -> Array:
        values, shape = jnp.asarray(value), self.shape(per)
        if values.shape not in ((), shape):
            remedy = "`sea.by_school` and `sea.total` go between schools and species or cells."
            needs = f"one value for each {per}" if shape else "a single value"
            raise self.process.error(f"{what} needs {needs}, not the shape {values.shape}", remedy)
        return jnp.broadcast_to(values, shape)

    def _index(self, per: Per) -> Array:
        if per not in ("species", "cell"):
            raise self.process.error(f"schools are not grouped by {per!r}", "Use species or cell.")
        return self.schools.species if per == "species" else self.schools.cell

    def _checked(self, cause: str) -> str:
        if cause not in (known := (*SHARED_CAUSES, *self.model.structure.causes)):
            remedy = f"Declare it with `causes = [{cause!r}]`. {_one_of(known)}"
            raise self.process.error(f"{cause!r} is not a cause of death", remedy)
        return cause

    def require_stage(self, what: str, stages: tuple[str, ...], remedy: str = "") -> None:
        if self.process.stage not in stages:
            message = f"{what} in {', '.join(map(repr, stages))}, not in {self.process.stage!r}"
            raise self.process.error(message, remedy or "Change the process's `stage`.")


def _added(table: Mapping[str, Array], name: str, values: Array) -> dict[str, Array]:
    return {**table, name: table[name] + values if name in table else values}


def _one_of(names: Any) -> str:
    return f"The choices are {', '.join(names)}."
