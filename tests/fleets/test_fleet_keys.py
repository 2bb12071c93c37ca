"""The keys of fleets, quotas and money."""

import jax
import numpy as np
import pytest

from osmose_jax import InputError, init, load
from osmose_jax.config.fishing_pressure import fleet_rates, yearly_rates
from osmose_jax.processes import Process
from tests.config.v4.small import Folder, warnings
from tests.fleets.bank import PRESET, QUOTA, STEPS, STOPPING, bank, refusal

NO_PRICES = {f"economic.price.sp{k}": None for k in range(3)}
JAVAS = NO_PRICES | {
    "economy.enabled": True,
    "weight.fish.consumption": 1e6,
    "elasticity.demand.fish": 1,
    "substitution.elasticity": 2,
    "baseline.costs.t0.sp2": 5000,
    "species.stock.elasticity.sp2": 0.5,
    "price.time.trend.sp2": 0.001,
    **{f"economic.output.stage.threshold.sp{k}": [10, 40] for k in range(3)},
    **{f"species.consumption.elasticity.sp{k}": 0.3 for k in range(3)},
    **{f"species.sizeconsumption.elasticity.sp{k}": 4 for k in range(3)},
    **{f"species.size.preference.sp{k}": [0.4, 0.6] for k in range(3)},
}


def test_the_preset_loads_without_a_warning():
    assert warnings(bank()) == ""


def test_a_model_without_their_keys_or_outputs_has_nothing_of_fleets(tmp_path):
    folder = Folder(tmp_path)
    plain = folder.load({"harvest.multiplier.fsh5": 0.5})
    assert (plain.params.fleets, plain.params.closures) == (None, None)
    assert jax.eval_shape(lambda: init(plain)).fleets is None
    assert folder.load({"output.variables": "effort_by_cell"}).params.fleets.money is None


def test_a_multiplier_scales_the_part_of_f_that_its_fleet_has():
    model = bank({"harvest.multiplier.fsh0": 0.5, "harvest.multiplier.fsh2[scale]": 2})
    parts = fleet_rates(model, np.arange(3))
    np.testing.assert_allclose(
        parts / fleet_rates(bank(), np.arange(1)).clip(1e-9), (parts > 0) * [0.5, 1, 2], 1e-5
    )
    np.testing.assert_allclose(parts.sum(axis=1), yearly_rates(model)[0], 1e-6)


def test_a_quota_is_shared_only_if_a_fleet_that_catches_it_may_stop():
    both = QUOTA | {"harvest.rule.sp0": "constant-catch", "harvest.catch.sp0": 100}
    assert bank(both).harvest.rules.quota.is_shared is None
    quota = bank(both | {"harvest.stop.fsh0": "never"}).harvest.rules.quota
    assert (quota.is_shared.tolist(), quota.are_all_shared) == ([False, False, True], False)
    sharing = bank(STOPPING | {"harvest.shares.sp2": [0.67, 0.34, 0]}).params.fleets.sharing
    assert sharing.share[2].sum() == pytest.approx(1) and not sharing.is_pooled[2]


def test_javas_economic_keys_are_read_while_its_module_is_on(tmp_path):
    money = bank(JAVAS | {"output.start.year": 3}).params.fleets.money
    np.testing.assert_allclose(money.demand.size_preference, [[0, 0.4, 0.6]] * 3)
    assert money.stock_costs.baseline.tolist() == [0, 0, 5000] and money.stock_costs.origin == 0
    keys = {"baseline.costs.t0.sp3": 1, "species.stock.elasticity.sp3": 1, "output.start.year": 2}
    folder, keys = Folder(tmp_path), keys | {"price.time.trend.sp3": 0.1}
    assert "the economic module has no effect" in warnings(folder.load(keys))
    model = folder.load(keys | {"economy.enabled": "true"}, {"output.start.year": 0})
    assert model.params.fleets.money.stock_costs.origin == 2 * 2 * STEPS


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (STOPPING | {"harvest.shares.sp2": [0.6, 0.3, 0]}, "add up to 0.9, not to 1"),
        (STOPPING | {"harvest.shares.sp2": [0.6, 0.4]}, "2 shares for 3 fleets"),
        (STOPPING | {"harvest.shares.sp2": [0.6, 0, 0.4]}, "seine has a share of the quota of cod"),
        (STOPPING | {"fisheries.catchability.file[2]": 0}, "no fleet can catch its quota"),
        (STOPPING | {"fisheries.discards.file[2]": 1}, "no fleet can land the quota of cod"),
        ({"harvest.stop.fsh3": "never"}, "Its fisheries are fsh0 (trawl), fsh1 (nets)"),
        ({"harvest.multiplier.fsh9": 2}, "no fishery fsh9"),
        ({"harvest.target.fsh0": "cod"}, "no harvest rule sets the fishing of cod"),
        (QUOTA | {"harvest.target.fsh2": "cod"}, "seine does not catch cod"),
        (NO_PRICES | {"fleet.choice": "profit"}, "nothing has a price"),
        (NO_PRICES | {"fleet.entry.fsh1": 0.1}, "nothing has a price"),
        ({"economic.price.sp2": [1, 2, 3]}, "3 prices, and the species has 2 classes"),
        ({"fleet.ports.fsh0": [1, 2, 3]}, "not pairs"),
        ({"fleet.ports.fsh0": None}, "fleet.ports.fsh0: this key is required"),
        (JAVAS | {"substitution.elasticity": 1}, "no value at an elasticity of 1"),
        (JAVAS | {"economic.price.sp0": 1}, "the economic module sets this price"),
        (JAVAS | {"species.size.preference.sp0": 1}, "1 value, for 2 classes"),
        (JAVAS | {"consumption.elasticity": 1}, "only drafts"),
    ],
)
def test_bad_input_is_refused_with_its_cause(keys, words):
    assert words in refusal(keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"harvest.stop": "never"}, "the fleets share no quota"),
        (STOPPING | {"harvest.stop.fsh2": "last-quota"}, "so it never stops"),
        (STOPPING | {f"harvest.multiplier.fsh{k}": 0 for k in (0, 1)}, "would have no effort"),
        (QUOTA | {"harvest.shares.sp2": [0.6, 0.4, 0]}, "no quota that fleets share"),
        ({"fleet.inertia": 0.2}, "no fleet chooses"),
        ({"economic.price.sp1": None}, "It is whiting"),
        ({"fleet.ports.fsh0": [45.1, -29.6]}, "far outside the grid"),
        ({"harvest.rule": "constant-f", "harvest.target.fsh0": "cod"}, "That concerns whiting"),
    ],
)
def test_a_key_that_may_surprise_gets_a_warning(keys, words):
    assert words in warnings(bank(keys))


def test_fleets_need_fisheries_and_the_usual_fishing():
    assert "this key needs fleets" in refusal({"harvest.stop": "never"}, "warming-bay")

    class Angling(Process):
        stage, replaces = "hazards", "fishing"

        def __call__(self, sea, params):
            return sea

    with pytest.raises(InputError, match="closures and fleets act on"):
        load(PRESET, processes=[Angling()])
