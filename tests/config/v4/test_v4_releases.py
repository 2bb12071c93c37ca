"""Releases from 4.0 to 4.4, refusals by name, and overrides."""

import re

import jax
import numpy as np
import pytest

from osmose_jax import init
from osmose_jax.config import Configuration, build, with_overrides
from tests.config.v4.small import LATE, SEAL, listed, settings, warnings
from tests.config.v4.test_v4_biology import SIZE_CLASSES
from tests.tiny import write_series


def respelt(*rules):
    """Return the changes that rewrite the configuration's keys by regular expressions."""
    changes = {}
    for key, value in settings().items():
        spelling = key
        for pattern, replacement in rules:
            spelling = re.sub(pattern, replacement, spelling)
        changes |= {key: None} | ({spelling: value} if spelling else {})
    return changes


def assert_same_parameters(model, other):
    assert jax.tree.structure(model.params) == jax.tree.structure(other.params)
    jax.tree.map(np.testing.assert_array_equal, model.params, other.params)


def test_weight_lags_as_in_java_unless_that_is_switched_off(small):
    assert small.load().params.weight_lags
    corrected = small.load({"simulation.weight.lag.enabled": "false"})
    assert not corrected.params.weight_lags
    assert init(corrected).schools.new_weight is None


@pytest.mark.parametrize("switch", ["module", "process"])
def test_release_4_4_has_its_own_names_and_yearly_larval_mortality(small, switch):
    changes = respelt(
        (r"^fisheries\.enabled", f"{switch}.multispecies.fisheries.enabled"),
        (r"^species\.file", "species.biomass.file"),
        (r"biomass\.total", "biomass.constant"),
        (r"^species\.sexratio.*", ""),
    ) | {
        "osmose.version": "4.4.1",
        "mortality.additional.larva.rate.sp0": 3 * 24,
        "mortality.additional.larva.rate.sp3": 5 * 24,
        "species.biomass.varname.sp300": "zoo",
        "species.biomass.mode.sp300": "NETCDF_BIOMASS",
        "species.biomass.file.sp300": "zoo.nc",
        "simulation.nschool.sp0": 2,
        "simulation.restart.spinup.nyear": 3,
        "output.fisheries.enabled": "true",
        "simulation.fixed.seed.enabled": "true",
        "module.bioenergetics.enabled": "FALSE",
        "simulation.nschool.multiplier": "1.0",
    }
    small.field("zoo.nc", "zoo", 1000 + np.arange(24))
    model = small.load(changes)
    earlier = small.load().params
    for part in ("growth", "reproduction", "feeding", "resources", "natural"):
        jax.tree.map(
            np.testing.assert_array_equal, *(getattr(x, part) for x in (model.params, earlier))
        )
    np.testing.assert_array_equal(model.params.fishing.rate, earlier.fishing.rate)
    assert model.structure.outputs.files.restart_from == 72
    assert "landings_by_step" in [variable.name for variable in model.structure.outputs.variables]
    assert not model.description.warnings


def test_4_4_does_not_seed_an_initialised_population(small):
    keys = SIZE_CLASSES | {"population.initialization.relativebiomass.enabled": None}
    keys |= {"module.population.initialisation.enabled": "true"}
    assert small.load(keys | {"osmose.version": "4.4.0"}).params.reproduction.seeding_end == 0
    model = small.load(keys)
    assert model.params.reproduction.seeding_end == 96
    assert "a key of OSMOSE 4.4, but osmose.version is older" in warnings(model)


@pytest.mark.parametrize(
    ("rate", "yearly", "per_step"),
    [(2, None, 2), (48, None, 2), (12, "true", 0.5), (48, "false", 48)],
)
def test_4_4_reads_a_file_of_larval_rates_in_the_unit_that_fits(small, rate, yearly, per_step):
    write_series(small.path / "larvae.csv", [rate] * 24)
    keys = {"larva.rate.sp0": None, "larva.rate.bytDt.file.sp0": "larvae.csv"}
    keys = {f"mortality.additional.{k}": v for k, v in keys.items()}
    model = small.load(LATE | keys | {"simulation.larval.files.yearly": yearly})
    assert model.params.natural.larval[0, 0] == per_step
    assert ("going by its values" in warnings(model)) == (yearly is None)


@pytest.mark.parametrize(
    ("key", "value", "name"),
    [
        ("fisheries.selectivity.type.fsh1", 8, "type 8 does not exist"),
        ("species.growth.model.sp0", "QBD", "no such curve"),
        ("mortality.additional.larva.rate.log.sp0", -1, "as a logarithm"),
        ("species.relative.biomass.file.sp300", "shares.nc", "series of biomass"),
        ("species.biomass.mode.sp300", "COMBINED_TS_NETCDF_BIOMASS", "COMBINED_TS"),
    ],
)
def test_what_is_not_built_is_refused_by_name(small, key, value, name):
    release = {"osmose.version": "4.4.0"}
    for message in (small.refusal(release | {key: value}), small.refusal(release, {key: value})):
        assert key in message
        assert name in message


@pytest.mark.parametrize(
    "key",
    [
        "fisheries.rate.base.log.enabled.fsh1",
        "fisheries.rate.bySeason.fsh1",
        "predation.accessibility.finalYear.acc0",
        "movement.year.max.map0",
        "mortality.fishing.rate.sp0",
        "mortality.algorithm",
        "simulation.restart.recordfrequency.ndt",
    ],
)
def test_keys_that_java_ignores_change_nothing_and_are_reported(small, key):
    model = small.load({key: 2})
    assert_same_parameters(model, small.load())
    assert key in warnings(model)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("fisheries.rate.base.fsh1", 0),
        ("fisheries.rate.byperiod.fsh5", 2),
        ("fisheries.period.number.fsh1", 2),
        ("fisheries.seasonality.fsh1[3]", 0),
        ("fisheries.selectivity.l50.fsh1", 12),
        ("fisheries.selectivity.a50.fsh5", 0.5),
        ("fisheries.catchability.file[scale]", 0.5),
        ("fisheries.discards.file[1][1]", 0.2),
        ("simulation.fishing.mortality.enabled", False),
        ("predation.accessibility.file[3][0]", 0.1),
        ("species.multiplier.sp300", 2),
        ("species.biomass.total.sp1", 5),
        ("species.size.proportion.sp1", [0.5, 0.5]),
        ("species.first.feeding.age.sp0", 0.2),
        ("mortality.additional.larva.rate.sp3", 4),
        ("mortality.additional.rate.multiplier.sp3", 4),
        ("population.initialization.relativebiomass.sp0[1]", 0.3),
    ],
)
def test_an_override_changes_values_alone_and_shares_the_maps(small, key, value):
    keys = SEAL | SIZE_CLASSES | {"fisheries.seasonality.fsh1": listed([1] + [0.01] * 23)}
    model = small.load(keys)
    other = with_overrides(model, {key: value})
    assert jax.tree.structure(model) == jax.tree.structure(other)
    pairs = list(zip(jax.tree.leaves(model), jax.tree.leaves(other), strict=True))
    assert all((a.shape, a.dtype) == (b.shape, b.dtype) for a, b in pairs)
    assert sum(a is not b for a, b in pairs) == 1
    assert_same_parameters(other, small.load(keys, {key: value}))


def test_an_archive_rebuilds_without_the_folder(small):
    small.field("copepods2.nc", "copepods", np.arange(24))
    model = small.load(SEAL | {"species.file.sp300": "copepods.*nc"})
    archive = model.description.configuration.to_archive()
    for file in small.path.iterdir():
        file.unlink()
    assert_same_parameters(build(Configuration.from_archive(archive)), model)
