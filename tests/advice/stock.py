"""One stock whose yield curve is known in closed form.

The carrying capacity of its one cell cuts its eggs to a fixed number of recruits, so the
equilibrium yield is that number times the yield per recruit. Its ration is so small that a few
eggs fill it: the fish always grow at twice the mean rate, and die only of fishing or of age.
"""

import numpy as np

from tests.tiny import write_rows

CAPACITY, LIFESPAN, FISHING = 50.0, 12, "mortality.fishing.rate.sp0"
SETTINGS = {
    "simulation.schedule": "classic",
    "simulation.time.nyear": 40,
    "simulation.nsimulation": 2,
    "simulation.nspecies": 1,
    "simulation.nschool": 1,
    "grid.nlon": 1,
    "movement.distribution.share": 1,
    "carryingcapacity.biomass": CAPACITY,
    "population.initialization.method": "spectrum",
    "population.initialization.spectrum.slope": -3,
    "population.initialization.spectrum.intercept": 24,
    "population.initialization.spectrum.range": 10,
    "species.name.sp0": "Cod",
    "species.lifespan": LIFESPAN,
    "species.lInf.sp0": 100,
    "species.K.sp0": 0.3,
    "species.t0": -0.3,
    "species.length2weight.condition.factor": 0.01,
    "species.maturity.age.sp0": 2,
    "species.relativefecundity.sp0": 200,
    "predation.ingestion.rate.max": 1e-9,
    "predation.predPrey.sizeRatio.max": 200,
    "mortality.fishing.recruitment.age": 1,
    "output.cutoff.enabled": "true",
    "output.cutoff.age.sp0": 1,
    FISHING: 0.5,
}


def write_stock(folder):
    return write_rows(folder / "stock.csv", SETTINGS.items())


def _length(age):
    return 100 * -np.expm1(-0.3 * (age + 0.3))


def equilibrium(rate):
    """Return the yield and the biomass (t). Fish are caught half-way through a year's growth."""
    ages = np.arange(1, LIFESPAN)
    alive = CAPACITY / _length(0) ** 3 * np.exp(-np.multiply.outer(rate, ages - 1))
    start, end = (2 * _length(each) - _length(1) for each in (ages, ages + 1))
    caught = ((start + end) / 2) ** 3
    return -np.expm1(-rate) * (alive @ caught), alive @ start**3
