"""The cases of features.py for OSMOSE 4.4, on a small model of sprat and cod."""

from pathlib import Path

import numpy as np
import xarray as xr

from experiments.models import SEA, copy_model, write_rows

Keys = dict[str, object]
STEPS, CELLS = 24, SEA.sum()
WATER = SEA[::-1]  # as the model numbers its cells, from the south

GOMPERTZ: Keys = {
    "growth.exponential.lstart.sp3": 0.05,
    "growth.exponential.ke.sp3": 12,
    "growth.exponential.thr.age.sp3": 0.25,
    "growth.gompertz.thr.age.sp3": 1,
    "growth.gompertz.linf.sp3": 70,
    "growth.gompertz.kg.sp3": 0.8,
    "growth.gompertz.tg.sp3": 1.5,
    "species.K.sp3": None,
    "species.t0.sp3": None,
}


def seine(**selectivity: object) -> Keys:
    return {f"fisheries.selectivity.{word}.fsh1": value for word, value in selectivity.items()}


_DOME = {"l25": 4, "l50": 6, "plateau": 2, "l75": 9, "l1": 10, "l0": 5}
_SEALS = {  # small ones, so that Java counts more than one fish in a school
    "simulation.nbackground": 1,
    "species.type.sp1": "background",
    "species.name.sp1": "seal",
    "species.biomass.sp1": "1000;2000",
    "species.biomass.nsteps.year.sp1": 2,
    "species.multiplier.sp1": 1,
    "species.nclass.sp1": 2,
    "species.length.sp1": "10;20",
    "species.age.sp1": "1;6",
    "species.trophic.level.sp1": "4;4.5",
    "species.size.proportion.sp1": "0.3;0.7",
    "species.length2weight.condition.factor.sp1": 0.02,
    "species.length2weight.allometric.power.sp1": 3,
    "predation.predPrey.sizeRatio.min.sp1": 10,
    "predation.predPrey.sizeRatio.max.sp1": 2,
    "predation.ingestion.rate.max.sp1": 2,
    "simulation.nschool.sp1": 4,
    "movement.species.map2": "seal",
    "movement.class.map2": 0,
    "movement.file.map2": "sea.csv",
    "movement.species.map3": "seal",
    "movement.class.map3": 1,
    "movement.file.map3": "west.csv",
}
# Two cells, of which one is fished hard in two steps of the year. A fish that must move is caught.
_TRAP = {
    "movement.file.map0": "pair.csv",
    "fisheries.movement.file.map1": "corner.csv",
    "fisheries.rate.base.fsh1": 1,
    "fisheries.seasonality.fsh1": "0.5;0.5" + ";0" * (STEPS - 2),
    **seine(l50=3),
}
_HUNGRY = {"species.accessibility2fish.sp300": 0.02, "species.accessibility2fish.sp301": 0.02}
_STOCKED = {"population.initialization.relativebiomass.enabled": "true"} | {
    f"population.initialization.{name}.sp{index}": value
    for index, size in ((0, "6;9;12"), (3, "15;24;40"))
    for name, value in {
        "biomass": 2000,
        "size": size,
        "relativebiomass": "0.5;0.5",
        "age": "0.5;1",
        "nschool": "30;30",
        "tl": "3;3",
    }.items()
}

FEATURES: dict[str, Keys] = {
    "plain": {},
    "stay-chance": {"movement.randomwalk.prob.sp0": 0.7},
    "ration-exponent": {"species.beta.sp0": 0.75, "species.beta.sp3": 0.9},
    "growth-model": GOMPERTZ | {"species.growth.model.sp3": "Gompertz"},
    "growth-by-weight": {"simulation.growth.byWeight": "true"},
    "growth-without-food": {"species.growth.predation.success.disabled.sp0": "true"},
    "maturity-ogive": {"species.maturity.l50.sp0": 11, "species.maturity.l75.sp0": 14},
    "eggs-per-fish": {
        "species.reproduction.mode.sp0": "viviparity",
        "species.absolutefecundity.sp0": 5000,
        "population.seeding.abundance.sp0": 1e8,
    },
    "school-multiplier": {"simulation.nschool.multiplier": 0.5},
    "background-schools": _SEALS,
    "background-log": {"species.multiplier.sp1": None, "species.multiplier.log.sp1": 1},
    "background-exponent": {"species.beta.sp1": 0.97},
    "background-in-grams": {"simulation.nschool.sp1": 80},
    "resource-series": {
        "species.biomass.total.sp301": None,
        "species.biomass.sp301": "2000;30000;500",
        "species.biomass.nsteps.year.sp301": 2,
    },
    "log-overlap": {"simulation.resources.computePercent.legacy": "false"},
    "neonate-rate": {
        "mortality.additional.larva.rate.sp0": None,
        "mortality.additional.neonate.rate.sp0": 5 * STEPS,
    },
    "log-and-logit": {  # this build stops at any use of mortality.additional.rate.log
        "species.accessibility2fish.sp301": None,
        "species.accessibility2fish.logit.sp301": -1,
        "population.initialization.biomass.sp3": None,
        "population.initialization.biomass.log.sp3": 6,
    },
    **{f"selectivity-{kind}": seine(type=kind, **_DOME) for kind in (4, 5, 6, 7)},
    "selectivity-9": seine(type=9, breaks="4;8;11", values="0;1;0.2;0.6"),
    "selectivity-in-time": seine(**{"l50": "6;11", "l50.shift": 2, "l75": "7;13", "l75.shift": 2}),
    "unscaled-effort": {"fisheries.movement.normalisation.disabled": "true"},
    "one-cell": {
        "grid.single.cell.enabled": "true",
        "grid.netcdf.file": "cell.nc",
        "species.biomass.total.sp300": 4000,
        **{f"movement.file.map{number}": "cell.csv" for number in (0, 1)},
        **{f"fisheries.movement.file.map{number}": "cell.csv" for number in (1, 5)},
        "simulation.nschool": 1,
    },
    # What 4.4 does otherwise than 4.3.3 with the same keys.
    "walk": _TRAP,
    "label-order": {"predation.accessibility.file": "unsorted.csv"},
    "no-length-limit": {"species.lmax.sp0": 9},
    "seasonality-wraps": _STOCKED | {"fisheries.period.start.fsh1": 0.9},
    "no-seeding": _STOCKED
    | {"population.initialization.biomass.sp3": 0.01, "species.maturity.size.sp3": 70},
    "restart-clock": {"simulation.restart.file": "snapshot.nc"},
}
WITHOUT_A_SWITCH = tuple(FEATURES)[-6:]

