"""Results as data frames, with the column names of the R package."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from osmose_jax.ecotroph import grid
from osmose_jax.ecotroph.ctsa import Estimate
from osmose_jax.ecotroph.sensitivity import Trial
from osmose_jax.ecotroph.spectra import PREDATOR_LEVEL, Spectra, ratio
from osmose_jax.ecotroph.virtual import LEVELS as VIRTUAL_LEVELS
from osmose_jax.ecotroph.yields import ReferencePoints

_ATTRIBUTES = {
    "B": "biomass",
    "B_acc": "accessible_biomass",
    "P": "production",
    "P_acc": "accessible_production",
    "Kin": "speed",
    "Kin_acc": "accessible_speed",
    "Fish_mort": "fishing_mortality",
    "Fish_mort_acc": "accessible_fishing_mortality",
    "F_loss": "fishing_loss",
    "F_loss_acc": "accessible_fishing_loss",
    "Y_tot": "catch",
}
# fmt: off
_STATE = ("TL", "B", "B_acc", "P", "P_acc", "Kin", "Kin_acc")
_MAIN = (*_STATE, "Y_tot", "F_loss", "F_loss_acc", "N_loss", "Fish_mort", "Fish_mort_acc",
         "Selec", "Time", "N_loss_acc")
_FORWARD = (*_STATE, "N_loss", "N_loss_acc", "F_loss", "F_loss_acc", "Fish_mort", "Fish_mort_acc",
            "Y_tot", "Selec", "B_unfished")
_BACKWARD = ("TL", "B", "P", "Kin", "N_loss", "F_loss", "Fish_mort", "Y_tot", "B_unfished")
# fmt: on


def _columns(spectra: Spectra) -> dict[str, Any]:
    columns = {column: getattr(spectra, name) for column, name in _ATTRIBUTES.items()}
    return {"TL": np.array(spectra.levels), **columns}


def _flat(columns: Mapping[str, Any]) -> pd.DataFrame:
    arrays = np.broadcast_arrays(*columns.values())
    return pd.DataFrame({name: x.ravel() for name, x in zip(columns, arrays, strict=True)})


def _natural_loss(production: Any, fishing_loss: Any) -> np.ndarray:
    """What the flow loses from each class to the next, per level, other than to fishing."""
    density = np.where(production > 0, production / grid.WIDTHS, np.nan)
    return -np.diff(np.log(density), append=np.nan) / grid.WIDTHS - fishing_loss


def main_frame(reference: Spectra) -> pd.DataFrame:
    """Return ET-Main: one row for each class of a reference state."""
    columns = _columns(reference)
    crossing = ratio(grid.WIDTHS, reference.speed)
    columns |= {
        "N_loss": _natural_loss(reference.production, columns["F_loss"]),
        "N_loss_acc": _natural_loss(reference.accessible_production, columns["F_loss_acc"]),
        "Selec": reference.selectivity,
        "Time": np.concatenate([[0.0], np.cumsum(crossing[:-1])]),
    }
    return _flat(columns)[list(_MAIN)]


def _efforts(states: Spectra, effort: Any) -> dict[str, np.ndarray]:
    effort = np.broadcast_to(np.asarray(effort, float), states.fleet_catch.shape[:-1])
    return {f"mE_{fleet}": effort[..., index] for index, fleet in enumerate(states.fleets)}


def diagnosis_frame(states: Spectra, effort: Any) -> pd.DataFrame:
    """Return one row for each scenario and class of `diagnose(reference, effort)`."""
    efforts = {name: values[..., None] for name, values in _efforts(states, effort).items()}
    catches = {f"Y_{name}": states.fleet_catch[..., i, :] for i, name in enumerate(states.fleets)}
    return _flat(efforts | _columns(states) | catches)


def _totals(spectra: Spectra) -> dict[str, Any]:
    return {
        "TOT_B": spectra.total(spectra.biomass),
        "TOT_B_acc": spectra.total(spectra.accessible_biomass),
        "Pred_B": spectra.total(spectra.biomass, PREDATOR_LEVEL),
        "TOT_P": spectra.total(spectra.production, 1),
        "TOT_P_acc": spectra.total(spectra.accessible_production, 1),
        "Pred_P": spectra.total(spectra.production, PREDATOR_LEVEL),
        "Y": spectra.total(spectra.catch, 1),
        "Pred_Y": spectra.total(spectra.catch, PREDATOR_LEVEL),
    }


def summary_frame(states: Spectra, effort: Any, reference: Spectra) -> pd.DataFrame:
    """Return one row of totals, ratios to the reference and mean levels for each scenario."""
    totals, current = _totals(states), _totals(reference)
    columns = _efforts(states, effort) | totals
    columns |= {f"R_{name}": ratio(total, current[name]) for name, total in totals.items()}
    columns["TL_TOT_B"] = states.mean_level(states.biomass)
    columns["TL_TOT_B_acc"] = states.mean_level(states.accessible_biomass)
    columns["TL_Y"] = states.mean_level(states.catch)
    for index, fleet in enumerate(states.fleets):
        catch, current_catch = states.fleet_catch[..., index, :], reference.fleet_catch[index]
        columns[f"Y_{fleet}"] = states.total(catch)
        columns[f"R_Y_{fleet}"] = ratio(states.total(catch), reference.total(current_catch))
        columns[f"TL_Y_{fleet}"] = states.mean_level(catch)
    return _flat(columns)


def virtual_frame(states: Spectra, fishing_mortality: Any) -> pd.DataFrame:
    """Return one row for each scenario and class of `simulate(ecosystem, fishing_mortality)`."""
    frame = _flat({"F": np.asarray(fishing_mortality, float)[..., None]} | _columns(states))
    return frame[["F", *_STATE, "Fish_mort", "Y_tot"]]


def reference_points_frame(points: ReferencePoints) -> pd.DataFrame:
    """Return one row for each class, then one for the whole ecosystem."""
    return pd.DataFrame(
        {
            "TL": [*VIRTUAL_LEVELS, "all"],
            "F_MSY": np.append(points.f_msy, points.f_msey),
            "F_0.1": np.append(points.f_01, points.ecosystem_f_01),
        }
    )


def estimate_frame(estimate: Estimate) -> pd.DataFrame:
    """Return one row for each class of a catch analysis."""
    spectra = estimate.spectra
    columns = _columns(spectra) | {
        "N_loss": estimate.natural_loss,
        "F_loss": estimate.fishing_loss,
        "B_unfished": estimate.unfished_biomass,
    }
    if spectra.levels != grid.LABELS:
        return _flat(columns)[list(_BACKWARD)]
    accessible_loss = estimate.fishing_loss / spectra.selectivity
    columns |= {
        "F_loss_acc": accessible_loss,
        "N_loss_acc": _natural_loss(spectra.accessible_production, accessible_loss),
        "Selec": spectra.selectivity,
    }
    return _flat(columns)[list(_FORWARD)]


def trials_frame(trials: Sequence[Trial]) -> pd.DataFrame:
    """Return one row for each trial and class, with the true values if they are known."""
    frames = []
    for parameter, value, estimate, truth in trials:
        columns = {"parameter": parameter, "value": value, "TL": estimate.spectra.levels}
        for column in ("B", "P", "Fish_mort"):
            columns[column] = getattr(estimate.spectra, _ATTRIBUTES[column])
            if truth is not None:
                columns[f"{column}_true"] = getattr(truth, _ATTRIBUTES[column])
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)
