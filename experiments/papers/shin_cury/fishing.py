"""Figure 6 of Shin & Cury 2001: species 1 is fished at F = 5 from age 1."""

from experiments.papers.shin_cury import common as paper
from osmose_jax.analysis.structure import age_structure


def main(arguments: list[str] | None = None) -> paper.Experiment:
    experiment = paper.Experiment.from_command_line("fishing", __doc__, arguments)
    unfished = experiment.run(paper.REFERENCE, paper.STRUCTURE)
    fished = experiment.run(paper.REFERENCE, paper.STRUCTURE | paper.FISHED)
    before, after = paper.variability(unfished), paper.variability(fished)

    experiment.compare_table(paper.FISHED_TOTAL, after)
    persists = after["persistence"].sel(species="species1")
    experiment.claim("species1 persists", "yes", paper.count(persists), persists.mean() > 0.9)
    kept = paper.part(after, "biomass", "species1") / paper.part(before, "biomass", "species1")
    what = "Biomass of species1 over that without fishing"
    experiment.claim(what, "same order", paper.interval(kept), 0.1 < kept.mean() < 10)

    older = [
        age_structure(results)["share"].sel(species="species1", age_class=slice(4, None))
        for results in (unfished, fished)
    ]
    left = (older[1].sum("age_class") / older[0].sum("age_class")).rename("left")
    what = "Share of ages 4+ in species1, over that without fishing"
    experiment.claim(what, "much lower", paper.interval(left), left.mean() < 0.1)
    for species, published in (("species5", "10 of 10"), ("species7", "8 of 10")):
        collapses = 1 - after["persistence"].sel(species=species)
        what = f"{species} collapses"
        experiment.claim(what, published, paper.count(collapses), collapses.mean() > 0.5)

    figure, axes = paper.new_figure()
    title = "Figure 6: F = 5 on species 1, one replicate"
    paper.plot_biomass(axes, fished["biomass"].isel(replicate=0), title)
    experiment.save(figure, "figure-6")
    experiment.report()
    return experiment


if __name__ == "__main__":
    main()
