"""The two West Florida models, and the setting in which Grüss et al. (2015) report results."""

from pathlib import Path

import pandas as pd

import osmose_jax
from experiments.common import DATA, outputs_off, values_of

HERE = Path(__file__).parent
PRESET = Path(osmose_jax.load("west-florida").description.configuration.name).parent
SHIPPED = DATA / "configs/west-florida/osm_all-parameters.csv"
TABLE_10 = PRESET / "calibration/targets.csv"
YEARS, BURN_IN = 134, 114
SPECIES, STANZAS = "RedGrouper", (14.8, 34.1)  # cm
TABLE_12 = pd.DataFrame(
    {
        "total": [2.71, 0.47, 0.19, 0.17, 0.16, 0.13, 0.12, 0.11, 0.10, 0.05],
        "predation": [2.64, 0.31, 0.01, 0.008, 0.009, 0.003, 0.001, 0.001, 4e-4, 9e-5],
        "other": [0.06, 0.16, 0.15, 0.16, 0.15, 0.13, 0.12, 0.11, 0.10, 0.05],
        "cv": [0.20, 0.01, 0.43, 0.01, 0.43, 0.34, 0.01, 0.43, 0.34, 0.27],
    },
    index=[*(f"{age}-{age + 1}" for age in range(9)), "9+"],
)
# Figure 10: each predator's share (%) of the predation on the two juvenile stanzas.
FIGURE_10 = {
    (0, 14.8): {"RedGrouper": 39, "KingMackerel": 17, "GagGrouper": 17, "Amberjacks": 10},
    (14.8, 34.1): {"GagGrouper": 43, "Amberjacks": 30, "KingMackerel": 22, "RedGrouper": 5},
}

# The values that calibration.py found for each model.
CALIBRATED = {name: HERE / f"{name}.csv" for name in ("calibrated", "paper", "fitted")}
MODELS = {
    "shipped": "Java's public folder",
    "calibrated": "that folder, calibrated to Table 10",
    "printed": "the paper's Tables 1 to 10 on that folder's maps, seasons and plankton",
    "paper": "those, with the 21 unknowns calibrated again to Table 10",
    "fitted": "those, calibrated to Table 12 and to diets as well",
    "preset": "the preset west-florida",
}

LARVAL_KEYS = [f"mortality.natural.larva.rate.sp{species}" for species in range(12)]
PLANKTON_KEYS = [f"plankton.accessibility2fish.plk{group}" for group in range(9)]
LARVAL_RATES = [14.15, 17.11, 16.99, 17.02, 16.14, 9.45, 4.85, 8.23, 12.70, 7.51, 15.43, 15.89]
AVAILABILITIES = [0.4182, 2e-4, 9.42e-2, 0.3155, 4.9e-3, 3e-3, 3e-3, 2e-4, 5e-3]  # Table 1
# The preset holds the paper's tables under these keys.
TABLES = {
    "Table 1": ("plankton.size.", "plankton.tl."),
    "Table 3": ("species.", "mortality.natural.rate.", "mortality.fishing.r"),
    "Table 5": ("predation.predprey.",),
    "Tables 6 and 8": ("predation.accessibility.",),
}


def paper_values(tables=tuple(TABLES)):
    """Return the overrides that put some of the paper's tables on the public folder."""
    stems = tuple(stem for table in tables for stem in TABLES[table])
    preset = values_of(osmose_jax.load("west-florida"))
    values = {key: value for key, value in preset.items() if key.startswith(stems)}
    if "Table 3" in tables:  # it recruits by length, and the folder by age
        values |= {f"mortality.fishing.recruitment.age.sp{index}": "null" for index in range(12)}
    if "Tables 6 and 8" in tables:
        values["predation.accessibility.file"] = PRESET / "accessibility.csv"
    return values


def load(name, overrides=None):
    """Load one of MODELS, without the outputs that its files switch on."""
    source = "west-florida" if name == "preset" else SHIPPED
    values = outputs_off(osmose_jax.load(source))
    if name in ("printed", "paper", "fitted"):
        values |= paper_values()
    if name == "printed":
        values |= zip(LARVAL_KEYS + PLANKTON_KEYS, LARVAL_RATES + AVAILABILITIES, strict=True)
    if name in CALIBRATED:
        values |= pd.read_csv(CALIBRATED[name], sep=";", comment="#", header=None).values.tolist()
    return osmose_jax.load(source, values | (overrides or {}))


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
