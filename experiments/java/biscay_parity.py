"""Compare energy budgets and evolving traits with an ensemble of Java's.

    OSMOSE_JAVA4="java -jar osmose.jar" python -m experiments.java.biscay_parity MAIN JAVA OUT

MAIN is a test model from biscay_folder.py, and the other arguments and the tests are those of
ensemble.py. The length at some ages and the age at maturity are tested too. With genetics, so
are the means and variances of the traits. Java writes no variance, so both programs give that of
the fish aged one or more at the end of every tenth year: Java in its restart files.
"""

import argparse
import os
import sys
from pathlib import Path

import pandas as pd
import xarray as xr

import osmose_jax
from experiments.java import ensemble as java_ensemble

TABLES = {
    "biomass": "biomass",
    "abundance": "abundance",
    "yield": "yield",
    "mean_size": "meanSize",
    "maturity_age": "ageMature",
}
AGES = (1, 2, 4)  # years; each stands for the class that begins there
WINDOWS = (*java_ensemble.WINDOWS, (31, 50))
SNAPSHOT_YEARS = 10
GROWN_VARIANCE = "trait_variance_by_age_by_step"


def java_replicate(first: Path, years: int, steps: int) -> xr.Dataset | None:
    """Return the replicate whose table of biomass is `first`, if it reached the last year."""

    def table(stem: str) -> pd.DataFrame:
        (file,) = first.parent.rglob(first.name.replace("_biomass_", f"_{stem}_"))
        return pd.read_csv(file, skiprows=1, index_col="Time").rename_axis("time")

    if len(first.read_text().splitlines()) < years + 2:
        return None
    tables = {name: table(stem) for name, stem in TABLES.items()}
    by_age = table("meanSizeDistribByAge")
    tables |= {f"length at {age}": by_age[by_age["Age"] == age].drop(columns="Age") for age in AGES}
    run = xr.Dataset(
        {
            name: xr.DataArray(rows[:years], dims=("time", "species"))
            for name, rows in tables.items()
        }
    )
    means = first.with_name(first.stem.replace("_biomass_", "_EvolvingTrait_") + ".nc")
    if means.exists():
        stored = xr.load_dataset(means, decode_times=False)
        variances = java_variances(first, run, steps)
        for rank, trait in enumerate(stored["trait"].attrs.values()):
            run[f"mean of {trait}"] = ("time", "species"), stored["trait_mean"].values[:years, rank]
            run[f"variance of {trait}"] = variances.isel(trait=rank)
    return run


def java_variances(first: Path, run: xr.Dataset, steps: int) -> xr.DataArray:
    prefix, rank = first.stem.split("_biomass_Simu")
    years, variances = list(range(SNAPSHOT_YEARS, run.sizes["time"] + 1, SNAPSHOT_YEARS)), []
    for year in years:
        (file,) = first.parent.rglob(f"{prefix}_snapshot_step{year * steps - 1}.nc.{rank}")
        schools = xr.load_dataset(file, decode_times=False, decode_timedelta=False)
        value = schools["genotype"].astype(float).sum(["loci", "loci_val"])
        is_own = schools["species"] == xr.DataArray(range(run.sizes["species"]), dims="own")
        variances.append(
            value.weighted(schools["abundance"] * is_own * (schools["age"] >= 1)).var("nschool")
        )
    return (
        xr.concat(variances, "time")
        .rename(own="species")
        .assign_coords(time=years)
        .transpose("time", "species", "trait")
    )


def our_ensemble(results: xr.Dataset) -> xr.Dataset:
    ours = results[list(TABLES)].load()
    for age in AGES:
        ours[f"length at {age}"] = results["mean_size_by_age"].sel(age_class=age, drop=True)
    if "trait" in results.dims:
        tenth = {"time": slice(SNAPSHOT_YEARS - 1, None, SNAPSHOT_YEARS)}
        last = results.isel(tenth).isel(step=-1, age_class=slice(1, None), drop=True)
        fish = last["abundance_by_age_by_step"]
        between = last["trait_mean_by_age_by_step"].astype(float).weighted(fish).var("age_class")
        variance = between + last[GROWN_VARIANCE].weighted(fish).mean("age_class")
        for trait in results["trait"].values:
            if (results["trait_variance"].sel(trait=trait) > 0).any():
                ours[f"mean of {trait}"] = results["trait_mean"].sel(trait=trait, drop=True)
                ours[f"variance of {trait}"] = variance.sel(trait=trait, drop=True)
    return ours.transpose("replicate", "time", "species")


def window_means(ensemble: xr.Dataset, names: list[str]) -> pd.DataFrame:
    parts = {
        (name, f"{first}-{last}"): ensemble[name][:, first - 1 : last].mean("time").to_pandas()
        for name in names
        for first, last in WINDOWS
        if last <= ensemble.sizes["time"]
    }
    # Where every school has one age at maturity or one genotype, rounding must not decide ranks.
    means = pd.concat(parts, axis=1).fillna(0).round(10)
    return means.map(lambda value: float(f"{value:.4g}"))


def compare(ours: xr.Dataset, java: xr.Dataset) -> bool:
    traits = [str(name) for name in ours if " of " in str(name)]
    growth = ["maturity_age", *(f"length at {age}" for age in AGES)]
    groups = {"Stocks": list(TABLES)[:-1], "Growth and maturity": growth, "Traits": traits}
    agree = True
    for title, names in groups.items():
        if names:
            print(f"\n{title}")
            first, second = (window_means(ensemble, names) for ensemble in (ours, java))
            varies = pd.concat([first, second]).nunique() > 1
            agree &= java_ensemble.rank_tests(first.loc[:, varies], second.loc[:, varies])
    return agree


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("main", "java", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--years", type=int, default=30)
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="for both")
    arguments = parser.parse_args()
    changes: dict[str, object] = dict(pair.split("=", 1) for pair in arguments.set)
    changes["simulation.time.nyear"] = arguments.years
    changes["simulation.nsimulation"] = arguments.replicates
    model = osmose_jax.load(arguments.main, changes)
    steps, of_java = model.structure.steps_per_year, dict(changes)
    if model.params.genetics is not None:
        stem = "simulation" if model.description.osmose_version >= (4, 4) else "output"
        of_java["output.evolvingtraits.enabled"] = of_java[f"{stem}.restart.enabled"] = "true"
        of_java[f"{stem}.restart.recordfrequency.ndt"] = SNAPSHOT_YEARS * steps
        by_step = f"{GROWN_VARIANCE},trait_mean_by_age_by_step,abundance_by_age_by_step"
        changes |= {
            "output.variables": by_step,
            "output.distrib.byAge.edges": [*range(max(AGES) + 2)],
        }
    if not (arguments.out / "results.nc").exists():
        osmose_jax.run(osmose_jax.load(arguments.main, changes), out=arguments.out).close()
    if not any(arguments.java.rglob("*_biomass_Simu*.csv")):
        if "OSMOSE_JAVA4" not in os.environ:
            parser.error(f"{arguments.java} has no outputs: set OSMOSE_JAVA4 to make them")
        java_ensemble.run_java(arguments.main, arguments.java, of_java)

    firsts = sorted(arguments.java.rglob("*_biomass_Simu*.csv"))
    runs = (java_replicate(first, arguments.years, steps) for first in firsts)
    java = xr.concat([run for run in runs if run is not None], "replicate")
    ours = our_ensemble(osmose_jax.open_results(arguments.out))
    java_ensemble.write_reference(java, arguments.out / "java")
    return 0 if compare(ours, java) else 1


if __name__ == "__main__":
    sys.exit(main())
