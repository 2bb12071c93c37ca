"""The differences that are settled once the parts of 4.3.3 have been read."""

import dataclasses

import numpy as np

from osmose_jax.config.lookup.reader import Reader
from osmose_jax.model import Model
from osmose_jax.model.modern import BackgroundParams, FishingParams, ModernParams

_VERSION, _ALGORITHM, _RECORDS = "osmose.version", "mortality.algorithm", "ltl.nstep"
_LAG = "simulation.weight.lag.enabled"


def as_its_release(reader: Reader, model: Model) -> Model:
    """Return the model as the declared release runs it."""
    params = _cut_forcing(reader, _idle_background(reader, model.params))
    if reader.accepts(_ALGORITHM) and reader.get(_ALGORITHM) == "iterative":
        if params.background is not None or not isinstance(params.fishing, FishingParams):
            message = "the iterative algorithm has no fisheries or background species"
            reader.error(_ALGORITHM, None, message, "Set it to stochastic.")
        if reader.get(_LAG):
            message = "ignored, as the iterative algorithm has no lag of weight"
            reader.warn(_LAG, None, message, f"Remove the key, or set {_ALGORITHM} to stochastic.")
        params = dataclasses.replace(params, iterative=True, weight_lags=False)
    if reader.release.infers_counts:
        _name_stand_ins(reader, model)
    if reader.release.averages_yield:
        _explain_yield(reader, model)
    return dataclasses.replace(model, params=params)


def _cut_forcing(reader: Reader, params: ModernParams) -> ModernParams:
    """Up to 4.2.2, plankton starts again after `ltl.nstep` records."""
    records = reader.get(_RECORDS) if reader.accepts(_RECORDS) else None
    field = params.resources.field
    if records is None or records >= len(field.index):
        return params
    detail = f"The files have {len(field.index)}."
    reader.warn(_RECORDS, None, "records beyond this number are never used", detail)
    field = dataclasses.replace(field, index=field.index[:records])
    return dataclasses.replace(params, resources=dataclasses.replace(params.resources, field=field))


def _idle_background(reader: Reader, params: ModernParams) -> ModernParams:
    """In 4.3.0 to 4.3.2 the biomass that background schools feed and die with stays at 0."""
    if not (reader.release.background_is_idle and isinstance(params.background, BackgroundParams)):
        return params
    message = "as in this release of Java, background species neither eat, nor are eaten or caught"
    remedy = "They do from osmose.version 4.3.3 on."
    reader.warn("simulation.nbackground", None, message, remedy)
    none = np.zeros_like(params.background.multiplier)
    return dataclasses.replace(
        params, background=dataclasses.replace(params.background, multiplier=none)
    )


def _name_stand_ins(reader: Reader, model: Model) -> None:
    """Name what stands in for keys that the release lacked."""
    stand_ins = []
    if model.description.fisheries and not reader.has("simulation.nfisheries"):
        stand_ins.append("the fisheries are counted by their names (simulation.nfisheries)")
    rates = reader.indices("species.biomass.nsteps.year.sp#")
    if reader.indices("species.file.sp#") and not (
        rates or reader.has("species.biomass.nsteps.year")
    ):
        stand_ins.append("forcing has one record a step (species.biomass.nsteps.year)")
    message = f"this configuration is read as Java {reader.release.name} read it"
    detail = f"Without the keys of 4.3.3, {' and '.join(stand_ins)}." if stand_ins else ""
    reader.warn(_VERSION, None, message, detail)


def _explain_yield(reader: Reader, model: Model) -> None:
    meanings, steps = [], model.structure.outputs.record_steps
    if steps > 1:
        meanings.append(
            f"averages the catch over a record, so its yields are {steps} times smaller"
        )
    if model.description.fisheries and model.params.fishing.discard_share.values.any():
        meanings.append("counts discards in the yield")
    if meanings:
        message = f"Java {reader.release.name} {', and '.join(meanings)}"
        reader.warn(_VERSION, None, message, "Here the yield is the sum of a record's landings.")
