"""Diets and trophic levels (Grüss et al. 2015, Table 11 and Figure 8)."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from osmose_jax.analysis.mortality import hatching_lengths, mean_and_sd, with_variables
from osmose_jax.analysis.records import after_burn_in, ratio, require
from osmose_jax.config.common import basics
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model

__all__ = ["diet_composition", "diet_outputs", "losses_to_predators", "trophic_levels"]


def diet_outputs(
    model: Model, stanzas: Mapping[str, Sequence[float]] | None = None, turnover_months: float = 0
) -> dict[str, Any]:
    """Return the overrides that record what this module needs.

    Args:
        stanzas: By species, the lengths (cm) that separate its stages. Eggs are a stage of their
            own. Without this argument the configuration's diet stages are kept.
        turnover_months: A trophic level then follows the meals of this long, weighted by growth.
            The paper uses 2. With 0 the configuration decides; Java counts the last meal alone.
    """
    names = with_variables(model, "predator_pressure", "trophic_level")
    overrides: dict[str, Any] = {"output.variables": names}
    if turnover_months:
        overrides["simulation.trophiclevel.turnover.months"] = turnover_months
    if stanzas is None:
        return overrides
    species = model.description.species
    for name in stanzas.keys() - set(species):
        raise InputError(Problem(f"the model has no species {name!r}", key="stanzas"))
    indices = basics.focal_species(Reader(model.description.configuration))
    overrides["output.diet.stage.structure"] = "size"
    for index, name, hatched in zip(indices, species, hatching_lengths(model), strict=True):
        overrides[f"output.diet.stage.structure.sp{index}"] = None
        overrides[f"output.diet.stage.threshold.sp{index}"] = [hatched, *stanzas.get(name, ())]
    return overrides


def diet_composition(
    results: xr.Dataset, burn_in: float | None = None, groups: Mapping[str, str] | None = None
) -> xr.DataArray:
    """Return the share (% of the mass eaten) of each prey, on `(predator_stage, prey)`.

    Args:
        burn_in: Years left out; by default the first half of the run.
        groups: New names for prey stages or whole species. Prey with the same name are added up.
    """
    eaten = _eaten(results, burn_in)
    if groups:
        stages, species = eaten["prey"].values.tolist(), eaten["prey_species"].values.tolist()
        for name in groups.keys() - {*stages, *species}:
            raise InputError(Problem(f"the results have no prey {name!r}", key="groups"))
        names = [groups.get(a, groups.get(b, a)) for a, b in zip(stages, species, strict=True)]
        pooled = eaten.groupby(xr.DataArray(names, dims="prey", name="group")).sum()
        eaten = pooled.sel(group=list(dict.fromkeys(names))).rename(group="prey")
    return _per_cent(eaten, "prey")


def losses_to_predators(results: xr.Dataset, burn_in: float | None = None) -> xr.DataArray:
    """Return the share (% of the mass eaten) of each predator stage in the losses of each prey."""
    return _per_cent(_eaten(results, burn_in), "predator_stage")


def trophic_levels(results: xr.Dataset, burn_in: float | None = None) -> xr.Dataset:
    """Return `trophic_level` by species, and `community`, their mean weighted by biomass.

    Both are averaged over time and replicates. `sd` is among the replicates' means.
    """
    records = after_burn_in(require(results, "trophic_level", "biomass"), burn_in).astype(float)
    levels = records["trophic_level"]
    weights = records["biomass"].where(levels.notnull())
    community = ratio((levels * weights).sum("species"), weights.sum("species"))
    level, sd = mean_and_sd(mean_and_sd(levels, "time")[0], "replicate")
    overall, _ = mean_and_sd(community, "replicate", "time")
    return xr.Dataset({"trophic_level": level, "sd": sd, "community": overall})


def _eaten(results: xr.Dataset, burn_in: float | None) -> xr.DataArray:
    records = after_burn_in(require(results, "predator_pressure"), burn_in)
    return records["predator_pressure"].astype(float).sum(["replicate", "time"])


def _per_cent(values: xr.DataArray, dim: str) -> xr.DataArray:
    shares = 100 * ratio(values, values.sum(dim))
    return shares.rename("share").drop_attrs(deep=False).assign_attrs(units="%")
