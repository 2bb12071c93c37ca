"""Compare West Florida's diet matrix and red grouper's mortality by age with Java OSMOSE 3.3.3.

    python -m experiments.java.west_florida_outputs [--replicates 30 | --results DIR]

Without --results it runs the replicates for 134 years. Each is reduced to its mean over the last
20 years. Two ensemble means agree if they lie within 4.5 standard errors of each other, or
within a small floor: some cells are constant, or are 0 in nearly every replicate.
The configuration and Java's results are found through OSMOSE_REFERENCE_DATA.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import osmose_jax
from experiments.common import DATA

REFERENCE = DATA / "reference/west-florida"
YEARS = slice(115, 134)
JAVA_REPLICATES = 10
STANDARD_ERRORS = 4.5
DIET_FLOOR = 0.1  # percentage points
MORTALITY_FLOOR = 0.005  # per year
CAUSES = {"Mpred": "predation", "Mstar": "starvation", "Mnat": "additional", "F": "fishing"}


def compare(ours: xr.DataArray, java: xr.DataArray, java_variance: xr.DataArray) -> pd.DataFrame:
    """Return a row for each cell that either side defines."""
    error = np.sqrt(ours.var("replicate", ddof=1) / ours.sizes["replicate"] + java_variance)
    columns = {"ours": ours.mean("replicate"), "java": java, "error": error}
    table = xr.Dataset(columns).reset_coords(drop=True).to_dataframe()
    table = table.dropna(subset=["ours", "java"], how="all")
    return table.assign(gap=(table["ours"] - table["java"]).abs())


def diets(results: xr.Dataset) -> pd.DataFrame:
    """Java's file holds the ensemble mean alone, so its spread is taken to equal ours."""
    ours = results["diet_matrix"].mean("time").transpose("replicate", "prey", "predator_stage")
    java = ours[0].copy(data=pd.read_csv(REFERENCE / "diet-matrix.csv", index_col=0).to_numpy())
    variance = ours.var("replicate", ddof=1) / JAVA_REPLICATES
    return compare(ours, java.drop_vars("replicate"), variance)


def red_grouper_mortality(results: xr.Dataset) -> pd.DataFrame:
    table = pd.read_csv(REFERENCE / "red-grouper-mortality-by-age.csv")
    table = table.rename(columns=CAUSES | {"Age": "age_class"})
    java = table.set_index(["replicate", "age_class"]).to_xarray().to_dataarray("cause")
    ours = results["mortality_by_age"].sel(species="RedGrouper").mean("time")
    ours = ours.sel(cause=java["cause"].values, age_class=java["age_class"].values)
    return compare(ours, java.mean("replicate"), java.var("replicate", ddof=1) / JAVA_REPLICATES)


def report(title: str, table: pd.DataFrame, floor: float) -> bool:
    within_error = table["gap"] <= STANDARD_ERRORS * table["error"]
    agrees = within_error | (table["gap"] <= floor)
    print(f"{title}: {agrees.sum()} of {len(table)} cells agree, ", end="")
    print(f"{within_error.sum()} of them without the floor. The largest gaps:")
    print(pd.concat([table[~agrees], table[agrees].nlargest(3, "gap")]).to_string(), end="\n\n")
    return bool(agrees.all())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--results", type=Path, help="a finished run of the configuration")
    parser.add_argument("--replicates", type=int, default=30)
    options = parser.parse_args()
    if options.results:
        results = osmose_jax.open_results(options.results)
    else:
        config = DATA / "configs/west-florida/osm_all-parameters.csv"
        model = osmose_jax.load(config, {"output.start.year": YEARS.start - 1})
        results = osmose_jax.run(model, years=YEARS.stop, replicates=options.replicates)
    if results["time"].max() < YEARS.stop:
        sys.exit(f"the run must last {YEARS.stop} years")
    results = results.sel(time=YEARS)
    mortality = red_grouper_mortality(results)
    print(mortality[["ours", "java"]].unstack("cause").round(3).to_string(), end="\n\n")
    verdicts = [
        report("Red grouper mortality by age and cause", mortality, MORTALITY_FLOOR),
        report("Diet matrix", diets(results), DIET_FLOOR),
    ]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
