"""A small synthetic OSMOSE 4 configuration: 24 steps a year on 16 sea cells.

Two focal species (sp0 and sp3), two resources (sp300 forced, sp301 constant) and two fisheries.
"""

import numpy as np
import pytest

from osmose_jax import InputError, load
from tests.tiny import SEA, write_netcdf, write_rows

STEPS = 24
CELLS = 16
WATER = SEA[::-1]  # as in a NetCDF file: row 0 is the south

FOCAL = {
    "species.type": ("focal", "focal"),
    "species.name": ("sprat", "cod"),
    "species.lifespan": (2, 4),
    "species.lInf": (15, 80),
    "species.K": (1.4, 0.4),
    "species.t0": (-0.05, -0.1),
    "species.length2weight.condition.factor": (0.01, 0.01),
    "species.length2weight.allometric.power": (3, 3),
    "species.egg.size": (0.1, 0.1),
    "species.egg.weight": (0.0005, 0.0005),
    "species.maturity.size": (8, 25),
    "species.sexratio": (0.5, 0.5),
    "species.relativefecundity": (2000, 800),
    "population.seeding.biomass": (2000, 200),
    "movement.distribution.method": ("maps", "random"),
    "predation.ingestion.rate.max": (3.5, 3.5),
    "predation.efficiency.critical": (0.57, 0.57),
    "predation.predPrey.sizeRatio.min": (500, 100),
    "predation.predPrey.sizeRatio.max": (5, 3),
    "mortality.starvation.rate.max": (1, 1),
    "mortality.additional.larva.rate": (3, 5),
    "mortality.additional.rate": (5, 3),
}
RESOURCES = {
    "species.type": ("resource", "resource"),
    "species.name": ("copepods", "krill"),
    "species.TL": (2, 2.5),
    "species.size.min": (0.002, 0.2),
    "species.size.max": (0.3, 3),
    "species.accessibility2fish": (0.2, 0.1),
}
GENERAL = {
    "osmose.version": "4.3.3",
    "simulation.time.ndtPerYear": STEPS,
    "simulation.time.nyear": 4,
    "simulation.nspecies": 2,
    "simulation.nresource": 2,
    "simulation.nschool": 2,
    "grid.netcdf.file": "grid.nc",
    "grid.var.lat": "lat",
    "grid.var.lon": "lon",
    "grid.var.mask": "mask",
    "species.file.sp300": "copepods.nc",
    "species.biomass.nsteps.year": STEPS,
    "species.biomass.total.sp301": 8000,
    "movement.species.map0": "sprat",
    "movement.initialAge.map0": 0,
    "movement.lastAge.map0": 2,
    "movement.file.map0": "sea.csv",
    "predation.predPrey.stage.structure": "size",
    "predation.accessibility.stage.structure": "age",
    "predation.accessibility.file": "access.csv",
    "fisheries.enabled": "true",
    "simulation.nfisheries": 2,
    "fisheries.catchability.file": "catchability.csv",
    "fisheries.discards.file": "discards.csv",
}
# A background species with 100 t in each cell.
SEAL = {
    "simulation.nbackground": 1,
    "species.type.sp1": "background",
    "species.name.sp1": "seal",
    "species.biomass.total.sp1": 100 * CELLS,
    "species.nclass.sp1": 2,
    "species.length.sp1": "100;200",
    "species.age.sp1": "1;6",
    "species.trophic.level.sp1": "4;4.5",
    "species.size.proportion.sp1": "0.3;0.7",
    "species.length2weight.condition.factor.sp1": 0.02,
    "species.length2weight.allometric.power.sp1": 3,
    "predation.ingestion.rate.max.sp1": 12,
    "predation.predPrey.sizeRatio.min.sp1": 12.5,
    "predation.predPrey.sizeRatio.max.sp1": 8,
}
# The same model in OSMOSE 4.4, and then with seals in two schools of each class.
LATE = {
    "osmose.version": "4.4.1",
    "mortality.additional.larva.rate.sp0": 3 * STEPS,
    "mortality.additional.larva.rate.sp3": 5 * STEPS,
}
ROAMING_SEAL = {
    **LATE,
    **SEAL,
    "species.biomass.total.sp1": None,
    "species.biomass.sp1": "1000;2000",
    "species.biomass.nsteps.year.sp1": 2,
    "simulation.nschool.sp1": 2,
    "simulation.background.weight.corrected": "true",
    **{f"movement.species.map{2 + rank}": "seal" for rank in range(2)},
    **{f"movement.class.map{2 + rank}": rank for rank in range(2)},
    **{f"movement.file.map{2 + rank}": "sea.csv" for rank in range(2)},
}


