"""The stages "mature", "spawn" and "age" of OSMOSE 3 and 4."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import jax.numpy as jnp
from jaxtyping import Array

from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern import genetics, gonads, reproduction
from osmose_jax.model.modern import ModernParams
from osmose_jax.model.tables import at_step
from osmose_jax.processes.protocol import Field, Process
from osmose_jax.processes.sea import Sea
from osmose_jax.state import Schools


class MaturityOgive(Process):
    """Schools mature at random, and for life, as in Java OSMOSE 4.4.

    The share that is mature at the length L (cm) is the normal ogive F((L - L50) / sd).
    """

    stage, stream = "mature", 4
    fields: ClassVar = {"mature": Field(dtype=bool)}

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        before, rules = sea.before("grow"), params.reproduction
        return sea.with_schools(reproduction.mature_by_ogive(sea.schools, before, sea.key, rules))


@dataclass(frozen=True)
class Maturity(Process):
    """A school spawns once it has its species' length (cm) or age at maturity (Grüss et al. 2015).

    Where maturity is for life, it spawns once it has matured.
    """

    stage, is_replaceable = "mature", True
    is_mature: Callable[..., Array] = reproduction.is_mature

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        return sea.with_values(mature=self.is_mature(sea.schools, params.reproduction))


class SpawningStock(Process):
    """The spawning biomass, SSB, is the biomass (t) of the mature schools of both sexes."""

    stage, closes_stage = "mature", True

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        weighed = reproduction.spawners(sea.schools, sea.before("grow"), params.reproduction)
        stock = reproduction.spawning_biomass(weighed, sea["mature"], sea.model.structure.species)
        return sea.with_values(spawning_biomass=stock)


@dataclass(frozen=True)
class Spawning(Process):
    """Eggs = sex ratio x fecundity (eggs a gram) x the season's share x SSB (Grüss et al. 2015).

    While seeding lasts, a species with no spawners lays the eggs of its seeding biomass.
    """

    stage, is_replaceable = "spawn", True
    spawn: Callable[..., Array] = reproduction.spawn

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        stock, rules = sea["spawning_biomass"], params.reproduction
        parents = reproduction.in_spawning_units(stock, sea.schools, sea["mature"], rules)
        return sea.with_values(eggs=self.spawn(parents, sea.step, rules))


@dataclass(frozen=True)
class GonadSpawning(Process):
    """Eggs = sex ratio x the season's share x gonad / egg weight, for each mature fish.

    This is the spawning of Java's bioenergetic module.
    """

    stage = "spawn"
    spawn_gonads: Callable[..., tuple[Schools, reproduction.Spawning]] = gonads.spawn_gonads

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        spent, laid = self.spawn_gonads(sea.schools, sea.before("grow"), sea.step, params)
        sea = sea.with_values(mature=laid.mature, spawning_biomass=laid.biomass, eggs=laid.eggs)
        return sea.with_schools(spent).reporting(laid=laid.laid)


class TimeSinceSpawning(Process):
    """Each school counts the steps since it first spawned, that step included."""

    stage, closes_stage = "spawn", True
    fields: ClassVar = {"since_spawning": Field(dtype=int)}

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        schools, steps = sea.schools, sea["since_spawning"]
        eggs_per_tonne = at_step(params.reproduction.eggs_per_tonne, sea.step)
        spawns = sea["mature"] & (take(eggs_per_tonne, schools.species) > 0)
        return sea.with_schools(replace(schools, since_spawning=steps + (spawns | (steps > 0))))


class Semelparity(Process):
    """A school dies a given number of steps after it first spawns, as in Java OSMOSE 4.4."""

    stage = "feed_and_die"

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        last_step = sea.by_school(jnp.asarray(params.reproduction.spawning_steps))
        return sea.kill("additional", sea["since_spawning"] >= last_step)


class Ageing(Process):
    """Every school grows one step older, and leaves the model at its species' lifespan."""

    stage = "age"

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        return sea.with_schools(reproduction.grow_older(sea.schools, params.growth.lifespan))


class Hatching(Process):
    """Each species' eggs are shared evenly among its given number of new schools, of age 0."""

    stage = "age"

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        older = sea.schools
        schools, slots = reproduction.hatch(older, sea["eggs"], params.reproduction)
        schools = self.with_genes(schools, sea, params)
        return sea.with_newcomers(schools, schools.alive & ~older.alive, slots)

    def with_genes(self, hatched: Schools, sea: Sea, params: ModernParams) -> Schools:
        return hatched


class HatchingWithGenes(Hatching):
    """New schools also take an allele at each locus from each of two parents.

    Parents are drawn in proportion to the eggs that they laid, as in Java's genetic module.
    """

    stream = 2

    def with_genes(self, hatched: Schools, sea: Sea, params: ModernParams) -> Schools:
        laid, effects = sea.reported["laid"], sea.state.allele_effects
        return genetics.inherit(
            hatched, sea.schools, laid, sea.step, sea.key, effects, params.genetics
        )
