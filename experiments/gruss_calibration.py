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
from typing import NamedTuple

import numpy as np
import pandas as pd
from gruss_common import CALIBRATED, intervals, load

import osmose_jax

YEARS, WINDOW = 70, 30  # biomass has settled by year 40
LARVAL_KEYS = [f"mortality.natural.larva.rate.sp{species}" for species in range(12)]
PLANKTON_KEYS = [f"plankton.accessibility2fish.plk{group}" for group in range(9)]
HIGHEST_RATE = 18 + np.log(100)  # the paper's bound is 18, but these spawning seasons sum to 100


class Round(NamedTuple):
    larval_phases: list[int]
    larval_spreads: list[float]
    plankton_spread: float  # on the log scale
    population: list[int]  # by phase
    generations: list[int]


ROUNDS = (
    # First the five large predators, three of which are outside their intervals; then all 21.
    Round([1] * 5 + [2] * 7, [0.25] * 5 + [0.1] * 7, 0.1, [8, 14], [10, 10]),
    # That leaves red grouper and the reef carnivores near their lower bounds: free them most.
    Round([1] * 12, [0.06, 0.04, 0.25, 0.08, 0.12, *[0.04] * 3, 0.5, *[0.04] * 3], 0.04, [12], [9]),
)


def parameters(start, search):
    larval = {"key": LARVAL_KEYS, "parmin": 0, "parmax": HIGHEST_RATE, "scale": "linear"}
    larval |= {"parphase": search.larval_phases, "parsd": search.larval_spreads}
    plankton = {"key": PLANKTON_KEYS, "parmin": 1e-6, "parmax": 1, "scale": "log"}
    plankton |= {"parphase": max(search.larval_phases), "parsd": search.plankton_spread}
    table = pd.concat([pd.DataFrame(larval), pd.DataFrame(plankton)])
    return table.assign(paropt=[float(start[key]) for key in table["key"]])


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

    model, started, runs = load("shipped"), time.perf_counter(), 0
    values = dict(
        line.split(";", 1)
        for line in model.description.configuration.text().splitlines()
        if ";" in line
    )
    for number, search in enumerate(ROUNDS):
        folder = f"{options.out}/round-{number + 1}"
        calibration = osmose_jax.calibrate(
            model,
            parameters(values, search),
            targets(),
            optimiser="adam",
            years=YEARS,
            window=WINDOW,
            population=search.population,
            generations=search.generations,
            final_replicates=4,
            seed=number,
            out=folder,
            progress=True,
        )
        values, runs = calibration.overrides, runs + calibration.runs
        print(calibration.fit.to_string(index=False), flush=True)
    shutil.copyfile(f"{folder}/calibrated.csv", CALIBRATED)
    print(f"{runs} runs, {runs * YEARS:,} simulated years")
    print(f"{time.perf_counter() - started:.0f} s of wall time, {time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
