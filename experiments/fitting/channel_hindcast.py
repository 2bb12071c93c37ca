"""Fits the Channel study to its observations of 2002 to 2016, and forecasts 2017 to 2021.

    python -m experiments.fitting.channel_folder CLONE_OF_OSMOSE_Yansong channel
    python -m experiments.fitting.channel_hindcast channel ensemble 1000
    python -m experiments.fitting.channel_hindcast channel cma 1000

The folder takes the results, and the same command resumes a search.
"""

import logging
import sys
from pathlib import Path

import osmose_jax
from experiments.fitting.channel_folder import CALIBRATION

SPREAD = 0.03  # of each range. The study's guesses come from an earlier calibration.


def main(folder, optimiser, runs):
    logging.basicConfig(level=logging.WARNING, format="%(message).200s")
    logging.getLogger("osmose_jax").setLevel(logging.INFO)
    setup = Path(folder, CALIBRATION)
    model = osmose_jax.load(setup / "master/osmose-calibration.osm")
    found = osmose_jax.calibrate(
        model,
        setup,
        setup,
        optimiser=optimiser,
        max_runs=int(runs),
        spread=SPREAD,
        hold_out=5,
        out=Path(folder, optimiser),
        progress=True,
    )
    print(f"{optimiser}: loss {found.loss:,.0f} after {found.runs} runs")
    print(found.fit.groupby("variable")["loss"].sum().round().to_string())
    skill = found.skill.assign(wins=found.skill["forecast_skill"] > 0)
    medians = dict.fromkeys(["correlation", "log_rmse", "naive_log_rmse", "in_band"], "median")
    summary = skill.groupby(["variable", "held_out"]).agg({"n": "count", "wins": "sum"} | medians)
    print(summary.round(2).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
