"""Table II and Figures 4 and 5 of Shin & Cury 2001: the community without fishing."""

import xarray as xr

from experiments.papers.shin_cury import common as paper
from osmose_jax.analysis.inference import stabilisation_tests
from osmose_jax.analysis.structure import size_spectrum, stock_recruitment

WEAK_CORRELATION = 0.3  # below this we take it that there is "no particular relationship"


def main(arguments: list[str] | None = None) -> paper.Experiment:
    experiment = paper.Experiment.from_command_line("reference", __doc__, arguments)
    results = experiment.run(paper.REFERENCE, paper.STRUCTURE)
    statistics, pairs = paper.variability(results), stock_recruitment(results)

    experiment.compare_table(paper.TABLE_II, statistics)
    experiment.compare("CVe", paper.TABLE_II_EXPECTED_CV, statistics["expected_cv"])
    tests = stabilisation_tests(statistics)
    unpaired, paired = tests["mann_whitney_p"].item(), tests["wilcoxon_p"].item()
    ours = f"p = {unpaired:.1g}; paired, p = {paired:.1g}"
    experiment.claim("CV < CVe", "p < 0.001", ours, max(unpaired, paired) < 0.001)
    persist = statistics["all_persist"]
    experiment.claim("All species persist", "yes", paper.count(persist), persist.mean() > 0.9)
    correlation = pairs["correlation"].sel(species="species1", drop=True)
    weak = abs(correlation.mean()) < WEAK_CORRELATION
    what = "Correlation of recruitment with spawning biomass, species1"
    experiment.claim(what, "none apparent", paper.interval(correlation), weak)
    slope = size_spectrum(results)["slope"]
    experiment.claim("Slope of the size spectrum", "not given", paper.interval(slope), None)

    plot(experiment, results, statistics, pairs)
    experiment.report()
    return experiment


def plot(
    experiment: paper.Experiment, results: xr.Dataset, statistics: xr.Dataset, pairs: xr.Dataset
) -> None:
    figure, axes = paper.new_figure()
    paper.plot_biomass(axes, results["biomass"].isel(replicate=0), "Figure 4: one replicate")
    experiment.save(figure, "figure-4")

    figure, axes = paper.new_figure()
    own = pairs.sel(species="species1").isel(replicate=0)
    axes.plot(own["spawning_biomass"], own["recruits"], ".")
    axes.set(xlabel="Spawning biomass (t)", ylabel="Recruits a year later (fish)")
    axes.set_title("Figure 5: species 1 in one replicate")
    experiment.save(figure, "figure-5")

    experiment.save(paper.plot_table(paper.TABLE_II, statistics, "Table II"), "table-2")


if __name__ == "__main__":
    main()
