import numpy as np
import xarray as xr

from osmose_jax.recording.datasets import plain_dataset


def test_the_dataset_is_the_one_that_xarray_would_build():
    variables = {"biomass": (["time", "species"], np.ones((1, 2), np.float32), {"units": "t"})}
    coords = {
        "time": ("time", np.array([0.5]), {"long_name": "end"}),
        "species": np.array(["Śledź", "Cod"]),
        "kind": ("species", np.array(["prey", "predator"])),
        "fishery": np.array([], str),
    }
    built, expected = (
        build(variables, coords, {"seed": 1}) for build in (plain_dataset, xr.Dataset)
    )
    xr.testing.assert_identical(built, expected)
    assert built.to_dict(data=False) == expected.to_dict(data=False)  # the types too
    assert built.sel(species="Cod", time=0.5)["kind"] == "predator"
