import dataclasses

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from osmose_jax import InputError
from osmose_jax.ecotroph import (
    Assumptions,
    Logistic,
    VirtualEcosystem,
    catch_up_to,
    ctsa_backward,
    ctsa_forward,
    forward,
    grid,
    sensitivity,
    simulate,
    trophic_spectra,
)
from osmose_jax.ecotroph.frames import estimate_frame
from tests.ecotroph.common import assert_gradient_matches_differences

MEASURES = ("production", "biomass", "fishing_mortality")


def largest_errors(estimate, truth):
    """Signed, in per cent."""
    errors = [getattr(estimate.spectra, name) / getattr(truth, name) - 1 for name in MEASURES]
    return [100 * error[abs(error).argmax()] for error in errors]


@pytest.fixture(scope="module")
def truth():
    return simulate(VirtualEcosystem(top_down=0.2), 0.5)


@pytest.mark.parametrize(("mortality", "top_down"), [(0.5, 0.2), (0.01, 0.0), (3.0, 0.8)])
def test_the_exact_round_trip_returns_the_truth(mortality, top_down):
    truth = simulate(VirtualEcosystem(top_down=top_down), mortality)
    catch, terminal = truth.fishing_mortality * truth.biomass, truth.fishing_mortality[-1]
    estimate = ctsa_backward(catch, terminal, Assumptions(top_down=top_down), exact=True)
    assert_allclose(largest_errors(estimate, truth), 0, atol=1e-8)
    assert_allclose(estimate.unfished_biomass, simulate(VirtualEcosystem(), 0.0).biomass)


def test_errors_in_the_terminal_mortality_fade_downward(truth):
    trials = {
        trial.value: trial.estimate for trial in sensitivity.convergence_trials(Assumptions())
    }
    assert_allclose(np.abs(largest_errors(trials[0.5], truth)), [0.2, 0.8, 1.2], atol=0.05)
    for terminal, expected in ((0.2, [14, 150]), (1.0, [-4, -50])):
        error = 100 * (trials[terminal].spectra.biomass / truth.biomass - 1)
        assert_allclose(error[[0, -1]], expected, atol=0.5)


def test_sensitivity_matches_a_separate_implementation():
    trials = sensitivity.error_trials(Assumptions())
    errors = {trial[:2]: largest_errors(trial.estimate, trial.truth) for trial in trials}
    assert_allclose(errors["transfer_efficiency", 0.07], [-53, -54, 120], atol=0.5)
    assert_allclose(errors["transfer_efficiency", 0.15], [159, 157, -61], atol=0.5)
    assert_allclose(errors["temperature", 5][1:], [-32, 47], atol=0.5)
    assert_allclose(errors["temperature", 25][1:], [44, -30], atol=0.5)
    assert_allclose([errors["top_down", value][2] for value in (0, 0.6)], [-27, 26], atol=0.5)


def test_gradients_match_finite_differences(truth, reference):
    def biomass(x):
        assumptions = Assumptions(*x[:3])
        down = ctsa_backward(truth.fishing_mortality * truth.biomass, x[3], assumptions)
        up = ctsa_forward(reference, assumptions, primary_biomass=x[4])
        return down.spectra.biomass.sum() + up.spectra.total(up.spectra.accessible_biomass)

    assert_gradient_matches_differences(biomass, [0.1, 15, 0.3, 0.4, 200])


def test_the_forward_analysis_balances_the_catch_of_every_fleet(reference):
    spectra = ctsa_forward(reference, primary_biomass=200).spectra
    flow, decay = spectra.production / grid.WIDTHS, 0.1**grid.WIDTHS
    leaving = flow * decay - reference.fleet_catch.sum(axis=0) * np.sqrt(decay)
    assert_allclose(flow[1:], leaving[:-1], rtol=1e-12)
    assert spectra.biomass[0] == pytest.approx(200, rel=1e-12)


