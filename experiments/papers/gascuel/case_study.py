"""Redraw Figures 6 to 8 of Gascuel et al. (2011) for an Ecopath table.

    python -m experiments.papers.gascuel.case_study [TABLE] --out DIR

The default table is the Guinean shelf of 2004, from OSMOSE_REFERENCE_DATA. Figures 6 and 7 are
those that the commands `ecotroph main` and `ecotroph diagnose` draw.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.common import DATA
from experiments.papers.gascuel import drawing
from osmose_jax import ecotroph
from osmose_jax.cli import main as command

GUINEA = DATA / "reference/ecotroph/ecopath_guinee.csv"
MULTIPLIERS = np.arange(51) / 10
TOP_DOWN = 0.2  # the paper's Table 1
LEVELS = (2.5, 3.0, 3.5, 4.0, 4.5, 5.0)


def by_level(levels, values):
    return pd.Series(values, index=levels).reindex(LEVELS)


def figure_8(estimate, ecopath):
    figure, (panel,) = drawing.panels(1, 1)
    levels = estimate.spectra.levels
    drawing.draw_biomass(panel, levels, estimate.spectra.biomass, label="From the catches")
    drawing.draw_biomass(panel, levels, estimate.unfished_biomass, label="The same, unfished")
    drawing.draw_biomass(panel, ecopath.levels, ecopath.biomass, color="k", label="Ecopath")
    drawing.legend(panel)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", nargs="?", default=GUINEA)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--temperature", type=float, default=28.0)
    # The paper does not say where its catch analysis starts.
    parser.add_argument("--top-level", type=float)
    parser.add_argument("--terminal-mortality", type=float, default=0.2)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)

    groups = ecotroph.read_groups(options.table)
    reference = ecotroph.trophic_spectra(groups)
    control = ecotroph.Control(top_down=TOP_DOWN)
    states = ecotroph.diagnose(reference, MULTIPLIERS[:, None], control)
    catches = ecotroph.trophic_spectra(
        groups, "constant" if groups.omnivory is None else "omnivory"
    )
    estimate = ecotroph.ctsa_backward(
        ecotroph.catch_up_to(catches, options.top_level),
        options.terminal_mortality,
        ecotroph.Assumptions(temperature=options.temperature, top_down=TOP_DOWN),
    )
    files = [str(options.table), f"--out={options.out}"]
    effort = ["--together", f"--effort={','.join(map(str, MULTIPLIERS))}", f"--top-down={TOP_DOWN}"]
    for arguments in (["main", *files], ["diagnose", *files, *effort]):
        if status := command(["ecotroph", *arguments]):
            raise SystemExit(status)
    figure_8(estimate, reference).savefig(options.out / "ecotroph-figure-8.png", dpi=110)

    efforts, estimated = ecotroph.reference_efforts(reference, control), estimate.spectra
    from_catches = by_level(estimated.levels, estimated.biomass)
    table = {
        "unfished/current": by_level(reference.levels, states.biomass[0] / reference.biomass),
        "E_0.1": by_level(efforts["TL"], efforts["E_0.1"]),
        "E_MSY": by_level(efforts["TL"], efforts["E_MSY"]),
        "CTSA/Ecopath": from_catches / by_level(reference.levels, reference.biomass),
        "CTSA unfished/current": by_level(estimated.levels, estimate.unfished_biomass)
        / from_catches,
    }
    print(pd.DataFrame(table).rename_axis("level").round(2).to_string(na_rep="-"))


if __name__ == "__main__":
    main()
