"""Fit the North Sea to its catches and spawning biomass of 1985 to 2019, less the last five years.

    python -m experiments.new_sea.north_sea DATA OUT

DATA holds the files that north_sea.toml names. OUT/model is built from that recipe, unless it is
there, and is tuned to the means of the fitted years only. Each assessed species then gets a yearly
deviate of F and of larval mortality. The assessments' own yearly F is not used, so the held-out
years are a true forecast. The script prints its skill, and what the checks of plausibility flag.

To compare a copy of the built model with Java:

    python -m experiments.java.ensemble COPY/parameters.csv JAVA OUT --years 30 --replicates 8
"""

import argparse
import contextlib
import tomllib
from pathlib import Path

import pandas as pd

import osmose_jax
from osmose_jax.analysis.plausibility import plausibility

FIRST, LAST, HELD_OUT, SPIN_UP = 1985, 2019, 5, 25
UNASSESSED = ["Dab", "Gurnard"]
SERIES = {"spawning_biomass": ("SSBmat.csv", 0.2), "yield": ("catchesMat.csv", 0.2)}  # and the cv


def targets(data: Path) -> pd.DataFrame:
    parts = []
    for variable, (name, cv) in SERIES.items():
        table = pd.read_csv(data / "north-sea" / name, index_col=0).loc[FIRST:LAST]
        values = table.drop(columns=UNASSESSED).rename_axis(index="year", columns="species").stack()
        parts.append(values.dropna().reset_index(name="value").assign(variable=variable, cv=cv))
    return pd.concat(parts)


def deviates(species: tuple[str, ...]) -> pd.DataFrame:
    rows = [
        (f"osmose.user.deviate.{key}{index}", 0, spread, LAST + 1 - FIRST, prior)
        for index, name in enumerate(species)
        for key, spread, prior in (
            ("fisheries.rate.base.fsh", 0.2, "walk"),
            ("mortality.additional.larva.rate.sp", 0.6, "independent"),
        )
        if name not in UNASSESSED
    ]
    return pd.DataFrame(rows, columns=["key", "paropt", "parsd", "length", "prior"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--max-runs", type=int, default=600)
    options = parser.parse_args()
    if not (folder := options.out.absolute() / "model").exists():
        recipe = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
        with contextlib.chdir(options.data):
            osmose_jax.build(recipe, out=folder, progress=True)
    calendar = {
        "simulation.time.start": FIRST - SPIN_UP,
        "simulation.time.nyear": LAST + 1 - FIRST + SPIN_UP,
    }
    model = osmose_jax.load(folder, calendar)
    fitted = osmose_jax.calibrate(
        model,
        deviates(model.description.species),
        targets(options.data),
        optimiser="ensemble",
        hold_out=HELD_OUT,
        max_runs=options.max_runs,
        out=options.out / "fit",
        progress=True,
    )
    print(fitted.skill.to_string(float_format="%.2f"))
    results = osmose_jax.run(osmose_jax.load(folder, calendar | fitted.overrides), replicates=2)
    checks = plausibility(results, burn_in=SPIN_UP)
    print(checks.groupby("check")["value"].agg(["min", "max"]).round(2))
    print(checks[checks["flagged"]].round(2).to_string(index=False), f"\nof {len(checks)} checks")


if __name__ == "__main__":
    main()
