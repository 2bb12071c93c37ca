"""Results whose every mean is known, made without running a model."""

import numpy as np
import xarray as xr

from osmose_jax.measures import MEASURES
from osmose_jax.model.variables import GROUPINGS, Variable

COD, SPRAT = "<b>cod</b> & $x^{$", "_鯡\x07"  # markup, a broken formula, and a hidden legend entry
LABELS = {
    "species": [COD, SPRAT],
    "age_class": [0.0, 1, 2],
    "size_class": [0.0, 10, 20, 40],
    "life_stage": ["eggs", "pre-recruits", "recruits"],
    "cause": ["predation", "starvation", "fishing"],
    "predator": [f"predator {number}" for number in range(9)],
    "predator_stage": ["young cod", "old cod", SPRAT],
    "prey": ["young cod", "old cod", SPRAT, "krill"],
}
SIZES = {dim: len(labels) for dim, labels in LABELS.items()} | {"row": 2, "column": 3, "step": 2}


def results(*names, replicates=3, years=4, per_year=2):
    """Every value is 1 + its replicate's number after the first half, and 100 times that before."""
    time = np.arange(1, years * per_year + 1) / per_year
    values = np.outer(1 + np.arange(replicates), np.where(time > years // 2, 1, 100))
    variables = {}
    for name in ("biomass", "yield", *names):
        variable = Variable.named(name)
        measure = MEASURES[variable.measure_name]
        dims = [*["step"] * variable.each_step, measure.rows]
        dims += [dim for grouping in variable.groupings for dim in GROUPINGS[grouping]]
        dims += [measure.axis] if measure.axis else []
        data = np.multiply.outer(values, np.ones([SIZES[dim] for dim in dims])).astype("float32")
        attrs = {"units": measure.units, "long_name": measure.meaning}
        attrs["over_record"] = measure.over.value
        variables[name] = (["replicate", "time", *dims], data, attrs)
    coords = LABELS | {
        "replicate": np.arange(replicates),
        "time": time,
        "predator_species": ("predator_stage", [COD, COD, SPRAT]),
        "prey_species": ("prey", [COD, COD, SPRAT, "krill"]),
        "latitude": (("row", "column"), [[10.0] * 3, [11.0] * 3]),
    }
    attrs = {"record_years": 1 / per_year, "seed": 7, "backend": "xla"}
    attrs["configuration"] = f"species.name.sp0;{COD}\nosmose.version;3.3.3\n"
    return xr.Dataset(variables, coords, attrs)


def sweep(design="grid", failed=(), **keys):
    """Point p has p + 1 times the values of `results`."""
    points = np.arange(len(next(iter(keys.values()))))
    factor = xr.DataArray(np.where(np.isin(points, failed), np.nan, points + 1), dims="point")
    with xr.set_options(keep_attrs=True):
        swept = (results() * factor).transpose("point", ...)
    failure = np.where(np.isin(points, failed), "<i>out of range</i>", "")
    coords = {key: ("point", values) for key, values in (keys | {"failure": failure}).items()}
    swept = swept.assign_coords(point=points, **coords)
    return swept.assign_attrs(design=design, varied_keys="\n".join(keys))
