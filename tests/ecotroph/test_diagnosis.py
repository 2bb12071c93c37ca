import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import ecotroph_numpy
from osmose_jax import InputError
from osmose_jax.ecotroph import (
    Control,
    diagnose,
    diagnosis_frame,
    reference_efforts,
    trophic_spectra,
)
from osmose_jax.ecotroph.diagnosis import CHUNK
from osmose_jax.ecotroph.frames import summary_frame
from tests.ecotroph.common import assert_gradient_matches_differences

R_RUNS = {
    "default": Control(),
    "topdown06": Control(top_down=0.6),
    "biomass_input": Control(biomass_input=0.2),
}


def test_the_current_effort_gives_the_reference_state(reference):
    state = diagnose(reference, 1.0, Control(0.7, 0.8, 0.3))
    for name in ("biomass", "accessible_biomass", "production", "fleet_catch", "fishing_mortality"):
        assert_allclose(getattr(state, name), getattr(reference, name), rtol=1e-13)


def test_without_top_down_control_the_first_fished_class_has_a_closed_form(groups):
    unsmoothed = trophic_spectra(groups, "none")
    state = diagnose(unsmoothed, 3.0, Control(top_down=0.0))
    shrimp, sardine = unsmoothed.levels.index(2.5), unsmoothed.levels.index(2.7)
    speed = 3 + 2 * 0.2 / 2.2
    assert state.biomass[shrimp] == pytest.approx(2.2 * 3 / speed)
    # The loss is felt beyond the empty class between the two.
    loss = 3 * 0.2 / 2.2 / speed - 0.2 / 6.6
    assert state.production[sardine] == pytest.approx(5.5 * 1.5 * np.exp(-0.1 * loss))
    assert state.biomass[shrimp + 1] == 0


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_the_plain_numpy_version(reference, seed):
    draws = np.random.default_rng(seed)
    effort, control = draws.uniform(0, 5, 2), draws.uniform(0, [0.9, 1, 0.4])
    frame = diagnosis_frame(diagnose(reference, effort, Control(*control)), effort)
    for column, values in ecotroph_numpy.diagnose(reference, effort, *control).items():
        assert_allclose(frame[column][-len(values) :], values, rtol=1e-9)


def test_a_scenario_does_not_depend_on_its_batch(reference):
    effort = np.random.default_rng(0).uniform(0, 5, (2, CHUNK - 3, 2))
    states = diagnose(reference, effort)
    assert states.fleet_catch.shape == (2, CHUNK - 3, 2, 52)
    assert_allclose(states.biomass[1, -1], diagnose(reference, effort[1, -1]).biomass, rtol=1e-14)


def test_effort_on_some_groups_leaves_the_mortality_of_the_others(groups, reference):
    hake = trophic_spectra(groups.only(["Hake"]))
    state = diagnose(reference, [0, 2], affected=hake)
    catch = reference.fleet_catch + [[-1], [1]] * hake.fleet_catch
    assert_allclose(state.fishing_mortality, catch.sum(axis=0) / reference.biomass)
    assert_allclose(
        state.fleet_catch[:, 1:],
        (catch * state.accessible_biomass)[:, 1:] / reference.accessible_biomass[1:],
    )


def test_gradients_match_finite_differences(groups):
    def outcome(x):
        table = dataclasses.replace(groups, biomass=groups.biomass * x[5])
        state = diagnose(trophic_spectra(table), x[:2], Control(x[2], x[3], x[4]))
        return state.total(state.catch) + state.total(state.accessible_speed) / 10

    assert_gradient_matches_differences(outcome, [2.0, 0.6, 0.4, 0.5, 0.2, 1.1])


def test_an_iteration_that_does_not_converge_is_an_error(reference):
    with pytest.raises(InputError, match=r"did not converge .* multipliers 0, 0\. Lower"):
        diagnose(reference, [[1, 1], [0, 0]], Control(top_down=0.0, biomass_input=1.0))


def test_a_catch_above_the_production_is_named_as_the_cause(groups):
    overfished = trophic_spectra(dataclasses.replace(groups, catch=groups.catch * 4))
    with pytest.raises(InputError, match=r"multipliers 0, 0: at trophic level 3\.\d the current"):
        diagnose(overfished, 0.0 * np.ones(2))


def test_a_class_with_no_mortality_left_is_refused(groups):
    only_fished = groups.production_rate.copy()
    only_fished[groups.names.index("Hake")] = 0.25 / 0.9 / 0.9 * (1 + 1e-15)
    table = dataclasses.replace(groups, production_rate=only_fished)
    with pytest.raises(InputError, match="at trophic level 4 the current catch"):
        diagnose(trophic_spectra(table, "none"), 0)


@pytest.mark.parametrize(
    ("effort", "control", "message"),
    [
        ([1, 2, 3], Control(), "3 multipliers, for the fleets 1, 2"),
        (-1, Control(), "multiplier must be at least 0, not -1"),
        (np.nan, Control(), "not nan"),
        (1, Control(top_down=40), "at most 1, not 40"),
        (1, Control(shape=np.ones(3)), "one for each of the 52 classes"),
    ],
)
def test_bad_arguments_are_refused(reference, effort, control, message):
    with pytest.raises(InputError, match=message):
        diagnose(reference, effort, control)


@pytest.mark.parametrize("run", R_RUNS)
def test_it_agrees_with_the_r_package(guinea, r_package, run):
    reference, expected = trophic_spectra(guinea), r_package(f"diagnosis_{run}")
    effort = expected[["mE_1", "mE_2"]].drop_duplicates().values
    states = diagnose(reference, effort, R_RUNS[run])
    frame = diagnosis_frame(states, effort)
    assert list(frame) == list(expected)
    # The package's defects: level 1 has the wrong predators, and some zeros are missing.
    expected.loc[expected.TL == 1, ["B", "Kin"]] = frame
    assert_allclose(
        frame, expected.fillna(dict.fromkeys(["B_acc", "P_acc", "Y_1", "Y_2"], 0)), rtol=2e-3
    )

    expected = r_package("diagnosis_summary").query("run == @run").drop(columns="run")
    summary = summary_frame(states, effort, reference)
    assert list(summary) == list(expected)
    assert_allclose(summary, expected, rtol=2e-3)


@pytest.mark.parametrize("run", R_RUNS)
def test_with_its_defect_and_stopping_rule_the_plain_version_is_the_r_package(
    guinea, r_package, run
):
    def stop(old, new):
        return (
            abs(new[0].sum() - old[0].sum()) < 5e-4 and abs(new[1].sum() / old[1].sum() - 1) < 5e-4
        )

    window, control = ecotroph_numpy.PREDATORS.copy(), R_RUNS[run]
    window[0, 2:] = 0
    settings = control.top_down, control.shape, control.biomass_input, window, stop
    for effort, expected in r_package(f"diagnosis_{run}").groupby(["mE_1", "mE_2"]):
        result = ecotroph_numpy.diagnose(trophic_spectra(guinea), effort, *settings)
        for column, values in result.items():
            assert_allclose(values, expected[column].values[-len(values) :], rtol=1e-10)


def test_reference_efforts_agree_with_the_r_package(guinea, r_package):
    points, expected = pd.DataFrame(reference_efforts(trophic_spectra(guinea))), r_package("e_msy")
    expected.loc[expected["E_0.1"] == 9.9, ["E_0.1", "F_0.1"]] = np.nan  # "not reached"
    assert list(points) == list(expected)
    assert_array_equal(points[["E_MSY", "E_0.1"]], expected[["E_MSY", "E_0.1"]])
    assert_allclose(points, expected, rtol=1e-10)
