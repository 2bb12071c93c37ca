"""Folders as their authors leave them: moved, annotated, and with includes that repeat a key."""

import pytest

from osmose_jax import InputError, load
from osmose_jax.config import Configuration
from osmose_jax.config.loading import build
from tests.config.v4.small import Folder, warnings
from tests.tiny import write_tiny


@pytest.fixture
def small(tmp_path):
    (tmp_path / "bay").mkdir()
    return Folder(tmp_path / "bay")


def include_two_under_one_key(main_file):
    (main_file.parent / "first.csv").write_text("simulation.nsimulation;2\n")
    (main_file.parent / "second.csv").write_text("mortality.subdt;3\n")
    lines = "osmose.configuration.more;first.csv\nosmose.configuration.more;second.csv\n"
    main_file.write_text(lines + main_file.read_text())
    return main_file


def test_in_osmose_4_a_key_includes_only_its_first_file(small):
    main_file = include_two_under_one_key(small.write())
    (small.path / "second.csv").unlink()
    model = load(main_file)
    assert (model.description.replicates, model.params.substeps) == (2, 10)
    assert "line 2: osmose.configuration.more: as in Java 4, this file is not" in warnings(model)


def test_in_osmose_3_it_includes_both(tmp_path):
    model = load(include_two_under_one_key(write_tiny(tmp_path)))
    assert (model.description.replicates, model.params.substeps) == (2, 3)


@pytest.mark.parametrize("home", ["/home/ana/runs/bay/", "C:\\Users\\ana\\bay\\"])
def test_paths_of_another_machine_lead_to_the_folder_of_that_name(small, home):
    (small.path / "more.csv").write_text("mortality.subdt;3\n")
    small.matrix("access.csv", ["sprat", "cod", "copepods", "krill"], ["sprat", "cod"], 0.25)
    keys = {"osmose.configuration.more": "more.csv", "predation.accessibility.file": "access.csv"}
    model = small.load({key: home + name for key, name in keys.items()})
    assert "It is ../bay/more.csv" in warnings(model)
    assert "It is ../bay/access.csv" in warnings(model)
    (small.path / "access.csv").unlink()
    stored = build(Configuration.from_archive(model.description.configuration.to_archive()))
    assert stored.params.substeps == 3
    assert (stored.params.feeding.accessibility.values == 0.25).all()


def test_the_name_of_a_file_alone_is_not_enough(small):
    assert "does not exist" in small.refusal({"movement.file.map0": "/home/ana/gulf/sea.csv"})
    with pytest.raises(InputError, match="does not exist"):
        small.load(overrides={"movement.file.map0": "/home/ana/bay/sea.csv"})


def test_a_comment_may_follow_a_value(small):
    keys = {
        "osmose.version": "4.3.3 # was 3",
        "mortality.subdt": "3 # Set to 5, or more, ",
        "predation.predPrey.sizeRatio.max.sp0": "4;# as in the paper",
        "movement.file.map0": "sea.csv\t#everywhere",
        "mortality.out.rate.sp0": "null # unknown",
        "species.name.sp3": "cod # Gadus morhua",
    }
    model = small.load(keys)
    assert (model.params.substeps, model.description.species[1]) == (3, "cod")
    assert not model.description.warnings


def test_a_switch_with_a_comment_is_false_as_in_java(small):
    model = small.load({"reproduction.normalisation.enabled": "true # at last"})
    assert "is read as false" in warnings(model)
