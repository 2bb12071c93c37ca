"""The `output.*` keys."""

import numpy as np
import pytest

from osmose_jax.config import load
from osmose_jax.errors import InputError
from tests.config.v4.small import Folder

PRESET = "shin-cury-2001-pair"


def names(model):
    return {variable.name for variable in model.structure.outputs.variables}


def warnings(overrides):
    return "\n".join(map(str, load(PRESET, overrides).description.warnings))


@pytest.mark.parametrize(
    ("overrides", "added", "tracked"),
    [
        ({"output.TL.enabled": "false"}, set(), set()),
        ({"output.biomass.byTL.enabled": "true"}, {"biomass_by_trophic_level"}, {"trophic_level"}),
        ({"output.diet.pressure.enabled": "TRUE"}, {"predator_pressure", "prey_biomass"}, {"diet"}),
        ({"output.variables": "eaten_by_age, Eggs"}, {"eaten_by_age", "eggs"}, {"predators"}),
        ({"output.variables": ["catch_by_step"]}, {"catch", "catch_by_step"}, set()),
    ],
)
def test_switches_and_names_choose_variables_and_what_is_tracked(overrides, added, tracked):
    model = load(PRESET, overrides)
    assert names(model) == names(load(PRESET)) | added
    for what in ("trophic_level", "diet", "predators"):
        assert getattr(model.structure.outputs, f"tracks_{what}") == (what in tracked)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"output.variables": "mortalty_by_age"}, "nearest is mortality_by_age"),
        ({"output.variables": "eggs_by_age"}, "no variable 'eggs_by_age'"),
        ({"output.variables": "biomass_by_age_by_age"}, "no variable"),
        ({"output.variables": "landings"}, "has no fisheries"),
        ({"output.distrib.bySize.edges": [0, 20, 10]}, "must ascend"),
        ({"output.distrib.bySize.incr": 1e-6}, "between 1 and 2000 classes"),
        ({"output.distrib.bySize.min": 300}, "between 1 and 2000 classes"),
        ({"output.recordfrequency.ndt": 0}, "at least 1"),
    ],
)
def test_bad_settings_are_refused(overrides, message):
    classes = {f"output.distrib.bySize.{part}": 0 for part in ("min", "max", "incr")}
    classes |= {"output.distrib.bySize.max": 200, "output.distrib.bySize.incr": 10}
    with pytest.raises(InputError, match=message):
        load(PRESET, {"output.biomass.bySize.enabled": "true"} | classes | overrides)


@pytest.mark.parametrize("key", ["output.file.prefix", "species.name.sp0"])
@pytest.mark.parametrize("name", ["../up", "a/b", "a\\b", "C:d", "=1+1", "@a", "-2", 'a"b', "a,b"])
def test_names_can_neither_leave_the_folder_nor_be_formulas(key, name):
    with pytest.raises(InputError, match="cannot be a name"):
        load(PRESET, {key: name})


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"output.individual.enabled": "true"}, "individual.enabled: this output is not built"),
        ({"output.spatial.Mpred.enabled": "true"}, "has mortality_by_cell instead"),
        ({"output.fishery.enabled": "true"}, "not recorded: this model has no fisheries"),
        ({"output.start.year": 5, "simulation.time.nyear": 5}, "it has no records"),
        ({"output.recordfrequency.ndt": 3, "simulation.time.nyear": 5}, "last 2 steps"),
        ({"output.csv.separator": "PIPE"}, "commas are used"),
    ],
)
def test_what_will_not_be_recorded_is_named(overrides, message):
    assert message in warnings(overrides)


def test_classes_are_those_of_java():
    variables = "biomass_by_size,biomass_by_age,biomass_by_trophic_level"
    sizes = {"min": 0, "max": 205, "incr": 10}
    overrides = {f"output.distrib.bySize.{part}": value for part, value in sizes.items()}
    overrides |= {"output.distrib.byAge.edges": [0, 0.08, 1.5], "simulation.time.ndtPerYear": 12}
    classes = load(PRESET, overrides | {"output.variables": variables}).recording.classes
    np.testing.assert_array_equal(classes["size"].edges, np.arange(0, 201, 10))
    np.testing.assert_array_equal(classes["age"].edges, [0, 1, 18])
    np.testing.assert_allclose(classes["trophic_level"].edges, np.arange(10, 60) / 10, 1e-6)


def test_thresholds_and_file_names_do_not_recompile():
    changes = {"output.cutoff.enabled": "true", "output.cutoff.age.sp1": 0.4}
    model = load(PRESET, changes | {"output.file.prefix": "other"})
    assert model.structure == load(PRESET).structure
    assert model.recording.cutoff_age.tolist() == [0, 1]


def test_classes_of_version_4_have_one_below_and_one_above(benguela):
    classes = load(benguela, {"output.variables": "biomass_by_size_by_weight"}).recording.classes
    np.testing.assert_array_equal(classes["size"].labels, np.arange(0, 201, 10))
    np.testing.assert_allclose(classes["weight"].edges, np.arange(0, 2001, 25) * 1e-6, 1e-6)


def test_regions_and_surveys(benguela, tmp_path):
    north = np.zeros((62, 56))
    north[:20] = 1
    np.savetxt(tmp_path / "north.csv", north, "%d", ";")
    model = load(
        benguela,
        {
            "output.regions.name.rg1": "far_north",
            "output.regions.movement.region.map0": "farnorth",
            "output.regions.movement.file.map0": str(tmp_path / "north.csv"),
            "output.regions.name.rg2": "off",
            "output.regions.enabled.rg2": "false",
            "surveys.name.sr3": "acoustic",
            "surveys.movement.survey.map0": "acoustic",
            "surveys.movement.file.map0": str(tmp_path / "north.csv"),
            "surveys.movement.steps.map0": [5],
            "surveys.selectivity.type.sr3": 0,
            "surveys.selectivity.l50.sr3": 12,
        },
    )
    regions, sea = model.recording.regions, model.description.grid.sea
    assert regions.names == ("farnorth", "acoustic")
    assert (regions.is_survey.tolist(), regions.l50.tolist()) == ([False, True], [[0, 12]])
    inside = north[::-1][sea] > 0  # the first line of a map is its northernmost row
    np.testing.assert_array_equal(regions.inside.at(4), [inside, 0 * inside])
    np.testing.assert_array_equal(regions.inside.at(24 + 5), [inside, inside])
    regional = {name for name in names(model) if "region" in name}
    assert regional == {"biomass_by_region", "yield_by_region"}


@pytest.mark.parametrize("version", ["4.3.3", "4.4.1"])
def test_both_spellings_of_a_renamed_switch_are_read(tmp_path, version):
    switches = ("number.of.eggs.bysize", "spatial.fishery")
    keys = {f"output.{name}.enabled": "true" for name in switches}
    model = Folder(tmp_path).load({"osmose.version": version} | keys)
    assert {"landings_by_cell", "discards_by_cell"} <= names(model)
    (warning,) = (each for each in model.description.warnings if "output" in (each.key or ""))
    assert warning.message == "not recorded: the bioenergetic module is off"


def test_the_later_spelling_of_fecundity_records_it():
    model = load("warming-bay", {"output.number.of.eggs.bySize.enabled": True})
    assert "fecundity_by_size" in model.structure.outputs.files.variables
