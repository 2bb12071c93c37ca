"""Fits the Channel study to its observations of 2002 to 2016, and forecasts 2017 to 2021.

    python -m experiments.fitting.channel_folder CLONE_OF_OSMOSE_Yansong channel
    python -m experiments.fitting.channel_hindcast channel ensemble 1500
    python -m experiments.fitting.channel_hindcast channel cma 1500

The folder takes the results, and the same command resumes a search. Two further arguments make a
run cheaper: they divide the schools, and set `mortality.subdt`. With `10 2` a run took 2.3 s on one
core, but more species collapsed at the first guess than with `5 3`. Give both searches the same.
"""

import logging
import sys
from pathlib import Path

import osmose_jax
from experiments.fitting.channel_folder import CALIBRATION, MODEL, entries, numbered

SPREAD = 0.03  # of each range. The study's guesses come from an earlier calibration.


def main(folder, optimiser, runs, fewer=1, substeps=10):
    logging.basicConfig(level=logging.WARNING, format="%(message).200s")
    logging.getLogger("osmose_jax").setLevel(logging.INFO)
    setup = Path(folder, CALIBRATION)
    schools = numbered(entries(Path(folder, MODEL, "eec_all-parameters.R")), "simulation.nschool.")
    overrides = {
        f"simulation.nschool.{k}": max(2, round(int(n) / int(fewer))) for k, n in schools.items()
    }
    overrides["mortality.subdt"] = substeps
    model = osmose_jax.load(setup / "master/osmose-calibration.osm", overrides)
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