def numbered(suffix, keys):
    return {f"{stem}.{suffix}": value for stem, value in keys.items()}


def fishery(number, name, **selectivity):
    keys = {"name": name, "rate.base": 0.48, "period.number": 1, "period.start": 0}
    keys |= {"rate.byperiod": 1, "seasonality": listed([1 / STEPS] * STEPS)}
    keys |= {f"selectivity.{word}": value for word, value in selectivity.items()}
    return {f"fisheries.{stem}.fsh{number}": value for stem, value in keys.items()} | {
        f"fisheries.movement.fishery.map{number}": name,
        f"fisheries.movement.file.map{number}": "sea.csv",
    }


def listed(values):
    return ";".join(map(str, values))


def settings():
    keys = GENERAL | fishery(1, "seine", type=0, l50=10) | fishery(5, "trawl", a50=1)
    for table, indices in ((FOCAL, (0, 3)), (RESOURCES, (300, 301))):
        for position, index in enumerate(indices):
            keys |= numbered(f"sp{index}", {stem: both[position] for stem, both in table.items()})
    return keys


class Folder:
    """The data files on disk. `load` writes the main file; a change to None removes a key."""

    def __init__(self, path):
        self.path = path
        grid = {"mask": WATER.astype("f4"), "lat": np.arange(4.0), "lon": np.arange(5.0)}
        write_netcdf(path / "grid.nc", grid)
        self.field("copepods.nc", "copepods", 1000 + np.arange(STEPS))
        self.map("sea.csv", 1)
        eaters = ["sprat", "cod", "seal"]
        self.matrix("access.csv", [*eaters, "copepods", "krill"], eaters, 0.8)
        self.matrix("catchability.csv", eaters, ["seine", "trawl"], [[1, 0], [0, 1], [0, 0]])
        self.matrix("discards.csv", eaters, ["seine", "trawl"], 0)

    def map(self, name, at_sea, land=-99):
        """Write a CSV map from its values in the order of the model's cells."""
        raster = np.full(WATER.shape, land, object)
        raster[WATER] = at_sea
        write_rows(self.path / name, raster[::-1])

    def field(self, name, variable, records):
        """Write NetCDF records: one number each, or one for each sea cell."""
        raster = np.full((len(records), *WATER.shape), np.nan, np.float32)
        raster[:, WATER] = np.reshape(records, (len(records), -1))
        write_netcdf(self.path / name, {variable: raster})

    def matrix(self, name, rows, columns, values):
        values = np.broadcast_to(values, (len(rows), len(columns)))
        body = [(label, *row) for label, row in zip(rows, values, strict=True)]
        write_rows(self.path / name, [("", *columns), *body])

    def write(self, changes=None):
        keys = settings() | (changes or {})
        return write_rows(self.path / "small.csv", [x for x in keys.items() if x[1] is not None])

    def load(self, changes=None, overrides=None):
        return load(self.write(changes), overrides)

    def refusal(self, changes=None, overrides=None):
        with pytest.raises(InputError) as caught:
            self.load(changes, overrides)
        return str(caught.value)


def warnings(model):
    return "\n".join(map(str, model.description.warnings))


def by_step(table, steps):
    """Return a looping series, or `Frames`, at each of the steps."""
    if hasattr(table, "values"):
        return table.values[by_step(table.index, steps)]
    return table[np.asarray(steps) % len(table)]
