"""Find how often two small ensembles pass the reference data's parity test.

    python -m experiments.java.parity_odds OUT [--replicates 30]

OUT is the folder of ensemble.py or biscay_parity.py, with more replicates than are drawn. A
rare event in one ensemble that the other lacks fails the test, even if one program made both. So
the odds of ours against Java's are set beside those of each program against itself.
"""

import argparse
import collections
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import osmose_jax
from experiments.common import DATA

PARITY = runpy.run_path(str(DATA / "tools/parity.py"))
CV_FLOOR, CV_YEARS = 0.15, 10  # as in that test, which has no names for them
DRAWS = 500


def window_values(ensemble: xr.Dataset) -> pd.DataFrame:
    """Return a row for each replicate, and a column for each mean that is compared."""
    parts = {}
    for name, values in ensemble.transpose("replicate", "time", "species").items():
        for first, last in PARITY["WINDOWS"]:
            if last <= ensemble.sizes["time"]:
                years = values[:, first - 1 : last].astype(float)
                parts[PARITY["FLOORS"][name], name, first] = years.mean("time")
                if name == "biomass" and years.sizes["time"] >= CV_YEARS:
                    parts[CV_FLOOR, "CV", first] = years.std("time") / years.mean("time")
    return pd.concat({key: part.to_pandas() for key, part in parts.items()}, axis=1)


def odds(first: pd.DataFrame, second: pd.DataFrame, size: int) -> str:
    """Draw `size` replicates of each, with none in both, and count the draws that pass."""
    if len(first) < (2 * size if first is second else size) or len(second) < size:
        return "too few replicates"
    generator, passed = np.random.default_rng(0), 0
    culprits: collections.Counter[str] = collections.Counter()
    for _ in range(DRAWS):
        order = generator.permutation(len(first))
        others = order[size:] if first is second else generator.permutation(len(second))
        one, other = first.to_numpy()[order[:size]].T, second.to_numpy()[others[:size]].T
        failed = {
            species
            for (floor, *_, species), candidate, reference in zip(first, one, other, strict=True)
            if PARITY["excess"](candidate, reference, floor) > 1
        }
        culprits.update(failed)
        passed += not failed
    named = ", ".join(f"{name} {count / DRAWS:.0%}" for name, count in culprits.most_common(3))
    return f"{passed / DRAWS:.0%} of draws pass; fails most: {named or 'none'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path)
    parser.add_argument("--replicates", type=int, default=30)
    arguments = parser.parse_args()
    files = (arguments.out / "java").glob("*.csv")
    stored = xr.Dataset({file.stem: PARITY["read_reference"](file) for file in files})
    java = window_values(stored)
    ours = window_values(osmose_jax.open_results(arguments.out)[list(stored)])[java.columns]
    print(f"{arguments.replicates} at a time, from {len(ours)} of ours and {len(java)} of Java's:")
    pairs = {"ours, Java": (ours, java), "Java, Java": (java, java), "ours, ours": (ours, ours)}
    for name, (first, second) in pairs.items():
        print(f"  {name}: {odds(first, second, arguments.replicates)}")


if __name__ == "__main__":
    main()
