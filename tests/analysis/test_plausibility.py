"""Each check of plausibility, on results whose answers are known."""

import numpy as np
import pytest
import xarray as xr

from osmose_jax.analysis.plausibility import plausibility

KEYS = {"name": "cod", "lInf": 100, "K": 0.2, "t0": 0, "lifespan": 3.5}
KEYS |= {"length2weight.condition.factor": 0.01, "length2weight.allometric.power": "3.000"}


def test_every_check_has_its_known_value():
    length = 0.7 * 100 * (1 - np.exp(-0.2 * np.array([0.5, 1.5, 2.5, 3.25, 4.5])))
    natural = 1.5 * 3 * (0.01 * length**3) ** -0.288
    sizes = np.arange(0, 130, 10.0)
    by_dims = {  # records last half a year
        "biomass": (["species"], [100]),
        "biomass_by_age": (["species", "age_class"], [[10, 20, 30, 40, 0]]),
        "mean_size_by_age": (["species", "age_class"], [length]),
        "mortality_by_age": (["species", "age_class", "cause"], [np.outer(natural, [0.2, 0.3, 9])]),
        "trophic_level": (["species"], [3.5]),
        "abundance_by_size": (["species", "size_class"], [1e9 * (sizes + 5) ** -4]),
        "production": (["species"], [40]),
        "diet": (["species", "prey"], [[60, 40]]),
        "resource_biomass": (["resource"], [10]),
        "resource_eaten": (["resource"], [36]),
    }
    coords = {"species": ["cod"], "resource": ["krill"], "age_class": np.arange(5.0)}
    coords |= {"size_class": sizes, "cause": ["predation", "additional", "fishing"]}
    results = xr.Dataset(by_dims, coords).expand_dims(replicate=[0, 1], time=np.arange(1, 9) / 2)
    configuration = "".join(f"species.{key}.sp3;{value}\n" for key, value in KEYS.items())
    results = results.assign_attrs(configuration=configuration, record_years=0.5)
    found = plausibility(results).set_index("check")
    assert found["value"].to_dict() == pytest.approx({
        "growth": 0.7, "mortality": 1.5, "trophic level": 3.5, "P/B": 0.8, "Q/B": 2, "P/Q": 0.4,
        "spectrum": -4, "grazing": 0.6,
    })  # fmt: skip
    assert found.index[found["flagged"]].tolist() == ["growth", "P/Q", "grazing"]
    assert plausibility(results[["biomass"]]).empty
