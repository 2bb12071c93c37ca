"""Red grouper's natural mortality beside Table 12 and Figures 9 and 10 of Grüss et al. (2015).

    python -m experiments.papers.gruss.mortality [MODEL] [--replicates R] [--seed S] [--causes]

It also prints biomass, red grouper's diet, and the trophic levels with a tissue turnover of two
months. The runs are those of check.py, with more outputs. With --causes it instead puts the
paper's tables into the model one at a time, to show which of them decides the mortality.
"""

import argparse

import pandas as pd

import osmose_jax
from experiments.papers.gruss.common import (
    BURN_IN,
    MODELS,
    SPECIES,
    STANZAS,
    TABLE_12,
    TABLES,
    YEARS,
    load,
    paper_values,
    print_biomass,
)
from osmose_jax.analysis import diets, mortality

STAGES = {  # Table 11; lengths in cm
    "KingMackerel": (73.4,),
    "RedGrouper": STANZAS,
    "GagGrouper": (20, 46.8),
    "RedSnapper": (34.6,),
    "Shrimps": (8,),
}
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


def print_causes(name, **ensemble):
    outputs, rates = mortality.mortality_outputs(load(name), STANZAS), {"paper": TABLE_12["total"]}
    for tables in [(), *((table,) for table in TABLES)]:
        results = osmose_jax.run(load(name, outputs | paper_values(tables)), **ensemble)
        rates[" ".join(tables) or name] = beside(TABLE_12, results, "age")["ours", "total"]
    print(pd.DataFrame(rates).round(2).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="?", choices=MODELS, default="calibrated")
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--seed", type=int, default=2015)
    parser.add_argument("--causes", action="store_true")
    options = parser.parse_args()
    ensemble = {"years": YEARS, "replicates": options.replicates, "seed": options.seed}
    if options.causes:
        print_causes(options.model, **ensemble)
        return

    outputs = mortality.mortality_outputs(load(options.model), STANZAS)
    outputs |= diets.diet_outputs(load(options.model, outputs), STAGES, turnover_months=2)
    model = load(options.model, outputs | {"output.start.year": BURN_IN})
    results = osmose_jax.run(model, **ensemble)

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
