"""Redraw Figures 2 to 5 of Gascuel et al. (2011), and print its numbers beside ours.

python experiments/ecotroph_virtual.py --out DIR
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from osmose_jax.ecotroph import (
    Assumptions,
    VirtualEcosystem,
    figures,
    reference_points,
    sensitivity,
    simulate,
)

READINGS = ("printed", "biomass-share", "unfished-speeds")
MORTALITIES = np.arange(41) / 20
MEASURES = ("production", "biomass", "fishing_mortality")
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
    figure, axes = figures.panels(2, 2)
    cases = ((0.0, 3.0), (0.6, 3.0), (0.6, 3.5), (0.6, 2.5))
    for panel, letter, (top_down, level) in zip(axes, "abcd", cases, strict=True):
        states = simulate(VirtualEcosystem(top_down=top_down, first_catch_level=level), MORTALITIES)
        figures.draw_scenarios(panel, states, "biomass", MORTALITIES[MORTALITIES <= 1], "F")
        panel.set_title(f"({letter}) top-down {top_down:g}, first catch at {level:g}")
        relative = (at_mortality(states.biomass, 1) / states.biomass[0])[[0, 8, 20]].round(2)
        print(f"Figure 2{letter}, F = 1: {lost(states, 2):.1f}% of the biomass is lost;", end=" ")
        print(f"over unfished at levels 2, 2.8 and 4: {relative}")
    return figure


def figure_3():
    """The printed equations above, and below the reading that comes closest to the paper."""
    figure, axes = figures.panels(2, 2)
    for (by_class, total), equations in zip(axes.reshape(2, 2), READINGS[::2], strict=True):
        curves = {
            f"{level:g}": simulate(
                VirtualEcosystem(first_catch_level=level, equations=equations), MORTALITIES
            )
            for level in (2.7, 3.0, 3.5)
        }
        unit = at_mortality(curves["3"].catch, 0.2)
        figures.draw_relative_catch(by_class, curves["3"], MORTALITIES, unit)
        figures.draw_total_catch(total, curves, MORTALITIES)
        figures.legend(total, "First catch at", ncols=3)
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
    row = {"parameter": trial.parameter, "value": trial.value}
    for measure in MEASURES:
        error = 100 * (getattr(trial.estimate.spectra, measure) / getattr(trial.truth, measure) - 1)
        row[measure] = error[abs(error).argmax()]
    row["biomass at level 2"] = 100 * (trial.estimate.spectra.biomass / trial.truth.biomass - 1)[0]
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True)
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)

    convergence = sensitivity.convergence_trials(Assumptions())
    wrong_inputs = sensitivity.error_trials(Assumptions())
    drawn = (
        figure_2(),
        figure_3(),
        figures.convergence_figure(convergence),
        figures.sensitivity_figure(wrong_inputs),
    )
    for number, figure in enumerate(drawn, 2):
        figure.savefig(out / f"ecotroph-figure-{number}.png", dpi=75)

    table = pd.DataFrame({"published": PUBLISHED})
    for equations in READINGS:
        table[equations] = numbers(equations)
    print(table.round(2).to_string(na_rep="none"))
    print("\nErrors of the catch analysis (%). But for the terminal F, the value is the true one.")
    trials = pd.DataFrame([errors(trial) for trial in (*convergence, *wrong_inputs)])
    print(trials.round(2).to_string(index=False))


if __name__ == "__main__":
    main()
