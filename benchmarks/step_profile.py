"""Where the time of a step goes on a CPU.

    taskset -c 0 python benchmarks/step_profile.py CASE [--backend B]

The total is timed without the profiler. The shares come from it, less its own cost per kernel.
"""

import argparse
import collections
import re

import jax
from kernel_trace import Kernel, trace
from speed_cases import CASES
from stepping import advance, compiled, seconds_per_step, spun_up

import osmose_jax

TURN_DEPTH = 3  # loops over steps, tiles, and sub-steps or turns


def part_of(kernel: Kernel) -> str:
    if target := re.search(r'custom_call_target="(osmose_\w+)"', kernel.line):
        return f"C++: {target[1]}"
    if kernel.loop_depth >= TURN_DEPTH:
        return "orders and turns of feeding"
    if kernel.loop_depth == TURN_DEPTH - 1:
        return "tiles: prey matrices, loading and storing"
    if kernel.does("sort"):
        return "sorts"
    if kernel.does("scatter"):
        return "segment sums (mostly outputs)"
    return "look-ups by species, age and cell" if kernel.does("gather") else "other arithmetic"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=CASES)
    parser.add_argument("--backend", default="native")
    options = parser.parse_args()
    model, backend = osmose_jax.load(*CASES[options.case]), options.backend
    state, steps = spun_up(model, 20, backend), 24
    total = seconds_per_step(model, state, steps, backend)
    model = jax.device_put(model)
    text = compiled(model, state, backend).as_text()
    kernels = trace(text, lambda: advance(model, state, steps, backend))
    overhead = min(kernel.seconds / kernel.runs for kernel in kernels)
    parts = collections.Counter()
    for kernel in kernels:
        parts[part_of(kernel)] += kernel.seconds - overhead * kernel.runs
    print(f"{options.case}, {backend}: {1e3 * total:.2f} ms a step")
    for name, seconds in parts.most_common():
        print(f"  {100 * seconds / parts.total():3.0f}%  {name}")


if __name__ == "__main__":
    main()
