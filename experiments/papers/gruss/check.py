"""Run a West Florida model for 134 years, and set its biomass beside Table 10 of Grüss et al.

    python -m experiments.papers.gruss.check [MODEL] [--replicates R] [--seed S]

common.py describes the models. The exit status is 1 unless every group persists in every
replicate and all 12 ensemble means are inside their intervals (10 for the preset).
"""

import argparse
import sys

import osmose_jax
from experiments.papers.gruss.common import MODELS, YEARS, load, print_biomass


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="?", choices=MODELS, default="calibrated")
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--seed", type=int, default=2015)
    options = parser.parse_args()

    model = load(options.model)
    results = osmose_jax.run(model, years=YEARS, replicates=options.replicates, seed=options.seed)
    inside = print_biomass(results)
    persisting = int((results["biomass"].isel(time=-1) > 0).all("replicate").sum())
    print(f"{persisting} groups persist in every replicate")
    return int(persisting < 12 or inside < (10 if options.model == "preset" else 12))


if __name__ == "__main__":
    sys.exit(main())