# Set with and without the feature, so that it matters.
SCENES: dict[str, Keys] = {
    "stay-chance": _TRAP,
    "growth-by-weight": _HUNGRY,
    "background-exponent": _SEALS,
    "background-log": _SEALS,
    "background-in-grams": _SEALS,
    "log-and-logit": _STOCKED,
    "selectivity-in-time": seine(type=2, l50=6, l75=7),
    "unscaled-effort": {"fisheries.movement.file.map1": "west.csv"},
}
AS_433: Keys = {
    "osmose.version": "4.3.3",
    "fisheries.enabled": "true",
    "mortality.additional.larva.rate.sp0": 3,
    "mortality.additional.larva.rate.sp3": 5,
}


def write_map(path: Path, at_sea: np.ndarray) -> None:
    raster = np.full(WATER.shape, -99)
    raster[WATER] = at_sea
    write_rows(path, raster[::-1])


def write_matrix(path: Path, rows: list[str], columns: list[str], values: np.ndarray) -> None:
    body = [(label, *row) for label, row in zip(rows, values, strict=True)]
    write_rows(path, [("", *columns), *body])


def write_data(folder: Path) -> None:
    write_map(folder / "west.csv", np.nonzero(WATER)[1] <= 1)
    write_map(folder / "pair.csv", np.arange(CELLS) < 2)
    write_map(folder / "corner.csv", np.arange(CELLS) < 1)
    (folder / "cell.csv").write_text("1\n")
    cell = dict.fromkeys(("mask", "lat", "lon"), (("y", "x"), np.ones((1, 1), "f4")))
    xr.Dataset(cell).to_netcdf(folder / "cell.nc", format="NETCDF3_CLASSIC")
    # Each species has its own food and seldom eats fish, so that the replicates differ little.
    eaters = ["sprat", "cod", "seal"]
    prey = [*eaters, "copepods", "krill"]
    shares = np.array(
        [[2e-4, 2e-4, 0.1], [2e-4, 2e-4, 0.1], [0, 0, 0], [0.8, 0.01, 0], [0, 0.8, 0]]
    )
    write_matrix(folder / "access.csv", prey, eaters, shares)
    hungry_young = np.column_stack([shares, 0.02 * shares[:, 0]])
    write_matrix(folder / "unsorted.csv", prey, [*eaters, "sprat < 0.5"], hungry_young)


def write_configuration(folder: Path, changes: Keys, replicates: int, years: int) -> Path:
    common = {
        "simulation.time.nyear": years,
        "simulation.nsimulation": replicates,
        "simulation.nschool": 3,
        "simulation.ncpu": 1,
        "mortality.subdt": 10,
        "predation.predPrey.sizeRatio.min.sp3": 500,
        "movement.distribution.method.sp3": "maps",
        "movement.species.map1": "cod",
        "movement.initialAge.map1": 0,
        "movement.lastAge.map1": 4,
        "movement.file.map1": "sea.csv",
        "fisheries.enabled": None,
        "module.multispecies.fisheries.enabled": "true",
        "fisheries.rate.base.fsh1": 2,
        "simulation.restart.enabled": "true",
        "simulation.restart.recordfrequency.ndt": 2 * STEPS + 6,
        "output.dir.path": "java",
        "output.file.prefix": "tiny",
        "output.start.year": 0,
        "output.recordfrequency.ndt": STEPS,
        "output.biomass.enabled": "true",
        "output.yield.biomass.enabled": "true",
        "output.diet.stage.structure": "age",
    }
    main = copy_model("sprat_and_cod", folder, common | changes)
    write_data(folder)
    return main
