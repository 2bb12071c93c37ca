"""Which modules are on, their parameters, and what `check` says about them."""

from typing import Any

from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.modules.budget import GENETICS, has_budget
from osmose_jax.config.modern.modules.energy import (
    read_energy,
)
from osmose_jax.config.modern.modules.genetics import read_genetics, trait_names
from osmose_jax.config.modern.modules.keys import PRICES_AND_COSTS
from osmose_jax.config.modern.modules.physics import describe_field
from osmose_jax.model import Grid, Model
from osmose_jax.model.modern import InfluxParams

_ECONOMY = "economy.enabled"


def modules_in_use(reader: Reader) -> tuple[str, ...]:
    """Return the modules that are on, by the names under which the outputs need them."""
    switches = {
        "energy": has_budget(reader),
        "genetics": has_budget(reader) and reader.get(GENETICS),
        "economy": reader.get(_ECONOMY),
    }
    return tuple(name for name, is_on in switches.items() if is_on)


def read_modules(reader: Reader, grid: Grid | None, influx: InfluxParams | None) -> dict[str, Any]:
    """Return the fields of `ModernParams` for the modules that are on."""
    reader.attempt(_refuse_prices)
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


@section
def _refuse_prices(reader: Reader) -> None:
    if not reader.get(_ECONOMY):
        return
    message = "prices and costs are not built: the economic module only adds up biomass"
    for key in PRICES_AND_COSTS:
        for index in reader.indices(key)[:1] if key.endswith("#") else [None] * reader.has(key):
            reader.error(key, index, message, "Remove every key of this name, or run it in Java.")
