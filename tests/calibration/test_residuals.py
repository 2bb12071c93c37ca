"""Every kind of quantity under every loss, on made-up outputs with gaps and a failed run."""

import numpy as np
import pytest

from osmose_jax.calibration import class_targets, penalties, quantities, residuals
from osmose_jax.calibration.class_targets import Band
from osmose_jax.calibration.losses import LOSSES, OF_INTERVALS, WITHOUT_DATA
from osmose_jax.calibration.quantities import Sample
from osmose_jax.calibration.targets import Target

DEVIATES = "osmose.user.larval.deviate.sp2"
SPANS, BAND = ((0, 12), (12, 24), (24, 48)), Band("age", 1, 2)
STAGES = {k: penalties.Stages((0.3, 0.6), (9, 3, 1), ages) for k, ages in ((0, 3), (1, 1), (2, 2))}
QUANTITIES = (
    quantities.Recorded("biomass", 0, SPANS, catchability="q.sp0"),
    quantities.Recorded("landings", 1, SPANS, True, is_flow=True, by_fishery=True),
    quantities.Recorded("yield_by_size", 2, SPANS, is_flow=True),
    quantities.Recorded("biomass_by_region", 2, SPANS, region=1),
    quantities.OfFishery("landings", 0, SPANS, fishery=1),
    penalties.LogDeviates({DEVIATES: 2, "q.sp0": 1}),
    penalties.BiomassLimit({0: 0.6, 2: 0.5}, False, SPANS),
    penalties.GrowthGap({0: (1, 2), 2: (1, 2, 3)}, spans=SPANS[2:]),
    penalties.GrowthGap({2: (1, 2, 3)}, spans=SPANS[2:], is_raw=True),
    penalties.MortalityGap(1, (1, 2, 3), spans=SPANS[2:]),
    penalties.CaddyGap(STAGES, spans=((0, 48),)),
    class_targets.ClassMortality(0, BAND, (0, 1), SPANS[:1]),
    class_targets.DietShare(1, BAND, (0, 2), SPANS[:1]),
    class_targets.PredatorShare(2, BAND, (1,), SPANS[:1]),
)
EXTINCT, FAILED = 1, 3


@pytest.fixture(scope="module")
def samples():
    """Five candidates as a batch, and one by one."""
    random = np.random.default_rng(0)
    shapes = {"biomass": (), "yield": (), "landings": (2,), "mean_size_by_age": (3,)}
    shapes |= {"mortality_by_age": (3, 6), "diet_by_age": (3, 4), "yield_by_size": (3,)}
    shapes |= {"predation_mortality_by_age": (3, 2), "biomass_by_region": (2,)}
    outputs = {name: random.random((4, 5, 3, *shape)) for name, shape in shapes.items()}
    for each in outputs.values():
        each[:, EXTINCT], each[1, 2], each[3, FAILED] = 0, 0, np.nan
    outputs["mean_size_by_age"][:, EXTINCT] = outputs["mean_size_by_age"][:, 0, :, 2] = np.nan
    values = {"q.sp0": random.random(5), DEVIATES: random.random((5, 2))}
    common = {"ends": np.arange(1, 5) * 12, "steps_per_year": 12, "classes": {"age": np.arange(3)}}
    alone = [
        Sample(
            {name: each[:, k] for name, each in outputs.items()},
            values={key: each[k] for key, each in values.items()},
            **common,
        )
        for k in range(5)
    ]
    return Sample(outputs, values=values, candidates=(5,), **common), alone


def targets_on(quantity, sample):
    random, (rows, columns) = np.random.default_rng(1), quantity(sample).shape
    for name, loss in LOSSES.items():
        if loss in WITHOUT_DATA or not isinstance(quantity, penalties.Penalty):
            observed = np.sort(random.random((rows, 2 if loss in OF_INTERVALS else columns)))
            observed[1:2] = np.nan
            weights = 1 + random.random((rows, 1)) if name == "index" else None
            yield Target("", "", quantity, observed, name, 2.0, row_weights=weights)
    if (rows, columns) == (1, 1) and not isinstance(quantity, penalties.Penalty):
        yield Target("", "", quantity, np.array([[0.4]]), "lognormal", 2.0, (0.3, 0.5))
        yield Target("", "", quantity, np.array([[np.nan]]), "lognormal", 2.0, (np.nan, 0.5))


@pytest.mark.parametrize("quantity", QUANTITIES, ids=lambda each: type(each).__name__)
def test_a_batch_scores_as_each_does_alone_and_residuals_add_up_to_the_loss(samples, quantity):
    batch, alone = samples
    for target in targets_on(quantity, alone[0]):
        costs, misfits = target.cost(batch), residuals.of(target, batch)
        np.testing.assert_allclose(costs, [*map(target.cost, alone)])
        np.testing.assert_allclose(misfits, [residuals.of(target, x) for x in alone], atol=1e-9)
        assert misfits.shape == (5, len(residuals.describe([target], 48).target))
        # Extinction is never infinite, and the constant is the same for all candidates.
        constants = np.delete(costs - (misfits**2).sum(axis=1) / 2, FAILED)
        assert np.isfinite(constants).all(), target.loss
        expected = constants[0] if target.loss in ("pois", "multinom") else 0
        np.testing.assert_allclose(constants, expected, atol=1e-5, err_msg=target.loss)


def test_each_residual_says_what_it_is_about(samples):
    observed = np.array([[1.0], [np.nan], [2.0]])
    targets = [
        Target("", "", QUANTITIES[3], observed, "lnorm3", 2.0),
        Target("", "", QUANTITIES[4], observed, "lnorm2", 2.0),
        Target("", "", QUANTITIES[5], observed[1:2], "re", 8.0),
    ]
    data = residuals.describe(targets, 60)
    assert data.target.tolist() == [0, 0, 0, 1, 1, 2, 2, 2]
    assert data.species.tolist() == [2, 2, 2, -1, -1, -1, -1, -1]
    assert data.fishery.tolist() == [-1, -1, -1, 1, 1, -1, -1, -1]
    assert data.first.tolist() == [0, 24, 0, 0, 24, 0, 0, 0]
    assert data.last.tolist() == [12, 48, 48, 12, 48, 60, 60, 60]
    assert np.flatnonzero(data.one_sided).tolist() == [2]
    assert data.parameter[5:].tolist() == [f"{DEVIATES}[0]", f"{DEVIATES}[1]", "q.sp0"]
    assert data.slope.tolist() == [0] * 5 + [4] * 3
    sample = samples[1][0]
    assert residuals.of(targets[2], sample)[-1] == pytest.approx(4 * np.log(sample.values["q.sp0"]))


@pytest.mark.parametrize("loss", ["lognormal", "share", "norm2", "lnorm2", "pois"])
def test_a_residual_is_positive_where_the_model_is_too_high(samples, loss):
    simulated = QUANTITIES[0](sample := samples[1][0])
    target = Target("", "", QUANTITIES[0], simulated * [[0.5], [1], [2]], loss, 1.0)
    assert np.sign(residuals.of(target, sample).round(6)).tolist() == [1, 0, -1]
