"""A very small synthetic OSMOSE 3 configuration, for any test of the modern schedule.

Three species and two plankton groups on a 4 by 5 grid with 16 sea cells, 12 steps a year.
Java OSMOSE 3.3.3 runs the same folder.
"""

from pathlib import Path

import netCDF4
import numpy as np

STEPS = 12
SPECIES = ("Anchovy", "Mackerel", "Hake")
# As in a CSV file: the first row is the north.
SEA = np.array([[1, 1, 1, 0, 0], [1, 1, 1, 1, 0], [1, 1, 1, 1, 0], [1, 1, 1, 1, 1]], bool)

BY_SPECIES = {
    "species.name": SPECIES,
    "species.lifespan": (2, 3, 4),
    "species.lInf": (15, 40, 80),
    "species.K": (1.4, 0.6, 0.4),
    "species.t0": (-0.05, -0.1, -0.1),
    "species.vonbertalanffy.threshold.age": (0.5, 0.5, 0.5),
    "species.length2weight.condition.factor": (0.007, 0.008, 0.006),
    "species.length2weight.allometric.power": (3, 3, 3),
    "species.egg.size": (0.1, 0.1, 0.1),
    "species.egg.weight": (0.0005, 0.0005, 0.0005),
    "species.maturity.size": (8, 16, 25),
    "species.sexratio": (0.5, 0.5, 0.5),
    "species.relativefecundity": (2000, 1000, 800),
    "population.seeding.biomass": (2000, 500, 200),
    "movement.distribution.method": ("maps", "maps", "maps"),
    "predation.ingestion.rate.max": (3.5, 3.5, 3.5),
    "predation.efficiency.critical": (0.57, 0.57, 0.57),
    "predation.predPrey.sizeRatio.min": (500, 200, "100;40"),
    "predation.predPrey.sizeRatio.max": (5, 4, "3;2.5"),
    "predation.predPrey.stage.threshold": ("null", "null", 20),
    "mortality.starvation.rate.max": (1, 1, 1),
    "mortality.natural.larva.rate": (5, 7, 8.5),
    "mortality.natural.rate": (0.5, 0.3, 0.2),
    "mortality.fishing.rate": (0.3, 0.2, 0.25),
    "mortality.fishing.recruitment.age": (0.5, 1, 1),
    "output.cutoff.age": (0.25, 0.25, 0.25),
}
BY_GROUP = {
    "plankton.name": ("Copepods", "Krill"),
    "plankton.TL": (2, 2.5),
    "plankton.size.min": (0.002, 0.2),
    "plankton.size.max": (0.3, 3),
    "plankton.accessibility2fish": (0.2, 0.1),
}
MAPS = (  # species, first age, end age, file
    ("Anchovy", 0, 2, "maps/everywhere.csv"),
    ("Mackerel", 0, 3, "maps/everywhere.csv"),
    ("Hake", 0, 1, "maps/nursery.csv"),
    ("Hake", 1, 4, "maps/everywhere.csv"),
)
GENERAL = {
    "osmose.version": "3.3.3",
    "simulation.time.ndtPerYear": STEPS,
    "simulation.time.nyear": 4,
    "simulation.nsimulation": 2,
    "simulation.nspecies": 3,
    "simulation.nplankton": 2,
    "simulation.nschool": 2,
    "mortality.subdt": 2,
    "grid.java.classname": "fr.ird.osmose.grid.OriginalGrid",
    "grid.nlon": 5,
    "grid.nlat": 4,
    "grid.mask.file": "mask.csv",
    "grid.upleft.lat": 44,
    "grid.upleft.lon": -5,
    "grid.lowright.lat": 40,
    "grid.lowright.lon": 0,
    "ltl.java.classname": "fr.ird.osmose.ltl.LTLFastForcing",
    "ltl.netcdf.file": "plankton.nc",
    "ltl.nstep": STEPS,
    "plankton.biomass.total.plk1": 8000,
    "predation.predPrey.stage.structure": "size",
    "predation.accessibility.file": "accessibility.csv",
    "reproduction.season.file.sp2": "spawning.csv",
    "output.dir.path": "output",
    "output.file.prefix": "tiny",
    "output.start.year": 0,
    "output.recordfrequency.ndt": STEPS,
    "output.restart.enabled": "false",
    "output.cutoff.enabled": "true",
    "output.biomass.enabled": "true",
    "output.yield.biomass.enabled": "true",
}


def settings():
    """Return every key of the configuration, with its value."""
    keys = dict(GENERAL)
    for table, suffix in ((BY_SPECIES, "sp"), (BY_GROUP, "plk")):
        for stem, values in table.items():
            keys |= {f"{stem}.{suffix}{index}": value for index, value in enumerate(values)}
    for number, (species, first_age, end_age, file) in enumerate(MAPS):
        keys |= map_keys(number, species, first_age, end_age, file)
    return keys


def map_keys(number, species, first_age, end_age, file, steps=range(STEPS)):
    return {
        f"movement.species.map{number}": species,
        f"movement.age.min.map{number}": first_age,
        f"movement.age.max.map{number}": end_age,
        f"movement.season.map{number}": ";".join(map(str, steps)),
        f"movement.file.map{number}": file,
    }


def write_tiny(folder, changes=None):
    """Write the configuration and return its main file. A change to None removes the key."""
    folder = Path(folder)
    write_rows(folder / "mask.csv", np.where(SEA, 0, -99))
    write_rows(folder / "maps/everywhere.csv", SEA.astype(int))
    write_rows(folder / "maps/nursery.csv", SEA * np.array([0, 0, 0.1, 0.2, 0.2]))
    write_series(folder / "spawning.csv", [0.25] * 4 + [0] * 8)
    prey = (*SPECIES, *BY_GROUP["plankton.name"])
    write_rows(folder / "accessibility.csv", [("", *SPECIES), *((p, 0.8, 0.8, 0.8) for p in prey)])
    bloom = 1000 * (1 + 0.5 * np.sin(2 * np.pi * np.arange(STEPS) / STEPS))
    write_plankton(folder / "plankton.nc", bloom[:, None, None, None] * np.stack([SEA[::-1]] * 2))
    keys = settings() | (changes or {})
    return write_rows(folder / "tiny.csv", [row for row in keys.items() if row[1] is not None])


def write_rows(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(";".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    return path


def write_series(path, values):
    return write_rows(path, [("Time", "Value"), *enumerate(values)])


def write_classes(path, bounds, rows):
    """Write a file by step and class. One row stands for every step of a year."""
    rows = np.tile(rows, (STEPS, 1)) if np.ndim(rows) == 1 else rows
    return write_rows(path, [("Time", *bounds), *((step, *row) for step, row in enumerate(rows))])


def write_netcdf(path, variables, file_format="NETCDF3_CLASSIC", **attributes):
    """Write arrays by name. Axes of equal length share a dimension."""
    with netCDF4.Dataset(path, "w", format=file_format) as dataset:
        dataset.setncatts(attributes)
        for name, values in variables.items():
            axes = [f"axis{axis}_{size}" for axis, size in enumerate(values.shape)]
            for axis, size in zip(axes, values.shape, strict=True):
                if axis not in dataset.dimensions:
                    dataset.createDimension(axis, size)
            dataset.createVariable(name, values.dtype, axes)[:] = values
    return path


def write_plankton(path, biomass, file_format="NETCDF3_CLASSIC"):
    """Write tonnes by (time, group, row, column), with the south in row 0."""
    return write_netcdf(path, {"ltl_biomass": np.asarray(biomass, np.float32)}, file_format)
