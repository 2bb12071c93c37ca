"""Twin experiments: how often the 90% intervals of a posterior hold the true values.

    python -m experiments.fitting.posterior_twin [--last N] [--optimiser cma] [--out DIR]

The model is `three_species` of experiments/models. Each twin draws four true values from the prior,
runs them once, and adds an error of 10% to each species' biomass and yield. It then calibrates
from the middle of the bounds, and asks for 40 sets: with the smoother in 250 runs, or with CMA-ES
in 100 runs and then 5 rounds of 40. Twins that DIR already holds are not repeated.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import osmose_jax
from experiments.fitting.twin_model import KEYS, LARVAL_RATES, write_twin_model

CV, WINDOW = 0.1, 3
PRIOR = pd.DataFrame(
    [
        *((key, rate - 1, rate + 1.5) for key, rate in zip(KEYS, LARVAL_RATES, strict=True)),
        ("species.egg.weight.sp2", 0.0004, 0.0006),  # the data say next to nothing of it
    ],
    columns=["key", "parmin", "parmax"],
).assign(paropt=np.nan, prior="uniform")


def twin(source, number, optimiser):
    random = np.random.default_rng([2001, number])
    truth = random.uniform(PRIOR["parmin"], PRIOR["parmax"])
    model = osmose_jax.load(source, dict(zip(PRIOR["key"], truth, strict=True)))
    seen = osmose_jax.run(model, replicates=1, seed=10**6 + number)[["biomass", "yield"]]
    means = seen.isel(time=slice(-WINDOW, None)).mean(["replicate", "time"])
    targets = means.to_dataarray().to_dataframe("value").reset_index().assign(cv=CV)
    targets["value"] *= np.exp(CV * random.standard_normal(len(targets)))
    found = osmose_jax.calibrate(
        osmose_jax.load(source),
        PRIOR,
        targets,
        window=WINDOW,
        optimiser=optimiser,
        max_runs=250 if optimiser == "ensemble" else 100,
        posterior=40,
        posterior_rounds=5,
        seed=number,
    )
    summary = found.posterior_summary.assign(twin=number, truth=truth)
    return summary.assign(holds=(summary["low"] <= truth) & (truth <= summary["high"]))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--last", type=int, default=29)
    parser.add_argument("--optimiser", choices=["ensemble", "cma"], default="ensemble")
    parser.add_argument("--out", type=Path, default=Path("results/posterior-twins"))
    options = parser.parse_args()
    options.out /= options.optimiser
    options.out.mkdir(parents=True, exist_ok=True)
    logging.basicConfig(level=logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        source = write_twin_model(folder)
        for number in range(options.first, options.last + 1):
            if not (path := options.out / f"twin-{number:03d}.csv").exists():
                twin(source, number, options.optimiser).to_csv(path, index=False)
    table = pd.concat(map(pd.read_csv, sorted(options.out.glob("twin-*.csv"))))
    summary = table.groupby("parameter").agg(
        twins=("twin", "size"), holds=("holds", "mean"), median_width=("width", "median")
    )
    print(summary.round(2).to_string())
    print(f"All intervals: {table['holds'].sum()} of {len(table)}, {table['holds'].mean():.0%}")


if __name__ == "__main__":
    main()
