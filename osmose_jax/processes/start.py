"""The stage "start" of OSMOSE 3 and 4: what a replicate has before its first step."""

from dataclasses import replace

import jax.numpy as jnp

from osmose_jax.kernels.modern import genetics, gonads, immigration, movement
from osmose_jax.model.modern import ModernParams, RoamingParams
from osmose_jax.processes.protocol import Process
from osmose_jax.processes.sea import Sea
from osmose_jax.state import NOWHERE, Genes


class GenePool(Process):
    """Each allele's effect on its trait is drawn from a normal law (Java's genetic module)."""

    stage, stream = "start", 2

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        assert params.genetics is not None
        genes = Genes.empty(len(sea.schools.species), params.genetics.loci)
        effects = genetics.draw_effects(sea.key, params.genetics)
        return sea.with_state(schools=replace(sea.schools, genes=genes), allele_effects=effects)


class FirstSchools(Process):
    """The sea starts with the schools of a restart file, or with those of a given biomass."""

    stage, stream = "start", 1

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        assert params.initial is not None
        replicate = sea.values["replicate"]
        first = immigration.populate(sea.schools, sea.key, replicate, params.initial, params.growth)
        return sea.with_newcomers(first, first.alive).with_state(step=params.initial.step)


class FirstGenes(Process):
    """The first schools draw each allele at random from the gene pool."""

    stage, stream = "start", 3

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        effects = sea.state.allele_effects
        assert params.initial is not None and params.genetics is not None and effects is not None
        count = params.initial.species.shape[1]
        return sea.with_schools(
            genetics.first_genes(sea.schools, count, sea.key, effects, params.genetics)
        )


class FirstGonads(Process):
    """A first school has its stored gonad or, if it is mature, a year's worth: r x weight."""

    stage = "start"

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        return sea.with_schools(gonads.first_gonads(sea.schools, sea.values["replicate"], params))


class Patches(Process):
    """A species without maps lives in one connected patch of cells, drawn for each replicate."""

    stage, stream = "start", 0

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        neighbours, patches = params.movement.neighbours, params.movement.patches
        assert patches is not None
        return sea.with_state(habitat=movement.grow_patches(sea.key, neighbours, patches))


class FirstBackground(Process):
    """The moving schools of background species have no cell until they first move."""

    stage = "start"

    def __call__(self, sea: Sea, params: ModernParams) -> Sea:
        assert isinstance(params.background, RoamingParams)
        return sea.with_state(roaming=jnp.full(len(params.background.kind), NOWHERE, jnp.int32))
