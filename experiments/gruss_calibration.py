"""Calibrate the 21 parameters of Grüss et al. (2015) on Java OSMOSE's West Florida configuration.

    python experiments/gruss_calibration.py [--out DIR]

The search starts from the configuration's own values and aims at the middle of Table 10's
intervals. It resumes if it is interrupted, and writes gruss_calibrated.csv beside this script.
gruss_check.py then runs those values for the full 134 years.
The configuration is found through OSMOSE_REFERENCE_DATA.
"""

import argparse
import logging
import shutil
import time

import numpy as np
import pandas as pd
from gruss_common import CALIBRATED, intervals, load

import osmose_jax

YEARS, WINDOW = 70, 30  # biomass has settled by year 40
# Phase 1 frees the five large predators, three of which are outside their intervals.
GENERATIONS, POPULATION = (10, 10), (8, 14)
PREDATORS = 5


def parameters(model):
    lines = (line.split(";") for line in model.description.configuration.text().splitlines())
    shipped = {key: values[0] for key, *values in lines}
    rows = []
    for species in range(12):
        key = f"mortality.natural.larva.rate.sp{species}"
        phase, spread = (1, 0.25) if species < PREDATORS else (2, 0.1)
        # The paper's bound is 18. These spawning seasons sum to 100, which adds ln 100.
        rows.append((key, float(shipped[key]), 0, 18 + np.log(100), phase, spread, "linear"))
    for group in range(9):
        key = f"plankton.accessibility2fish.plk{group}"
        rows.append((key, float(shipped[key]), 1e-6, 1, 2, 0.1, "log"))
    columns = ["key", "paropt", "parmin", "parmax", "parphase", "parsd", "scale"]
    return pd.DataFrame(rows, columns=columns)


def targets():
    """Aim at each interval's geometric middle, and allow more room where the interval is wide."""
    table = intervals()
    width = np.log(table["max"] / table["min"])
    return table.assign(value=np.sqrt(table["min"] * table["max"]), cv=width / 4).reset_index()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", default="calibrated")
    options = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    logging.getLogger("osmose_jax").setLevel(logging.INFO)

    model, started = load("shipped"), time.perf_counter()
    calibration = osmose_jax.calibrate(
        model,
        parameters(model),
        targets(),
        optimiser="adam",
        years=YEARS,
        window=WINDOW,
        population=POPULATION,
        generations=GENERATIONS,
        final_replicates=4,
        out=options.out,
        progress=True,
    )
    shutil.copyfile(f"{options.out}/calibrated.csv", CALIBRATED)
    print(calibration.fit.to_string(index=False))
    print(f"{calibration.runs} runs, {calibration.runs * YEARS:,} simulated years")
    print(f"{time.perf_counter() - started:.0f} s of wall time, {time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
