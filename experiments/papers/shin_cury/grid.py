"""Figure 7 of Shin & Cury 2001: the same sea in ever more cells, so ever weaker interactions."""

import xarray as xr

from experiments.papers.shin_cury import common as paper

SIDES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50)
PANELS = {
    "total_biomass": "(a) Total biomass (t)",
    "total_cv": "(b) CV of the total",
    "cv_ratio": "(c) CV / CVe",
}


def main(arguments: list[str] | None = None) -> paper.Experiment:
    experiment = paper.Experiment.from_command_line("grid", __doc__, arguments, replicates=10)
    sides = [1, 15] if experiment.quick else list(SIDES)
    results = experiment.sweep(paper.REFERENCE, [{"grid.nlon": side} for side in sides])
    statistics = (
        paper.variability(results).assign_coords(side=("point", sides)).swap_dims(point="side")
    )
    judge(experiment, statistics)

    figure, panels = paper.new_figure(3)
    for axes, (name, title) in zip(panels, PANELS.items(), strict=True):
        mean, low, high = paper.bounds(statistics[name])
        axes.fill_between(mean["side"] ** 2, low, high, alpha=0.25)
        axes.plot(mean["side"] ** 2, mean, "o-", markersize=4)
        axes.set(xscale="log", xlim=(0.7, 1.4 * sides[-1] ** 2), xlabel="Cells", title=title)
    panels[2].axhline(1, color="grey", linewidth=0.8)
    experiment.save(figure, "figure-7")

    header = ("Side", "Total biomass (1e7 t)", "CV", "CV / CVe", "Species left", "Any left")
    rows = [describe(statistics.sel(side=side)) for side in sides]
    experiment.report(paper.markdown(header, rows))
    return experiment


def judge(experiment: paper.Experiment, statistics: xr.Dataset) -> None:
    """A CV needs survivors, so it is judged on the grids where most replicates have some."""
    biomass = paper.bounds(statistics["total_biomass"])
    peak = biomass[0].idxmax().item()
    humped = biomass[1].sel(side=peak) > biomass[2, [0, -1]].max()
    experiment.claim("Biomass is hump-shaped", "yes", f"highest at side {peak:g}", humped)

    viable = statistics.sel(side=statistics["total_cv"].notnull().mean("replicate") >= 0.5)
    first, last = viable["side"].values[[0, -1]]
    for name, what in (("total_cv", "CV"), ("cv_ratio", "CV / CVe")):
        mean, low, high = paper.bounds(viable[name])
        lowest = mean.idxmin().item()
        holds = high.sel(side=lowest) < low[[0, -1]].min()
        ours = f"lowest at side {lowest:g}, of {first} to {last}"
        experiment.claim(f"{what} is lowest in between", "yes", ours, holds)
    for end, side in (("coarsest", first), ("finest", last)):
        ratio = viable["cv_ratio"].sel(side=side, drop=True)
        what = f"CV / CVe on the {end} grid with survivors (side {side})"
        experiment.claim(what, "above 1", paper.interval(ratio), paper.bounds(ratio)[1] > 1)
    left = statistics["persistence"].sel(side=1).sum("species").rename("left")
    experiment.claim("Species left in one cell", "some", paper.interval(left), left.mean() >= 1)


def describe(statistics: xr.Dataset) -> tuple[str, ...]:
    left = statistics["persistence"].sum("species")
    return (
        str(statistics["side"].item()),
        paper.interval(statistics["total_biomass"] / 1e7),
        paper.interval(statistics["total_cv"]),
        paper.interval(statistics["cv_ratio"]),
        f"{left.mean():.1f}",
        paper.count(left > 0),
    )


if __name__ == "__main__":
    main()
