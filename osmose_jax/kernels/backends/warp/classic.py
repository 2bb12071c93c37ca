"""The tables of foraging.h, predation.h and roaming.h."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from osmose_jax.kernels.backends.classic import Encounters, Meals, Range, Roamed
from osmose_jax.kernels.backends.warp.launch import (
    Call,
    floats,
    on_cells,
    on_members,
    rows_of,
    spans_of,
)
from osmose_jax.kernels.cells import bin_by_cell


def forage(schools: Encounters, within: Range) -> Array:
    slot = jax.lax.iota("int32", len(schools.cell))
    bins = bin_by_cell(schools.cell, len(within.neighbours))
    call = Call("foraging", ((len(slot), 9),))
    (prey,) = on_cells(call, bins, _rows(schools), spans_of(bins), within.neighbours)
    richest = within.richest(slot, within.options(slot, schools.cell), floats(prey))
    return jnp.where(schools.reach > 0, richest, schools.cell)


def predate(
    schools: Encounters, appetite: Array, traits: Array, cells: int, cell_width: int
) -> Meals:
    row = (len(appetite), 4)
    call = Call("predation", (row, traits.shape, traits.shape, row, row), traits.shape[1])
    bins = bin_by_cell(schools.cell, cells)
    tables = on_cells(call, bins, _rows(schools), traits, appetite[:, None])
    return _meals(schools, traits, tables)


def roam(schools: Encounters, within: Range, appetite: Array, traits: Array, feeds: bool) -> Roamed:
    slot = jax.lax.iota("int32", len(appetite))
    queue = jax.lax.sort((~(schools.reach > 0), schools.turn, slot), num_keys=2)[2]
    outputs = ((len(slot), 4), traits.shape, traits.shape)
    tables = on_members(
        Call("roaming", outputs, traits.shape[1], int(feeds), by_cell=False),
        queue[:, None],
        within.options(slot, schools.cell),
        _rows(schools),
        traits,
        jnp.reshape(within.tie_level, (1, 1)),
        rows_of(appetite, schools.cell, within.taste),
    )
    return jax.lax.bitcast_convert_type(tables[0][:, 2], jnp.int32), _meals(schools, traits, tables)


def _rows(schools: Encounters) -> Array:
    return rows_of(schools.length, schools.biomass, schools.reach, schools.turn)


def _meals(schools: Encounters, traits: Array, tables: list[Array]) -> Meals:
    fed, eaten, lost = map(floats, tables[:3])
    present, count = schools.cell >= 0, traits.shape[1]
    return Meals(
        left=jnp.where(present, fed[:, 0], schools.biomass),
        success=jnp.where(present, fed[:, 1], 0.0),
        eaten=jnp.where(present[:, None], eaten[:, :count], 0.0),
        lost=jnp.where(present[:, None], lost[:, :count], 0.0),
    )
