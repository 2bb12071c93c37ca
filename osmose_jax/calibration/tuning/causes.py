"""Why a species misses its target."""

from collections.abc import Sequence

import numpy as np

from osmose_jax.calibration.tuning.aims import Aims
from osmose_jax.calibration.tuning.life_table import LifeTable
from osmose_jax.calibration.tuning.rounds import Round
from osmose_jax.calibration.tuning.steering import Balance, is_hungry

NEAR = np.log(1.3)  # a stock or a catch within this of its aim has met it
RARELY_MATURE = 0.001  # of the biomass
MUCH_EATEN, ALL_EATEN = 3.0, 12.0  # predation before maturity; the first leaves 5% of the fish


def causes(
    names: Sequence[str], aims: Aims, life: LifeTable, balance: Balance, final: Round
) -> dict[str, str]:
    """Return a few sentences for each species that has collapsed or is not near its targets."""
    stock, catch = np.split(final.errors(aims), 2)
    collapses, replicates, found = final.collapses(aims), len(final.stock), {}
    for rank, name in enumerate(names):
        times = final.stock[:, rank].mean() / aims.middle[rank]
        if collapses[rank]:
            fact = f"It collapses in {round(collapses[rank] * replicates)} of {replicates} runs."
        elif abs(stock[rank]) > NEAR and aims.is_given[rank]:
            fact = f"It reaches {times:.2g} times its target."
        elif abs(catch[rank]) > NEAR:
            found[name] = (
                f"Its catch is {np.exp(catch[rank]):.2g} times the target. Check its selectivity, "
                "and whether it has a fishery of its own whose rate can be changed."
            )
            continue
        else:
            continue
        found[name] = f"{fact} {_cause(rank, aims, life, balance)}"
    return found


def _cause(rank: int, aims: Aims, life: LifeTable, balance: Balance) -> str:
    """Go by the held sea, in which even a species that cannot persist has fish to look at."""
    year, larval = balance.mean, balance.setting.larval[rank]
    excess, eaten = aims.excess(year.stock)[rank], year.young_eaten[rank]
    if excess > NEAR:
        return "Fewer eggs do not bring it down. Check the target, and any fish that immigrate."
    if excess > -NEAR and larval > 0.1:
        return (
            "It meets the target while its eggs are held, but not on its own: too little limits "
            "it, or it swings. Give more --max-years or --years, or check its seeding biomass."
        )
    reasons = []
    if is_hungry(year, life)[rank] or balance.is_full[rank]:
        reasons.append(
            f"It has too little food: it eats {year.feeding[rank]:.0%} of its ration. Lower the "
            "target, or check its prey sizes, its maps and the plankton."
        )
    if year.mature[rank] < RARELY_MATURE and eaten < ALL_EATEN:
        reasons.append("It never reaches maturity. Check its growth, maturity and lifespan.")
    if eaten > MUCH_EATEN and (larval <= 0.1 or not reasons):
        reasons.append(
            f"It is eaten as young: predators leave {np.exp(-eaten):.1g} of its fish to mature. "
            "Lower its accessibility or its predators' targets, or give it a nursery."
        )
    if reasons:
        return " ".join(reasons)
    if larval > 0.1:
        return "It was still rising when the years ran out. Give more --max-years."
    return "It lays too few eggs even with no larval mortality. Check its fecundity and fishing."
