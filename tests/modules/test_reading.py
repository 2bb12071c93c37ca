"""The keys of the modules, and the checks of temperature and oxygen."""

import shutil

import jax
import numpy as np
import pytest
import xarray as xr

from osmose_jax import InputError, init, load
from osmose_jax.config.loading import PRESETS
from tests.config.v4.small import Folder, warnings
from tests.modules.bay import LATER, LITE, NO_GENES, PRESET, bay, each


def refusal(overrides, source=PRESET):
    with pytest.raises(InputError) as caught:
        load(source, overrides)
    return str(caught.value)


@pytest.fixture
def changed(tmp_path):
    """Return a function that copies the preset with other values in one of its fields."""

    def copy(name, change):
        shutil.copytree(PRESETS / PRESET, tmp_path, dirs_exist_ok=True)
        sea = xr.load_dataset(tmp_path / "sea.nc")
        sea[name].values = change(sea[name].values)
        sea.to_netcdf(tmp_path / "sea.nc", format="NETCDF3_CLASSIC")
        return tmp_path

    return copy


def with_gap(mark):
    def change(values):
        values[7, 1, 2, 5] = mark
        return values

    return change


@pytest.mark.parametrize(("name", "mark"), [("temperature", np.nan), ("oxygen", 1e20)])
def test_a_gap_where_fish_can_be_is_named(changed, name, mark):
    folder = changed(name, with_gap(mark))
    message = refusal({}, folder)
    for part in (f"{name}.filename", "sea.nc", "layer 1", "row 2, column 5", "record 7", "cod"):
        assert part in message
    energy = load(folder, {"species.zlayer.sp2": 0}).params.energy  # now no fish is in that layer
    assert np.isfinite([energy.temperature.value.values, energy.oxygen.field.value.values]).all()


def test_kelvin_gets_a_warning_that_its_remedy_ends(changed):
    folder = changed("temperature", lambda celsius: celsius + 273.15)
    assert "looks like kelvin" in warnings(load(folder))
    assert not warnings(load(folder, {"temperature.offset": -273.15}))


def test_values_on_land_are_reported(changed):
    def shore(values):
        values[..., 0, 7] = 10
        return values

    assert "1 land cell has values" in warnings(load(changed("oxygen", shore)))


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"osmose.version": "4.2.2"}, "releases before 4.3.3 are not built"),
        ({"species.zlayer.sp1": 2}, "has 2 layers"),
        ({"species.bioen.mobilized.e.D.sp0": 0.6}, "no peak"),
        ({"species.bioen.maint.e.maint.sp0": 0.01}, "would burn"),
        ({"temperature.offset": -300}, "absolute zero"),
        ({"temperature.filename": "null"}, "temperature.value"),
        (LITE, "came with OSMOSE 4.4"),
        (LATER | LITE | {"species.temperature.topt.sp0": 20}, "between tmin and tmax"),
        ({"osmose.version": "4.4.1"}, "predation.ingestion.rate.max.sp0"),
        ({"m0.trait.nval.sp0": 300}, "256"),
        ({"r.trait.mean.sp0": 1}, "r.trait.var.sp0"),
        ({"economy.enabled": True, "price.time.trend.sp0": 1}, "this key needs fleets"),
        (NO_GENES | {"output.variables": "trait_mean"}, "the genetic module is off"),
        ({"output.variables": "harvested_biomass"}, "the economic module is off"),
    ],
)
def test_bad_input_is_refused_with_its_cause(overrides, words):
    assert words in refusal(overrides)


def test_a_value_that_a_trait_replaces_is_not_ignored_in_silence():
    assert "m0.trait.mean.sp" in warnings(bay({"species.bioen.maturity.m0.sp1": 25}))


def test_the_two_forms_differ_in_eggs_and_in_the_use_of_eta():
    earlier = bay(each("species.bioen.maturity.eta", 0.8))
    later = bay(LATER | each("species.maturity.eta", 0.8))
    lengths = (0.001 / np.array([0.007, 0.007, 0.01])) ** (1 / 3)
    np.testing.assert_allclose(earlier.params.reproduction.egg_length, lengths, 1e-6)
    np.testing.assert_array_equal(later.params.reproduction.egg_length, 1)
    np.testing.assert_allclose([m.params.energy.gonad_gain[0] for m in (earlier, later)], [1, 0.8])


def test_a_model_without_the_modules_carries_nothing_of_them(tmp_path):
    plain, no_genes = Folder(tmp_path).load(), bay(NO_GENES)
    state = jax.eval_shape(lambda: init(plain))
    assert (state.schools.reserves, state.schools.genes, state.allele_effects) == (None,) * 3
    assert jax.eval_shape(lambda: init(no_genes)).schools.genes is None
    np.testing.assert_allclose(no_genes.params.energy.foraging, 0.1 / 24, 1e-6)
