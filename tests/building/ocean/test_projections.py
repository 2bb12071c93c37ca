"""The file as the model reads it, and the correction of bias."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image

from osmose_jax import InputError, forcing, load
from osmose_jax.building.ocean import bias
from osmose_jax.cli import main
from tests import tiny
from tests.building.ocean.support import (
    LAT,
    by_time,
    make,
    model,
    months,
    regular,
    save,
    stored,
)
from tests.config.v4.small import Folder
from tests.config.v4.test_early_releases import release

SEASON = 1 + 0.5 * np.sin(np.arange(12))
CHANGE = np.array([0.9, 1.1, 0.5])  # in 2000, 2001 and 2002


def changing(**options):
    values = by_time(np.outer(CHANGE, SEASON).ravel())
    return regular(values * options.get("lat", LAT)[:, None], time=months(2000, 2002), **options)


def at_steps(frames, steps):
    """Return what the model finds at each of its first steps."""
    return np.array([frames.at(step) for step in range(steps)])


def plankton(model, steps):
    resources = model.params.resources
    return at_steps(resources.field, steps) * resources.multiplier[:, None]


@pytest.mark.parametrize("target", [0, 1], ids=["from a file", "uniform"])
def test_osmose_3_starts_from_its_calibrated_plankton_and_keeps_the_other_group(tmp_path, target):
    config = tiny.write_tiny(tmp_path / "tiny")
    changes = {"plankton.multiplier.plk0": 3, "plankton.multiplier.plk1": 2}
    made = make(changing(), [f"zoo=plk{target}"], config, baseline="2000-2001", overrides=changes)
    expected = plankton(load(config, changes), 36)
    expected[:, target] *= CHANGE.repeat(12)[:, None]
    projected = load(config, changes | made.overrides)
    np.testing.assert_allclose(plankton(projected, 36), expected, 1e-5)
    assert projected.description.steps == 36
    assert [x for x in projected.description.warnings if "multiplier" not in x.message] == []


def test_osmose_4_starts_from_its_calibrated_sea():
    before = load("warming-bay", {"temperature.offset": 1})
    grid = before.description.grid
    lat, lon = (np.arange(x.min() - 2, x.max() + 2) for x in (grid.latitude, grid.longitude))
    source = changing(lat=lat, lon=lon)
    source["o2"] = source["zoo"].assign_attrs(units="mol m-3")
    source["t"] = (0 * source["zoo"] + by_time(280 + CHANGE.repeat(12))).assign_attrs(units="K")
    variables = ["zoo=krill", "t=temperature", "o2=oxygen"]
    options = {"depths": [f"{x}={y}" for x in ("t", "o2") for y in ("surface", "bottom")]}
    options |= {"baseline": (2000, 2001), "overrides": {"temperature.offset": 1}}
    after = load("warming-bay", make(source, variables, "warming-bay", **options).overrides)
    assert after.description.warnings == ()

    def felt(field):
        return field.factor * (at_steps(field.value, 72) + field.offset)

    change = by_time(CHANGE.repeat(24))
    old, new = before.params.energy, after.params.energy
    np.testing.assert_allclose(felt(new.temperature), felt(old.temperature) + change - 1, 1e-5)
    np.testing.assert_allclose(felt(new.oxygen.field), felt(old.oxygen.field) * change, 1e-5)
    expected = plankton(before, 72) * np.where([[0], [1], [0]], change, 1)
    np.testing.assert_allclose(plankton(after, 72), expected, 1e-5)


@pytest.mark.parametrize("version", ["4.0", "4.2.1", "4.2.4", "4.3.2", "4.4"])
def test_the_keys_are_those_of_the_models_release(tmp_path, version):
    keys = release(version) if version < "4.4" else {"osmose.version": version}
    if version == "4.0":
        tiny.write_netcdf(tmp_path / "ltl.nc", {"ltl_biomass": np.ones((24, 2, 4, 5), "f4")})
        keys |= {"plankton.file.plk0": None, "ltl.netcdf.file": "ltl.nc"}
    keys |= {"ltl.nstep": 24} if version < "4.2.3" else {}
    config = Folder(tmp_path).write(keys)
    source = changing(lat=np.arange(1.0, 12), lon=np.arange(-2.0, 8))
    source["lat"] = source["lat"] - 3
    made = make(source, ["zoo=copepods", "zoo=krill"], config, baseline="2000-2001")
    expected = plankton(load(config), 72) * by_time(CHANGE.repeat(24))
    config.write_text(f"osmose.configuration.ocean;{made.keys_file}\n{config.read_text()}")
    np.testing.assert_allclose(plankton(load(config), 72), expected, 1e-5)


def test_a_hindcast_is_matched_in_the_baseline_years():
    hindcast = xr.DataArray(by_time([1, 2, 4, 8]) * np.ones((4, 5)), name="copepods")
    keys = {"species_file_sp1": hindcast, "species_biomass_nsteps_year": 1}
    config = model(steps=1, simulation_time_start=1999, simulation_time_nyear=4, **keys)
    made = make(changing(), config=config, baseline="2000-2001")
    np.testing.assert_allclose(stored(made)[:, 0, 0], 3 * CHANGE, 1e-6)


def test_a_dead_season_is_not_blown_up():
    baseline = np.array([[0.0, 0], [1e-9, 0], [3, 0]])
    correct = bias.scaling(baseline, np.full((3, 2), 5.0))
    np.testing.assert_allclose(correct(baseline), 5)
    np.testing.assert_allclose(correct(baseline + 0.05), [[10, 5], [10, 5], [5 * 3.05 / 3, 5]])


def test_memory_does_not_grow_with_the_years():
    lat, lon = np.arange(39.0, 45, 0.2), np.arange(-6.0, 1, 0.2)
    peaks = []
    for last in (2002, 2002, 2040):  # the first also imports
        files = save(regular(lat=lat, lon=lon, time=months(2000, last)))
        tracemalloc.start()
        make(files, config=model(lat[5:-5], lon[5:-5]))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_the_command_makes_the_forcing_that_a_model_lacks(tmp_path, capsys):
    config = tiny.write_tiny(tmp_path / "tiny")
    (config.parent / "plankton.nc").unlink()
    command = ["forcing", str(config), *save(changing()), "--out", "new/sea.nc", "--variable"]
    assert main([*command, "zoo=Krill"]) == 2
    assert "present Copepods cannot be read" in capsys.readouterr().err
    assert main([*command, "zoo=Copepods"]) == 0
    printed = capsys.readouterr()
    assert not printed.err
    assert main(["check", *printed.out.splitlines()[-1].split()[2:]]) == 0
    assert "No errors, 0 warnings" in capsys.readouterr().out
    with Image.open("new/sea.png") as figure:
        assert len(figure.getcolors(10**6)) > 100
    assert main([*command, "zoo=Copepods"]) == 2
    assert "already there" in capsys.readouterr().err


def test_only_its_own_files_are_replaced():
    files = save(regular(1.0), regular(2.0))
    made = [
        stored(forcing(model(), file, "zoo=copepods", "new.nc", figure=False, overwrite=True))
        for file in files
    ]
    np.testing.assert_allclose(made[1], 2 * made[0])
    with pytest.raises(InputError, match="did not write this file"):
        forcing(model(), files[0], "zoo=copepods", files[0], overwrite=True)


@pytest.mark.parametrize(
    ("variable", "words"),
    [("zoo", "SOURCE=TARGET"), ("zooc=krill", "They have zoo"), ("zoo=cod", "copepods, krill"),
     ("lat=krill", "not a map"), ("zoo=oxygen:0.5", "cannot take a share")],
)  # fmt: skip
def test_wrong_variables(variable, words):
    with pytest.raises(InputError, match=words):
        make(regular(), [variable])
    assert not list(Path().glob("forcing*"))


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_files_that_are_not_whole(form):
    changing().to_netcdf("whole.nc", format=form)
    Path("cut.nc").write_bytes(Path("whole.nc").read_bytes()[:20000])
    Path("page.nc").write_text("<html>Please log in</html>")
    for name, words in (("cut", "download it again"), ("page", "not a NetCDF"), ("no", "no such")):
        with pytest.raises(InputError, match=rf"{name}\.nc: .*{words}"):
            make(f"{name}.nc")
