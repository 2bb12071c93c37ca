"""The state of a replicate before its first step."""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from osmose_jax.kernels import draws
from osmose_jax.kernels.classic import areas, reproduction
from osmose_jax.kernels.modern import immigration, movement
from osmose_jax.model import Model
from osmose_jax.model.classic import ClassicParams
from osmose_jax.model.modern import ModernParams
from osmose_jax.state import Buffers, Schools, State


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
    patch_key, school_key = draws.subkeys(key, jnp.int32(-1), 2)
    schools, first_step = Schools.empty(buffers.schools, params.turnover_steps), jnp.int32(0)
    if params.initial is not None:
        schools = immigration.populate(
            schools, school_key, replicate, params.initial, params.growth
        )
        first_step = params.initial.step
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
    )
