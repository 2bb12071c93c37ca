"""Checks fleets in the whole model against what theory says of them.

    python -m experiments.fleets [quotas] [benguela] [grounds] [access] [optimum]

`benguela` needs the reference data. The others use the preset trawl-bank, with 5 replicates.
"""

import sys

import numpy as np

import osmose_jax
from experiments.common import DATA, outputs_off

BENGUELA = DATA / "configs/benguela-v4/osmose-ben_seeding.R"
PARTS = (0.01, 0.1, 0.3, 0.6)  # of the usual yield
KEYS = {
    "harvest.rule": "constant-catch",
    "harvest.catch": 1e9,
    "harvest.stop": "first-quota",
    "fleet.entry": 0,
    "output.variables": "effort_by_cell,fleet_yield_by_cell,fleet_quota_used,over_quota,"
    "landings,discards,catch",
}


def bank(keys=None, years=40):
    model = osmose_jax.load("trawl-bank", KEYS | (keys or {}))
    return osmose_jax.run(model, years=years, replicates=5)


def under_quotas(run, fished, start):
    """Give every fished species a part of its usual yield, and land whatever is above that."""
    usual = run({})["yield"][:, start:].mean(["replicate", "time"]).values
    for part in PARTS:
        keys = {f"harvest.catch.sp{k}": part * usual[k] for k in fished}
        results = run(keys | {"harvest.start.year": start, "harvest.overquota": "land"})
        used = results["yield"].values[:, start:, fished] / (part * usual[fished])
        is_choke = results["choke"].values[:, start:, fished].any(axis=-1)
        print(
            f"Quotas of {part:.0%}: at most {used.max():.2%} of one is landed, "
            f"and at least {used[is_choke].min():.2%} of one that chokes a fleet."
        )


def quotas():
    under_quotas(bank, [0, 1, 2], 20)


def benguela():
    """Its hake fisheries are made to catch both hakes and the horse mackerel."""
    fished, model = [*range(1, 10)], osmose_jax.load(BENGUELA)
    keys = outputs_off(model) | {"output.start.year": 0, "output.recordfrequency.ndt": 24}
    keys |= {f"harvest.rule.sp{k}": "constant-catch" for k in fished}
    keys |= {"harvest.catch": 1e9, "harvest.stop": "first-quota"}
    keys |= {f"fisheries.catchability.file[{k}][{j}]": 0.5 for k in (4, 8, 9) for j in (7, 8)}

    def run(more):
        changed = osmose_jax.load(model.description.configuration, keys | more)
        return osmose_jax.run(changed, years=25, replicates=2)

    under_quotas(run, fished, 15)


def grounds():
    """The seine lands only herring, at 400 a tonne. Its other values are those of fleets.csv."""
    free = {"fleet.choice.fsh2": "profit", "fleet.exploration": 0, "fleet.inertia": 0.9}
    for name, keys in (("On its map", {}), ("Choosing", free)):
        results = bank(keys, years=300).sel(fishery="seine", time=slice(100.5, None))
        effort, landed = (
            results[f"{each}_by_cell"].sum(["replicate", "time"]).values
            for each in ("effort", "fleet_yield")
        )
        north, east = (np.radians(results[each].values) for each in ("latitude", "longitude"))
        y, x = np.radians([45.1, -29.6])
        km = 6371 * np.arccos(
            np.sin(north) * np.sin(y) + np.cos(north) * np.cos(y) * np.cos(east - x)
        )
        is_fished = effort > 0.01 * effort.sum()
        revenue = 400 * landed[is_fished] / effort[is_fished]
        profit = revenue - 30_000 * km[is_fished]
        print(
            f"{name}: {is_fished.sum()} cells have over 1% of the effort. The standard deviation "
            f"of their profit per unit of effort is {profit.std() / revenue.mean():.1%} of revenue."
        )


def access():
    for name, entry in (("Closed", 0), ("Open", 0.3)):
        late = bank({"fleet.entry": entry}, years=150).sel(time=slice(100.5, None))
        sums = late[["profit", "revenue", "effort"]].mean(["replicate", "time"])
        margins = (sums["profit"] / sums["revenue"]).values.round(4)
        print(f"{name} access: margins {margins}, efforts {sums['effort'].values.round(4)}")


def optimum():
    findings = osmose_jax.reference_points(osmose_jax.load("trawl-bank"), fleets="all", years=60)
    columns = ["fleet", "optimum", "multiplier", "fleet_yield", "profit", "overfishes", "note"]
    print(osmose_jax.advice_table(findings, "fleet_points")[columns].to_string())


if __name__ == "__main__":
    checks = {each.__name__: each for each in (quotas, benguela, grounds, access, optimum)}
    for word in sys.argv[1:] or checks:
        checks[word]()
