"""A configuration made in Python, and written as a folder."""

import dataclasses
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from osmose_jax import InputError, load
from osmose_jax.config import Configuration, write_folder
from osmose_jax.config.loading import presets
from tests import tiny
from tests.config.comparing import assert_same_model
from tests.config.v3.test_osmose3 import write_snapshot
from tests.config.v4 import small
from tests.tiny import SEA, write_tiny


def tiny_values():
    """The tiny model, with an array in the place of each of its files."""
    bloom = 1000 * (1 + 0.5 * np.sin(2 * np.pi * np.arange(12) / 12))
    biomass = (bloom[:, None, None, None] * np.stack([SEA[::-1]] * 2)).astype(np.float32)
    prey = (*tiny.SPECIES, "Copepods", "Krill")
    contents = {
        "mask.csv": SEA,
        "maps/everywhere.csv": SEA,
        "maps/nursery.csv": (SEA * np.array([0, 0, 0.1, 0.2, 0.2])).tolist(),
        "spawning.csv": np.array([0.25] * 4 + [0] * 8),
        "accessibility.csv": pd.DataFrame(0.8, prey, tiny.SPECIES),
        "plankton.nc": xr.DataArray(biomass, dims=tuple("tgyx"), name="ltl_biomass"),
        "100;40": [100, 40],
        "true": True,
        "null": None,
    }
    return {key: contents.get(value, value) for key, value in tiny.settings().items()}


def test_arrays_give_the_model_of_the_files_and_are_written_as_files(tmp_path):
    expected = load(write_tiny(tmp_path / "files"))
    configuration = Configuration.from_mapping(tiny_values())
    main = write_folder(configuration, tmp_path / "written")
    stored = Configuration.from_archive(configuration.to_archive())
    for source in (configuration, pickle.loads(pickle.dumps(configuration)), stored, main):
        assert_same_model(load(source), expected)
    lines = main.read_text().splitlines()
    assert "reproduction.season.file.sp2;series/reproduction.season.file.sp2.csv" in lines
    assert load(configuration, {"simulation.time.nyear": 7}).description.steps == 84


def test_a_mapping_of_osmose_4_has_netcdf_from_xarray_and_paths_from_its_folder(tmp_path):
    folder = small.Folder(tmp_path)
    values = small.settings() | {
        "grid.netcdf.file": xr.load_dataset(tmp_path / "grid.nc"),
        "species.file.sp300": xr.load_dataarray(tmp_path / "copepods.nc"),
        "fisheries.discards.file": tmp_path / "discards.csv",
    }
    assert_same_model(load(Configuration.from_mapping(values, folder=tmp_path)), folder.load())


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("movement.file.map0", np.ones(5), "a map has rows and columns"),
        ("movement.file.map0", np.ones((2, 2)), "but the grid has 4 rows"),
        ("movement.file.map0", [["sea"]], "could not convert"),
        ("predation.accessibility.file", np.ones((5, 3)), "needs labels"),
        ("ltl.netcdf.file", xr.DataArray([1.0]), "has no name"),
        ("reproduction.season.file.sp2", np.ones((3, 4)), r"not the shape \(3, 4\)"),
        ("species.K.sp0", -1, "out of range"),
        ("osmose.configuration.more", "more.csv", "cannot include"),
    ],
)
def test_a_wrong_value_names_its_key(key, value, words):
    with pytest.raises(InputError, match=f"^mapping: {key}: .*{words}"):
        load(Configuration.from_mapping(tiny_values() | {key: value}))


@pytest.mark.parametrize("preset", presets())
def test_a_preset_is_written_whole(tmp_path, preset):
    model = load(preset)
    assert_same_model(load(write_folder(model, tmp_path)), model)


def test_overrides_edits_and_outside_files_are_written_as_java_reads_them(tmp_path, caplog):
    (tmp_path / "old").mkdir()
    for number in range(2):
        write_snapshot(tmp_path / f"old/first.nc.{number}", abundance=5.0 + number)
    overrides = {
        "population.initialization.file": tmp_path / "old/first.nc",
        "species.K.sp0[scale]": 0.5,
        "mortality.natural.rate.bytDt.sp1": 0.25,
        "mortality.natural.rate.bytDt.sp1[3]": 1,
        "predation.accessibility.file[0][1]": 0.5,
    }
    model = load(write_tiny(tmp_path / "old/model"), overrides)
    main = write_folder(model, tmp_path / "new")
    shutil.rmtree(tmp_path / "old")
    assert_same_model(load(main), model)
    assert "species.K.sp0;0.7" in main.read_text().splitlines()
    assert main.read_text().count("[") == 2
    assert "Java ignores the brackets of predation.accessibility.file[0][1]" in caplog.text


def test_an_override_is_spelt_as_its_release_spells_it(tmp_path):
    keys = small.LATE | {"fisheries.enabled": None, "simulation.time.nstep": 30}
    model = small.Folder(tmp_path).load(
        keys, {"fisheries.enabled": True, "simulation.time.nyear": 3}
    )
    main = write_folder(model, tmp_path / "new")
    assert "module.multispecies.fisheries.enabled;true" in main.read_text().splitlines()
    assert load(main).description.steps == 72


def test_nothing_is_overwritten_and_no_other_model_is_written(tmp_path):
    model = load(write_tiny(tmp_path))
    with pytest.raises(InputError, match="not an empty folder"):
        write_folder(model, tmp_path)
    growth = dataclasses.replace(model.params.growth, max_length=np.ones(3, np.float32))
    edited = dataclasses.replace(model, params=dataclasses.replace(model.params, growth=growth))
    with pytest.raises(InputError, match=r"not give the same model: \.params\.growth\.max_length"):
        write_folder(edited, tmp_path / "new")
    assert not (tmp_path / "new").exists()
