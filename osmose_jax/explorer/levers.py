"""The sliders of a model, and the keys that each one sets."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from osmose_jax.config import fishing_pressure, harvest
from osmose_jax.config.focal import FocalSpecies
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.fishing.fisheries import fishery_numbers
from osmose_jax.model import Model

FISHING, FLEETS, PLANKTON, CLIMATE = "Fishing", "Fleets", "Plankton", "Temperature"
ALL_FISHING, ALL_PLANKTON = "fishing", "plankton"


@dataclass(frozen=True)
class Scale:
    least: float
    most: float
    step: float
    rest: float  # where it changes nothing
    reading: Literal["percent", "rate", "degrees"]


EFFORT, FOOD = Scale(0, 3, 0.05, 1, "percent"), Scale(0, 2, 0.05, 1, "percent")
RATE, WARMING = Scale(0, 2, 0.05, 0, "rate"), Scale(-4, 4, 0.25, 0, "degrees")


@dataclass(frozen=True)
class Lever:
    """A slider. At a position x it gives its key `offset + factor * x * the master's position`."""

    name: str
    group: str
    label: str
    scale: Scale
    key: str | None = None  # a master has none
    factor: float = 1.0
    offset: float = 0.0
    master: str | None = None


def levers_of(model: Model) -> dict[str, Lever]:
    reader = Reader(model.description.configuration)
    found = [*_fishing(model, reader), *_fleets(model, reader), *_plankton(model, reader)]
    if getattr(model.params, "energy", None):
        offset, factor = reader.get("temperature.offset"), reader.get("temperature.factor")
        key = "temperature.offset"
        found += [Lever("warming", CLIMATE, "Warming", WARMING, key, 1 / (factor or 1), offset)]
    return {lever.name: lever for lever in found}


def settings(levers: Mapping[str, Lever], moved: Mapping[str, float]) -> dict[str, float]:
    """Return the value of each lever's key, by the lever's name, where that key changes."""
    values = {}
    for name, lever in levers.items():
        position = moved.get(name, lever.scale.rest) * moved.get(lever.master or "", 1.0)
        if lever.key and position != lever.scale.rest:
            values[name] = float(f"{lever.offset + lever.factor * position:.12g}")
    return values


def _fishing(model: Model, reader: Reader) -> list[Lever]:
    """A multiple of no fishing is none, so an unfished species gets a rate, if a key gives one."""
    fished = fishing_pressure.summed_rates(model).any(axis=0) | fishing_pressure.has_catches(model)
    levers = [Lever(ALL_FISHING, FISHING, "All fishing", EFFORT)]
    levers, usual = levers * bool(fished.any()), harvest.multipliers(model)
    for rank, index in enumerate(FocalSpecies(model).indices):
        name, label = f"fishing-{index}", model.description.species[rank]
        key = f"harvest.multiplier.sp{index}"
        if fished[rank] and not usual[rank]:  # the baseline has closed its fishery
            levers.append(Lever(name, FISHING, label, replace(EFFORT, rest=0), key))
        elif fished[rank]:
            levers.append(Lever(name, FISHING, label, EFFORT, key, usual[rank], 0, ALL_FISHING))
        elif fishing_pressure.rate_key(reader, model, index) == fishing_pressure.RATE:
            levers.append(Lever(name, FISHING, label, RATE, f"mortality.fishing.rate.sp{index}"))
    return levers


def _fleets(model: Model, reader: Reader) -> list[Lever]:
    names = model.description.fisheries
    return [
        Lever(f"fleet-{k}", FLEETS, name, EFFORT, f"harvest.multiplier.fsh{k}[scale]")
        for name, k in zip(names, fishery_numbers(reader) if names else (), strict=True)
    ]


def _plankton(model: Model, reader: Reader) -> list[Lever]:
    if model.structure.schedule == "classic":
        key = "carryingcapacity.biomass[scale]"
        return [Lever(ALL_PLANKTON, PLANKTON, "Carrying capacity", FOOD, key)]
    is_third = reader.reads("plankton.name.plk#")
    naming = "plankton.name.plk#" if is_third else "species.name.sp#"
    numbers = {reader.get(naming, k): k for k in reader.indices(naming)}
    levers = [Lever(ALL_PLANKTON, PLANKTON, "All plankton", FOOD)]
    for name in model.description.resources:
        k = numbers[name]
        key = f"plankton.multiplier.plk{k}" if is_third else f"species.multiplier.sp{k}"
        if is_third and reader.has("plankton.biomass.total.plk#", k):  # it has no multiplier
            key = f"plankton.biomass.total.plk{k}"
        own = f"plankton-{k}", PLANKTON, name, FOOD, f"{key}[scale]"
        levers.append(Lever(*own, master=ALL_PLANKTON))
    return levers * bool(model.description.resources)
