"""Red grouper's natural mortality beside Table 12 and Figures 9 and 10 of Grüss et al. (2015).

    python experiments/gruss_mortality.py [calibrated|shipped|preset] [--replicates R] [--seed S]

It also prints biomass, red grouper's diet, and the trophic levels with a tissue turnover of two
months. The runs are those of gruss_check.py, with more outputs.
"""

import argparse

import pandas as pd
from gruss_common import BURN_IN, MODELS, YEARS, load, print_biomass

import osmose_jax
from osmose_jax.analysis import diets, mortality

SPECIES, STANZAS = "RedGrouper", (14.8, 34.1)
STAGES = {  # Table 11; lengths in cm
    "KingMackerel": (73.4,),
    "RedGrouper": STANZAS,
    "GagGrouper": (20, 46.8),
    "RedSnapper": (34.6,),
    "Shrimps": (8,),
}
TABLE_12 = pd.DataFrame(
    {
        "total": [2.71, 0.47, 0.19, 0.17, 0.16, 0.13, 0.12, 0.11, 0.10, 0.05],
        "predation": [2.64, 0.31, 0.01, 0.008, 0.009, 0.003, 0.001, 0.001, 4e-4, 9e-5],
        "other": [0.06, 0.16, 0.15, 0.16, 0.15, 0.13, 0.12, 0.11, 0.10, 0.05],
        "cv": [0.20, 0.01, 0.43, 0.01, 0.43, 0.34, 0.01, 0.43, 0.34, 0.27],
    },
    index=[*(f"{age}-{age + 1}" for age in range(9)), "9+"],
)
FIGURE_9 = pd.DataFrame(
    {"total": [2.71, 0.24, 0.11]}, index=["younger juveniles", "older juveniles", "adults"]
)


def beside(paper, results, by):
    """The first class, the eggs, is left out as in the paper."""
    ours = mortality.natural_mortality(results, by, BURN_IN).sel(species=SPECIES)
    table = ours["rate"].to_pandas()
    for name in ("cv", "yearly_cv"):
        table[name] = ours[name].sel(component="total").values
    return pd.concat({"ours": table.iloc[1:].set_axis(paper.index), "paper": paper}, axis=1)


def largest(shares, count=5):
    return ", ".join(
        f"{name} {share:.0f}%" for name, share in shares.to_series().nlargest(count).items()
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="?", choices=MODELS, default="calibrated")
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--seed", type=int, default=2015)
    options = parser.parse_args()

    outputs = mortality.mortality_outputs(load(options.model), STANZAS)
    outputs |= diets.diet_outputs(load(options.model, outputs), STAGES, turnover_months=2)
    model = load(options.model, outputs | {"output.start.year": BURN_IN})
    results = osmose_jax.run(model, years=YEARS, replicates=options.replicates, seed=options.seed)

    print_biomass(results)
    print(beside(TABLE_12, results, "age").round(3).to_string())
    print(beside(FIGURE_9, results, "size").round(3).to_string())
    shares = mortality.predator_shares(results, "size", BURN_IN).sel(species=SPECIES)
    losses, eaten = diets.losses_to_predators(results), diets.diet_composition(results)
    stages = results["prey"].values[results["prey_species"] == SPECIES]
    for rank, stanza in enumerate(FIGURE_9.index, 1):
        print(f"Predators of {stanza}: {largest(shares[rank])}")
        print(f"  by mass and stage: {largest(losses.sel(prey=stages[rank]))}")
        print(f"  their own diet: {largest(eaten.sel(predator_stage=stages[rank]))}")
    print(diets.trophic_levels(results, BURN_IN).to_dataframe().round(2).to_string())


if __name__ == "__main__":
    main()
