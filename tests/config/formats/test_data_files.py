"""An error in a data file names the key, the key's line and the file."""

import netCDF4
import pytest

from osmose_jax import InputError, load
from osmose_jax.config import parameter_sets
from osmose_jax.config.formats.netcdf import NetCDF
from osmose_jax.config.formats.tables import read_table
from osmose_jax.config.lookup.reader import Reader
from tests.config.v4.small import Folder
from tests.tiny import write_tiny

POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0' * 64}\nsize 12345\n"
FILES = {
    "plankton.nc": "ltl.netcdf.file",
    "mask.csv": "grid.mask.file",
    "maps/nursery.csv": "movement.file.map2",
    "accessibility.csv": "predation.accessibility.file",
    "spawning.csv": "reproduction.season.file.sp2",
}


def problem_of(main, key):
    with pytest.raises(InputError) as caught:
        load(main)
    (problem,) = caught.value.problems
    lines = main.read_text().splitlines()
    assert (problem.file, problem.key) == (str(main), key)
    assert lines[problem.line - 1].startswith(f"{key};")
    return str(problem)


@pytest.mark.parametrize("name", [*FILES, "more.csv"])
def test_a_git_lfs_pointer_is_named_as_one(tmp_path, name):
    key = FILES.get(name, "osmose.configuration.more")
    main = write_tiny(tmp_path, {key: name})
    (tmp_path / name).write_text(POINTER)
    message = problem_of(main, key)
    assert f"{tmp_path / name}: this is a Git LFS pointer" in message
    assert "git lfs pull" in message
    with pytest.raises(InputError, match="Git LFS pointer"):
        read_table(tmp_path / name)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("damage", ["a wrong cell", "rows lost", "empty"])
def test_an_error_gives_the_key_its_line_and_the_file(tmp_path, name, damage):
    main, path = write_tiny(tmp_path), tmp_path / name
    data = path.read_bytes()
    wrong = data[:-2] + b"x\n" if name.endswith("csv") else b"x" + data
    lost = b"\n".join(data.split(b"\n")[:3]) if name.endswith("csv") else data[:50]
    path.write_bytes({"a wrong cell": wrong, "rows lost": lost, "empty": b""}[damage])
    assert path.name in problem_of(main, FILES[name])


def test_a_wrong_shape_is_reported_before_the_values_are_read(tmp_path):
    folder = Folder(tmp_path)
    with netCDF4.Dataset(tmp_path / "copepods.nc", "w") as file:
        for axis in "tyx":
            file.createDimension(axis, 10_000)
        file.createVariable("copepods", "f4", tuple("tyx"), chunksizes=(1, 10, 10))
    with pytest.raises(InputError, match=r"its shape is \(10000, 10000, 10000\), but the grid's"):
        folder.load()


@pytest.mark.parametrize("failure", [MemoryError(), OSError(-61, "NetCDF: Memory allocation")])
def test_lack_of_memory_is_not_called_damage(tmp_path, monkeypatch, failure):
    def fail(*_arguments, **_options):
        raise failure

    main = write_tiny(tmp_path)
    monkeypatch.setattr(NetCDF, "values", fail)
    with pytest.raises(MemoryError, match=r"plankton\.nc: there is not enough memory"):
        load(main)


@pytest.mark.parametrize("top", ["", "Draws of the posterior\n"])
def test_parameter_sets_are_read_like_any_table(tmp_path, top):
    seeding, ratios = "population.seeding.biomass.sp0", "predation.predprey.sizeratio.max.sp2"
    main = write_tiny(tmp_path, {parameter_sets.KEY: "sets.csv"})
    (tmp_path / "sets.csv").write_text(f"{top};{seeding};{ratios};Note\n1;109 640;3 2,5;ok\n")
    sets = parameter_sets.read_sets(Reader(load(main).description.configuration))
    assert sets == ({seeding: [109640], ratios: [3, 2.5]},)
    (tmp_path / "sets.csv").write_text(f"{top};{seeding}\n1;9.703\n")
    with pytest.raises(InputError, match="is ambiguous"):
        load(main)
