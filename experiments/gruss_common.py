"""The two West Florida models, and the setting in which Grüss et al. (2015) report results."""

import os
from pathlib import Path

import pandas as pd

import osmose_jax
from osmose_jax.config.loading import PRESETS

HERE = Path(__file__).parent
DATA = Path(os.environ.get("OSMOSE_REFERENCE_DATA", HERE.parents[1] / "shared"))
SHIPPED = DATA / "configs/west-florida/osm_all-parameters.csv"
CALIBRATED = HERE / "gruss_calibrated.csv"  # for SHIPPED; written by gruss_calibration.py
TABLE_10 = PRESETS / "west-florida/calibration/targets.csv"
YEARS, BURN_IN = 134, 114
MODELS = ("calibrated", "shipped", "preset")


def load(name, overrides=None):
    """Load one of MODELS, without the outputs that its files switch on."""
    source = "west-florida" if name == "preset" else SHIPPED
    lines = osmose_jax.load(source).description.configuration.text().lower().splitlines()
    keys = (line.partition(";")[0] for line in lines if line.startswith("output."))
    quiet = {key: False for key in keys if key.endswith(".enabled") and ".cutoff." not in key}
    values = (
        {"osmose.configuration.calibrated": CALIBRATED.resolve()} if name == "calibrated" else {}
    )
    return osmose_jax.load(source, quiet | values | (overrides or {}))


def intervals():
    """Return Table 10, with the columns value, min and max, by species."""
    return pd.read_csv(TABLE_10, comment="#", index_col="species")


def print_biomass(results):
    """Print mean biomass over years 115-134 beside Table 10. Return how many groups are inside."""
    table, biomass = intervals(), results["biomass"].sel(time=slice(BURN_IN + 0.5, None))
    means = biomass.mean("time").to_pandas()
    inside = means.mean().between(table["min"], table["max"])
    table = table.drop(columns="variable").assign(
        mean=means.mean().round(),
        sd=means.std().round(),
        inside=inside,
        replicates_inside=((means >= table["min"]) & (means <= table["max"])).sum(),
        lowest_year=biomass.min(["replicate", "time"]).to_pandas().round(),
    )
    print(table.to_string())
    print(f"{inside.sum()} of {len(table)} groups inside, on {len(means)} replicates")
    return inside.sum()
