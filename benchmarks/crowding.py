"""West Florida with ten times the schools: time per same-cell pair and memory per school.

    taskset -c 0 python benchmarks/crowding.py [--backend B]

Memory is what the compiled step holds (its state in and out, and its temporaries).
Exits with status 1 if either figure is worse with more schools.
"""

import argparse
import sys

import numpy as np
from speed_cases import WEST_FLORIDA
from stepping import compiled, seconds_per_step, spun_up

import osmose_jax


def measure(schools_per_spawning: int, backend: str) -> np.ndarray:
    model = osmose_jax.load(WEST_FLORIDA, {"simulation.nschool": schools_per_spawning})
    state = spun_up(model, 20, backend)
    alive, cell = np.asarray(state.schools.alive), np.asarray(state.schools.cell)
    count = np.bincount(cell[alive & (cell >= 0)])
    seconds, need = seconds_per_step(model, state, 12, backend), compiled(model, state, backend)
    need = need.memory_analysis()
    per_pair = seconds / (count * (count - 1)).sum()
    per_school = (need.temp_size_in_bytes + 2 * need.output_size_in_bytes) / alive.sum()
    print(
        f"{alive.sum()} schools: {1e3 * seconds:.1f} ms a step, {1e9 * per_pair:.1f} ns a pair, "
        f"{per_school:.0f} bytes a school"
    )
    return np.array([per_pair, per_school])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", default="native")
    backend = parser.parse_args().backend
    ratio = measure(200, backend) / measure(20, backend)
    print(f"ten times over once: time {ratio[0]:.2f}, memory {ratio[1]:.2f} (target: at most 1)")
    sys.exit(int(ratio.max() > 1))
