"""What recording costs: one step of West Florida with no outputs, the main four, and as shipped.

    python benchmarks/outputs.py [CONFIG] [--spin-up YEARS] [--years YEARS]

Prints processor time per step. The last figure includes following diets and trophic levels in the
mortality kernel. Pin it to one core (`taskset -c 0`). The default configuration is found through
OSMOSE_REFERENCE_DATA.
"""

import argparse
import dataclasses
import os
import time
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp

from osmose_jax import recording, schedules
from osmose_jax.config import load
from osmose_jax.model import Model
from osmose_jax.model.outputs import Outputs
from osmose_jax.state import State

DATA = Path(os.environ.get("OSMOSE_REFERENCE_DATA", Path(__file__).parents[2] / "shared"))
REPEATS = 5


@jax.jit
def advance(model: Model, state: State, steps: int) -> tuple[State, dict]:
    def sampled(state: State) -> tuple[State, dict]:
        state, events = schedules.step(model, state)
        return state, recording.sample(model, events)

    def take_step(_: int, carry: tuple[State, dict]) -> tuple[State, dict]:
        state, sample = sampled(carry[0])
        return state, jax.tree.map(jnp.add, carry[1], sample)

    empty = jax.tree.map(jnp.zeros_like, jax.eval_shape(sampled, state)[1])
    return jax.lax.fori_loop(0, steps, take_step, (state, empty))


def with_outputs(model: Model, outputs: Outputs) -> Model:
    structure = dataclasses.replace(model.structure, outputs=outputs)
    return dataclasses.replace(model, structure=structure)


def processor_seconds(task: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    jax.block_until_ready(task(*arguments))
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = DATA / "configs/west-florida/osm_all-parameters.csv"
    parser.add_argument("config", nargs="?", default=default)
    parser.add_argument("--spin-up", type=int, default=20)
    parser.add_argument("--years", type=int, default=10)
    options = parser.parse_args()
    loaded = load(options.config)
    shipped, per_year = jax.device_put(loaded), loaded.structure.steps_per_year
    main_four = Outputs(per_year, convention=loaded.structure.outputs.convention)
    models = {
        "no outputs": with_outputs(shipped, dataclasses.replace(main_four, variables=())),
        "the main four": with_outputs(shipped, main_four),
        "as shipped": shipped,
    }
    state = schedules.init(loaded, buffers=schedules.initial_buffers(loaded))
    state, _ = advance(models["no outputs"], state, options.spin_up * per_year)
    if state.overflowed:
        raise SystemExit("the estimated buffers are too small for this configuration")
    steps = options.years * per_year
    times: dict[str, list[float]] = {name: [] for name in models}
    for _ in range(REPEATS):
        for name, model in models.items():
            times[name].append(processor_seconds(advance, model, state, steps) / steps)
    print(f"{int(state.schools.alive.sum())} schools in {state.buffers.schools} slots")
    for name, seconds in times.items():
        ratio = min(seconds) / min(times["no outputs"])
        print(f"{name:14} {1e3 * min(seconds):6.3f} ms a step, {ratio:.2f} times no outputs")


if __name__ == "__main__":
    main()
