"""Long forcing stays in its files, and has the values and the messages of forcing that is held."""

import itertools
import os
import pickle
import shutil
import tracemalloc
from pathlib import Path

import jax
import netCDF4
import numpy as np
import pytest

from osmose_jax import InputError, check, load
from osmose_jax.config import Configuration, build, parameter_sets, with_overrides, write_folder
from osmose_jax.config.common import forcing
from osmose_jax.config.formats import limits, netcdf3, notes
from osmose_jax.config.formats.contents import LargeFile
from osmose_jax.config.replicates import replicate_models
from osmose_jax.kernels.modern.physics import responses
from osmose_jax.model.stored import stored_frames
from osmose_jax.runtime.sweeps.identity import digest, file_digests
from tests.config.v4.small import CELLS, LATE, SEAL, WATER, Folder, warnings
from tests.long_forcing import counted_as_long
from tests.modules import bay
from tests.tiny import write_netcdf, write_plankton, write_tiny

RECORDS = 96
FIXTURES = Path(__file__).parent / "formats/fixtures"
STORAGE = {
    "classic": ("NETCDF3_CLASSIC", "f4", {}, {}),
    "doubles": ("NETCDF3_64BIT_DATA", "f8", {"fill_value": 1e20}, {}),
    "a negative mark": ("NETCDF3_64BIT_OFFSET", "f4", {}, {"missing_value": np.float32(-999)}),
    "a positive mark": ("NETCDF4", "f4", {"fill_value": 9999}, {}),
    "packed": ("NETCDF4_CLASSIC", "i2", {"fill_value": -1}, {"scale_factor": 0.5}),
    "chunks of 5": ("NETCDF4", "f4", {"zlib": True, "chunksizes": (5, 2, 3)}, {}),
    "chunks of 20": ("NETCDF4", "f4", {"zlib": True, "chunksizes": (20, 4, 5)}, {}),
}


def biomass(records=RECORDS):
    return np.random.default_rng(1).integers(1, 4000, (records, CELLS)).astype(np.float32)


def write_field(path, at_sea, storage="classic"):
    """NaN and the land are written as missing."""
    file_format, kind, options, attributes = STORAGE[storage] if type(storage) is str else storage
    raster = np.full((len(at_sea), *WATER.shape), np.nan)
    raster[:, WATER] = at_sea
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        for axis, size in zip("tyx", (None, *WATER.shape), strict=True):
            file.createDimension(axis, size)
        variable = file.createVariable("copepods", kind, tuple("tyx"), **options)
        variable.setncatts(attributes)
        variable[:] = np.ma.array(np.nan_to_num(raster), mask=np.isnan(raster))


def assert_alike(long, held, places):
    stored = stored_frames(long)
    assert len(stored) == places and not stored_frames(held)
    assert warnings(long) == warnings(held)
    for place, frames in stored.items():
        expected = held
        for name in place:
            expected = getattr(expected, name)
        np.testing.assert_array_equal(frames.index, expected.index)
        np.testing.assert_array_equal(frames.values, expected.values)


@pytest.fixture
def folder(tmp_path):
    folder = Folder(tmp_path)
    write_field(tmp_path / "copepods.nc", biomass())
    return folder


@pytest.mark.parametrize("storage", STORAGE)
def test_any_frames_are_those_that_were_written(folder, storage):
    values = biomass()
    values[70, 3] = np.nan
    write_field(folder.path / "copepods.nc", values, storage)
    with counted_as_long():
        model = folder.load()
        field, draw = model.params.resources.field, np.random.default_rng(2)
        onwards = np.split(np.arange(RECORDS), range(7, RECORDS, 7))
        for steps in [*onwards, *draw.integers(RECORDS, size=(10, 6))]:
            found = field.values[field.index[steps]]
            np.testing.assert_array_equal(found[:, 0], np.nan_to_num(values[steps]))
            assert (found[:, 1] == 1).all()
        assert "1 of 16 sea cells are missing" in warnings(model)
        assert_alike(model, _held(folder), 1)


def _held(folder, changes=None):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limits, "HELD_FILE_BYTES", 2**20)
        patch.setattr(limits, "HELD_FORCING_BYTES", 2**20)
        patch.setattr(forcing, "BLOCK_BYTES", 2**20)
        patch.setattr(forcing, "SLAB_BYTES", 2**20)
        return folder.load(changes)


