"""Measures of fishing: of all fleets together, of each fishery, and of the economic module."""

import functools
from typing import Literal

import jax.numpy as jnp

from osmose_jax.kernels.lookup import class_of, take
from osmose_jax.kernels.modern.fishing import selectivity
from osmose_jax.kernels.segments import Scaled, Sparse, Table
from osmose_jax.measures.census import Census, Column
from osmose_jax.measures.measure import Counted, Java, Measure
from osmose_jax.model.modern import FisheryParams
from osmose_jax.state import Cause


def _landed_fish(step: Census) -> Column:
    return step.events.deaths[Cause.FISHING]


def _landed_mass(step: Census) -> Column:
    """Java values the catch at the weight after growth."""
    if step.sampling.yield_is_catch:
        return step.events.catch
    return _landed_fish(step) * step.grown.weight


def _hauled(fate: Literal["landed", "discarded"], in_tonnes: bool, step: Census) -> Table:
    weighed = step.grown if step.sampling.catch_counts_dead_schools else step.start
    fish, hauls = getattr(step.events, fate), step.events.hauls
    if hauls is None:
        return Scaled(jnp.asarray(fish), weighed.weight) if in_tonnes else fish
    listed = getattr(hauls, fate)
    return Sparse(listed * weighed.weight if in_tonnes else listed, hauls.fishery, fish.shape[1])


def _accessible(step: Census) -> Column:
    """Without fisheries, all fishing is one fleet."""
    params, start = step.model.params, step.start
    hatched = start.age >= take(params.feeding.first_feeding_age, step.species)
    biomass = jnp.where(hatched, start.biomass, 0.0)[:, None]
    if isinstance(params.fishing, FisheryParams):
        return biomass * selectivity(start, jnp.maximum(step.events.step, 0), params.fishing)
    fishable = (step.end.cell >= 0) & (class_of(start, params.fishing.amount) >= 0)
    return biomass * fishable[:, None]


def _harvested(step: Census) -> Column:
    events = step.events
    if events.landed is None or events.discarded is None:
        return (step.start.weight * _landed_fish(step))[:, None]
    return step.start.weight[:, None] * (events.landed + events.discarded)


# fmt: off
_caught = functools.partial(Measure, over_record="sum", moment="grown", covers_background=True)
_by_fishery = functools.partial(
    _caught, moment="start", counts=Counted.AS_FISHERIES, axis="fishery", needs="fisheries")
_by_fleet = functools.partial(
    Measure, over_record="sum", moment="start", axis="fleet", needs="economy")

# Landings, discards and the accessible biomass share these switches and files.
_FISHERY_SWITCHES = {
    "fishery": "by_step", "fishery.bySize": "by_size_by_step", "fishery.byAge": "by_age_by_step"}
_FISHERY_FILES = {
    "by_step": "yieldByFishery", "by_size_by_step": "yieldByFisheryDistribBySize",
    "by_age_by_step": "yieldByFisheryDistribByAge"}
_CATCH_SWITCHES = {"fisheries.yield.biomass": "by_step", "spatial.fisheries": "by_cell"}
_catch_in_java = functools.partial(
    Java, files=_FISHERY_FILES | {"by_cell": "spatialYieldByFishery"},
    split_files={"fisheries.yield.biomass": "yieldByFisheryBySpecies"})
_fish_in_java = functools.partial(
    Java, {"fisheries.yield.abundance": "by_step"}, {"by_step": "yieldNByFisheryBySpecies"})

MEASURES = {
    "yield": _caught(
        "t", "landings, valued as Java OSMOSE does", _landed_mass,
        counts=Counted.AS_YIELD, cutoff_in_every_table=True, map_as_stock=True,
        java=Java(
            {"yield.biomass": "", "yield.bySize": "by_size", "yield.byAge": "by_age",
             "yield.biomass.bySize": "by_size", "yield.biomass.byAge": "by_age",
             "yield.biomass.byWeight": "by_weight",
             "spatial": "by_cell_by_step", "spatial.yield.biomass": "by_cell"},
            {"": "yield", "by_class": "{0}Indicators/yieldDistribBy{0}",
             "by_cell": "spatializedYieldBiomass", "by_cell_by_step": "spatialized"},
            twins=("yield.biomass", "yield.biomass.bySize", "yield.biomass.byAge"),
            netcdf_name="biomass")),
    "yield_abundance": _caught(
        "fish", "number of fish landed", _landed_fish,
        counts=Counted.AS_YIELD, cutoff_in_every_table=True,
        java=Java(
            {"yield.abundance": "", "yieldN.bySize": "by_size", "yieldN.byAge": "by_age",
             "yield.abundance.bySize": "by_size", "yield.abundance.byAge": "by_age",
             "yield.abundance.byWeight": "by_weight", "spatial.yield.abundance": "by_cell"},
            {"": "yieldN", "by_class": "{0}Indicators/yieldNDistribBy{0}",
             "by_cell": "spatializedYieldAbundance"},
            twins=("yield.abundance", "yield.abundance.bySize", "yield.abundance.byAge"),
            netcdf_name="abundance")),
    "catch": _caught(
        "t", "all landings, at the weight of the fish when caught", lambda step: step.events.catch),
    "yield_mean_size": Measure(
        "cm", "mean length of the fish landed", lambda step: step.grown.length,
        mean_over=_landed_fish, moment="grown", counts=Counted.AS_YIELD,
        java=Java({"size.catch": ""}, {"": "SizeIndicators/meanSizeCatch"})),
    "yield_trophic_level": Measure(
        "1", "mean trophic level of the landings", lambda step: step.grown.trophic_level,
        mean_over=_landed_mass, moment="grown", counts=Counted.AS_LOSSES, needs="trophic_level",
        java=Java({"TL.catch": ""}, {"": "Trophic/meanTLCatch"})),
    "landings": _by_fishery(
        "t", "landings of each fishery", functools.partial(_hauled, "landed", True),
        java=_catch_in_java(
            _FISHERY_SWITCHES | _CATCH_SWITCHES | {"fisheries.accessibleBiomass": "by_step"})),
    "discards": _by_fishery(
        "t", "discards of each fishery", functools.partial(_hauled, "discarded", True),
        java=_catch_in_java(_FISHERY_SWITCHES | _CATCH_SWITCHES)),
    "landings_abundance": _by_fishery(
        "fish", "fish landed by each fishery", functools.partial(_hauled, "landed", False),
        java=_fish_in_java(netcdf_name="landings")),
    "discards_abundance": _by_fishery(
        "fish", "fish discarded by each fishery", functools.partial(_hauled, "discarded", False),
        java=_fish_in_java(netcdf_name="discards")),
    "accessible_biomass": _by_fleet(
        "t", "biomass that each fleet selects, summed over the steps", _accessible,
        java=Java(
            _FISHERY_SWITCHES | {"fisheries.accessibleBiomass": "by_step"},
            _FISHERY_FILES | {"by_market_class": "Econ/accessBiomassBy"},
            split_files={"fisheries.accessibleBiomass": "accessibleBiomassByFishery"},
            market_key="output.fishing.accessible.biomass")),
    "harvested_biomass": _by_fleet(
        "t", "biomass that each fleet landed or discarded", _harvested,
        java=Java(
            files={"by_market_class": "Econ/HarvestedBiomassBy"},
            market_key="output.fishing.harvested.biomass")),
}
# fmt: on
