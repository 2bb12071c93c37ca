"""Redraw Figures 2 to 5 of Gascuel et al. (2011), and print its numbers beside ours.

    python -m experiments.papers.gascuel.virtual --out DIR

Figures 4 and 5 are ctsa.png and ctsa_sensitivity.png, which the command `ecotroph ctsa` draws.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.papers.gascuel import drawing
from osmose_jax.cli import main as command
from osmose_jax.ecotroph import VirtualEcosystem, reference_points, simulate

READINGS = ("printed", "biomass-share", "unfished-speeds")
MORTALITIES = np.arange(41) / 20
MEASURES = {"P": "production", "B": "biomass", "Fish_mort": "fishing_mortality"}
PUBLISHED = {
    "total biomass lost at F = 1 (%)": "25",
    "predator biomass lost at F = 1 (%)": "> 85",
    "FMSY at level 4.5": "0.25",
    "FMSY at level 4.0": "0.4",
    "FMSY at level 3.5": "0.7",
    "FMSEY, first catch at 3.5": "1.0",
    "FMSEY, first catch at 2.7": "1.3",
    "F0.1, first catch at 3.5": "0.5",
    "F0.1, first catch at 2.7": "0.7",
}


def at_mortality(values, mortality):
    return values[np.searchsorted(MORTALITIES, mortality)]


def lost(states, lowest):
    """Per cent of the biomass from the level `lowest` up that F = 1 takes away."""
    biomass = states.total(states.biomass, lowest)
    return 100 * (1 - at_mortality(biomass, 1) / biomass[0])


def figure_2():
    figure, axes = drawing.panels(2, 2)
    cases = ((0.0, 3.0), (0.6, 3.0), (0.6, 3.5), (0.6, 2.5))
    for panel, letter, (top_down, level) in zip(axes, "abcd", cases, strict=True):
        states = simulate(VirtualEcosystem(top_down=top_down, first_catch_level=level), MORTALITIES)
        for mortality in np.arange(6) / 5:
            biomass = at_mortality(states.biomass, mortality)
            drawing.draw_biomass(panel, states.levels, biomass, label=f"{mortality:g}")
        drawing.legend(panel, "F")
        panel.set_title(f"({letter}) top-down {top_down:g}, first catch at {level:g}")
        relative = (at_mortality(states.biomass, 1) / states.biomass[0])[[0, 8, 20]].round(2)
        print(f"Figure 2{letter}, F = 1: {lost(states, 2):.1f}% of the biomass is lost;", end=" ")
        print(f"over unfished at levels 2, 2.8 and 4: {relative}")
    return figure


def figure_3():
    """The printed equations above, and below the reading that comes closest to the paper."""
    figure, axes = drawing.panels(2, 2)
    for (by_class, total), equations in zip(axes.reshape(2, 2), READINGS[::2], strict=True):
        curves = {
            f"{level:g}": simulate(
                VirtualEcosystem(first_catch_level=level, equations=equations), MORTALITIES
            )
            for level in (2.7, 3.0, 3.5)
        }
        relative = curves["3"].catch / at_mortality(curves["3"].catch, 0.2)
        for level in (2.5, 3.0, 3.5, 4.0, 4.5):
            by_class.plot(MORTALITIES, relative[:, curves["3"].levels.index(level)], label=level)
        for label, states in curves.items():
            total.plot(MORTALITIES, states.total(states.catch), label=label)
        by_class.set(xlabel="Fishing mortality (per year)", ylabel="Catch over that at F = 0.2")
        total.set(xlabel="Fishing mortality (per year)", ylabel="Total catch (per year)")
        drawing.legend(by_class, "Trophic level")
        drawing.legend(total, "First catch at", ncols=3)
        by_class.set_title(f"(a) equations: {equations}")
        total.set_title(f"(b) equations: {equations}")
    return figure


def numbers(equations):
    """Our values, in the order of PUBLISHED."""
    states = simulate(VirtualEcosystem(equations=equations), MORTALITIES)
    standard, *others = (
        reference_points(VirtualEcosystem(first_catch_level=level, equations=equations))
        for level in (3.0, 3.5, 2.7)
    )
    return [
        lost(states, 2),
        lost(states, 3.5),
        *(standard.f_msy[states.levels.index(level)] for level in (4.5, 4.0, 3.5)),
        *(float(points.f_msey) for points in others),
        *(float(points.ecosystem_f_01) for points in others),
    ]


def errors(trial):
    """The largest relative error over the classes, and that of the biomass at level 2 (%)."""
    row = {}
    for column, measure in MEASURES.items():
        error = 100 * (trial[column] / trial[f"{column}_true"] - 1).to_numpy()
        row[measure] = error[abs(error).argmax()]
    row["biomass at level 2"] = 100 * (trial["B"] / trial["B_true"] - 1).iloc[0]
    return pd.Series(row)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True)
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)

    if status := command(["ecotroph", "ctsa", f"--out={out}"]):
        raise SystemExit(status)
    for number, figure in enumerate((figure_2(), figure_3()), 2):
        figure.savefig(out / f"ecotroph-figure-{number}.png", dpi=75)

    table = pd.DataFrame({"published": PUBLISHED})
    for equations in READINGS:
        table[equations] = numbers(equations)
    print(table.round(2).to_string(na_rep="none"))
    print("\nErrors of the catch analysis (%). But for the terminal F, the value is the true one.")
    trials = pd.read_csv(out / "ctsa_sensitivity.csv").groupby(["parameter", "value"], sort=False)
    print(trials.apply(errors, include_groups=False).round(2).to_string())


if __name__ == "__main__":
    main()
