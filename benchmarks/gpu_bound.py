"""A bound on paper for the GPU path. Nothing here is measured on a GPU.

    taskset -c 0 python benchmarks/gpu_bound.py [CASE] [--tile-slots N] [--no-shared-trips]

It compiles the batched xla step for the CPU, and counts the kernels that one step runs in sequence
and the bytes that they move. A GPU compiler fuses differently, so the counts are a guide.
"""

import argparse

import jax
import jax.numpy as jnp
from kernel_trace import trace
from speed_cases import CASES
from stepping import advance, spun_up

import osmose_jax
from osmose_jax.kernels.backends.xla import tiles

BATCH = 4
LAUNCH_SECONDS = 5e-6  # assumed, for each kernel
BYTES_PER_SECOND = 1.5e12  # assumed: the memory bandwidth of a 40 GB A100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", choices=CASES, default="west-florida")
    parser.add_argument("--tile-slots", type=int, default=tiles.TILE_SLOTS["accelerator"])
    parser.add_argument("--no-shared-trips", action="store_true", help="see longest_in_batch")
    options = parser.parse_args()
    model = osmose_jax.load(*CASES[options.case])
    states = [spun_up(model, 20, "xla", replicate) for replicate in range(BATCH)]
    buffers = max((state.buffers for state in states), key=lambda b: (b.schools, b.cell_width))
    batch = jax.tree.map(lambda *x: jnp.stack(x), *(state.resized(buffers) for state in states))

    tiles.TILE_SLOTS["cpu"] = options.tile_slots
    if options.no_shared_trips:
        tiles.longest_in_batch = lambda trips: trips
    jax.clear_caches()
    batched = jax.vmap(lambda model, state: advance(model, state, 1, "xla"), in_axes=(None, 0))
    program = jax.jit(batched).lower(model, batch).compile()
    kernels = trace(program.as_text(), lambda: program(model, batch))
    launches = sum(kernel.runs for kernel in kernels)
    moved = sum(kernel.runs * kernel.bytes for kernel in kernels) / BATCH
    print(f"{launches} kernels in sequence and {moved / 1e6:.0f} MB per replicate-step")
    for replicates in (10, 100, 1000):
        seconds = max(launches * LAUNCH_SECONDS, replicates * moved / BYTES_PER_SECOND)
        per_year = seconds * model.structure.steps_per_year / replicates
        print(f"{replicates} replicates: at least {1e3 * per_year:.2f} ms per replicate-year")


if __name__ == "__main__":
    main()
