"""A model beside what ecologists check before they trust one."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from osmose_jax.analysis.life_history import mortality_at_weight
from osmose_jax.analysis.mortality import natural_mortality
from osmose_jax.analysis.records import after_burn_in, ratio, settings
from osmose_jax.analysis.structure import size_spectrum
from osmose_jax.config.formats.text import parse_number

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["plausibility"]

VARIABLES = (
    "biomass_by_age", "mean_size_by_age", "mortality_by_age", "trophic_level", "abundance_by_size",
    "production", "diet", "resource_biomass", "resource_eaten",
)  # fmt: skip
SPECTRUM_LENGTHS = (10, 100)  # cm
COMMUNITY = "community"


class Check(NamedTuple):
    low: float
    high: float
    meaning: str


# The ranges are rules of thumb, and are wide on purpose.
CHECKS = {
    "growth": Check(0.8, 1.25, "Length at age, over that of the growth curve"),
    "mortality": Check(0.5, 2, "Natural mortality at age, over that of Lorenzen (1996)"),
    "trophic level": Check(2, 4.7, "Trophic level"),
    "P/B": Check(0.1, 4, "Production in a year, over biomass"),
    "Q/B": Check(1.5, 30, "Consumption in a year, over biomass"),
    "P/Q": Check(0.05, 0.35, "Production over consumption"),
    "spectrum": Check(-7, -3, "Slope of ln(fish) on ln(length), from 10 to 100 cm"),
    "grazing": Check(0, 0.5, "Share of a resource's standing stock that is eaten in a month"),
}


def plausibility(results: xr.Dataset, burn_in: float | None = None) -> "pd.DataFrame":
    """Return a row for each check that the recorded variables allow, and each of its subjects.

    The columns are `check`, `subject`, `value`, the usual range from `low` to `high`, and
    `flagged` for a value outside it.
    """
    import pandas as pd

    rows = [
        (name, str(subject), value, low, high, not low <= value <= high)
        for name, values in _values(results, burn_in)
        for low, high, _ in [CHECKS[name]]
        for subject, value in values.items()
        if math.isfinite(value)
    ]
    return pd.DataFrame(rows, columns=["check", "subject", "value", "low", "high", "flagged"])


def by_age(results: xr.Dataset, burn_in: float | None = None) -> xr.Dataset:
    """Return `length` and `mortality` by age, each with its `expected_` value, and `biomass`.

    The classes below one year are left out, as eggs fill them. So is the open-ended last one.
    """
    needed = ["mean_size_by_age", "biomass_by_age"]
    if not {*needed} <= {*results}:
        return xr.Dataset()
    length, biomass = (_mean(after_burn_in(results, burn_in)[name]) for name in needed)
    lower = length["age_class"].astype(float)
    end = np.minimum(lower.shift(age_class=-1), _trait(results, "lifespan"))
    age = ((lower + end) / 2).where((lower >= 1) & (end > lower) & (biomass > 0))
    curve = 1 - np.exp(-_trait(results, "k") * (age - _trait(results, "t0")))
    found = {"age": age, "biomass": biomass, "length": length}
    found["expected_length"] = _trait(results, "linf") * curve
    if "mortality_by_age" in results:
        factor, power = (
            _trait(results, f"length2weight.{x}") for x in ("condition.factor", "allometric.power")
        )
        found["mortality"] = natural_mortality(results, "age", burn_in)["rate"].sel(
            component="total", drop=True
        )
        found["expected_mortality"] = mortality_at_weight(
            (factor * length**power).where(length > 0)
        )
    return xr.Dataset(found).where(age.notnull()).transpose("species", "age_class")


def _values(results: xr.Dataset, burn_in: float | None) -> Iterator[tuple[str, dict]]:
    def listed(values: xr.DataArray) -> dict:
        return values.to_series().to_dict()

    ages, kept = by_age(results, burn_in), after_burn_in(results, burn_in)
    for check, name in (("growth", "length"), ("mortality", "mortality")):
        if name in ages:
            ratios = ages[name] / ages[f"expected_{name}"]
            weights = ages["biomass"].where(ratios.notnull())
            yield (
                check,
                listed(ratio((ratios * weights).sum("age_class"), weights.sum("age_class"))),
            )
    if "trophic_level" in kept:
        yield "trophic level", listed(_mean(kept["trophic_level"]))
    years, flows = kept.attrs.get("record_years", 1), {}
    for check, name in (("P/B", "production"), ("Q/B", "diet")):
        if {name, "biomass"} <= {*kept}:
            flows[check] = _mean(kept[name].sum("prey") if name == "diet" else kept[name]) / years
            yield check, listed(ratio(flows[check], _mean(kept["biomass"])))
    if len(flows) == 2:
        yield "P/Q", listed(ratio(flows["P/B"], flows["Q/B"]))
    if "abundance_by_size" in kept:
        sizes = results[["abundance_by_size"]].sel(size_class=slice(*SPECTRUM_LENGTHS))
        if sizes.sizes["size_class"] > 3:
            slopes = size_spectrum(sizes, burn_in)["slope"]
            yield "spectrum", {COMMUNITY: float(ratio(slopes.sum(), slopes.count()))}
    if {"resource_eaten", "resource_biomass"} <= {*kept}:
        monthly = _mean(kept["resource_eaten"]) / years / 12
        yield "grazing", listed(ratio(monthly, _mean(kept["resource_biomass"])))


def _mean(values: xr.DataArray) -> xr.DataArray:
    dims = ["replicate", "time"]
    return ratio(values.astype(float).sum(dims), values.count(dims))


def _trait(results: xr.Dataset, name: str) -> xr.DataArray:
    """Return `species.NAME` for each species, or NaN. A curve of another kind has no lInf."""
    keys, stem = settings(results), "species.name."
    index = {value: key.removeprefix(stem) for key, value in keys.items() if key.startswith(stem)}

    def value(species: str) -> float:
        own = index.get(species)
        kind = keys.get(f"growth.java.classname.{own}", "") + keys.get(
            f"species.growth.model.{own}", ""
        )
        try:
            written = keys[f"species.{name}.{own}"].partition("#")[0].strip()
            number = parse_number(written, "," in written)
        except (KeyError, ValueError):
            return math.nan
        return math.nan if name == "linf" and "gompertz" in kind.lower() else number

    names = results["species"].values
    return xr.DataArray([value(each) for each in names], {"species": names}, "species")
