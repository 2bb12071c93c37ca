"""The four regimes of carrying capacity in Shin & Cury 2001, section 2.2.2.

The paper gives no results for them. It does say that the level of a stationary capacity sets the
mean biomass and not its CV, which a doubled capacity tests.
"""

from experiments.papers.shin_cury import common as paper
from osmose_jax.analysis.stability import variability

NEUTRAL = {
    "carryingcapacity.biomass": 1e6,
    "carryingcapacity.periodic.amplitude": 0,
    "carryingcapacity.periodic.period": 10,
    "carryingcapacity.random.cv": 0,
    "carryingcapacity.anomaly.factor": 1,
    "carryingcapacity.anomaly.duration": 5,
}
REGIMES = {
    "Stationary": {},
    "Periodic: +/-50% over 10 years": {"carryingcapacity.periodic.amplitude": 0.5},
    "Random: CV 0.5": {"carryingcapacity.random.cv": 0.5},
    "Anomaly: a tenth for 5 years": {"carryingcapacity.anomaly.factor": 0.1},
    "Stationary, doubled": {"carryingcapacity.biomass": 2e6},
}


def main(arguments: list[str] | None = None) -> paper.Experiment:
    experiment = paper.Experiment.from_command_line("capacity", __doc__, arguments)
    neutral = NEUTRAL | {"carryingcapacity.anomaly.start": experiment.years // 2}
    results = experiment.sweep(paper.REFERENCE, [neutral | regime for regime in REGIMES.values()])
    statistics = variability(results)

    effect = statistics.isel(point=-1, drop=True) / statistics.isel(point=0, drop=True)
    biomass, cv = effect["total_biomass"], effect["total_cv"]
    what = "A doubled capacity multiplies"
    raises, keeps = paper.bounds(biomass)[1] > 1, abs(cv.mean() - 1) <= paper.TOLERANCE
    experiment.claim(f"{what} total biomass by", "above 1", paper.interval(biomass), raises)
    experiment.claim(f"{what} its CV by", "1", paper.interval(cv), keeps)

    figure, panels = paper.new_figure(2, 2, sharex=True, sharey=True)
    for point, (axes, name) in enumerate(zip(panels.flat, REGIMES, strict=False)):
        total = results["biomass"].isel(point=point).sum("species")
        low, median, high = total.quantile([0.05, 0.5, 0.95], "replicate")
        axes.fill_between(total["time"], low, high, alpha=0.25, label="90% of replicates")
        axes.plot(total["time"], median, linewidth=1, label="median")
        axes.set(title=name, yscale="log")
    figure.supxlabel("Year")
    figure.supylabel("Total biomass (t)")
    panels[0, 0].legend(loc="lower right")
    experiment.save(figure, "capacity")

    rows = [
        (
            name,
            paper.interval(own["total_biomass"] / 1e7),
            paper.interval(own["total_cv"]),
            paper.interval(own["cv_ratio"]),
            paper.count(own["all_persist"]),
        )
        for point, name in enumerate(REGIMES)
        for own in [statistics.isel(point=point)]
    ]
    header = ("Regime", "Total biomass (1e7 t)", "CV", "CV / CVe", "All persist")
    experiment.report(paper.markdown(header, rows))
    return experiment


if __name__ == "__main__":
    main()
