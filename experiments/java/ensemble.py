"""Compare a whole OSMOSE 4 model with an ensemble of Java's, species by species.

    OSMOSE_JAVA4="java -jar osmose.jar" python -m experiments.java.ensemble MAIN JAVA OUT

MAIN is the main file of the model. JAVA is a folder of Java's yearly outputs, which may be spread
over subfolders. If it holds none, the command in OSMOSE_JAVA4 writes them first. OUT receives our
results.nc, which a second call reuses, and Java's values as one table for each variable.

Each replicate is reduced to its mean over a window of years, and the two ensembles are compared
with a Mann-Whitney test for each variable, species and window. The tests are not independent, as
the species of a replicate rise and fall together. So the number of significant ones is set beside
the numbers that chance gives: between two halves of Java's replicates, and between two random
halves of all replicates. The second has the sample sizes of the real comparison, and decides.
"""

import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import norm, rankdata

import osmose_jax

# Our name, Java's file, and the key that switches it on.
VARIABLES = {
    "biomass": ("biomass", "biomass"),
    "abundance": ("abundance", "abundance"),
    "yield": ("yield", "yield.biomass"),
    "mean_size": ("meanSize", "size"),
    "trophic_level": ("meanTL", "tl"),
}
WINDOWS = ((1, 2), (3, 5), (6, 15), (16, 30))
LEVEL = 0.01  # of each test
SPLITS = 2000


def settings(model: osmose_jax.Model) -> dict[str, object]:
    """Return the keys that make both programs record each year of the five variables."""
    return {
        "output.start.year": 0,
        "output.recordfrequency.ndt": model.structure.steps_per_year,
        **{f"output.{key}.enabled": "true" for _, key in VARIABLES.values()},
    }


def run_java(main: Path, folder: Path, changes: dict[str, object]) -> None:
    options = [f"-P{key}={value}" for key, value in changes.items()]
    command = [*shlex.split(os.environ["OSMOSE_JAVA4"]), *options]
    subprocess.run([*command, f"-Poutput.dir.path={folder.resolve()}", str(main)], check=True)


def read_java(folder: Path, species: list[str], years: int) -> xr.Dataset:
    """Return the replicates that reached the last year, on (replicate, time, species)."""
    columns = [name.replace("_", "").replace("-", "") for name in species]
    replicates = []
    for first in sorted(folder.rglob("*_biomass_Simu*.csv")):
        names = [first.name.replace("_biomass_", f"_{stem}_") for stem, _ in VARIABLES.values()]
        files = [next(first.parent.rglob(name)) for name in names]
        if all(len(file.read_text().splitlines()) >= years + 2 for file in files):
            tables = [pd.read_csv(file, skiprows=1, sep=None, engine="python") for file in files]
            replicates.append([table[columns].to_numpy()[:years] for table in tables])
    values = np.array(replicates).swapaxes(0, 1)
    axes = ("replicate", "time", "species")
    return xr.Dataset(
        {name: (axes, one) for name, one in zip(VARIABLES, values, strict=True)},
        {"time": np.arange(1, years + 1), "species": species},
    )


def write_reference(java: xr.Dataset, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in VARIABLES.keys() & java.keys():
        table = java[name].rename(time="year").to_dataframe("value")
        table.to_csv(folder / f"{name}.csv")


def window_means(ensemble: xr.Dataset) -> pd.DataFrame:
    """Return a row for each replicate, and a column for each variable, window and species."""
    parts = {
        (name, f"{first}-{last}"): ensemble[name][:, first - 1 : last].mean("time").to_pandas()
        for name in VARIABLES
        for first, last in WINDOWS
        if last <= ensemble.sizes["time"]
    }
    return pd.concat(parts, axis=1).fillna(0)  # a species that is absent has no mean size


def p_values(ranks: np.ndarray, size: int) -> np.ndarray:
    """Return Mann-Whitney's p for the first `size` rows against the others, by the normal law."""
    excess = abs(ranks[:size].sum(axis=0) - size * ranks.mean(axis=0))
    spread = ranks.std(axis=0) * np.sqrt(size * (len(ranks) - size) / (len(ranks) - 1))
    return 2 * norm.sf(np.maximum(excess - 0.5, 0) / np.maximum(spread, 1e-12))


def chance_counts(replicates: np.ndarray, size: int) -> np.ndarray:
    """Return how many tests are significant between `size` random replicates and the others."""
    generator, ranks = np.random.default_rng(0), rankdata(replicates, axis=0)
    tests = (p_values(generator.permutation(ranks), size) for _ in range(SPLITS))
    return np.array([(p < LEVEL).sum() for p in tests])


def rank_tests(ours: pd.DataFrame, java: pd.DataFrame) -> bool:
    """Print the tests, and return whether chance explains their number."""
    table = pd.DataFrame({"ours": ours.median(), "java": java.median()})
    table["p"] = p_values(rankdata(np.concatenate([ours, java]), axis=0), len(ours))
    found = table[table["p"] < LEVEL].sort_values("p")
    print(found.head(25).to_string(float_format="%.4g"))
    print(f"{len(ours)} replicates of ours against {len(java)} of Java's:")
    print(f"  {len(found)} of {len(table)} tests have p < {LEVEL}")
    own = chance_counts(java.to_numpy(), len(java) // 2)
    pooled = chance_counts(np.concatenate([ours, java]), len(ours))
    for name, counts in (("Java against Java", own), ("all replicates, shuffled", pooled)):
        print(f"  {name}: {counts.mean():.1f} on average, at most {np.quantile(counts, 0.95):.0f}"
              " in 95% of splits")  # fmt: skip
    return bool(len(found) <= np.quantile(pooled, 0.95))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("main", "java", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--years", type=int, default=30)
    parser.add_argument("--replicates", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0, help="of our replicates")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="ours only")
    arguments = parser.parse_args()
    changes = settings(osmose_jax.load(arguments.main))
    changes["simulation.time.nyear"] = arguments.years
    changes["simulation.nsimulation"] = arguments.replicates
    if not any(arguments.java.rglob("*_biomass_Simu*.csv")):
        if "OSMOSE_JAVA4" not in os.environ:
            parser.error(f"{arguments.java} has no outputs: set OSMOSE_JAVA4 to make them")
        run_java(arguments.main, arguments.java, changes)
    if not (arguments.out / "results.nc").exists():
        changes |= dict(pair.split("=", 1) for pair in arguments.set)
        model = osmose_jax.load(arguments.main, changes)
        osmose_jax.run(model, seed=arguments.seed, out=arguments.out).close()
    ours = osmose_jax.open_results(arguments.out)
    java = read_java(arguments.java, list(ours["species"].values), arguments.years)
    write_reference(java, arguments.out / "java")
    return 0 if rank_tests(window_means(ours), window_means(java)) else 1


if __name__ == "__main__":
    sys.exit(main())
