"""Natural mortality by age and size, and who causes it (Grüss et al. 2015, Table 12, Figure 10)."""

from collections.abc import Sequence
from typing import Any, Literal

import xarray as xr

from osmose_jax.analysis.records import after_burn_in, by_year, ratio, require
from osmose_jax.config.common import basics
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model

__all__ = ["mortality_outputs", "natural_mortality", "predator_shares"]

_GROUPS = ("age", "size")
_NOT_NATURAL = ("fishing", "discards", "out", "ageing")


def mortality_outputs(
    model: Model, stanzas: Sequence[float] = (), plus_group: int = 9
) -> dict[str, Any]:
    """Return the overrides that record what this module needs.

    The first class of age and of size holds the eggs alone, with their larval mortality. The
    paper leaves it out.

    Args:
        stanzas: Lengths (cm) that separate the size classes, for every species.
        plus_group: The age (years) at which the last class begins.
    """
    names = (f"{rate}_by_{by}" for rate in ("mortality", "predation_mortality") for by in _GROUPS)
    first_step = 1 / model.structure.steps_per_year
    return {
        "output.variables": with_variables(model, *names),
        "output.distrib.byAge.edges": sorted({0, first_step, *range(1, plus_group + 1)}),
        "output.distrib.bySize.edges": [0, max(hatching_lengths(model)), *stanzas],
    }


def natural_mortality(
    results: xr.Dataset, by: Literal["age", "size"] = "age", burn_in: float | None = None
) -> xr.Dataset:
    """Return natural mortality (per year) on `(species, age_class or size_class, component)`.

    The components are `predation`, `other` (starvation, additional and foraging mortality, and
    any cause that a process of your own adds) and their `total`. A year in which a class has no
    fish is left out.

    Args:
        burn_in: Years left out; by default the first half of the run.

    Returns:
        `rate`, the mean over years and replicates; `cv`, among the replicates' means; and
        `yearly_cv`, among all the years of all replicates.
    """
    rates = _yearly(results, "mortality", by, burn_in)
    natural = [cause for cause in rates["cause"].values if cause not in _NOT_NATURAL]
    other = [cause for cause in natural if cause != "predation"]
    components = {"total": natural, "predation": ["predation"], "other": other}
    parts = [rates.reindex(cause=causes).sum("cause") for causes in components.values()]
    yearly = xr.concat(parts, "component").assign_coords(component=list(components))
    yearly = yearly.where(rates.sum("cause") > 0).transpose(..., "component")
    means, _ = mean_and_sd(yearly, "time")
    rate, sd = mean_and_sd(means, "replicate")
    pooled, yearly_sd = mean_and_sd(yearly, "replicate", "time")
    return xr.Dataset(
        {
            "rate": rate.assign_attrs(units="1/year"),
            "cv": ratio(sd, rate),
            "yearly_cv": ratio(yearly_sd, pooled),
        }
    )


def predator_shares(
    results: xr.Dataset, by: Literal["age", "size"] = "size", burn_in: float | None = None
) -> xr.DataArray:
    """Return each predator's share (%) of the predation mortality of each species and class."""
    rates = _yearly(results, "predation_mortality", by, burn_in).sum(["replicate", "time"])
    return (100 * ratio(rates, rates.sum("predator"))).rename("share").assign_attrs(units="%")


def with_variables(model: Model, *names: str) -> list[str]:
    """Return the value of `output.variables` that adds these to what the model records."""
    return list(dict.fromkeys([*(v.name for v in model.structure.outputs.variables), *names]))


def hatching_lengths(model: Model) -> list[float]:
    """Return for each focal species a length (cm) just above that of its eggs."""
    reader = Reader(model.description.configuration)
    eggs = reader.each("species.egg.size.sp#", basics.focal_species(reader))
    return [float(f"{1.001 * length:.4g}") for length in eggs]


def mean_and_sd(values: xr.DataArray, *dims: str) -> tuple[xr.DataArray, xr.DataArray]:
    """NaN is skipped. Where too few values are left the result is NaN, without a warning."""
    count = values.count(dims)
    mean = ratio(values.sum(dims), count)
    return mean, ratio(((values - mean) ** 2).sum(dims), count - 1) ** 0.5


def _yearly(results: xr.Dataset, measure: str, by: str, burn_in: float | None) -> xr.DataArray:
    if by not in _GROUPS:
        raise InputError(Problem(f"{by!r} is neither age nor size", key="by"))
    name = f"{measure}_by_{by}"
    rates = after_burn_in(require(results, name), burn_in)[name].astype(float)
    per_year = rates / results.attrs.get("record_years", 1)
    return by_year(per_year).drop_attrs(deep=False)
