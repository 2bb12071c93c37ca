"""Build random communities in boxes around the globe, and see whether each persists.

    python -m experiments.new_sea.random_seas OUT --seas 20

Sea number k depends on k alone. It has 3 to 30 species, whose traits scatter around the usual
relations, and some of which are left out. A species persists if it ends every run of the final
check above 1% of its target. What OUT already holds is not run again.
"""

import argparse
import json
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd

import osmose_jax

BOXES = (  # west, east, south, north
    (-6, -1, 43.5, 48), (12, 19, 40, 46), (-82, -75, -16, -6), (174, -176, -46, -41),
    (99, 105, 6, 13), (-71, -64, 41, 45), (20, 45, 69, 76), (-68, -58, -52, -42),
    (119, 127, 32, 39), (-19, -15, 12, 22), (136, 142, -17, -11), (-175, -158, 54, 61),
    (48, 56, 24, 30), (14, 22, -37, -30), (-97, -88, 26, 30), (10, 24, 54, 60),
    (80, 92, 14, 22), (-127, -122, 40, 49), (-62, -54, -65, -61), (34, 42, -24, -15),
)  # fmt: skip


def community(number: int) -> pd.DataFrame:
    rng = np.random.default_rng(number)
    count = rng.integers(3, 31)
    length = np.exp(rng.uniform(np.log(10), np.log(200), count))
    k = 4.5 * length**-0.7 * rng.lognormal(0, 0.3, count)
    table = pd.DataFrame({
        "species": [f"Fish{index}" for index in range(count)],
        "linf": length,
        "k": k,
        "a": 0.01 * rng.lognormal(0, 0.3, count),
        "b": rng.normal(3, 0.07, count),
        "lmat": length * rng.uniform(0.4, 0.7, count),
        "lifespan": np.ceil(rng.uniform(2.5, 4, count) / k),
        "biomass": 1e5 * (length / 30) ** -0.7 * rng.lognormal(0, 1.2, count),
        "f": k * rng.uniform(0, 1.2, count),
        "habitat": rng.choice(["pelagic", "benthopelagic", "demersal"], count),
    })  # fmt: skip
    for name in ("lmat", "lifespan", "f", "habitat"):
        table[name] = table[name].where(rng.random(count) > 0.2)
    return table


def build(number: int, out: Path, max_years: int, runs: int = 10) -> dict:
    table, folder, started = community(number), out / f"sea-{number}", time.perf_counter()
    table.to_csv(path := out / f"sea-{number}.csv", index=False)
    shutil.rmtree(folder, ignore_errors=True)  # of a build that was cut short
    found: dict = {"species": len(table)}
    try:
        box = BOXES[(number - 1) % len(BOXES)]
        tuning = osmose_jax.build(
            species=path, box=box, out=folder, max_years=max_years, final_replicates=runs
        ).tuning
    except osmose_jax.InputError as error:
        return found | {"refused": str(error)}
    last = tuning.results["biomass"].isel(time=-1).values / table["biomass"].values
    ratios = tuning.fit["ratio"][tuning.fit["variable"] == "biomass"]
    return found | {
        "persist": int((last > 0.01).all(axis=0).sum()),
        "within 30%": int((abs(ratios - 1) <= 0.3).sum()),
        "seconds": round(time.perf_counter() - started),
        "unmet": tuning.unmet,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--seas", type=int, default=20)
    parser.add_argument("--max-years", type=int, default=10_000)
    parser.add_argument("--final-replicates", type=int, default=10)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    for number in range(1, options.seas + 1):
        if not (path := options.out / f"sea-{number}.json").exists():
            path.write_text(
                json.dumps(build(number, options.out, options.max_years, options.final_replicates))
            )
        print(number, path.read_text(), flush=True)


if __name__ == "__main__":
    main()
