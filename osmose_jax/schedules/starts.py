"""The state of a replicate before its first step."""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from osmose_jax.kernels import draws
from osmose_jax.kernels.classic import areas, reproduction
from osmose_jax.kernels.modern import background, genetics, gonads, immigration, movement
from osmose_jax.model import Model
from osmose_jax.model.classic import ClassicParams
from osmose_jax.model.modern import ModernParams
from osmose_jax.state import Buffers, Genes, Reserves, Schools, State


def classic_start(model: Model, key: Array, replicate: Array, buffers: Buffers) -> State:
    """The cohorts of Appendix 2, placed at random. Each has its own slots, whatever `buffers`."""
    params: ClassicParams = model.params
    habitat_key, place_key = draws.subkeys(key, jnp.int32(-1), 2)
    habitat, now = areas.draw_habitat(habitat_key, params.areas), jnp.int32(0)
    needed = int(np.prod(params.layout))
    schools = reproduction.first_schools(max(buffers.schools, needed), params)
    area = params.areas.area_of[0, schools.species, schools.age]
    cell = areas.place(area, place_key, habitat, params.areas)
    return State(
        schools=dataclasses.replace(schools, cell=cell),
        step=now,
        key=key,
        habitat=habitat,
        peak_schools=jnp.int32(needed),
        peak_cell_width=jnp.int32(0),
        cell_width=buffers.cell_width,
    )


def modern_start(model: Model, key: Array, replicate: Array, buffers: Buffers) -> State:
    """An empty sea that seeding will fill, or the model's first schools."""
    params: ModernParams = model.params
    patch_key, school_key, allele_key, gene_key = draws.subkeys(key, jnp.int32(-1), 4)
    schools, first_step = _empty_pool(params, buffers.schools), jnp.int32(0)
    effects = (
        None if params.genetics is None else genetics.draw_effects(allele_key, params.genetics)
    )
    if params.initial is not None:
        schools = immigration.populate(
            schools, school_key, replicate, params.initial, params.growth
        )
        first_step = params.initial.step
        if params.genetics is not None and effects is not None:
            count = params.initial.species.shape[1]
            schools = genetics.first_genes(schools, count, gene_key, effects, params.genetics)
        if params.energy is not None:
            schools = gonads.ripen(schools, replicate, params)
    habitat = None
    if (patches := params.movement.patches) is not None:
        habitat = movement.grow_patches(patch_key, params.movement.neighbours, patches)
    return State(
        schools=schools,
        step=first_step,
        key=key,
        habitat=habitat,
        peak_schools=jnp.int32(0),
        peak_cell_width=jnp.int32(0),
        cell_width=buffers.cell_width,
        allele_effects=effects,
        roaming=background.unplaced(params),
    )


def _empty_pool(params: ModernParams, slots: int) -> Schools:
    """Free slots, with the fields that the model's processes need."""
    pool = Schools.empty(slots, params.turnover_steps)
    if params.energy is not None:
        immature = jnp.zeros(slots, bool)
        pool = dataclasses.replace(pool, mature=immature, reserves=Reserves.empty(slots))
    if params.reproduction.ogive is not None:
        pool = dataclasses.replace(pool, mature=jnp.zeros(slots, bool))
    if params.reproduction.spawning_steps is not None:
        pool = dataclasses.replace(pool, since_spawning=jnp.zeros(slots, jnp.int32))
    if params.weight_lags:
        pool = dataclasses.replace(pool, new_weight=jnp.zeros(slots, jnp.float32))
    if params.genetics is not None:
        pool = dataclasses.replace(pool, genes=Genes.empty(slots, params.genetics.loci))
    return pool
