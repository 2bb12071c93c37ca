"""The stages "arrive" and "move" of OSMOSE 3 and 4."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from jaxtyping import Array

from osmose_jax.kernels.modern import background, genetics, immigration, movement
from osmose_jax.model.modern import BackgroundParams, ModernParams, RoamingParams
from osmose_jax.processes.protocol import Process
from osmose_jax.processes.sea import Sea


class Influx(Process):
    """Schools enter the domain: a given biomass (t) for each class and step, as in Java OSMOSE."""

    stage = "arrive"

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        assert params.influx is not None
        schools, slots = immigration.admit(sea.schools, sea.step, params.influx)
        return sea.with_newcomers(schools, schools.alive & ~sea.schools.alive, slots)


class GenesOfArrivals(Process):
    """Schools that have just entered draw each allele at random from the first gene pool."""

    stage, stream = "arrive", 2

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        loci, effects = params.genetics, sea.state.allele_effects
        assert loci is not None and effects is not None
        key = sea.key[::-1]  # reversed, because inheritance draws from the same stream
        before, most = sea.before("arrive"), loci.most_new_schools
        return sea.with_schools(
            genetics.genes_of_arrivals(sea.schools, before, most, key, effects, loci)
        )


@dataclass(frozen=True)
class Movement(Process):
    """Each school is placed on the map of its species, age and season (Grüss et al. 2015).

    While its map stays the same, it walks at random to a cell of that map within its range
    (cells). A school with no map is out of the domain.
    """

    stage, stream, is_replaceable = "move", 0, True
    move: Callable[..., Array] = movement.move

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        patches = sea.state.habitat
        cell = self.move(sea.schools, sea.step, sea.key, patches, params.movement, sea.backend)
        return sea.with_schools(replace(sea.schools, cell=cell))


class BackgroundFields(Process):
    """Background species join: a school for each class and cell, of the forced biomass (t).

    This is the way of Java OSMOSE 4 before 4.4.
    """

    stage, closes_stage = "move", True

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        assert isinstance(params.background, BackgroundParams)
        focal = sea.model.structure.species
        forced = background.background_schools(sea.schools, sea.step, focal, params.background)
        return replace(sea, background=forced)


class BackgroundSchools(Process):
    """Background species join: a fixed set of schools that move on maps, refilled at each step.

    This is the way of Java OSMOSE 4.4.
    """

    stage, stream, closes_stage = "move", 3, True

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        assert isinstance(params.background, RoamingParams) and sea.state.roaming is not None
        cell = background.roam(sea.state.roaming, sea.step, sea.key, params.background, sea.backend)
        forced = background.roaming_schools(sea.schools, cell, sea.step, params.background)
        return replace(sea.with_state(roaming=cell), background=forced)
