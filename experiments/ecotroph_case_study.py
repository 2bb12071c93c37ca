"""Redraw Figures 6 to 8 of Gascuel et al. (2011) for an Ecopath table.

    python experiments/ecotroph_case_study.py [TABLE] --out DIR

The default table is the Guinean shelf of 2004, from OSMOSE_REFERENCE_DATA.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd

from osmose_jax import ecotroph
from osmose_jax.ecotroph import figures

REFERENCE_DATA = Path(os.environ.get("OSMOSE_REFERENCE_DATA", "../shared"))
GUINEA = REFERENCE_DATA / "reference/ecotroph/ecopath_guinee.csv"
MULTIPLIERS = np.arange(51) / 10
TOP_DOWN = 0.2  # the paper's Table 1
LEVELS = (2.5, 3.0, 3.5, 4.0, 4.5, 5.0)


def by_level(levels, values):
    return pd.Series(values, index=levels).reindex(LEVELS)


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
    drawn = (
        figures.main_figure(groups, "constant"),
        figures.diagnosis_figure(reference, states, MULTIPLIERS),
        figures.estimate_figure(estimate, reference),
    )
    for number, figure in enumerate(drawn, 6):
        figure.savefig(options.out / f"ecotroph-figure-{number}.png", dpi=110)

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
