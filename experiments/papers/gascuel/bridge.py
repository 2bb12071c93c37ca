"""Give OSMOSE and EcoTroph the same effort multipliers, and compare their answers.

    python -m experiments.papers.gascuel.bridge [CONFIG] --out DIR

EcoTroph's reference state is the OSMOSE ensemble at the current effort. CONFIG must fish through
the keys mortality.fishing.rate.sp#.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import osmose_jax
from experiments.papers.gascuel import drawing
from osmose_jax import ecotroph
from osmose_jax.config import with_overrides

MULTIPLIERS = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0)
CURRENT = MULTIPLIERS.index(1.0)
TOP_DOWN = (0.0, 0.4)
# The measure, and the lowest level of its total.
INDICATORS = {
    "Biomass": ("biomass", 2.0),
    "Biomass from level 3.5": ("biomass", 3.5),
    "Catch": ("catch", 2.0),
}


def simulate(options):
    """Return an ensemble for each multiplier."""
    model = osmose_jax.load(options.config, ecotroph.RUN_SETTINGS)
    species = range(model.structure.species)
    return [
        osmose_jax.run(
            with_overrides(model, {f"mortality.fishing.rate.sp{i}[scale]": m for i in species}),
            years=options.years,
            replicates=options.replicates,
        )
        for m in MULTIPLIERS
    ]


def osmose_totals(ensembles, burn_in, measure, lowest):
    """Return (multiplier, replicate) totals over their mean at the current effort."""

    def total(results):
        records = results[f"{measure}_by_trophic_level"].where(results["time"] > burn_in, drop=True)
        records = records.sel(trophic_class=slice(lowest - 0.01, None))
        return records.sum(["species", "trophic_class"]).mean("time").values

    totals = np.array([total(results) for results in ensembles])
    return totals / totals[CURRENT].mean()


def draw_indicators(axes, ensembles, burn_in, diagnoses):
    """Draw each indicator against the effort, and return the table of them."""
    table = {}
    for panel, (name, (measure, lowest)) in zip(axes, INDICATORS.items(), strict=True):
        totals = osmose_totals(ensembles, burn_in, measure, lowest)
        mean = table[name, "OSMOSE"] = totals.mean(axis=1)
        table[name, "s.d."] = totals.std(axis=1, ddof=1)
        spread = abs(np.array([totals.min(axis=1), totals.max(axis=1)]) - mean)
        panel.errorbar(MULTIPLIERS, mean, spread, fmt="ko", ms=4, label="OSMOSE, with its range")
        for top_down, states in diagnoses.items():
            totals = states.total(getattr(states, measure), lowest)
            curve = table[name, f"EcoTroph {top_down:g}"] = totals / totals[CURRENT]
            panel.plot(MULTIPLIERS, curve, label=f"EcoTroph, top-down {top_down:g}")
        panel.set(xlabel="Effort multiplier", ylabel=f"{name}, over current", ylim=(0, None))
    drawing.legend(axes[0])
    return pd.DataFrame(table, index=pd.Index(MULTIPLIERS, name="effort"))


def draw_spectra(axes, ensembles, burn_in, states):
    """Draw the biomass spectra with no fishing, with the current effort and with the highest."""
    for panel, index in zip(axes, (0, CURRENT, -1), strict=True):
        spectra = ecotroph.spectra_from_run(ensembles[index], burn_in)
        mean, low, high = spectra["biomass"].values
        panel.fill_between(spectra["trophic_level"], low, high, color="0.8", lw=0)
        panel.plot(spectra["trophic_level"], mean, "k", label="OSMOSE, 95% of replicates")
        style = {"color": "C1", "ls": "--", "label": "EcoTroph"}
        drawing.draw_biomass(panel, states.levels, states.biomass[index], **style)
        limits = {"xlim": drawing.SHOWN, "ylim": states.biomass.max() * np.array([1e-4, 2])}
        panel.set(title=f"Effort multiplier {MULTIPLIERS[index]:g}", ylabel="Biomass (t)", **limits)
    drawing.legend(axes[0])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("config", nargs="?", default="west-florida")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--years", type=int, default=80)
    parser.add_argument("--burn-in", type=float, default=50)
    parser.add_argument("--replicates", type=int, default=6)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)

    ensembles = simulate(options)
    groups = ecotroph.groups_from_run(ensembles[CURRENT], options.burn_in)
    reference, effort = ecotroph.trophic_spectra(groups, "none"), np.array(MULTIPLIERS)[:, None]
    diagnoses = {
        top_down: ecotroph.diagnose(reference, effort, ecotroph.Control(top_down))
        for top_down in TOP_DOWN
    }
    figure, axes = drawing.panels(2, 3)
    table = draw_indicators(axes[:3], ensembles, options.burn_in, diagnoses)
    draw_spectra(axes[3:], ensembles, options.burn_in, diagnoses[TOP_DOWN[-1]])
    figure.savefig(options.out / "ecotroph-bridge.png", dpi=75)
    print(table.round(2).to_string())


if __name__ == "__main__":
    main()
