"""A window of years, and the summary of results over it."""

import math
import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from osmose_jax.errors import InputError, Problem
from osmose_jax.model import Model

if TYPE_CHECKING:
    import xarray as xr

WindowLike: TypeAlias = float | tuple[float, float] | None


@dataclass(frozen=True)
class Window:
    """The records that end after year `start`, and by year `end`.

    Without an end, `start` counts back from the end of the run.
    """

    start: float
    end: float | None

    @classmethod
    def of(cls, years: WindowLike) -> "Window | None":
        """Take a number as the last so many years, and a pair as the start and the end."""
        if years is None:
            return None
        if isinstance(years, numbers.Real) and 0 < years < math.inf:
            return cls(float(years), None)
        if isinstance(years, tuple | list) and len(years) == 2 and 0 <= years[0] < years[1] < 1e9:
            return cls(float(years[0]), float(years[1]))
        remedy = "Give a positive number of last years, or a start and a later end."
        raise InputError(Problem(f"{years!r} is not a span of years", remedy, key="window"))

    def steps(self, model: Model) -> tuple[int, int]:
        year, last = model.structure.steps_per_year, model.description.steps
        start, dates = round(self.start * year), model.dates
        start, end = (last - start, last) if self.end is None else (start, round(self.end * year))
        if self.end is not None and dates.is_calendar_year(self.start):  # the last one included
            start, end = start - dates.calendar(0) * year, end - dates.calendar(-1) * year
        if start < 0 or end > last:
            dated = "" if dates.start is None else f" ({dates.period(0, last / year)})"
            message = f"it does not fit in a run of {last / year:g} years{dated}"
            raise InputError(Problem(message, "Shorten it, or run for longer.", key="window"))
        return start, end


def summarise(results: "xr.Dataset") -> "xr.Dataset":
    """Replace the records by one, their mean, and add how much biomass varies among them."""
    import xarray as xr

    biomass = results["biomass"]
    variation = {
        "biomass_sd": (biomass.std("time"), "standard deviation of biomass"),
        "biomass_min": (biomass.min("time"), "lowest biomass"),
        "total_biomass_sd": (biomass.sum("species").std("time"), "standard deviation of the total"),
    }
    with xr.set_options(keep_attrs=True):
        summary = results.mean("time")
    for name, (values, meaning) in variation.items():
        summary[name] = values.drop_attrs(deep=False).assign_attrs(units="t", long_name=meaning)
    summary = summary.expand_dims(time=results["time"].values[-1:])
    summary["time"].attrs["long_name"] = "end of the window (years)"
    return summary.transpose("point", "replicate", "time", ...)
