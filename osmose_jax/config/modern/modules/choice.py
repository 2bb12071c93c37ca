"""Which modules are on, their parameters, and what `check` says about them."""

from typing import Any

from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.fleets import given
from osmose_jax.config.modern.fleets.keys import QUOTAS
from osmose_jax.config.modern.modules.budget import GENETICS, has_budget
from osmose_jax.config.modern.modules.energy import (
    read_energy,
)
from osmose_jax.config.modern.modules.genetics import read_genetics, trait_names
from osmose_jax.config.modern.modules.physics import describe_field
from osmose_jax.model import Grid, Model
from osmose_jax.model.modern import InfluxParams


def modules_in_use(reader: Reader) -> tuple[str, ...]:
    """Return the modules that are on, by the names under which the outputs need them."""
    switches = {
        "energy": has_budget(reader),
        "genetics": has_budget(reader) and reader.get(GENETICS),
        "economy": reader.get(given.ECONOMY),
        "money": given.fleet_numbers(reader) and given.money_keys(reader),
        "quotas": given.fleet_numbers(reader) and given.given(reader, QUOTAS),
    }
    return tuple(name for name, is_on in switches.items() if is_on)


def read_modules(reader: Reader, grid: Grid | None, influx: InfluxParams | None) -> dict[str, Any]:
    """Return the fields of `ModernParams` for the modules that are on."""
    parts: dict[str, Any] = {}
    traits = trait_names(reader)
    if has_budget(reader):
        parts["energy"] = reader.attempt(read_energy, grid, traits)
    if traits is not None:
        entering = 0 if influx is None else int(influx.schools.sum(axis=1).max())
        parts["genetics"] = reader.attempt(read_genetics, traits, entering)
    return parts


def describe_modules(reader: Reader, model: Model) -> list[str]:
    """Return what `check` says about the modules that are on."""
    energy, genetics, lines = model.params.energy, model.params.genetics, []
    if energy is not None:
        grid = model.description.grid
        lines.append(f"Energy budget: that of OSMOSE {reader.release.budget_form}")
        lines.append(describe_field(reader, "temperature", energy.temperature, grid))
        if energy.oxygen is not None:
            lines.append(describe_field(reader, "oxygen", energy.oxygen.field, grid))
    if genetics is not None:
        traits = zip(genetics.names, genetics.loci, strict=True)
        listed = ", ".join(f"{name} ({loci})" for name, loci in traits)
        year = genetics.inherits_from // model.structure.steps_per_year
        lines.append(f"Traits and their loci: {listed}; inherited from year {year}")
    return lines
