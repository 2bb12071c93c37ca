"""Fleets in the whole model. Most of these runs share one compiled program."""

import re

import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from osmose_jax import calibrate, init, resume, run, step
from osmose_jax.config.modern.fleets import areas
from osmose_jax.config.replicates import with_posterior
from tests.fleets.bank import bank

SPIN_UP, AMPLE = 20, 1e9
NEUTRAL = {
    "harvest.rule": "constant-catch",
    "harvest.catch": AMPLE,
    "harvest.stop": "first-quota",
    "fleet.entry": 0,
    "output.variables": "effort_by_cell,fleet_yield_by_cell,fleet_quota_used,over_quota,"
    "landings,discards,catch",
}
FARM = {"closure.file.cl0": "wind-farm.geojson", "closure.fleets.cl0": "trawl"}
COD, WHITING = "harvest.catch.sp2", "harvest.catch.sp1"


def without_fleets():
    entries = bank().description.configuration.entries
    return bank({key: None for key in entries if re.match(r"fleet|closure|economic", key)})


@pytest.fixture(scope="module")
def spun_up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spin-up")
    return folder, run(bank(NEUTRAL), years=SPIN_UP, replicates=1, checkpoint=folder)


@pytest.fixture(scope="module")
def branch(spun_up):
    def results(keys, years=3):
        stored = max(spun_up[0].glob("step-*"))
        whole = resume(stored, years=SPIN_UP + years, overrides=keys)
        return whole.isel(replicate=0, time=slice(SPIN_UP, None))

    return results


def test_fleets_that_nothing_restrains_change_no_bit(spun_up):
    plain = without_fleets()
    assert plain.params.fleets is None
    results = run(plain, years=SPIN_UP, replicates=1)
    for name in results.data_vars:
        np.testing.assert_array_equal(results[name], spun_up[1][name])


def test_the_accounts_add_up(branch):
    results, model = branch(FARM | {"fleet.choice": "profit"}), bank()
    np.testing.assert_allclose(
        results["fleet_yield"].sum("fishery"), results["yield"].sum("species"), 1e-4
    )
    for name in ("effort", "fleet_yield"):
        np.testing.assert_allclose(
            results[f"{name}_by_cell"].sum(["row", "column"]), results[name], 1e-4
        )
    herring, revenue = results["yield"].sel(species="herring"), results["revenue"]
    np.testing.assert_allclose(revenue.sel(fishery="seine"), 400 * herring, 1e-4)
    grid, get = model.description.grid, model.description.configuration.entries.get
    distance = areas.distances(np.array([-29.6]), np.array([45.1]), grid)[0]
    per_effort, per_km = (float(get(f"economic.cost{k}.fsh0").value) for k in ("", ".distance"))
    effort = results["effort_by_cell"].values[:, 0, grid.sea]
    np.testing.assert_allclose(
        results["cost"][:, 0], effort @ (per_effort + per_km * distance), 1e-4
    )
    np.testing.assert_allclose(
        results["profit"], revenue - results["cost"], atol=1e-5 * revenue.max().item()
    )


def test_a_closure_conserves_the_effort_that_it_displaces(branch):
    usual, sea = branch({})["effort_by_cell"], bank().description.grid.sea
    shares = bank(FARM).params.closures.open_share
    kept = usual.values[..., sea] * shares.at(0)
    found = {}
    for kind in ("removed", "proportional", "choice"):
        found[kind] = branch(FARM | {"closure.displacement": kind})["effort_by_cell"].values[
            ..., sea
        ]
        assert not found[kind][kept == 0].any()
    whole = usual.sum(["row", "column"]).values
    np.testing.assert_allclose(found["removed"], kept, 1e-4)
    np.testing.assert_allclose(
        found["proportional"], kept * (whole / kept.sum(-1))[..., None], 1e-4
    )
    np.testing.assert_allclose(found["choice"].sum(-1), whole, 1e-4)
    assert (found["choice"] >= 0.9999 * kept).all()
    assert np.abs(found["choice"] / found["proportional"].clip(1e-9) - (kept > 0)).max() > 0.05


@pytest.mark.parametrize("shares", [None, [0.9, 0.1, 0]])
@pytest.mark.parametrize("part", [0.02, 0.3, 0.6])
def test_a_fleet_that_stops_at_its_first_quota_exceeds_none(branch, spun_up, shares, part):
    quota = part * spun_up[1]["yield"][0, -1, 2].item()
    results = branch({COD: quota, "harvest.shares.sp2": shares, "harvest.overquota": "land"})
    landed = results["yield"].sel(species="cod")
    assert (landed > 0.95 * quota).all() and (landed < 1.001 * quota).all()
    assert results["fleet_quota_used"].max() < 1.001
    np.testing.assert_allclose(results["quota_used"].sel(species="cod"), landed / quota, 1e-4)
    assert (results["choke"] == np.outer([0, 0, 1], [1, 1, 0])).all()


