"""Calibrate the 21 parameters of Grüss et al. (2015) on Java OSMOSE's West Florida configuration.

    python -m experiments.papers.gruss.calibration [calibrated|paper|fitted] [--out DIR]

`calibrated` starts from the folder's own values, and `paper` from the paper's printed ones. Both
aim at the middle of Table 10's intervals and at nothing else. `fitted` goes on from `paper`, and
also aims at red grouper's mortality at age and at who eats it. A search resumes if it is
interrupted, and writes its values beside this script, where check.py finds them.
The configuration is found through OSMOSE_REFERENCE_DATA.
"""

import argparse
import logging
import shutil
import time
from typing import NamedTuple

import numpy as np
import pandas as pd

import osmose_jax
from experiments.common import values_of
from experiments.papers.gruss.common import (
    CALIBRATED,
    FIGURE_10,
    LARVAL_KEYS,
    PLANKTON_KEYS,
    SPECIES,
    TABLE_12,
    intervals,
    load,
)

YEARS, WINDOW = 70, 30  # biomass has settled by year 40
HIGHEST_RATE = 18 + np.log(100)  # the paper's bound is 18, but these spawning seasons sum to 100


class Round(NamedTuple):
    larval_phases: list[int]
    larval_spreads: list[float]
    plankton_spread: float  # on the log scale
    population: list[int]  # by phase
    generations: list[int]
    larval_shifts: list[float] = [0] * 12  # added to the rates that it starts from


FOLDER_ROUNDS = (
    # First the five large predators, three of which are outside their intervals; then all 21.
    Round([1] * 5 + [2] * 7, [0.25] * 5 + [0.1] * 7, 0.1, [8, 14], [10, 10]),
    # That leaves red grouper and the reef carnivores near their lower bounds: free them most.
    Round([1] * 12, [0.06, 0.04, 0.25, 0.08, 0.12, *[0.04] * 3, 0.5, *[0.04] * 3], 0.04, [12], [9]),
)
# At the printed rates the shrimps die out, which leaves a search no slope to follow, and the five
# large predators abound once they do not. So the search starts with these added to the rates.
PAPER_SHIFTS = [3.6, 2.8, 0.3, 0.7, 0.7, 0, 0, 0, 0, 0, -0.3, 0]
PAPER_ROUNDS = (
    Round(
        [1] * 12,
        [0.2, 0.25, 0.12, 0.12, 0.12, *[0.06] * 5, 0.1, 0.1],
        0.2,
        [14],
        [16],
        PAPER_SHIFTS,
    ),
    # The shrimps are then too many. Their food limits them, so free the availabilities most.
    Round([1] * 12, [0.04] * 12, 0.4, [14], [10]),
    # That leaves the forage fish near their lower bounds.
    Round([1] * 12, [*[0.02] * 5, 0.1, 0.1, 0.15, *[0.02] * 4], 0.03, [12], [6]),
)
FITTED_ROUNDS = (Round([1] * 12, [0.06] * 12, 0.06, [14], [8]),)
# The model that each search starts from, and its rounds.
SEARCHES = {
    "calibrated": ("shipped", FOLDER_ROUNDS),
    "paper": ("printed", PAPER_ROUNDS),
    "fitted": ("paper", FITTED_ROUNDS),
}


def parameters(start, search):
    larval = {"key": LARVAL_KEYS, "parmin": 0, "parmax": HIGHEST_RATE, "scale": "linear"}
    larval |= {"parphase": search.larval_phases, "parsd": search.larval_spreads}
    plankton = {"key": PLANKTON_KEYS, "parmin": 1e-6, "parmax": 1, "scale": "log"}
    plankton |= {"parphase": max(search.larval_phases), "parsd": search.plankton_spread}
    table = pd.concat([pd.DataFrame(larval), pd.DataFrame(plankton)])
    shifts = np.pad(search.larval_shifts, (0, len(PLANKTON_KEYS)))
    return table.assign(paropt=shifts + [float(start[key]) for key in table["key"]])


def targets():
    """Aim at each interval's geometric middle, and allow more room where the interval is wide."""
    table = intervals()
    width = np.log(table["max"] / table["min"])
    return table.assign(value=np.sqrt(table["min"] * table["max"]), cv=width / 4).reset_index()


def further_targets():
    """Red grouper's natural mortality at ages 0 to 4, and its predators' shares."""
    rates = [
        {"variable": "natural_mortality", "value": rate, "from_age": age, "to_age": age + 1}
        for age, rate in enumerate(TABLE_12["total"][:5])
    ]
    shares = [
        {"variable": "predator_share", "value": share, "predator": predator, "cv": 0.5}
        | {"from_length": shortest, "to_length": longest}
        for (shortest, longest), predators in FIGURE_10.items()
        for predator, share in predators.items()
    ]
    return pd.DataFrame([rate | {"cv": 0.15} for rate in rates] + shares).assign(species=SPECIES)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="?", choices=SEARCHES, default="calibrated")
    parser.add_argument("--out", help="default: the model's name")
    options = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    logging.getLogger("osmose_jax").setLevel(logging.INFO)

    start, rounds = SEARCHES[options.model]
    model, started, runs = load(start), time.perf_counter(), 0
    values, aims = values_of(model), targets()
    if options.model == "fitted":
        aims = pd.concat([aims, further_targets()], ignore_index=True)
    for number, search in enumerate(rounds):
        folder = f"{options.out or options.model}/round-{number + 1}"
        calibration = osmose_jax.calibrate(
            model,
            parameters(values, search),
            aims,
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
    shutil.copyfile(f"{folder}/calibrated.csv", CALIBRATED[options.model])
    print(f"{runs} runs, {runs * YEARS:,} simulated years")
    print(f"{time.perf_counter() - started:.0f} s of wall time, {time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
