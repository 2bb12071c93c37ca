"""A twin experiment: how many runs each optimiser needs to meet targets that the model made.

    python -m experiments.fitting.calibration_twin [--searches N]

The model is `three_species` of experiments/models. The targets are its biomass under known larval
mortalities, and each search starts 1 away from every one of them: a factor of e in survival.
The error is that of the worst target, on replicates that neither the targets nor the search used.
"""

import argparse
import logging
import tempfile

import numpy as np
import pandas as pd

import osmose_jax
from experiments.fitting.twin_model import KEYS, LARVAL_RATES, write_twin_model

BUDGETS = (25, 50, 100, 200)
REPLICATES, WINDOW, TOLERANCE = 20, 3, 0.15


def mean_biomass(source, overrides, seed):
    results = osmose_jax.run(osmose_jax.load(source, overrides), replicates=REPLICATES, seed=seed)
    return results["biomass"][:, -WINDOW:].mean(["replicate", "time"]).to_pandas()


def errors(source, searches):
    wanted = mean_biomass(source, {}, seed=1)
    targets = wanted.rename("value").reset_index().assign(variable="biomass")
    start = LARVAL_RATES + np.array([1, -1, 1])
    table = pd.DataFrame({"key": KEYS, "paropt": start, "parmin": start - 3, "parmax": start + 3})

    def error(overrides):
        return (mean_biomass(source, overrides, seed=2) / wanted - 1).abs().max()

    print(f"Error at the start: {error(dict(zip(KEYS, start, strict=True))):.0%}")
    model = osmose_jax.load(source)
    for optimiser in ("cma", "adam"):
        for runs in BUDGETS:
            for seed in range(searches):
                options = {"optimiser": optimiser, "max_runs": runs, "seed": seed}
                found = osmose_jax.calibrate(model, table, targets, final_replicates=1, **options)
                yield options | {"error": error(found.overrides)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--searches", type=int, default=3, help="for each optimiser and budget")
    searches = parser.parse_args().searches
    logging.getLogger("osmose_jax").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame(errors(write_twin_model(folder), searches))
    table["within_15"] = table["error"] <= TOLERANCE
    summary = table.groupby(["optimiser", "max_runs"]).agg(
        median=("error", "median"), worst=("error", "max"), within_15=("within_15", "sum")
    )
    print(summary.round(3).to_string())


if __name__ == "__main__":
    main()
