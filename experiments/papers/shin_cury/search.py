"""Search the readings that the text allows for the one that fits the paper best.

Random readings are scored on Table II and on the scenario with F = 5, and the best are varied for
some rounds. So is a reading that was found by hand. The finalists and the presets are then run with
fresh random numbers, on those results and on the ones that the search never saw: Table III and its
fishing scenario. Finished rounds are kept in the output folder, so a stopped search goes on.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from experiments.papers.shin_cury import common as paper

Reading = dict[str, Any]

# The first value of each key is that of the preset shin-cury-2001.
CHOICES: dict[str, list[Any]] = {
    "mortality.starvation.rate.max": [30, 0.3, 1, 2, 3, 5, 7, 10, 14, 20, 45],
    "growth.age0.length": ["egg", "growing", "curve"],
    "growth.age0.weight": ["curve", "growing", "egg", "length"],
    "carryingcapacity.weight.age": ["null", "0", "0.5", "1"],
    "carryingcapacity.twice": ["false", "true"],
    "foraging.order": ["simultaneous", "sequential", "interleaved"],
    "foraging.confined": ["false", "true"],
    "foraging.herding": [0.6, 0, 0.3, 1],
    "movement.distribution.shape": ["scattered", "patch"],
    "movement.redistribution.enabled": ["false", "true"],
    "reproduction.ageing.first": ["false", "true"],
    "population.initialization.spectrum.slope": [-5.8, -5, -6.5, -7.5],
    "population.initialization.spectrum.intercept": [35.5, 20, 23, 25, 27, 29, 32, 38, 41],
    "species.lInf.sp0": [15, 25],  # Table I, or the text
    "predation.ingestion.rate.max": [3.5, 7],  # the ration is for the year, or for each half
    "output.cutoff.enabled": ["false", "true"],  # biomass with or without the fish of age 0
}
FIRST = {key: values[0] for key, values in CHOICES.items()}
# A lead from the paper's numbers: species 1 can only bear F = 5 if it spawns before it is fished.
# It then floods the sea, unless the capacity counts the young at the weight that they will reach.
LEAD = FIRST | {"reproduction.ageing.first": "true", "carryingcapacity.weight.age": "1"}
# Followed by hand, on the fitted results only, that lead gives this reading.
BY_HAND = LEAD | {
    "growth.age0.weight": "growing",
    "foraging.confined": "true",
    "mortality.starvation.rate.max": 10,
    "population.initialization.spectrum.intercept": 25,
}
COLLAPSES = {"species5": 1.0, "species7": 0.8}  # share of the runs with F = 5
WORST_MISS = np.log(10)  # a figure that is further off, or has no value, counts as this far off


def main(arguments: list[str] | None = None) -> pd.DataFrame:
    experiment = paper.Experiment.from_command_line("search", __doc__, arguments, replicates=20)
    experiment.settings |= {f"output.cutoff.age.sp{index}": 1 for index in range(7)}
    tried = explore(experiment)
    best = tried[list(CHOICES)].head(1 if experiment.quick else 5).to_dict("records")
    readings = [FIRST, FIRST | paper.REFIT, *best]
    finalists = pd.DataFrame(readings).join(judge(experiment, readings))
    finalists.to_csv(experiment.out / "search-finalists.csv", index=False)
    print(f"{len(tried)} readings. Misses are RMS log ratios; columns 0 and 1 are presets.")
    print(f"Species 5 or 7 collapsed alone under F = 5 in {tried['as Figure 6'].sum()} readings.")
    print(finalists.T.to_string(float_format="{:.3g}".format))
    plot(experiment, tried, finalists)
    return finalists


def explore(experiment: paper.Experiment) -> pd.DataFrame:
    """Return every reading tried, the best fit first."""
    first, rounds, later, parents = (2, 1, 2, 2) if experiment.quick else (250, 5, 120, 15)
    same_shapes = {"foraging.order": ["simultaneous"], "carryingcapacity.weight.age": ["1"]}
    choices = CHOICES | (same_shapes if experiment.quick else {})
    random = np.random.default_rng(0)

    def varied(reading: Reading, changes: int) -> Reading:
        keys = random.choice(list(choices), changes, replace=False)
        return reading | {key: choices[key][random.integers(len(choices[key]))] for key in keys}

    def scored(name: str, readings: list[Reading], replicates: int) -> pd.DataFrame:
        path = experiment.out / f"search-round-{name}.json"
        if not path.exists():
            score(experiment, readings, replicates).to_json(path, orient="table", index=False)
        return pd.read_json(path, orient="table")

    starts = {"a": (FIRST, len(choices)), "b": (FIRST, len(choices)), "c": (LEAD, 8)}
    tried = pd.concat(
        scored(name, [varied(*start) for _ in range(first)], 1) for name, start in starts.items()
    ).sort_values("fit")
    for number in range(rounds):
        best = tried[list(CHOICES)].head(parents).to_dict("records")
        children = [varied(best[child % len(best)], 3) for child in range(later)]
        # The parents are scored again, on more replicates, so that luck does not keep them.
        tried = pd.concat([scored(str(number), best + children, 3), tried])
        tried = tried.drop_duplicates(list(CHOICES)).sort_values("fit")
    centre = BY_HAND
    for number in range(0 if experiment.quick else 2):  # change one setting at a time
        near = [centre | {key: value} for key, values in choices.items() for value in values]
        near = scored(f"near-{number}", near, 4).sort_values("fit")
        tried, centre = pd.concat([near, tried]), near[list(CHOICES)].to_dict("records")[0]
    return tried.drop_duplicates(list(CHOICES)).sort_values("fit")


def score(experiment: paper.Experiment, readings: list[Reading], replicates: int) -> pd.DataFrame:
    table = pd.DataFrame(readings).drop_duplicates(ignore_index=True)
    options = {"replicates": replicates, "seed": 0}
    unfished, fished = _both(experiment, paper.REFERENCE, table.to_dict("records"), **options)
    lost = 1 - fished["persistence"]
    alone = (lost.drop_sel(species=list(COLLAPSES)) == 0).all("species")
    collapse = alone & (lost.sel(species=list(COLLAPSES)) > 0.5).any("species")
    table["as Figure 6"] = (collapse & (unfished["all_persist"] == 1)).values
    return table.assign(fit=_miss(_table_ii(unfished) + _fishing(unfished, fished)))


def judge(experiment: paper.Experiment, readings: list[Reading]) -> pd.DataFrame:
    """Return how far each reading is from the fitted results, and from those held back."""
    unfished, fished = _both(experiment, paper.REFERENCE, readings)
    with_twin = [
        each | {"output.cutoff.age.sp7": 1, "species.lInf.sp7": each["species.lInf.sp0"]}
        for each in readings
    ]
    redundant, twins = _both(experiment, paper.REDUNDANT, with_twin)
    table_iii = _ratios(redundant, paper.TABLE_III)
    shares = [paper.part(twins, "biomass", name) / t for name, t in paper.FISHED_TWINS.items()]
    return pd.DataFrame(
        {
            "fit": _miss(_table_ii(unfished) + _fishing(unfished, fished)),
            "fit: Table II": _miss(_table_ii(unfished)),
            "fit: F = 5": _miss(_fishing(unfished, fished)),
            "test: Table III, biomass": _miss(table_iii[::2]),
            "test: Table III, CV": _miss(table_iii[1::2]),
            "test: F = 5 with a twin": _miss(shares),
            "total biomass (1e7 t)": unfished["total_biomass"] / 1e7,
            "total CV": unfished["total_cv"],
            "all persist": unfished["all_persist"],
        }
    )


def plot(experiment: paper.Experiment, tried: pd.DataFrame, finalists: pd.DataFrame) -> None:
    figure, (left, right) = paper.new_figure(2)
    left.hist(tried["fit"], bins=40, log=True, color="grey")
    left.axvline(finalists["fit"][0], color="C3", label=paper.REFERENCE)
    left.set(xlabel="Miss on the fit (RMS log ratio)", ylabel="Readings", title="All readings")
    left.legend()
    held_back = finalists.filter(like="test").mean(axis=1)
    right.plot(finalists["fit"][2:], held_back[2:], "o", color="grey", label="finalists")
    right.plot(finalists["fit"][1], held_back[1], "s", color="C0", label="its refit")
    right.plot(finalists["fit"][0], held_back[0], "s", color="C3", label=paper.REFERENCE)
    right.set(xlabel="Miss on the fit", ylabel="Mean miss on the tests", title="Finalists")
    right.legend()
    experiment.save(figure, "search")


def _both(
    experiment: paper.Experiment, preset: str, readings: list[Reading], **options: Any
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the mean statistics of each reading without fishing, and with F = 5 on species 1.

    A species that collapses in some replicates has its CV shrunk by as much: a clear miss.
    """
    design = readings + [reading | paper.FISHED for reading in readings]
    statistics = paper.variability(experiment.sweep(preset, design, **options))
    means = statistics.assign(cv=statistics["cv"].fillna(0)).mean("replicate")
    means = means.drop_vars([name for name in means.coords if name != "species"])
    return means.isel(point=slice(len(readings))), means.isel(point=slice(len(readings), None))


