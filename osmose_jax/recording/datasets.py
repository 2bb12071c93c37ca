"""Builds a dataset of NumPy arrays without xarray's checks, which import Dask if it is there."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr


def plain_dataset(
    variables: Mapping[str, Any], coords: Mapping[str, Any], attrs: Mapping[str, Any]
) -> "xr.Dataset":
    """Return `xr.Dataset(variables, coords, attrs)`. Each is `(dims, values, attrs)` or labels."""
    import pandas as pd
    import xarray as xr

    def wrapped(name: str, given: Any) -> xr.Variable:
        dims, values, *rest = given if isinstance(given, tuple) else (name, given)
        return xr.Variable(dims, np.asarray(values), rest[0] if rest else None, fastpath=True)

    labels: dict[Any, Any] = {name: wrapped(name, given) for name, given in coords.items()}
    indexes = {
        name: xr.indexes.PandasIndex(pd.Index(np.asarray(label)), name, label.dtype)
        for name, label in labels.items()
        if label.dims == (name,)
    }
    for name, index in indexes.items():
        labels |= index.create_variables({name: labels[name]})
    data = {name: wrapped(name, given) for name, given in variables.items()}
    return xr.Dataset(data, xr.Coordinates(labels, indexes), attrs)