def test_a_quota_of_nothing_stops_a_fleet_or_makes_it_discard(branch):
    usual = branch({}, 1).isel(time=0)
    first, last, never = (
        branch({COD: 0, "harvest.stop": stop}, 1).isel(time=0)
        for stop in ("first-quota", "last-quota", "never")
    )
    np.testing.assert_array_equal(first["effort"], usual["effort"] * [0, 0, 1])
    assert not first["yield"][1:].any() and first["choke"].sel(species="cod").sum() == 2
    for going_on in (last, never):
        xr.testing.assert_equal(going_on[["biomass", "effort"]], usual[["biomass", "effort"]])
        assert going_on["yield"][2] == going_on["catch"][2] == going_on["choke"].sum() == 0
        np.testing.assert_allclose(going_on["discards"][2], usual["landings"][2], 1e-5)
        np.testing.assert_allclose(going_on["over_quota"].sum(), usual["yield"][2], 1e-4)
        assert going_on["revenue"][1] < usual["revenue"][1]
    landing = branch({COD: 0, "harvest.stop": "never", "harvest.overquota": "land"}, 1)
    np.testing.assert_array_equal(landing["yield"][0], usual["yield"])

    avoiding = branch(
        {COD: 0, "harvest.stop": None} | {f"harvest.stop.fsh{k}": "first-quota" for k in (0, 2)}, 1
    )
    np.testing.assert_array_equal(avoiding["effort"][0], usual["effort"] * [0, 1, 1])
    assert avoiding["yield"][0, 1] > 0 == avoiding["discards"][0, 2].sum()


def test_a_fleet_that_stops_at_its_last_quota_discards_the_other(branch, spun_up):
    whiting, cod = spun_up[1]["yield"][0, -1, 1:].values * [0.6, 0.1]
    results = branch({COD: cod, WHITING: whiting, "harvest.stop": "last-quota"})
    np.testing.assert_allclose(results["yield"][:, 1:], [[whiting, cod]] * 3, 0.01)
    assert (results["quota_used"][:, 2] > 2).all()
    assert (results["choke"].sel(fishery="trawl").idxmax("species") == "whiting").all()


def test_a_rule_for_its_target_sets_the_whole_effort_of_a_fleet(branch):
    rule = {"harvest.rule.sp2": "constant-f", "harvest.f.sp2": 0.21}  # half the configured F
    usual = branch({}, 1)["effort"]
    np.testing.assert_allclose(branch(rule, 1)["effort"], usual, 1e-6)
    led = branch(rule | {"harvest.target.fsh0": "cod"}, 1)["effort"]
    np.testing.assert_allclose(led, usual * [0.5, 1, 1], 1e-4)


def test_open_access_dissipates_the_profit(branch):
    results = branch({"fleet.entry.fsh2": 0.5}, 80).sel(fishery="seine")
    margin = results["profit"][40:].sum() / results["revenue"][40:].sum()
    assert abs(margin) < 0.03 and results["profit"][0] > 0.2 * results["revenue"][0]


def test_a_run_that_is_cut_within_a_year_goes_on_with_the_same_bits(tmp_path):
    keys = NEUTRAL | FARM | {COD: 50, "fleet.choice": "catch", "fleet.entry": 0.2}
    whole = run(bank(keys), years=8, replicates=1, checkpoint=tmp_path, checkpoint_every=7.25)
    again = resume(tmp_path / min(x.name for x in tmp_path.glob("step-*87")))
    xr.testing.assert_equal(again, whole)


def test_closures_quotas_and_money_hold_on_every_back_end(backend, spun_up):
    quota = 0.3 * spun_up[1]["yield"][0, -1, 2].item()
    keys = NEUTRAL | FARM | {COD: quota, "fleet.choice": "profit", "fleet.entry": 0.2}
    keys |= {"harvest.start.year": 8, "harvest.overquota": "land"}
    results = run(bank(keys), years=10, replicates=1, backend=backend).isel(replicate=0)
    late = results.isel(time=slice(8, None))
    np.testing.assert_allclose(late["yield"].sel(species="cod"), quota, 0.02)
    np.testing.assert_allclose(
        late["fleet_yield"].sum("fishery"), late["yield"].sum("species"), 1e-4
    )
    np.testing.assert_allclose(late["effort_by_cell"].sum(["row", "column"]), late["effort"], 1e-4)
    assert (late["effort_by_cell"].sel(fishery="trawl") == 0).any() and (late["revenue"] > 0).all()


def test_a_fleets_effort_is_calibrated_and_its_posterior_is_run(spun_up, tmp_path):
    key, start = "harvest.multiplier.fsh2", spun_up[0]
    seen = resume(max(start.glob("step-*")), years=SPIN_UP + 2, overrides={key: 0.5})
    value = seen["yield"][0, -2:, 0].mean().item()
    found = calibrate(
        bank(NEUTRAL),
        pd.DataFrame({"key": [key], "paropt": 1, "parmin": 0.1, "parmax": 2}),
        pd.DataFrame({"variable": ["yield"], "species": "herring", "value": value, "cv": 0.03}),
        optimiser="ensemble",
        max_runs=60,
        window=2,
        years=SPIN_UP + 2,
        spin_up=start,
        out=tmp_path,
    )
    assert found.overrides[key] == pytest.approx(0.5, rel=0.2)
    members = run(with_posterior(bank(NEUTRAL), tmp_path), years=1, replicates=4)
    share = members["effort"][:, 0, 2] / spun_up[1]["effort"][0, 0, 2].item()
    assert share.std() > 0 and abs(share - 0.5).max() < 0.25


def operations(program):
    """Leave out what the compiler settles: a choice of platform, and a scan that is unrolled."""
    for equation in program.eqns:
        params = equation.params
        if not (
            params.get("branches_platforms") or params.get("unroll", 0) >= params.get("length", 1)
        ):
            yield equation.primitive.name
        for inner in jax.tree.leaves(list(params.values())):
            if hasattr(inner, "eqns"):
                yield from operations(inner)


def test_fleets_add_no_loop_branch_or_call_of_the_host_to_a_step():
    def control(model):
        program = jax.make_jaxpr(lambda: step(model, init(model), backend="xla"))()
        return sorted(x for x in operations(program) if re.search("while|scan|cond|callback", x))

    assert control(bank(NEUTRAL | FARM)) == control(without_fleets()) != []
