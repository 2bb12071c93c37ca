"""The tiny model with less predation among fish, so that a few runs are enough to calibrate it."""

from tests.tiny import BY_GROUP, SPECIES, write_rows, write_tiny

LARVAL_RATES = (7.2, 9.8, 11.2)  # high enough that they, and not food alone, limit biomass
KEYS = [f"mortality.natural.larva.rate.sp{k}" for k in range(3)]


def write_calm(folder):
    changes = {"simulation.time.nyear": 9, "population.seeding.year.max": 3}
    main = write_tiny(folder, changes | dict(zip(KEYS, LARVAL_RATES, strict=True)))
    fish = [(prey, 0.02, 0.02, 0.02) for prey in SPECIES]
    plankton = [(prey, 0.8, 0.8, 0.8) for prey in BY_GROUP["plankton.name"]]
    write_rows(main.parent / "accessibility.csv", [("", *SPECIES), *fish, *plankton])
    return main
