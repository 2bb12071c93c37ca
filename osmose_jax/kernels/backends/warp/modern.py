"""The tables of turns.h and rates.h, in the order that prey.h reads them."""

import jax
import jax.numpy as jnp
from jaxtyping import Array

from osmose_jax.kernels.backends.modern import (
    Balance,
    Encounter,
    Hazards,
    Labels,
    Meals,
    Outcome,
    Substeps,
)
from osmose_jax.kernels.backends.warp.launch import Call, floats, on_cells, rows_of
from osmose_jax.kernels.cells import bin_by_cell


def feed_in_turns(
    biomass: Array,
    pool: Array,
    encounter: Encounter,
    substeps: Substeps,
    labels: Labels,
    cell_width: int,
) -> Outcome:
    own = (substeps.release, substeps.survival, substeps.death, substeps.bits)
    calling = rows_of(substeps.bits[:1], jnp.int32(substeps.first)[None])
    if (lag := substeps.lag) is not None:
        calling = jnp.concatenate([calling, rows_of(lag.share, lag.until)])
    appetite = encounter.ingestion / substeps.total
    (left, died, success), pool, meals = _run(
        "turns", substeps.count, biomass, pool, 1.0, appetite, own, encounter, labels, calling
    )
    return Outcome(jnp.where(encounter.cell < 0, biomass, left), pool, died, success, meals)


def balance_rates(
    biomass: Array,
    resource: Array,
    accessible_share: Array,
    encounter: Encounter,
    hazards: Hazards,
    labels: Labels,
    cell_width: int,
) -> Balance:
    own = (hazards.fixed_rate, hazards.max_starvation, hazards.critical_success, None)
    (total, starvation, success), _, meals = _run(
        "rates", 0, biomass, resource, accessible_share, encounter.ingestion, own, encounter, labels
    )
    return Balance(total, starvation, success, meals)


def _run(
    kernel: str,
    substeps: int,
    biomass: Array,
    pool: Array,
    accessible: Array | float,
    appetite: Array,
    own: tuple[Array | None, ...],
    encounter: Encounter,
    labels: Labels,
    *more: Array,
) -> tuple[list[Array], Array, Meals]:
    """Return the kernel's own three results for each school, what is left of `pool`, and meals."""
    schools, (cells, resources) = len(biomass), pool.shape
    levels, diets, predators = (
        label is not None for label in (labels.trophic_level, labels.diet_group, labels.species)
    )
    columns, for_each_prey = labels.diet_groups + resources, (schools + cells * resources, 4)
    outputs = (
        (schools, 8),
        (cells * resources, 2),
        (schools, columns) if diets else None,
        (schools, labels.consumers) if predators else None,
        # Working memory.
        for_each_prey,
        for_each_prey,
        (schools, 4),
        (cells, labels.diet_groups + 1) if diets else None,
    )
    call = Call(kernel, outputs, substeps, levels | diets << 1 | predators << 2, resources)

    hunter = (encounter.min_prey_length, encounter.max_prey_length, appetite, encounter.group)
    tags = jnp.zeros_like(encounter.group)
    for label, shift in ((labels.diet_group, 0), (labels.species, 16)):
        tags |= 0 if label is None else label << shift
    smallest, largest = encounter.resource_min_length, encounter.resource_max_length
    groups = len(encounter.accessibility) - resources
    per_cm = jnp.pad(accessible / (largest - smallest), (groups, 0), constant_values=1)
    results, pools, diet, lost_to, *_ = on_cells(
        call,
        bin_by_cell(encounter.cell, cells),
        rows_of(*hunter),
        rows_of(*own),
        rows_of(biomass, encounter.length, labels.trophic_level, tags),
        pool,
        encounter.accessibility * per_cm[:, None],
        rows_of(smallest, largest, labels.resource_level),
        *more,
    )

    def of_present(table: Array) -> Array:
        present = (encounter.cell >= 0) & (encounter.cell < cells)
        return jnp.where(present[:, None], floats(table), 0.0)

    *own_results, lost, eaten, eaten_level = jnp.unstack(of_present(results[:, :6]), axis=1)
    pools = floats(pools[: cells * resources]).reshape(cells, resources, 2)
    meals = Meals(
        lost=lost,
        resource_lost=pools[..., 1],
        eaten=eaten if levels else None,
        eaten_level=eaten_level if levels else None,
        diet=of_present(diet) if diets else None,
        lost_to=of_present(lost_to) if predators else None,
    )
    # Fused with all that follows, the unpacking of rows would run out of registers.
    return jax.lax.optimization_barrier(own_results), pools[..., 0], meals
