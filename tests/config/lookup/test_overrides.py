import jax
import numpy as np
import pytest

from osmose_jax import InputError, load
from osmose_jax.config import check_keys, with_overrides
from osmose_jax.config.lookup.reader import Reader
from tests.config.comparing import assert_same_model, warnings_of
from tests.tiny import SEA, write_rows, write_tiny


@pytest.fixture(scope="module")
def main(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiny")
    write_rows(folder / "reserve.csv", SEA * np.array([1, 0, 0, 0, 0]))
    changes = {
        "mpa.file.mpa0": "reserve.csv",
        "mpa.start.year.mpa0": 1,
        "mpa.end.year.mpa0": 2,
        "movement.distribution.method.sp0": "random",
        "movement.distribution.ncell.sp0": 4,
    }
    return write_tiny(folder, changes)


@pytest.fixture(scope="module")
def model(main):
    return load(main)


def test_changing_any_number_equals_loading_with_it(main, model):
    """No remembered section may outlive a key that it read."""
    configuration, changed = model.description.configuration, 0
    for key in configuration.entries:
        if key[-1] in "12" or configuration.keys.find(key).kind not in ("real", "reals", "integer"):
            continue
        value = Reader(configuration).get(key)
        override = {key: None if value is None else value + (1 if type(value) is int else 0.01)}
        try:
            expected = load(main, override)
        except InputError:
            with pytest.raises(InputError):
                with_overrides(model, override)
        else:
            assert_same_model(with_overrides(model, override), expected)
            changed += 1
    assert changed > 35


@pytest.mark.parametrize(
    "override",
    [
        {"mortality.fishing.rate.sp0": 0, "mortality.natural.rate.sp1": 0},
        {"mortality.natural.larva.rate.sp0": 0, "species.relativefecundity.sp2": 0},
        {"plankton.multiplier.plk0": 2, "plankton.biomass.total.plk1": 0},
        {"mpa.start.year.mpa0": 0, "mpa.end.year.mpa0": 99},
        {"movement.distribution.ncell.sp0": 16},
        {"movement.age.max.map2": 1.5, "movement.age.min.map3": 1.5},
    ],
)
def test_a_new_value_keeps_every_shape_and_copies_no_forcing(model, override):
    other = with_overrides(model, override)
    assert jax.tree.structure(other) == jax.tree.structure(model)
    pairs = list(zip(jax.tree.leaves(other), jax.tree.leaves(model), strict=True))
    assert all((new.shape, new.dtype) == (old.shape, old.dtype) for new, old in pairs)
    assert 1 <= sum(new is not old for new, old in pairs) <= 2
    assert other.params.resources.field.values is model.params.resources.field.values
    assert other.params.movement.maps.keep is model.params.movement.maps.keep


def test_the_length_of_the_run_changes_no_array(tmp_path):
    model = load(write_tiny(tmp_path))
    longer = with_overrides(model, {"simulation.time.nyear": 150})
    assert longer.description.steps == 1800
    assert all(new is old for new, old in zip(*map(jax.tree.leaves, (longer, model)), strict=True))


def test_any_case_and_spelling_and_python_values(model):
    expected = with_overrides(
        model,
        {
            "mortality.natural.rate.sp0": "0.25",
            "predation.predPrey.sizeRatio.min.sp2": "90;30",
            "population.seeding.biomass.sp1": "7",
            "output.cutoff.enabled": "false",
        },
    )
    overrides = {
        "Mortality.Additional.Rate.SP0": np.float32(0.25),
        "predation.predprey.sizeratio.min.sp2": np.array([90, 30]),
        "population.initialization.biomass.sp1": 7,
        "output.cutoff.enabled": False,
    }
    assert_same_model(with_overrides(model, overrides), expected)
    assert expected.params.reproduction.seeding_biomass[1] == 7
    assert model.params.reproduction.seeding_biomass[1] == 500


def test_series_by_values_by_element_and_by_scale(model):
    def season(overrides, base=model):
        return with_overrides(base, overrides).params.reproduction.eggs_per_tonne[:, 2] / 4e8

    key, spring = "reproduction.season.file.sp2", np.array([0.25] * 4 + [0] * 8)
    np.testing.assert_allclose(season({key: spring[::-1]}), spring[::-1])
    np.testing.assert_allclose(season({"reproduction.season.sp2": 0.5}), [0.5] * 12)
    np.testing.assert_allclose(season({f"{key}[scale]": 2}), 2 * spring)
    np.testing.assert_allclose(season({f"{key}[scale]": 2, f"{key}[4]": 1})[3:6], [0.5, 2, 0])
    edited = with_overrides(model, {f"{key}[0]": 9})
    np.testing.assert_allclose(season({key: spring}, edited), spring)


def test_edits_reach_defaults_lists_and_matrices(model):
    params = with_overrides(
        model,
        {
            "mortality.natural.larva.rate.seasonality.sp0[1]": 1.5,
            "plankton.accessibility2fish.file.plk0[2]": 0.7,
            "predation.predPrey.sizeRatio.min.sp2[1]": 33,
            "predation.accessibility.file[3][1]": 0.125,
            "mortality.starvation.rate.max.sp0[scale]": 6,
        },
    ).params
    np.testing.assert_array_equal(params.natural.larval[:3, 0], [5, 7.5, 5])
    np.testing.assert_allclose(params.resources.accessible_share[:4, 0], [0.2, 0.2, 0.7, 0.2])
    np.testing.assert_array_equal(params.feeding.smallest_prey_ratio[2], [100, 33])
    np.testing.assert_allclose(params.feeding.accessibility.values[0, 3], [0.8, 0.125, 0.8])
    assert params.natural.max_starvation[0] == 0.5


def test_a_file_of_overrides(model, tmp_path):
    rows = [("mortality.natural.larva.rate.sp0", 1), ("mortality.natural.larva.rate.sp0[scale]", 3)]
    other = with_overrides(
        model, {"osmose.configuration.fit": write_rows(tmp_path / "f.csv", rows)}
    )
    assert other.params.natural.larval[0, 0] == 3


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("mortality.fishng.rate.sp2", 1, "The nearest key is mortality.fishing.rate.sp2"),
        ("mortality.fishing.rate.sp#", 1, "no such key"),
        ("mortality.fishing.rate.sp3", 1, "the model has no sp3"),
        ("mortality.fishing.rate.sp0", -1, "override: mortality.fishing.rate.sp0: -1 is out of"),
        ("mortality.fishing.rate.sp0[scale]", -1, "out of range"),
        ("reproduction.season.sp2[12]", 1, "no such element"),
        ("reproduction.season.sp2[x]", 1, "position from 0"),
        ("reproduction.season.sp2", [1, 2], "2 steps"),
        ("species.name.sp0[1]", 1, "no numbers to change"),
        ("movement.file.map2[scale]", 2, "cannot be changed"),
        ("mortality.natural.rate.byDt.byAge.file.sp0[scale]", 2, "required"),
        ("output.diet.stage.threshold.sp0", "1,5", "write 1.5 or 1;5"),
        ("species.K.sp0", None, "required"),
    ],
)
def test_a_bad_override_is_refused(model, key, value, expected):
    with pytest.raises(InputError, match=expected):
        with_overrides(model, {key: value})


def test_keys_can_be_checked_without_values(model):
    check_keys(model, ["species.k.sp0", "reproduction.season.sp0[3]"])
    with pytest.raises(InputError, match=r"nearest key is species\.lInf\.sp0"):
        check_keys(model, ["species.linfinity.sp0"])


def test_an_override_that_another_key_hides_is_named(model):
    other = with_overrides(model, {"species.maturity.age.sp0": 1})
    assert "species.maturity.age.sp0: this override has no effect" in warnings_of(other)
