"""What recording costs: one step of West Florida with no outputs, the main four, and as shipped.

    python benchmarks/outputs.py [CONFIG] [--spin-up YEARS] [--years YEARS]

Prints processor time per step. The last figure includes following diets and trophic levels in the
mortality kernel. Pin it to one core (`taskset -c 0`). The default configuration is found through
OSMOSE_REFERENCE_DATA.
"""

import argparse
import dataclasses

from speed_cases import WEST_FLORIDA
from stepping import seconds_per_step, spun_up

from osmose_jax.config import load
from osmose_jax.model import Model
from osmose_jax.model.outputs import Outputs


def with_outputs(model: Model, outputs: Outputs) -> Model:
    structure = dataclasses.replace(model.structure, outputs=outputs)
    return dataclasses.replace(model, structure=structure)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", default=WEST_FLORIDA)
    parser.add_argument("--spin-up", type=int, default=20)
    parser.add_argument("--years", type=int, default=10)
    options = parser.parse_args()
    shipped = load(options.config)
    per_year = shipped.structure.steps_per_year
    main_four = Outputs(per_year, sampling=shipped.structure.outputs.sampling)
    models = {
        "no outputs": with_outputs(shipped, dataclasses.replace(main_four, variables=())),
        "the main four": with_outputs(shipped, main_four),
        "as shipped": shipped,
    }
    state = spun_up(models["no outputs"], options.spin_up, "auto")
    print(f"{int(state.schools.alive.sum())} schools in {state.buffers.schools} slots")
    steps = options.years * per_year
    times = {name: seconds_per_step(model, state, steps, "auto") for name, model in models.items()}
    for name, seconds in times.items():
        ratio = seconds / times["no outputs"]
        print(f"{name:14} {1e3 * seconds:6.3f} ms a step, {ratio:.2f} times no outputs")


if __name__ == "__main__":
    main()
