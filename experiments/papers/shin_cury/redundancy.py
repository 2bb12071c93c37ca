"""Table III of Shin & Cury 2001: a twin of species 1 is added, with and without fishing."""

from experiments.papers.shin_cury import common as paper


def main(arguments: list[str] | None = None) -> paper.Experiment:
    experiment = paper.Experiment.from_command_line("redundancy", __doc__, arguments)
    reference = paper.variability(experiment.run(paper.REFERENCE))
    redundant = paper.variability(experiment.run(paper.REDUNDANT))
    fished = paper.variability(experiment.run(paper.REDUNDANT, paper.FISHED))

    experiment.compare_table(paper.TABLE_III, redundant)
    effects = (("raises total biomass (1e7 t)", "biomass", 1e7), ("lowers the total's CV", "cv", 1))
    for column, (effect, name, unit) in enumerate(effects):
        published = (paper.TABLE_III["total"][column] - paper.TABLE_II["total"][column]) / unit
        change = (redundant[f"total_{name}"] - reference[f"total_{name}"]) / unit
        holds = (paper.bounds(change) * published > 0).all()
        experiment.claim(f"The twin {effect}", f"{published:+.2g}", paper.interval(change), holds)

    for species, published in paper.FISHED_TWINS.items():
        what = f"F = 5: biomass, {species} (1e7 t)"
        experiment.compare(what, published, paper.part(fished, "biomass", species), 1e7)
    gain = paper.part(fished / redundant, "biomass", "species1b")
    published = paper.FISHED_TWINS["species1b"] / paper.TABLE_III["species1b"][0]
    what = "F = 5: the twin gains, by a factor"
    experiment.claim(what, f"{published:.2f}", paper.interval(gain), paper.bounds(gain)[1] > 1)
    kept = fished["total_biomass"] / redundant["total_biomass"]
    holds = abs(kept.mean() - 1) <= paper.TOLERANCE
    experiment.claim(
        "F = 5: total over that without fishing", "about 1", paper.interval(kept), holds
    )
    persist = fished["all_persist"]
    experiment.claim(
        "F = 5: all species persist", "yes", paper.count(persist), persist.mean() > 0.9
    )

    experiment.save(paper.plot_table(paper.TABLE_III, redundant, "Table III"), "table-3")
    experiment.report()
    return experiment


if __name__ == "__main__":
    main()
