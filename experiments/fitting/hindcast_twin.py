"""Twin experiments with yearly deviates: the error of the smoother, and its intervals.

    python -m experiments.fitting.hindcast_twin west-florida --last 9     # 322 parameters
    python -m experiments.fitting.hindcast_twin channel --last 9          # 312
    python -m experiments.fitting.hindcast_twin large                     # 2,024, on West Florida

Each twin draws true deviates from their priors, runs them once from a spin-up, and adds errors to
every year's biomass (cv 0.15) and catch (cv 0.05). It then calibrates with 600 runs, from deviates
of 0. A twin resumes if it is interrupted, and those in --out are not repeated. West Florida
is found through OSMOSE_REFERENCE_DATA, and the Channel through OSMOSE_CHANNEL.
"""

import argparse
import logging
import os
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import osmose_jax
from experiments.common import DATA, outputs_off, values_of

RUNS, SPIN_UP = 600, 40
CVS = {"biomass": 0.15, "yield": 0.05}


class Kind(NamedTuple):
    """Deviates of every key that begins with `stem`, and is not 0."""

    stem: str
    sd: float


FLORIDA = DATA / "configs/west-florida"
CHANNEL = Path(os.environ.get("OSMOSE_CHANNEL", "."))
FISHING, LARVAE = (
    Kind("mortality.fishing.rate.sp", 0.4),
    Kind("mortality.natural.larva.rate.sp", 0.3),
)
FURTHER = Kind("mortality.natural.rate.sp", 0.2), Kind("plankton.accessibility2fish.plk", 0.1)
FLEETS = Kind("fisheries.rate.base.fsh", 0.4), Kind("mortality.additional.larva.rate.sp", 0.3)
CASES = {
    "west-florida": (FLORIDA, 14, (FISHING, LARVAE)),
    "channel": (CHANNEL, 12, FLEETS),
    "large": (FLORIDA, 46, (FISHING, LARVAE, *FURTHER)),
}


def true_series(key, value, deviates, year):
    """Return the overrides for a key's deviates, worked out apart from the calibration's own."""
    stem, _, index = key.rpartition(".")
    deviates = np.pad(deviates, (SPIN_UP, 0))
    factors = np.exp(deviates)
    if stem == "mortality.fishing.rate":
        return {f"{stem}.byYear.file.{index}": value * factors}
    if stem == "fisheries.rate.base":
        return {f"fisheries.rate.byperiod.{index}": factors}
    if ".larva." in stem:
        return {f"{stem}.seasonality.{index}": np.maximum(1 + deviates / value, 0).repeat(year)}
    if stem == "mortality.natural.rate":
        return {f"{stem}.bytDt.file.{index}": (value * factors / year).repeat(year)}
    return {f"{stem}.file.{index}": np.minimum(value * factors, 1).repeat(year)}


def twin(case, number, out):
    source, years, kinds = CASES[case]
    model = osmose_jax.load(source)
    year, values = model.structure.steps_per_year, values_of(model)
    settings = outputs_off(model) | {"output.recordfrequency.ndt": year, "output.start.year": 0}
    if not (spin_up := out / "spin-up").exists():
        first = osmose_jax.load(source, settings)
        osmose_jax.run(first, years=SPIN_UP, replicates=1, checkpoint=spin_up)
    settings["simulation.time.nyear"] = SPIN_UP + years

    random, truth, rows, series = np.random.default_rng([28, number]), [], [], {}
    for kind in kinds:
        for key in values:
            if key.removeprefix(kind.stem).isdecimal() and (value := float(values[key].strip(";"))):
                deviates = kind.sd * random.standard_normal(years)
                series |= true_series(key, value, deviates, year)
                rows.append({"key": f"osmose.user.deviate.{key}", "paropt": 0, "parsd": kind.sd})
                truth += [{"kind": kind.stem, "truth": each} for each in deviates]
    model = osmose_jax.load(source, settings)
    seen = osmose_jax.sweep(model, design=[series], spin_up=spin_up, seed=10**6 + number)
    seen = seen.isel(point=0, replicate=0, time=slice(-years, None)).reset_coords(drop=True)
    targets = seen[list(CVS)].to_dataarray().to_dataframe("value").reset_index()
    targets = targets.assign(
        year=targets["time"].round().astype(int), cv=targets["variable"].map(CVS)
    )
    targets["value"] *= np.exp(targets["cv"] * random.standard_normal(len(targets)))
    targets = targets.loc[targets["value"] > 0, ["variable", "species", "year", "value", "cv"]]

    started, folder = time.perf_counter(), out / f"twin-{number:03d}"
    found = osmose_jax.calibrate(
        model,
        pd.DataFrame(rows),
        targets,
        optimiser="ensemble",
        max_runs=RUNS,
        spin_up=spin_up,
        seed=number,
        out=folder,
        progress=True,
    )
    whole, simulating = time.perf_counter() - started, found.history["seconds"].iloc[-1]
    print(f"Twin {number}: {len(truth)} parameters, {len(targets)} data, {found.runs} runs")
    print(f"{whole:.0f} s in all, of which the search's runs took {simulating:.0f} s", flush=True)
    summary = found.posterior_summary
    logs = np.log(summary[["calibrated", "low", "high"]])
    return pd.concat([pd.DataFrame(truth), logs, summary[["parameter", "width"]]], axis=1)


def report(table):
    table["holds"] = table["truth"].between(table["low"], table["high"])
    table["before"], table["after"] = (
        table["truth"] ** 2,
        (table["calibrated"] - table["truth"]) ** 2,
    )
    table["little said"] = table["width"] > 0.8
    for by in ("kind", "little said", ["kind", "twin"]):
        groups = table.groupby(by)
        summary = np.sqrt(groups[["before", "after"]].mean())
        summary = summary.assign(ratio=summary["after"] / summary["before"], values=groups.size())
        print(summary.join(groups[["holds", "width"]].mean()).round(3).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", choices=CASES)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--last", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("results/hindcast-twins"))
    options = parser.parse_args()
    (out := options.out / options.case).mkdir(parents=True, exist_ok=True)
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("osmose_jax").setLevel(logging.INFO)
    for number in range(options.first, options.last + 1):
        if not (path := out / f"twin-{number:03d}.csv").exists():
            twin(options.case, number, out).assign(twin=number).to_csv(path, index=False)
    report(pd.concat(map(pd.read_csv, sorted(out.glob("twin-*.csv"))), ignore_index=True))


if __name__ == "__main__":
    main()