def _table_ii(means: xr.Dataset) -> list[xr.DataArray]:
    return [*_ratios(means, paper.TABLE_II), means["expected_cv"] / paper.TABLE_II_EXPECTED_CV]


def _fishing(unfished: xr.Dataset, fished: xr.Dataset) -> list[xr.DataArray]:
    """A species that always does the opposite of Figure 6 counts as a miss by a factor of e."""
    kept = [paper.part(fished / unfished, name, "species1") for name in ("biomass", "cv")]
    collapses = [
        np.exp(1 - paper.part(fished, "persistence", name) - COLLAPSES.get(name, 0))
        for name in fished["species"].values
    ]
    return [*_ratios(fished, paper.FISHED_TOTAL), *kept, *collapses]


def _ratios(means: xr.Dataset, table: dict[str, tuple[float, float]]) -> list[xr.DataArray]:
    return [
        paper.part(means, name, species) / published
        for species, row in table.items()
        for name, published in zip(("biomass", "cv"), row, strict=True)
    ]


def _miss(ratios: list[xr.DataArray]) -> np.ndarray:
    with np.errstate(divide="ignore"):
        misses = np.fmin(np.abs(np.log([ratio.values for ratio in ratios])), WORST_MISS)
    return np.sqrt((misses**2).mean(axis=0))


if __name__ == "__main__":
    main()
