"""Files as people save them, includes, old versions and archives."""

import io
import json
import pickle
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from osmose_jax import InputError, load
from osmose_jax.config import Configuration, build, with_overrides
from osmose_jax.config.formats import archive, limits
from tests.config.comparing import assert_same_model, warnings_of
from tests.tiny import settings, write_rows, write_series, write_tiny

ACCENTS = {"species.name.sp0": "Anchois é", "movement.species.map0": "ANCHOIS É"}


def quoted(line, separator):
    return separator.join(f'"{cell}"' for cell in line.split(";"))


def decimal_commas(line):
    return re.sub(r"(?<![\d.])(\d+)\.(\d+)(?![\d.])", r"\1,\2", line)


RESAVED = {
    "tabs": lambda line: line.replace(";", "\t"),
    "commas": lambda line: line.replace(";", ","),
    "equals": lambda line: line.replace(";", " = "),
    "colons": lambda line: line.replace(";", ":"),
    "crlf": lambda line: line + "\r",
    "trailing separators": lambda line: line + ";;;",
    "blank rows": lambda line: line + "\n\n;;",
    "quoted": lambda line: quoted(line + ";", ";"),
    "quoted with commas": lambda line: quoted(line, ","),
    "upper case": lambda line: line.upper() if "species.name" not in line else line,
    "backslashes": lambda line: line.replace("/", "\\"),
    "decimal commas": decimal_commas,
    "quoted decimal commas": lambda line: quoted(decimal_commas(line), ","),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return load(write_tiny(tmp_path_factory.mktemp("clean"), ACCENTS))


@pytest.mark.parametrize(
    ("change", "encoding"),
    [(change, "utf-8") for change in RESAVED]
    + [("crlf", encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")],
)
def test_every_way_of_saving_gives_the_same_model(tmp_path, clean, change, encoding):
    main = write_tiny(tmp_path / "my modèle", ACCENTS)
    for path in main.parent.rglob("*.csv"):
        lines = path.read_text("utf-8").splitlines()
        path.write_bytes("\n".join(map(RESAVED[change], lines)).encode(encoding))
    model = load(main)
    assert_same_model(model, clean)
    assert not model.description.warnings
    (main.parent / "resolved.txt").write_text(model.description.configuration.text(), "utf-8")
    assert_same_model(load(main.parent / "resolved.txt"), clean)


def test_lines_that_a_spreadsheet_took_for_one_cell(tmp_path, clean):
    main = write_tiny(tmp_path, ACCENTS)
    lines = ["# a comment, quoted", *main.read_text("utf-8").splitlines()]
    main.write_text("".join(f'"{line}",,\n' for line in lines), "utf-8")
    assert_same_model(load(main), clean)


@pytest.mark.parametrize("name", ["mask.csv", "spawning.csv", "accessibility.csv"])
def test_a_title_above_a_table(tmp_path, clean, name):
    main = write_tiny(tmp_path, ACCENTS)
    (tmp_path / name).write_text("Made in spring;by the survey\n\n" + (tmp_path / name).read_text())
    assert_same_model(load(main), clean)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("{key};20,5\nspecies.lmax.sp0;14,5", [20.5]),
        ("{key};20,50\nspecies.lmax.sp0;14", "may be one number with a decimal comma, or a list"),
        ("{key} = 20,50", "may be one number with a decimal comma, or a list"),
        ("{key} = 20,50\nmovement.season.map9 = 0,1", [20, 50]),
        ("{key} = 20, 50", [20, 50]),
        ("{key};20,5;50,5", [20.5, 50.5]),
        ("{key};20,5;50\nspecies.lmax.sp0;14.125\nspecies.lmax.sp1;0.5", [20.5, 50]),
        ("{key},20,50", [20, 50]),
        ("species.lmax.sp0,14,5", "a decimal comma must be written as a point here"),
        ("species.lmax.sp0;1,250", "may be a decimal mark or separate thousands"),
    ],
)
def test_a_decimal_comma_is_never_taken_for_a_list(tmp_path, lines, expected):
    key = "output.diet.stage.threshold.sp0"
    (tmp_path / "more.csv").write_text(lines.format(key=key))
    changes = {"osmose.configuration.more": "more.csv", "output.diet.stage.structure": "size"}
    if isinstance(expected, str):
        with pytest.raises(InputError, match=f"more.csv, line 1: .*{expected}"):
            load(write_tiny(tmp_path, changes))
    else:
        model = load(write_tiny(tmp_path, changes))
        np.testing.assert_array_equal(model.params.diet_stages.thresholds[0], expected)


def test_includes_are_read_at_once_and_the_first_value_wins(tmp_path):
    write_rows(tmp_path / "sub folder/a.csv", [("osmose.configuration.b", "sub folder\\b.csv")])
    write_rows(tmp_path / "sub folder/b.csv", [("simulation.nsimulation", 7)])
    main = write_tiny(tmp_path)
    main.write_text("osmose.configuration.a;sub folder/a.csv\n" + main.read_text())
    model = load(main)
    assert model.description.replicates == 7
    assert re.search(r"set twice.*b\.csv, line 1 wins with '7'", warnings_of(model))


def test_files_of_one_name_beside_two_includes_stay_apart(tmp_path):
    for index in range(2):
        write_rows(tmp_path / f"{index}/k.csv", [(f"reproduction.season.file.sp{index}", "s.csv")])
        write_series(tmp_path / f"{index}/s.csv", np.eye(12)[index])
    includes = {f"osmose.configuration.k{index}": f"{index}/k.csv" for index in range(2)}
    eggs = load(write_tiny(tmp_path, includes)).params.reproduction.eggs_per_tonne
    np.testing.assert_array_equal(eggs[:, :2].argmax(axis=0), [0, 1])


def test_an_override_reads_its_file_as_it_is_now(tmp_path):
    model = load(write_tiny(tmp_path))
    write_series(tmp_path / "spawning.csv", np.eye(12)[7])
    other = with_overrides(model, {"reproduction.season.file.sp2": "spawning.csv"})
    assert other.params.reproduction.eggs_per_tonne[:, 2].argmax() == 7


def test_include_cycles_missing_includes_and_stray_lines_are_reported_together(tmp_path):
    write_rows(tmp_path / "a.csv", [("osmose.configuration.x", "tiny.csv"), ("my notes",)])
    includes = {"osmose.configuration.a": "a.csv", "osmose.configuration.b": "b.csv"}
    with pytest.raises(InputError) as caught:
        load(write_tiny(tmp_path, includes))
    for expected in ("tiny.csv -> a.csv -> tiny.csv", "'b.csv' does not exist", "no separator"):
        assert expected in str(caught.value)


def test_include_depth_is_limited(tmp_path):
    for depth in range(limits.INCLUDE_DEPTH + 2):
        write_rows(tmp_path / f"{depth}.csv", [("osmose.configuration", f"{depth + 1}.csv")] * 2)
    with pytest.raises(InputError, match="limited to a depth of 20"):
        load(tmp_path / "0.csv")


def old_spelling(key):
    key = re.sub(r"movement\.(.*)\.(map\d+)", r"movement.\2.\1", key)
    key = key.replace("seeding.biomass", "initialization.biomass")
    return {"grid.nlon": "grid.ncolumn", "grid.nlat": "grid.nline"}.get(key, key)


def test_a_version_3_0_folder_is_migrated_in_memory(tmp_path):
    expected = load(write_tiny(tmp_path, {"output.abundance.bySize.enabled": "true"}))
    keys = {old_spelling(key): value for key, value in settings().items()}
    del keys["osmose.version"], keys["reproduction.season.file.sp2"]
    keys |= {
        "reproduction.season.file": "all.csv",
        "output.size.spectrum.enabled": "true",
        "population.initialization.method": "biomass",
        "population.initialization.file": "gone.nc",
        "population.initialization.spectrum.slope": -1,
        "flux.incoming.biomass.sp0": 10,
    }
    seasons = [(step, 1 / 12, 1 / 12, 0.25 * (step < 4)) for step in range(12)]
    write_rows(tmp_path / "all.csv", [("Time", "a", "b", "c"), *seasons])
    main = write_rows(tmp_path / "old.csv", keys.items())
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    model = load(main)
    assert_same_model(model, expected)
    assert [w.key for w in model.description.warnings] == ["flux.incoming.biomass.sp0"]
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*")}


def test_an_old_key_in_a_newer_version_is_ignored_as_in_java_and_named(tmp_path):
    model = load(write_tiny(tmp_path, {"simulation.restart.spinup": 9}))
    assert "In this osmose.version the key is output.restart.spinup" in warnings_of(model)


@pytest.mark.parametrize(
    ("written", "version"),
    [("Osmose 3 Update 2 (2015/03/01)", (3, 2, 0)), ("3.3.3", (3, 3, 3)), ("3.7", (3, 0, 0))],
)
def test_versions(tmp_path, written, version):
    assert Configuration.read(write_tiny(tmp_path, {"osmose.version": written})).version == version


def test_an_archive_needs_no_other_file(tmp_path):
    model = load(write_tiny(tmp_path / "a"), {"species.K.sp0": 1.1})
    data = model.description.configuration.to_archive()
    pickled = pickle.dumps(model)
    shutil.rmtree(tmp_path / "a")
    again = build(Configuration.from_archive(data))
    assert_same_model(again, model)
    assert again.description.configuration.to_archive() == data
    assert_same_model(with_overrides(pickle.loads(pickled), {}), model)
    new = write_series(tmp_path / "new.csv", [1] + [0] * 11)
    branch = with_overrides(again, {"reproduction.season.file.sp2": new})
    assert np.count_nonzero(branch.params.reproduction.eggs_per_tonne[:, 2]) == 1


def test_a_stored_archive_of_format_1_still_opens():
    data = (Path(__file__).parent / "fixtures/configuration-1.zip").read_bytes()
    model = build(Configuration.from_archive(data))
    assert model.description.species == ("Anchovy", "Mackerel", "Hake")
    np.testing.assert_array_equal(model.params.natural.larval, [[6, 7, 8.5]])
    with pytest.raises(InputError, match="damaged"):
        Configuration.from_archive(data[:-30])


def test_a_newer_archive_is_refused():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as newer:
        newer.writestr("configuration.json", json.dumps({"format": archive.FORMAT + 1}))
    with pytest.raises(InputError, match="Upgrade"):
        Configuration.from_archive(buffer.getvalue())


def test_loading_needs_no_jax_backend(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_PLATFORMS", "absent")  # any use of a back end now fails
    code = "import sys, osmose_jax; [osmose_jax.load(name) for name in sys.argv[1:]]"
    subprocess.run([sys.executable, "-c", code, write_tiny(tmp_path), "shin-cury-2001"], check=True)
