"""Larval and additional mortality as OSMOSE 3 gives them."""

import numpy as np

from osmose_jax.config.common.basics import (
    steps_per_year,
)
from osmose_jax.config.common.series import (
    ByClass,
    class_keys,
    mortality_by_class,
    product,
    step_series,
)
from osmose_jax.config.lookup.reader import Reader, section


@section
def larval_rate(reader: Reader, index: int) -> np.ndarray:
    prefix = "mortality.natural.larva.rate"
    rate = step_series(
        reader, f"{prefix}.bytDt.file.sp#", index, lambda: reader.get(f"{prefix}.sp#", index)
    )
    return product(reader, rate, step_series(reader, f"{prefix}.seasonality.sp#", index, lambda: 1))


@section
def additional_rate(reader: Reader, index: int) -> ByClass:
    prefix = "mortality.natural.rate"
    if key := reader.first_set(class_keys(prefix), index):
        return mortality_by_class(reader, key, index)

    def constant() -> float:
        return reader.get(f"{prefix}.sp#", index) / steps_per_year(reader)

    return ByClass.single(step_series(reader, f"{prefix}.bytDt.file.sp#", index, constant))
