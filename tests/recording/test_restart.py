import dataclasses

import netCDF4
import numpy as np
import pytest

from osmose_jax.recording import restart_steps, write_restart
from osmose_jax.state import State
from tests.recording import synthetic


@pytest.mark.parametrize(
    ("settings", "java_files", "expected"),
    [
        ({"restart": None}, False, []),
        ({"restart": None}, True, [8]),
        ({"restart": False}, True, []),
        ({"restart": True, "restart_every": 3}, False, [3, 6, 8]),
        ({"restart": True, "restart_every": 2, "restart_from": 4}, False, [6, 8]),
        ({"restart": True, "restart_every": 2, "restart_from": 40}, False, [8]),
        (
            {"restart": True, "restart_every": 2, "restart_from": 3, "convention": 4.4},
            False,
            [3, 5, 7, 8],
        ),
        ({"restart": True, "restart_from": 4, "convention": 4.4}, False, [4, 8]),
        ({"restart": True, "restart_every": 3, "convention": 4.4}, False, [3, 6, 8]),
    ],
)
def test_when_restart_files_are_due(settings, java_files, expected):
    assert restart_steps(synthetic.model([], **settings), java_files) == expected


def test_the_file_has_javas_name_types_and_units(tmp_path):
    schools = synthetic.events().start
    schools = dataclasses.replace(schools, species=schools.species % synthetic.FOCAL)
    state = State(schools, np.int32(8), None, None, None, None, 0)
    path = write_restart(synthetic.model([], prefix="bay"), state, 3, tmp_path)
    assert list(tmp_path.rglob("*.*")) == [path] == [tmp_path / "restart/bay_snapshot_step7.nc.3"]
    with netCDF4.Dataset(path) as file:
        assert (file.step, file.species) == ("7", "0=cod 1=sprat ")
        types = {name: variable.dtype.name for name, variable in file.variables.items()}
        singles = dict.fromkeys(["x", "y", "age", "length", "weight", "trophiclevel"], "float32")
        assert types == singles | {"species": "int32", "abundance": "float64"}
        alive = schools.alive
        np.testing.assert_array_equal(file["abundance"][:], schools.abundance[alive])
        np.testing.assert_allclose(file["weight"][:], 1e6 * schools.weight[alive], 1e-6)
        np.testing.assert_array_equal(file["age"][:] * 4, schools.age[alive])
        places = set(zip(schools.cell[alive], file["x"][:], file["y"][:], strict=True))
    assert places == {(-1, -1, -1), (0, 0, 0), (1, 2, 0), (2, 0, 1), (3, 1, 1), (4, 2, 1)}
