"""Checks a study of reference points against a plain sweep that shares nothing with it.

    python -m experiments.fitting.reference_points_check CONFIG STUDY_DIR [--from-year Y]

The sweep has another seed, no spin-up and no multiplier. It sets the model's own fishing keys to
0.7, 1 and 1.4 times each reported FMSY, from the first year on, and averages the study's window.
With OSMOSE 4's fisheries, each must catch one species and bear its number. Their rates can also
change at a later year, as the study's do, which shows whether the result depends on the history.
"""

import argparse
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import osmose_jax
from experiments.common import outputs_off, values_of

FACTORS = (0.7, 1.0, 1.4)


def point(model, row, factor, year):
    rank = model.description.species.index(row.species)
    if not model.description.fisheries:
        return {f"mortality.fishing.rate.sp{rank}": factor * row.f_msy}
    key = f"fisheries.rate.base.fsh{rank}"
    present = np.array(re.split("[;,]", values_of(model)[key]), float)
    changed = factor * row.multiplier_msy * present
    if not year:
        return {key: changed}
    return {key: np.append(present, changed), f"fisheries.rate.base.shift.fsh{rank}": year}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("config")
    parser.add_argument("study", type=Path)
    parser.add_argument("--replicates", type=int, default=4)
    parser.add_argument("--set", action="append", default=[], help="as given to the study")
    parser.add_argument("--from-year", type=int, default=0, help="when the fisheries change")
    options = parser.parse_args()

    findings = xr.load_dataset(options.study / "study.nc")
    table = osmose_jax.advice_table(findings).query("has_maximum")
    start, end = map(int, findings.attrs["window"])
    settings = dict(each.split("=") for each in options.set) | {"simulation.time.nyear": end}
    model = osmose_jax.load(options.config, settings)
    outputs = outputs_off(model) | {
        "output.recordfrequency.ndt": model.structure.steps_per_year,
        "output.start.year": 0,
        "output.step0.include": False,
    }
    model = osmose_jax.load(options.config, settings | outputs)
    year = options.from_year
    if year and not model.description.fisheries:
        parser.error("--from-year needs a model with OSMOSE 4's fisheries")
    points = [point(model, row, factor, year) for row in table.itertuples() for factor in FACTORS]
    swept = osmose_jax.sweep(
        model,
        design=points,
        window=(start, end),
        replicates=options.replicates,
        seed=findings.attrs["seed"] + 1000,
        out=options.study / f"check-from-{year}",
    )
    rows = []
    for number, row in enumerate(table.itertuples()):
        own = swept["yield"].sel(species=row.species).values[3 * number : 3 * number + 3, :, 0]
        below, at, above = own.mean(axis=1)
        error = np.hypot(own[1].std(ddof=1) / np.sqrt(options.replicates), row.msy_se)
        rows.append(
            {
                "species": row.species,
                "f_msy": row.f_msy,
                "msy": row.msy,
                "low": row.msy_low / row.msy,
                "high": row.msy_high / row.msy,
                "at_fmsy": at / row.msy,
                "inside": row.msy_low <= at <= row.msy_high,
                "standard_errors": (at - row.msy) / error,
                "at_0.7": below / row.msy,
                "at_1.4": above / row.msy,
                "settled": row.settled,
            }
        )
    print("Yields are shares of the reported MSY.")
    print(pd.DataFrame(rows).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
