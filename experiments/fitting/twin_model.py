"""The model of the twin experiments, whose true larval mortalities are known."""

from pathlib import Path

from experiments.models import calm_three_species

LARVAL_RATES = (7.2, 9.8, 11.2)  # high enough that they, and not food alone, limit biomass
KEYS = [f"mortality.natural.larva.rate.sp{k}" for k in range(3)]


def write_twin_model(folder: Path | str) -> Path:
    changes = {"simulation.time.nyear": 9, "population.seeding.year.max": 3}
    return calm_three_species(folder, changes | dict(zip(KEYS, LARVAL_RATES, strict=True)))
