"""`tune`: its control on a sea that has a closed form, its keys, and one real tuning."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import osmose_jax
from osmose_jax import InputError, config
from osmose_jax.calibration.targets import Context
from osmose_jax.calibration.tuning import aims as aiming
from osmose_jax.calibration.tuning.causes import causes
from osmose_jax.calibration.tuning.held_sea import Year
from osmose_jax.calibration.tuning.levers import Levers, Setting
from osmose_jax.calibration.tuning.life_table import LifeTable
from osmose_jax.calibration.tuning.rounds import Round, best, rounds
from osmose_jax.calibration.tuning.steering import Steering
from osmose_jax.cli import main
from tests.output.pages import Report
from tests.test_manual import ROOT
from tests.tiny import SPECIES, write_series, write_tiny

TARGETS = np.array([4000.0, 2000, 500])
GIVEN = np.array([5, 7, 8.5])


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return osmose_jax.load(
        write_tiny(tmp_path_factory.mktemp("tiny")), {"simulation.time.nyear": 50}
    )


def parts(model, **columns):
    context = Context.of(model, 0, None)
    table = pd.DataFrame({"species": SPECIES, "biomass": TARGETS} | columns)
    aims = aiming.Aims.of(aiming.read(table, context), context)
    return aims, Levers.of(model), LifeTable.of(model, aims)


class SaturatingSea:
    """B = r E / (1 + r E / K), for surviving eggs E and a capacity K in proportion to the food."""

    def __init__(self, life, capacity, gain=3000.0, mature=0.5, eaten=1.0):
        self.life, self.capacity, self.gain = life, np.array(capacity, float), np.array(gain)
        self.mature, self.eaten, self.stock = mature * np.ones(3), eaten * np.ones(3), np.zeros(3)

    def change(self, overrides):
        def values(key, given):
            return np.array([overrides.get(f"{key}{k}", x) for k, x in enumerate(given)])

        self.larval = values("mortality.natural.larva.rate.sp", GIVEN)
        self.fishing = values("mortality.fishing.rate.sp", [0.3, 0.2, 0.25])
        self.food = values("plankton.accessibility2fish.plk", [0.2, 0.1]).sum() / 0.3

    def year(self, held, reach):
        free, most = self.gain * held * np.exp(-self.larval), self.capacity * self.food
        self.stock = (self.stock + free / (1 + free / most)) / 2
        eggs, feeding = self.life.eggs, 1 - 0.43 * self.stock / most
        own, catch = self.mature * self.stock * eggs, self.fishing * self.stock
        return Year(
            self.stock, catch, held * eggs, own, feeding, self.mature, self.eaten, np.ones(2)
        )


def steered(model, columns=None, **sea):
    aims, levers, life = parts(model, **columns or {})
    *_, balance = Steering(SaturatingSea(life, **sea), aims, levers, life).blocks(720)
    stock = balance.mean.stock[None]
    final = Round(balance.setting, stock, balance.mean.catch[None], stock, 0)
    return balance, levers, causes(SPECIES, aims, life, balance, final)


def test_steering_finds_the_rates_that_close_the_life_cycle(model):
    balance, levers, unmet = steered(model, {"catch": [2000, None, None]}, capacity=3 * TARGETS)
    np.testing.assert_allclose(balance.mean.stock, TARGETS, rtol=0.04)
    np.testing.assert_allclose(balance.setting.larval, np.log(3000 * 0.5 * (1 - 1 / 3)), atol=0.03)
    np.testing.assert_allclose(balance.setting.fishing, [0.5, 0.2, 0.25], rtol=0.04)
    changed = {key for key in levers.overrides(balance.setting) if "larva" not in key}
    assert changed == {"mortality.fishing.rate.sp0"} and unmet == {}


def test_food_is_opened_to_a_species_that_eggs_do_not_raise(model):
    balance, levers, unmet = steered(model, capacity=[0.6, 3, 3] * TARGETS)
    np.testing.assert_allclose(balance.mean.stock, TARGETS, rtol=0.1)
    assert balance.setting.food.sum() > levers.given.food.sum() / 0.6 and unmet == {}


def test_a_species_without_a_target_keeps_its_rate_if_it_can(model):
    gain = 2 * np.exp(GIVEN) / (1 - 1 / 3)
    columns = {"biomass": [4000, 2000, None]}
    balance, _, _ = steered(model, columns, capacity=3 * TARGETS, gain=gain)
    assert balance.setting.larval[2] == pytest.approx(8.5, abs=0.05)


@pytest.mark.parametrize(
    ("sea", "words"),
    [
        ({"capacity": [3, 3, 0.01] * TARGETS}, "too little food"),
        ({"gain": [3000, 3000, 0.5], "eaten": 9}, "eaten as young"),
        ({"mature": np.array([0.5, 0.5, 0])}, "never reaches maturity"),
        ({"gain": [3000, 3000, 0.5]}, "too few eggs"),
    ],
)
def test_a_target_that_cannot_be_met_gets_its_cause(model, sea, words):
    _, _, unmet = steered(model, **{"capacity": 3 * TARGETS} | sea)
    assert list(unmet) == ["Hake"] and words in unmet["Hake"]


def test_rounds_correct_both_touchy_and_dull_species(model):
    aims, levers, _ = parts(model)

    def run(_, setting):
        stock = (TARGETS * np.exp([-10, -2, -0.5] * (setting.larval - [5.1, 6.5, 9.5])))[None]
        return Round(setting, stock, stock, stock, 0)

    done = list(rounds(run, levers.given, np.zeros(3, bool), aims, levers, 12))
    assert len(done) < 12
    np.testing.assert_allclose(run(0, best(done, aims)).stock[0], TARGETS, rtol=0.15)


def test_levers_reach_their_levels_through_any_key(tmp_path):
    changes = {
        "mortality.natural.larva.rate.sp0": 0,
        "mortality.natural.larva.rate.bytDt.file.sp1": write_series(tmp_path / "m.csv", range(12)),
        "plankton.accessibility2fish.file.plk0": write_series(tmp_path / "a.csv", [0.1, 0.3] * 6),
        "mortality.fishing.rate.byYear.file.sp2": write_series(tmp_path / "f.csv", [0.1, 0.3]),
    }
    logs = {"species.accessibility2fish.logit.sp300": -1, "fisheries.rate.base.fsh5": None}
    logs |= {
        "fisheries.rate.base.log.fsh5": -1,
        "mortality.additional.larva.rate.multiplier.sp3": 2,
    }
    for model in (
        osmose_jax.load(
            write_tiny(tmp_path, changes), {"mortality.fishing.rate.byYear.sp2[scale]": 2}
        ),
        osmose_jax.load(ROOT / "experiments/models/sprat_and_cod", logs),
    ):
        levers = Levers.of(model)
        wanted = Setting(*(1.5 * level + 0.1 for level in levers.given))
        reached = Levers.of(config.with_overrides(model, levers.overrides(wanted))).given
        np.testing.assert_allclose(np.concatenate(reached), np.concatenate(wanted), rtol=1e-4)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ("species,biomass\nHaek,5\n", {}, "line 2: the model has no species 'Haek'"),
        ("species,biomass\nHake,0\n", {}, "line 2: biomass: it is 0"),
        ("species,biomass (kg)\nHake,5\n", {}, "must be in tonnes"),
        ("variable,species,value\nyield,Hake,5\n", {}, "no target is a biomass"),
        ("species,biomass\nHake,5\n", {"years": 4}, "seeded until year 4"),
        ("species,biomass\nHake,5\n", {"max_years": 300}, "the final check alone takes 500"),
    ],
)
def test_bad_input_is_refused_before_any_run(model, tmp_path, table, options, words):
    (tmp_path / "targets.csv").write_text(table)
    with pytest.raises(InputError, match=words):
        osmose_jax.tune(model, tmp_path / "targets.csv", **options)


def test_a_hopeless_guess_is_tuned_and_the_work_is_kept(tmp_path, capsys):
    rates = {f"mortality.natural.larva.rate.sp{k}": rate for k, rate in enumerate([25, 0, 20])}
    config_file, out = write_tiny(tmp_path, rates), tmp_path / "tuned"
    (tmp_path / "aims.csv").write_text(
        "species,biomass,catch\nAnchovy,9000,\nMackerel,4000,\nHake,1500,300"
    )
    command = ["tune", str(config_file), "--targets", str(tmp_path / "aims.csv"), "--out", str(out)]
    assert main(command) == 0
    assert "Every species persists" in capsys.readouterr().out
    np.testing.assert_allclose(pd.read_csv(out / "fit.csv")["ratio"], 1, atol=0.3)
    values = shutil.move(out / "calibrated.csv", tmp_path / "first.csv")
    assert main(command) == 0
    assert "eggs held" not in capsys.readouterr().err
    assert (out / "calibrated.csv").read_text() == values.read_text()
    guess = pd.read_csv(out / "first_guess.csv")
    assert len(guess) == 6 and (guess["parmin"] <= guess["paropt"]).all()
    assert main(["report", str(out)]) == 0
    assert "Fit to the targets" in Report(out / "report.html").figures


def stored_tuning(out):
    """The call that wrote format-2/tuning, which keeps its first three stages."""
    targets = pd.DataFrame({"species": SPECIES, "biomass": [9000, 4000, 1500], "catch": None})
    model = osmose_jax.load(Path(__file__).parents[2] / "experiments/models/three_species")
    return osmose_jax.tune(model, targets, max_years=1200, final_replicates=2, out=out)


def test_the_stored_stages_of_a_tuning_go_on(tmp_path):
    out = shutil.copytree(Path(__file__).parent / "format-2/tuning", tmp_path / "tuned")
    stages = {path: path.read_bytes() for path in out.glob("stages/*")}
    found = stored_tuning(out)
    assert len(stages) == 3 < len(list(out.glob("stages/*")))
    assert all(path.read_bytes() == kept for path, kept in stages.items())
    assert found.fit["ratio"].between(0.5, 2).all()
