"""Search the readings that the text allows for one that fits Table II better than the default.

Random readings are scored on Table II alone, and the best are varied for a few rounds. The
finalists and the default are then run with fresh random numbers, on Table II and on the published
results that the search never saw.
"""

from typing import Any

import numpy as np
import pandas as pd
import shin_cury_common as paper
import xarray as xr

from osmose_jax.analysis.stability import variability

Reading = dict[str, Any]

# The first value of each key is the default.
CHOICES: dict[str, list[Any]] = {
    "mortality.starvation.rate.max": [30, 0.5, 1, 2, 3, 5, 7, 10, 14, 20, 45, 60],
    "growth.age0.length": ["egg", "growing", "curve"],
    "growth.age0.weight": ["curve", "egg", "length"],
    "species.egg.weight": ["null", "5e-4"],  # c size^3, or a sphere of water
    "carryingcapacity.twice": ["false", "true"],
    "foraging.order": ["simultaneous", "sequential", "interleaved"],
    "foraging.confined": ["false", "true"],
    "foraging.herding": [0.6, 0, 0.2, 0.4, 0.8, 1],
    "movement.distribution.shape": ["scattered", "patch"],
    "movement.redistribution.enabled": ["false", "true"],
    "reproduction.ageing.first": ["false", "true"],
    "species.lInf.sp0": [15, 25],  # Table I, or the text
    "predation.ingestion.rate.max": [3.5, 7],  # the ration is for the year, or for each half
    "output.cutoff.enabled": ["false", "true"],  # biomass with or without the fish of age 0
}
DEFAULT = {key: values[0] for key, values in CHOICES.items()}
WORST_MISS = np.log(10)  # a figure that is further off, or has no value, counts as this far off


def main(arguments: list[str] | None = None) -> pd.DataFrame:
    experiment = paper.Experiment.from_command_line("search", __doc__, arguments, replicates=20)
    experiment.settings |= {f"output.cutoff.age.sp{index}": 1 for index in range(7)}
    tried = explore(experiment)
    tried.to_csv(experiment.out / "search-tried.csv", index=False)

    best = tried[list(CHOICES)].head(1 if experiment.quick else 8).to_dict("records")
    readings = [DEFAULT, *(reading for reading in best if reading != DEFAULT)]
    finalists = pd.DataFrame(readings).join(judge(experiment, readings))
    finalists.to_csv(experiment.out / "search-finalists.csv", index=False)
    print(f"{len(tried)} readings. Misses are RMS log ratios; the first column is the default.")
    print(finalists.T.to_string(float_format="{:.3g}".format))
    plot(experiment, tried, finalists)
    return finalists


def explore(experiment: paper.Experiment) -> pd.DataFrame:
    """Return every reading tried, the best fit first."""
    first, rounds, later, parents = (4, 1, 2, 2) if experiment.quick else (2000, 4, 250, 25)
    choices = CHOICES | ({"foraging.order": ["simultaneous"]} if experiment.quick else {})
    random = np.random.default_rng(0)

    def varied(reading: Reading, changes: int) -> Reading:
        keys = random.choice(list(choices), changes, replace=False)
        return reading | {key: choices[key][random.integers(len(choices[key]))] for key in keys}

    tried = score(experiment, [DEFAULT, *(varied(DEFAULT, len(choices)) for _ in range(first))], 1)
    for _ in range(rounds):
        best = tried[list(CHOICES)].head(parents).to_dict("records")
        children = [varied(best[child % len(best)], 3) for child in range(later)]
        # The parents are scored again, on more replicates, so that luck does not keep them.
        tried = pd.concat([score(experiment, best + children, 3), tried])
        tried = tried.drop_duplicates(list(CHOICES)).sort_values("fit")
    return tried


def score(experiment: paper.Experiment, readings: list[Reading], replicates: int) -> pd.DataFrame:
    table = pd.DataFrame(map(_plain, readings)).drop_duplicates(ignore_index=True)
    options = {"replicates": replicates, "years": min(experiment.years, 100), "seed": 0}
    results = experiment.sweep(paper.REFERENCE, table.to_dict("records"), **options)
    return table.assign(fit=table_ii_miss(_means(results))).sort_values("fit")


def judge(experiment: paper.Experiment, readings: list[Reading]) -> pd.DataFrame:
    """Return how far each reading is from Table II, and from each result that was held back."""
    fished = [reading | paper.FISHED for reading in readings]
    twin = {"output.cutoff.age.sp7": 1}

    def with_twin(design: list[Reading]) -> list[Reading]:
        return [each | twin | {"species.lInf.sp7": each["species.lInf.sp0"]} for each in design]

    reference = _means(experiment.sweep(paper.REFERENCE, readings))
    exploited = _means(experiment.sweep(paper.REFERENCE, fished))
    redundant = _means(experiment.sweep(paper.REDUNDANT, with_twin(readings)))
    twins = _means(experiment.sweep(paper.REDUNDANT, with_twin(fished)))
    first = paper.part(exploited, "biomass", "species1") / paper.TABLE_II["species1"][0]
    shares = [paper.part(twins, "biomass", name) / t for name, t in paper.FISHED_TWINS.items()]
    return pd.DataFrame(
        {
            "fit": table_ii_miss(reference),
            "test: Table III": _miss(_ratios(redundant, paper.TABLE_III)),
            "test: F = 5": _miss([*_ratios(exploited, paper.FISHED_TOTAL), first]),
            "test: F = 5 with a twin": _miss(shares),
            "total biomass (1e7 t)": reference["total_biomass"] / 1e7,
            "total CV": reference["total_cv"],
            "CVe": reference["expected_cv"],
            "all persist": reference["all_persist"],
            "total with a twin (1e7 t)": redundant["total_biomass"] / 1e7,
            "CV with a twin": redundant["total_cv"],
        }
    )


def table_ii_miss(means: xr.Dataset) -> np.ndarray:
    expected = means["expected_cv"] / paper.TABLE_II_EXPECTED_CV
    return _miss([*_ratios(means, paper.TABLE_II), expected])


def plot(experiment: paper.Experiment, tried: pd.DataFrame, finalists: pd.DataFrame) -> None:
    figure, (left, right) = paper.new_figure(2)
    left.hist(tried["fit"], bins=40, log=True, color="grey")
    left.axvline(finalists["fit"][0], color="C3", label="default")
    left.set(xlabel="Miss on Table II (RMS log ratio)", ylabel="Readings", title="All readings")
    left.legend()
    held_back = finalists.filter(like="test").mean(axis=1)
    right.plot(finalists["fit"][1:], held_back[1:], "o", color="grey", label="finalists")
    right.plot(finalists["fit"][0], held_back[0], "s", color="C3", label="default")
    right.set(xlabel="Miss on Table II", ylabel="Mean miss on the tests", title="Finalists")
    right.legend()
    experiment.save(figure, "search")


def _plain(reading: Reading) -> Reading:
    """Reset the settings that have no effect in this reading, so that it is tried only once."""
    idle = [] if reading["growth.age0.weight"] == "egg" else ["species.egg.weight"]
    return reading | {key: DEFAULT[key] for key in idle}


def _means(results: xr.Dataset) -> xr.Dataset:
    """A species that collapses in some replicates has its CV shrunk by as much: a clear miss."""
    statistics = variability(results)
    return statistics.assign(cv=statistics["cv"].fillna(0)).mean("replicate")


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
