"""From the page's controls to a scenario. Nothing is simulated here."""

import socket

import numpy as np
import pytest

import osmose_jax
from osmose_jax.advice import LiveStudy
from osmose_jax.cli import main
from osmose_jax.explorer import films, layout
from osmose_jax.explorer.changes import Change
from osmose_jax.explorer.drafts import Controls, Draft
from osmose_jax.explorer.sessions import Explorer
from tests.tiny import write_tiny


@pytest.fixture(scope="module")
def controls(tmp_path_factory):
    changes = {"harvest.multiplier.sp1": 2, "mortality.fishing.rate.sp2": 0}
    with LiveStudy(osmose_jax.load(write_tiny(tmp_path_factory.mktemp("tiny"), changes))) as study:
        yield Controls(study)


def test_every_slider_of_every_model_gives_a_scenario(any_model):
    with LiveStudy(osmose_jax.load(any_model)) as study:
        explorer = Explorer(study)
        levers = explorer.controls.levers
        reading, branch = explorer.controls.read(Draft(dict.fromkeys(levers, 0.5)))
        assert reading.errors == {}
        assert len(reading.overrides) == sum(bool(each.key) for each in levers.values())
        assert ("warming" in levers) == (any_model == "warming-bay")
        assert layout.page(explorer, "sea").count('class="lever') == len(levers)
        assert films.film_of(study, branch).replicates == 1


def test_sliders_multiply_each_other_and_the_baseline(controls):
    moved = {"fishing": 0.5, "fishing-1": 3, "fishing-2": 0.4, "plankton": 0.8, "plankton-1": 0.5}
    reading, branch = controls.read(Draft(moved))
    assert reading.overrides == {
        "harvest.multiplier.sp0": 0.5,
        "harvest.multiplier.sp1": 3,
        "mortality.fishing.rate.sp2": 0.4,
        "plankton.multiplier.plk0[scale]": 0.8,
        "plankton.biomass.total.plk1[scale]": 0.4,
    }
    np.testing.assert_allclose(branch.model.params.resources.multiplier, [0.8, 0.4 * 8000 / 16])


def test_warming_is_in_degrees_whatever_the_factor_and_the_offset():
    model = osmose_jax.load("warming-bay", {"temperature.factor": 0.5, "temperature.offset": 3})
    with LiveStudy(model) as study:
        assert Controls(study).read(Draft({"warming": 2}))[0].overrides == {"temperature.offset": 7}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("predation.accessibility.file", "accessibility.csv"),
        ("predation.accessibility.file[scale]", "accessibility.csv"),
        ("reproduction.season.file.sp2", "spawning.csv"),
        ("reproduction.season.file.sp2[scale]", "spawning.csv"),
        ("osmose.configuration.more", "tiny.csv"),
        ("closure.file.cl0", "mask.csv"),
        ("output.dir.path", "elsewhere"),
        ("species.K.sp0", "nan"),
        ("species.K.sp0", "1;2"),
        ("species.K.sp0", ["1"]),
        ("species.K.sp9", "1"),
        ("species.lifespan.sp2", "1"),
        ("harvest.rule.sp0", "hockey-stick"),
        ("harvest.f.sp0", "0.3"),
        ("mortality.fishing.rate.sp2", "0.1"),
    ],
)
def test_a_file_or_a_bad_value_is_refused_beside_its_control(controls, key, value):
    reading, _ = controls.read(Draft({"fishing-2": 0.4}, {key: value, "species.K.sp1": "0.5"}))
    assert list(reading.errors) == [key]
    assert reading.overrides == {"mortality.fishing.rate.sp2": 0.4, "species.K.sp1": 0.5}


def test_no_offered_key_takes_a_text(controls):
    kinds = {x.row.kind for key, x in controls.catalogue.items() if not key.endswith("[scale]")}
    assert kinds <= {"integer", "real", "integers", "reals", "boolean", "choice"}


@pytest.mark.parametrize(
    ("block", "words"), [([0, 4, 0, 4], "only land"), ([0, 0, 9, 9], "outside"), ("x", "outside")]
)
def test_a_block_that_closes_nothing_is_refused(controls, block, words):
    reading, _ = controls.read(Draft({"fishing-0": 0}, {}, {"blocks": [block]}))
    assert words in reading.errors["closure"]
    assert reading.overrides == {"harvest.multiplier.sp0": 0}


@pytest.mark.parametrize("west", [-5, 178])
def test_a_block_closes_its_cells_and_no_others(tmp_path, west):
    edges = {"grid.upleft.lon": west, "grid.lowright.lon": west + 5}
    with LiveStudy(osmose_jax.load(write_tiny(tmp_path, edges))) as study:
        reading, _ = Controls(study).read(Draft(closure={"blocks": [[1, 1, 1, 3], [3, 0, 3, 0]]}))
    corners = [sorted(each) for each in reading.overrides.values()]
    assert corners == [
        [[west + x, y] for x in (1, 4) for y in (42, 43)],
        [[west + x, y] for x in (0, 1) for y in (40, 41)],
    ]


def test_keys_are_found_by_their_description_and_their_species(controls):
    found, count = controls.catalogue.search("ASYMPTOTIC hake")
    assert ([x.key for x in found], found[0].value, count) == (["species.lInf.sp2"], "80", 1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (Change(10, 12, 20, True, True), "▲ +20%"),
        (Change(10, 9.5, -5, False, True), "\u22125.0% within noise"),
        (Change(10, 12, 20, False, False), "+20% not yet sure"),
        (Change(0, 3, np.nan, True, True), "▲ from none"),
        (Change(0, 0, 0, False, True), "no change"),
    ],
)
def test_a_change_is_said_in_words(change, words):
    assert "".join(change.badge().itertext()) == words


def test_a_port_that_is_taken_is_bad_input(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert main(["explore", "shin-cury-2001", "--no-browser", "--port", port]) == 2
    assert f"--port: cannot listen on port {port}" in capsys.readouterr().err
