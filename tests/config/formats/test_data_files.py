"""An error in a data file names the key, the key's line and the file."""

import pytest

from osmose_jax import InputError, load
from osmose_jax.config.formats.tables import read_table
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
