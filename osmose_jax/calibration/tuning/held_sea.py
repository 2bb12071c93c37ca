"""A sea in which every species spawns from a held biomass, so that none can collapse."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from osmose_jax import config
from osmose_jax.calibration.targets import Context
from osmose_jax.calibration.tuning.aims import Aims, BySpecies
from osmose_jax.config.common.stages import stage_counts
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.measures import Measure
from osmose_jax.measures.census import Census
from osmose_jax.model import Model
from osmose_jax.model.modern import ModernParams
from osmose_jax.model.tables import at_step
from osmose_jax.processes import Field, Process, Sea
from osmose_jax.runtime.engine.batches import Batch, to_host
from osmose_jax.runtime.engine.hardware import Hardware
from osmose_jax.runtime.engine.records import Records
from osmose_jax.runtime.engine.threads import Engine
from osmose_jax.runtime.sweeps.recorded import only_outputs
from osmose_jax.state import Cause


class Year(NamedTuple):
    """What a year of the held sea has shown, or the mean of several."""

    stock: BySpecies  # t
    catch: BySpecies  # t
    laid: BySpecies  # the eggs of the held biomass
    own: BySpecies  # the eggs that the real spawners would have laid
    feeding: BySpecies  # the share of the ration that was eaten, weighted by biomass
    mature: BySpecies  # the share of the biomass
    young_eaten: BySpecies  # predation mortality, summed from the egg to maturity
    grazed: Float[np.ndarray, " resource"]  # t


def _predation_of_young(step: Census) -> Array:
    """Each school's rate, over the number of schools that its species begins in a year."""
    rules, year = step.model.params.reproduction, step.model.structure.steps_per_year
    begun = rules.schools * (rules.eggs_per_tonne > 0).mean(axis=0) * year
    share = step.events.deaths[Cause.PREDATION] / jnp.maximum(step.start.abundance, 1.0)
    rate = -jnp.log1p(-jnp.minimum(share, 0.99)) / jnp.maximum(begun, 1)[step.species]
    return jnp.where(step.events.mature, 0.0, rate)


class HeldSpawning(Process):
    """Eggs = those of a held biomass. mizer holds reproduction in this way to reach a balance."""

    stage = "spawn"
    fields: ClassVar = {"own_eggs": Field("species")}
    outputs: ClassVar = {
        "own_eggs": Measure("eggs", "eggs of the real spawners", "own_eggs", "sum"),
        "share_of_ration": Measure(
            "1", "share of the ration", lambda step: step.events.success,
            mean_over=lambda step: jnp.where(step.end.cell >= 0, step.end.biomass, 0.0),
        ),
        "young_eaten": Measure("1", "predation before maturity", _predation_of_young, "sum"),
    }  # fmt: skip

    def read(self, reader: Reader, model: Model) -> np.ndarray:
        return np.zeros(model.structure.species)

    def __call__(self, sea: Sea, held: Array) -> Sea:
        per_tonne = at_step(sea.model.params.reproduction.eggs_per_tonne, sea.step)
        return sea.set(own_eggs=sea["eggs"], eggs=held * per_tonne)


class HeldSea:
    """One replicate, taken a year at a time. Use it in a `with` block.

    It goes round the years of the window, so that it meets their forcing and their fishing.
    """

    def __init__(self, context: Context, aims: Aims, backend: str, seed: int) -> None:
        model, self._year = context.model, context.year
        variables = [
            *aims.variables,
            "eggs",
            *["resource_eaten"] * bool(model.description.resources),
        ]
        outputs = only_outputs(model, variables, self._year) | {"population.seeding.year.max": 0}
        configuration = model.description.configuration
        self._given = self._model = config.load(configuration, outputs, processes=[HeldSpawning()])
        self._aims, self._seed, self._laps = aims, seed, 0
        last = max(context.window[1] // self._year, 1)
        self._first = min(context.window[0] // self._year, last - 1) * self._year
        self._stop = last * self._year
        self._engine = Engine(self._given, Hardware.detect(backend, 1, None, self._given))
        self._batch: Batch | None = None

    def __enter__(self) -> "HeldSea":
        return self

    def __exit__(self, *_: object) -> None:
        self._engine.close()

    def change(self, overrides: Mapping[str, Any]) -> None:
        self._model = config.with_overrides(self._given, overrides)

    def year(self, held: BySpecies, reach: BySpecies) -> Year:
        """`reach` multiplies the share of any prey that is open to each species' last stage."""
        own = {**(self._model.process_params or {}), HeldSpawning.name: held.astype(np.float32)}
        params = _with_reach(self._model.params, reach)
        model = dataclasses.replace(self._model, params=params, process_params=own)
        results = self._engine.submit(self._advance, model).result().to_dataset(model)
        found = {str(k): v.values[0, 0].astype(float) for k, v in results.data_vars.items()}
        return Year(
            *self._aims.measured(found),
            found["eggs"],
            found["own_eggs"],
            np.nan_to_num(found["share_of_ration"], nan=1.0),
            found["spawning_biomass"] / np.maximum(found["biomass"], 1e-30),
            found["young_eaten"],
            found.get("resource_eaten", np.zeros(0)),
        )

    def _advance(self, model: Model) -> Records:
        if self._batch is None:
            self._batch = self._from_window(self._engine.start([model], self._seed, np.zeros(1)))
        elif self._batch.step >= self._stop:
            self._batch = self._from_window(self._batch)
        self._batch, records = self._engine.advance(
            [model], self._batch, self._batch.step + self._year
        )
        return records

    def _from_window(self, batch: Batch) -> Batch:
        """A step draws from its number and the key, so each lap needs another key."""
        state, self._laps = to_host(batch.state), self._laps + 1
        key = np.random.SeedSequence([self._seed, self._laps]).generate_state(2)[None]
        changes: dict[str, Any] = {"step": np.full_like(state.step, self._first), "key": key}
        return Batch(dataclasses.replace(state, **changes))


def _with_reach(params: ModernParams, reach: BySpecies) -> ModernParams:
    feeding = params.feeding
    stages = stage_counts(feeding.access_stages)
    values = feeding.accessibility.values.copy()
    values[..., np.cumsum(stages)[: len(reach)] - 1] *= reach.astype(np.float32)
    matrices = dataclasses.replace(feeding.accessibility, values=values)
    return dataclasses.replace(params, feeding=dataclasses.replace(feeding, accessibility=matrices))
