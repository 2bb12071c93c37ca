"""Where the time of a step goes on a CPU, and how far feeding is from the processor's limit.

    taskset -c 0 python benchmarks/step_profile.py CASE... [--backend B]

The total is timed without the profiler. The shares come from it, less its own cost per kernel.
"""

import argparse
import collections
import re

import jax
import numpy as np
from kernel_trace import Kernel, trace
from speed_cases import CASES
from stepping import advance, compiled, seconds_per_step, spun_up

import osmose_jax
from osmose_jax.kernels.modern import mortality, movement
from osmose_jax.model import Model
from osmose_jax.state import State

TURN_DEPTH = 3  # loops over steps, tiles, and sub-steps or turns
LANES = 16
# For one prey in one turn: a product and a sum to find the food, then two products, a difference
# and a sum to take it.
OPERATIONS = 6
NATIVE_PARTS = {
    "take": "look-ups by species, age and cell",
    **dict.fromkeys(("keep", "fill_free"), "other arithmetic"),
    **dict.fromkeys(("sum_columns", "sum_rows", "running_count"), "sums over schools"),
    **dict.fromkeys(("move", "forage"), "movement"),
    **dict.fromkeys(("feed_in_turns", "balance_rates", "predate", "roam"), "feeding"),
}


def part_of(kernel: Kernel) -> str:
    if target := re.search(r'custom_call_target="osmose_(\w+)"', kernel.line):
        return NATIVE_PARTS[target[1]]
    if kernel.loop_depth >= TURN_DEPTH:
        return "turns of feeding"
    if kernel.loop_depth == TURN_DEPTH - 1:
        return "tiles: prey matrices, loading and storing"
    if kernel.does("sort"):
        return "sorts"
    if kernel.does("scatter"):
        return NATIVE_PARTS["sum_rows"]
    return NATIVE_PARTS["take"] if kernel.does("gather") else "other arithmetic"


def count_pairs(model: Model, state: State) -> tuple[int, int]:
    """Return the pairs of a hunter and a prey that fit by size, and the vectors that hold them."""

    @jax.jit
    def encounter_after_moving(params, schools, step):
        cell = movement.move(schools, step, state.key, state.habitat, params.movement, "native")
        return cell, mortality.encounter_of(schools, step, params)

    cell, met = jax.device_get(encounter_after_moving(model.params, state.schools, state.step))
    count = np.bincount(cell[cell >= 0])
    fullest, pairs, vectors = np.argsort(-count)[: np.count_nonzero(count)], 0, 0
    for party in np.split(fullest, range(LANES, len(fullest), LANES)):
        seats = count[party[0]]
        vectors += seats * (seats + len(met.resource_min_length))
        for here in (np.flatnonzero(cell == each) for each in party):
            low, high = met.min_prey_length[here, None], met.max_prey_length[here, None]
            resources = (met.resource_min_length < high) & (low < met.resource_max_length)
            schools = (low <= met.length[here]) & (met.length[here] < high)
            fits = np.hstack([resources, schools]) & (met.ingestion[here, None] > 0)
            pairs += fits.sum()
    return pairs, vectors


def profile(case: str, backend: str) -> None:
    model = osmose_jax.load(*CASES[case])
    state, steps = spun_up(model, 20, backend), 24
    total = seconds_per_step(model, state, steps, backend)
    model = jax.device_put(model)
    text = compiled(model, state, backend).as_text()
    kernels = trace(text, lambda: advance(model, state, steps, backend))
    overhead = min(kernel.seconds / kernel.runs for kernel in kernels)
    parts = collections.Counter()
    for kernel in kernels:
        parts[part_of(kernel)] += kernel.seconds - overhead * kernel.runs
    print(f"{case}, {backend}: {1e3 * total:.2f} ms a step, {state.schools.alive.sum()} schools")
    for name, seconds in parts.most_common():
        print(f"  {100 * seconds / parts.total():3.0f}%  {name}")
    if backend == "native" and model.structure.schedule == "modern" and not model.params.iterative:
        pairs, vectors = count_pairs(model, state)
        operations = vectors * model.params.substeps * OPERATIONS
        microseconds = 1e6 * total * parts["feeding"] / parts.total()
        print(f"  feeding: {pairs:,} pairs in {vectors:,} vectors of {LANES}")
        print(f"  {operations:,} vector operations in {microseconds:.0f} microseconds")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--backend", default="native")
    options = parser.parse_args()
    for case in options.cases:
        profile(case, options.backend)