def test_without_catches_the_forward_analysis_finds_the_unfished_state(reference):
    efficiency = np.linspace(0.15, 0.05, 52)
    nothing = dataclasses.replace(reference, fleet_catch=0 * reference.fleet_catch)
    speed = 50 * np.exp(-grid.LEVELS)  # log-linear, so the top classes keep it
    estimate = ctsa_forward(nothing, Assumptions(efficiency, speed=speed), primary_production=1000)
    assert estimate.spectra.production[2] == pytest.approx(100 * 0.15 * efficiency[1] ** 0.1)
    assert_allclose(estimate.spectra.speed, speed)
    assert_allclose(estimate.spectra.biomass, estimate.unfished_biomass)


def test_catches_that_no_flow_can_give_are_refused(truth, reference):
    with pytest.raises(InputError, match=r"level 2\.\d they would exceed .* Raise the input"):
        ctsa_forward(reference, primary_biomass=5)
    with pytest.raises(InputError, match=r"exceed the production\. Lower the terminal"):
        ctsa_backward(catch_up_to(reference, 5.0), 0.5)
    with pytest.raises(InputError, match="top class"):
        ctsa_backward([1.0, 0.0], 0.5)
    with pytest.raises(InputError, match="either the production or the biomass"):
        ctsa_forward(reference)


def test_the_default_top_class_is_where_the_catch_reaches_95_per_cent(reference):
    catch = catch_up_to(reference)
    assert catch[:-1].sum() < 0.95 * reference.catch.sum() <= catch.sum()
    assert len(catch_up_to(reference, 4.3)) == 24


@pytest.mark.parametrize(
    ("name", "fleets", "primary"),
    [("total", [[1], [1]], (5796.0, None)), ("example", [[1], [0]], (None, 359.0))],
)
def test_forward_passes_agree_with_the_r_package(
    guinea, r_package, monkeypatch, name, fleets, primary
):
    """With its stopping rule and its defects: one fleet only, and the predators of level 1."""
    predators = grid.predator_biomass
    monkeypatch.setattr(grid, "predator_biomass", lambda b: predators(b).at[0].set(b[1]))
    catches = trophic_spectra(dataclasses.replace(guinea, catch=guinea.catch * fleets))
    inputs = forward.Inputs(catches, Assumptions(temperature=28.0), *primary)

    @jax.jit
    def one_pass(speed):
        state = inputs.one_pass(speed)
        return state.speed, forward.estimate_from(inputs, state, Logistic(3, 5, 0.7))

    with jax.enable_x64(True):
        speed, change = np.asarray(inputs.unfished_speed), np.inf
        while change >= 5e-4:
            new, estimate = jax.tree.map(np.asarray, one_pass(speed))
            speed, change = new, abs(new.sum() - speed.sum())
    frame, expected = estimate_frame(estimate).assign(Kin=speed), r_package(f"ctsa_forward_{name}")
    assert list(frame) == [*expected, "B_unfished"]
    expected.loc[0, ["Kin_acc", "P_acc"]] = np.nan  # another slip in the predators of level 1
    for column, values in expected.items():
        slack = 1e-10 if column.startswith("F_loss") else 0
        assert_allclose(frame[column][values.notna()], values.dropna(), rtol=1e-9, atol=slack)


def test_the_converged_forward_analysis_is_near_the_r_package(guinea, r_package):
    speed = 20.19 * grid.LEVELS**-3.26 * np.exp(0.041 * 28)
    assumptions, curve = Assumptions(np.full(52, 0.1), 28, speed=speed), Logistic(3, 5, 0.7)
    estimate = ctsa_forward(trophic_spectra(guinea), assumptions, curve, primary_production=5796)
    columns = ["B", "B_acc", "P", "P_acc", "Kin", "Kin_acc", "Fish_mort"]
    assert_allclose(
        estimate_frame(estimate)[columns], r_package("ctsa_forward_total")[columns], rtol=2e-3
    )
