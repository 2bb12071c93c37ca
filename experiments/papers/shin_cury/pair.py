"""Figure 8 of Shin & Cury 2001: two identical species compete for the same food."""

import xarray as xr

from experiments.papers.shin_cury import common as paper
from osmose_jax.analysis.stability import variability

SMOOTHING = 5  # years, as in the paper's figure


def main(arguments: list[str] | None = None) -> paper.Experiment:
    experiment = paper.Experiment.from_command_line("pair", __doc__, arguments)
    results = experiment.run(paper.PAIR)
    statistics = variability(results)
    biomass = results["biomass"].astype(float)
    smooth = biomass.rolling(time=SMOOTHING, center=True).mean()

    persist = statistics["all_persist"]
    experiment.claim("Both species persist", "yes", paper.count(persist), persist.mean() > 0.9)
    settled = smooth.sel(time=slice(statistics.attrs["burn_in"], None)).dropna("time")
    first, second = (settled.isel(species=index, drop=True) for index in (0, 1))
    swaps = ((first > second).astype(int).diff("time") != 0).sum("time").astype(float)
    what = "Changes of the dominant species, after smoothing"
    experiment.claim(what, "alternating phases", paper.interval(swaps), swaps.mean() > 2)
    correlation = xr.corr(first, second, "time")
    what, negative = "Correlation of the two, after smoothing", paper.bounds(correlation)[2] < 0
    experiment.claim(what, "they compensate", paper.interval(correlation), negative)
    ratio = statistics["cv_ratio"]
    experiment.claim("CV / CVe", "below 1", paper.interval(ratio), paper.bounds(ratio)[2] < 1)

    figure, axes = paper.new_figure()
    one = biomass.isel(replicate=0)
    lines = {str(name): one.sel(species=name) for name in one["species"].values}
    for colour, (name, series) in zip(
        ("C0", "C1", "k"), (lines | {"total": one.sum("species")}).items(), strict=True
    ):
        axes.plot(series["time"], series, colour, linewidth=0.5, alpha=0.5)
        smoothed = series.rolling(time=SMOOTHING, center=True).mean()
        axes.plot(series["time"], smoothed, colour, linewidth=1.8, label=name)
    axes.set(xlabel="Year", ylabel="Biomass (t)", title="Figure 8: one replicate, and 5-year means")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    experiment.save(figure, "figure-8")
    experiment.report()
    return experiment


if __name__ == "__main__":
    main()