@pytest.mark.parametrize("kind", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
@pytest.mark.parametrize("types", [["i1"], ["f4"], ["i2", "f8", "i1", "f4"]])
@pytest.mark.parametrize("records", [None, 4])
def test_values_lie_where_the_library_wrote_them(tmp_path, kind, types, records):
    values = np.arange(60).reshape(4, 3, 5)
    with netCDF4.Dataset(path := tmp_path / "a.nc", "w", format=f"NETCDF3_{kind}") as file:
        file.setncatts({"title": "côte", "levels": np.int16([1, 2, 3])})
        for axis, size in (("y", 3), ("time", records), ("x", 5)):
            file.createDimension(axis, size)
        file.createVariable("scalar", "i2")[...] = 7
        for rank, dtype in enumerate(types):
            variable = file.createVariable(f"é{rank}", dtype, ("time", "y", "x"))
            variable.units, variable[:] = "t", values + rank
    extents = netcdf3.extents(path)
    assert 0 <= path.stat().st_size - max(extent.end for extent in extents.values()) < 4
    for rank, count in itertools.product(range(len(types)), (10, 15)):
        found = extents[f"é{rank}"].read(path, range(1, 4), count)
        np.testing.assert_array_equal(found, values.reshape(4, -1)[1:, :count] + rank)


def test_many_small_files_count_together(folder):
    for year, values in enumerate(np.split(biomass(), 4)):
        write_field(folder.path / f"year{year}.nc", values)
    changes = SEAL | {"species.file.sp300": r"year.\.nc", "species.biomass.total.sp1": None}
    changes |= {"species.file.sp1": "seal.nc", "species.biomass.nsteps.year.sp1": 2}
    folder.field("seal.nc", "seal", [100, 200])
    with counted_as_long(3 * (folder.path / "year0.nc").stat().st_size):
        model = folder.load(changes)
        assert_alike(model, _held(folder, changes), 2)
    files = model.description.configuration.files.files.values()
    large = {Path(file.name).stem for file in files if isinstance(file, LargeFile)}
    assert large == {f"year{year}" for year in range(4)}
    np.testing.assert_array_equal(model.params.resources.field.values[1:], biomass())


def test_osmose_3_mixes_uniform_groups_in_and_names_a_late_gap(tmp_path):
    values = np.random.default_rng(3).uniform(1, 9, (36, 2, *WATER.shape)) * WATER
    values[:, 0] = np.nan  # never read
    main = write_tiny(
        tmp_path,
        {"ltl.nstep": 36, "plankton.biomass.total.plk0": 50, "plankton.biomass.total.plk1": None},
    )
    write_plankton(tmp_path / "plankton.nc", values)
    held = load(main)
    with counted_as_long():
        assert_alike(load(main), held, 1)
        values[[29, 33], 1, 1, [2, 3]] = -2.5
        write_plankton(tmp_path / "plankton.nc", values)
        with pytest.raises(InputError, match=r"in 2 sea cells, first -2\.5 in record 29 of plk1"):
            load(main)


def test_temperature_and_oxygen_are_felt_alike_in_a_loop_of_the_users():
    held = load(bay.PRESET)
    with counted_as_long():
        report = check(bay.PRESET)
        assert_alike(report.model, held, 3)
        felt = jax.jit(jax.vmap(responses, (None, 0, None)))
        steps = np.array([0, 7, 7, 30], np.int32)
        found, expected = (
            felt(bay.schools(), steps, x.params.energy) for x in (report.model, held)
        )
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert report.summary["Processes"] == check(bay.PRESET).summary["Processes"]
    assert report.summary["On disk"].startswith("sea.nc (1 MB)")


def test_maps_are_read_in_blocks_and_only_distinct_ones_are_held(folder):
    maps = np.random.default_rng(4).integers(2, size=(3, CELLS))[np.arange(RECORDS) // 40]
    folder.field("map.nc", "map", maps)
    changes = {"movement.netcdf.enabled": "true", "movement.file.map0": "map.nc"}
    changes |= {"movement.variable.map0": "map", "movement.nsteps.year.map0": 24}
    held = folder.load(changes).params.movement
    with counted_as_long():
        long = folder.load(changes).params.movement
    jax.tree.map(np.testing.assert_array_equal, long, held)
    np.testing.assert_array_equal(long.maps.keep[:3] > 0, maps[::40])


def test_memory_does_not_grow_with_the_file(folder, monkeypatch):
    side, records = 64, 2400
    grid = {"mask": np.ones((side, side), "f4"), "lat": np.arange(side), "lon": np.arange(side)}
    write_netcdf(folder.path / "grid.nc", {k: v.astype("f4") for k, v in grid.items()})
    write_netcdf(folder.path / "copepods.nc", {"copepods": np.ones((records, side, side), "f4")})
    (folder.path / "sea.csv").write_text((";".join("1" * side) + "\n") * side)
    monkeypatch.setattr(limits, "HELD_FORCING_BYTES", 2**20)
    monkeypatch.setattr(forcing, "BLOCK_BYTES", 2**17)
    folder.load()  # imports
    tracemalloc.start()
    try:
        archive = folder.load().description.configuration.to_archive()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < (folder.path / "copepods.nc").stat().st_size / 4 and len(archive) < 10**5


@pytest.mark.parametrize("storage", ["classic", "chunks of 5"])
def test_a_file_that_is_cut_short_is_refused(folder, storage):
    write_field(path := folder.path / "copepods.nc", biomass(), storage)
    os.truncate(path, path.stat().st_size - 30)
    with counted_as_long():
        assert "copepods.nc: the NetCDF file is damaged or cut short" in folder.refusal()


def test_chunks_that_span_many_records_get_a_warning(folder):
    storage = "NETCDF4", "f4", {"zlib": True, "chunksizes": (RECORDS, 1, 1)}, {}
    write_field(folder.path / "copepods.nc", biomass(), storage)
    with counted_as_long():
        assert "spans 96 records, and is unpacked 8 times" in warnings(folder.load())


def test_a_file_that_changes_after_loading_is_never_read(folder):
    with counted_as_long():
        values = folder.load().params.resources.field.values
        write_field(path := folder.path / "copepods.nc", biomass() + 1)
        os.utime(path, (0, 0))
        with pytest.raises(InputError, match=r"copepods\.nc: .* has changed since loading"):
            values[5]
        assert folder.load().params.resources.field.values != values


def test_notes_spare_a_second_pass_until_the_file_changes(folder, monkeypatch):
    monkeypatch.setenv("OSMOSE_JAX_CACHE", str(folder.path / "cache"))
    passes, rasters = [], forcing.Variable.rasters
    monkeypatch.setattr(forcing.Variable, "rasters", lambda x: passes.append(1) or rasters(x))
    with counted_as_long():
        folder.load()
        assert not (folder.path / "cache").exists()  # the file is too young to be trusted
        monkeypatch.setattr(notes, "SETTLED_SECONDS", 0)
        assert warnings(folder.load()) == warnings(folder.load())
        assert len(passes) == 2
        status, values = (path := folder.path / "copepods.nc").stat(), biomass()
        values[90, 0] = np.nan
        write_field(path, values)
        if os.name == "posix":  # elsewhere, only the time of modification tells
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        assert "1 of 16 sea cells are missing" in warnings(folder.load())


def test_an_archive_names_only_the_large_files_that_it_needs(folder):
    write_field(folder.path / "other.nc", biomass() + 1)
    with counted_as_long():
        model = with_overrides(folder.load(), {"species.file.sp300": "other.nc"})
        (folder.path / "copepods.nc").unlink()
        again = build(Configuration.from_archive(model.description.configuration.to_archive()))
        np.testing.assert_array_equal(again.params.resources.field.values[1:], biomass() + 1)


def test_a_stored_archive_of_format_2_still_opens():
    data = (FIXTURES / "configuration-2.zip").read_bytes()
    model = build(Configuration.from_archive(data, folder=FIXTURES))
    assert model.params.resources.field.values[:, 0].max(axis=1).tolist() == [*range(1, 13)]
    with pytest.raises(InputError, match=r"plankton-2\.nc: the checkpoint needs this file"):
        build(Configuration.from_archive(data))


def test_a_large_file_has_the_digest_that_stored_sweeps_gave_it(folder):
    with counted_as_long():
        files = folder.load().description.configuration.files.files
    assert file_digests(files)["copepods.nc"] == digest((folder.path / "copepods.nc").read_bytes())


def test_a_model_is_pickled_without_its_forcing_and_written_with_it(folder, tmp_path_factory):
    with counted_as_long():
        model = folder.load()
        copy = pickle.loads(parcel := pickle.dumps(model))
        assert biomass()[5].astype(">f4")[:2].tobytes() not in parcel
        assert jax.tree.structure(copy) == jax.tree.structure(folder.load())
        main = write_folder(copy, tmp_path_factory.mktemp("written"))
        shutil.rmtree(folder.path)
        np.testing.assert_array_equal(load(main).params.resources.field.values[1:], biomass())


def test_parameter_sets_may_give_replicates_other_long_forcing(folder):
    (folder.path / "sets.csv").write_text("species.offset.sp301\n16\n32\n")
    changes = LATE | {"species.biomass.total.sp301": None, "species.biomass.sp301": 1600}
    with counted_as_long():
        model = folder.load(changes | {parameter_sets.KEY: "sets.csv"})
        fields = [each.params.resources.field for each in replicate_models(model, range(2))]
    assert [each.values[each.index[0, 1]][0] for each in fields] == [101, 102]
