"""One replicate in detail: the frames of the map, and who eats whom."""

import base64
from typing import Any

import numpy as np
import xarray as xr

from osmose_jax.advice import Branch, LiveStudy
from osmose_jax.analysis.studies import TOTAL
from osmose_jax.explorer.closures import north_up
from osmose_jax.model import Model

MOST_FRAMES_A_YEAR = 12
MOST_VALUES = 2**25  # in one film, unless a frame a year is more
BIOMASS, CATCH, EFFORT = "biomass_by_cell", "yield_by_cell", "effort_by_cell"
_TITLES = {BIOMASS: "Biomass", CATCH: "Catch", EFFORT: "Fishing effort"}
_UNITS = {BIOMASS: "t in a cell", CATCH: "t a year in a cell", EFFORT: "effort a year in a cell"}
_BRIGHTEST = 0.995  # the quantile at the top of the scale, so that one school does not set it


def layers(model: Model) -> dict[str, dict[str, str]]:
    """Return the labels of the maps by their names, in groups. Without fleets, catch is shown."""
    names = model.description
    fishing = (
        (EFFORT, "All fleets", names.fisheries)
        if names.fisheries
        else (CATCH, TOTAL, names.species)
    )
    return {
        _TITLES[variable]: {
            f"{variable} {rank}": f"{_TITLES[variable]}: {label}"
            for rank, label in enumerate([whole, *members], -1)
        }
        for variable, whole, members in ((BIOMASS, TOTAL, names.species), fishing)
    }


def film_of(study: LiveStudy, branch: Branch) -> Branch:
    names, year = study.model.description, study.model.structure.steps_per_year
    maps = sum(len(group) - 1 for group in layers(study.model).values())
    a_year = MOST_VALUES // (maps * names.grid.sea.size * (study.end - study.start))
    fitting = range(1, max(1, min(a_year, MOST_FRAMES_A_YEAR)) + 1)
    variables = BIOMASS, EFFORT if names.fisheries else CATCH, "predator_pressure", "trophic_level"
    return study.close_up(branch, variables, max(n for n in fitting if year % n == 0))


def frames(model: Model, shown: xr.Dataset, baseline: xr.Dataset, layer: str) -> dict[str, Any]:
    """Return a byte for each frame and sea cell, on a square-root scale that suits both films."""
    variable, rank = layer.split()
    per_year = round(1 / shown.attrs["record_years"])

    def at_sea(film: xr.Dataset) -> np.ndarray:
        values = film[variable].values[0]
        values = values.sum(axis=1) if int(rank) < 0 else values[:, int(rank)]
        values = north_up(model, values)[:, north_up(model, model.description.grid.sea)]
        return np.nan_to_num(values) * (per_year if film[variable].over_record == "sum" else 1)

    values, usual = at_sea(shown), at_sea(baseline)
    # The baseline sets the scale, so that a change is seen as one.
    known = next((each[each > 0] for each in (usual, values) if each.any()), np.zeros(1))
    top = float(f"{np.quantile(known, _BRIGHTEST):.2g}")
    shades = np.rint(255 * np.sqrt(np.clip(values / (top or 1), 0, 1))).astype(np.uint8)
    return {
        "shades": base64.b64encode(shades.tobytes()).decode(),
        "count": len(shades),
        "perYear": per_year,
        "firstYear": model.dates.start and model.dates.calendar(int(shown["time"][0] - 0.01)),
        "top": top,
        "units": _UNITS[variable],
    }
