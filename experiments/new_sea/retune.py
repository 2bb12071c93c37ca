"""Move a model's larval mortalities at random, and see whether `tune` brings its biomass back.

    python -m experiments.new_sea.retune MAIN OUT --trials 10

Each rate is moved by a uniform draw from -3 to 3, and is kept from going below 0. The targets are
the original model's means over its last 20 years. A trial passes if, on fresh seeds, every species
is within a factor of 2 and five in six are within 25%. What OUT already holds is not run again.
"""

import argparse
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd

import osmose_jax
from experiments.common import outputs_off, values_of

WINDOW = 20
LARVAL = re.compile(r"mortality\.(natural|additional)\.larva\.rate\.sp\d+")


def write_targets(model: osmose_jax.Model, path: Path, replicates: int) -> None:
    biomass = osmose_jax.run(model, replicates=replicates, seed=1)["biomass"]
    means = biomass.isel(time=slice(-WINDOW, None)).mean("time")
    spread = means.std("replicate", ddof=1) / means.mean("replicate")
    table = {"biomass": means.mean("replicate").to_pandas(), "note": spread.to_pandas().round(2)}
    pd.DataFrame(table).to_csv(path)


def trial(main: str, quiet: dict, number: int, options: argparse.Namespace) -> dict:
    rng, given = np.random.default_rng(number), values_of(osmose_jax.load(main))
    moved = {
        key: max(float(given[key].split(";")[0]) + rng.uniform(-3, 3), 0.0)
        for key in sorted(filter(LARVAL.fullmatch, given))
    }
    tuning = osmose_jax.tune(
        osmose_jax.load(main, quiet | moved),
        options.out / "targets.csv",
        window=WINDOW,
        max_years=options.max_years,
        final_replicates=options.final_replicates,
        seed=number,
        out=options.out / f"trial-{number}",
    )
    ratios = tuning.fit["ratio"][tuning.fit["variable"] == "biomass"].to_numpy()
    near = int((np.abs(ratios - 1) <= 0.25).sum())
    passes = ((ratios >= 0.5) & (ratios <= 2)).all() and 6 * near >= 5 * len(ratios)
    return {
        "passes": bool(passes),
        "near": near,
        "years": tuning.years,
        "ratios": ratios.round(2).tolist(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("main")
    parser.add_argument("out", type=Path)
    parser.add_argument("--trials", type=int, default=10)
    parser.add_argument("--replicates", type=int, default=10, help="of the original model")
    parser.add_argument("--final-replicates", type=int, default=10)
    parser.add_argument("--max-years", type=int, default=10_000)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    model = osmose_jax.load(options.main)
    quiet = outputs_off(model) | {"output.start.year": 0}
    quiet["output.recordfrequency.ndt"] = model.structure.steps_per_year
    if not (targets := options.out / "targets.csv").exists():
        write_targets(osmose_jax.load(options.main, quiet), targets, options.replicates)
    for number in range(1, options.trials + 1):
        if not (path := options.out / f"trial-{number}.json").exists():
            path.write_text(json.dumps(trial(options.main, quiet, number, options)))
        print(number, path.read_text(), flush=True)


if __name__ == "__main__":
    main()
