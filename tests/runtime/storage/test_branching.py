from pathlib import Path

import numpy as np
import pytest

from osmose_jax import InputError, config, resume, run, sweep
from osmose_jax.runtime.storage import branching
from osmose_jax.runtime.storage.checkpoints import read_checkpoint
from tests.runtime.support import CAPACITY, FISHING, assert_same, contents, small, uninterrupted


@pytest.fixture(scope="module")
def spin_up(tmp_path_factory):
    """Seven years, which end inside the fifth record. No test may change it."""
    folder = tmp_path_factory.mktemp("spin-up")
    run(small(), seed=5, years=7, checkpoint=folder, checkpoint_every=3)
    before = contents(folder)
    yield folder
    assert contents(folder) == before


def test_a_branch_shares_the_past_and_has_its_own_future(spin_up):
    fished = resume(spin_up, years=12, overrides={FISHING: 0.5})
    assert_same(fished.isel(time=slice(4)), uninterrupted().isel(time=slice(4)))
    assert (fished["yield"].isel(time=slice(4, None)).sum("species") > 0).all()
    assert f"{FISHING};0.5" in fished.attrs["configuration"]


def test_a_branch_that_changes_nothing_equals_the_whole_run(spin_up):
    assert_same(resume(spin_up, years=12, overrides={FISHING: 0}), uninterrupted())


def test_an_older_checkpoint_can_be_named(spin_up):
    assert_same(resume(spin_up / "step-000006", years=12), uninterrupted())


def test_a_branch_can_have_checkpoints_of_its_own(spin_up, tmp_path):
    resume(spin_up, years=9, overrides={FISHING: 0.5}, checkpoint=tmp_path)
    extended = resume(tmp_path, years=12)
    assert_same(extended, resume(spin_up, years=12, overrides={FISHING: 0.5}))
    assert extended.attrs["spin_up_years"] == 7


def test_new_distribution_areas_apply_in_a_branch(spin_up):
    crowded = resume(spin_up, years=12, overrides={"movement.distribution.share": 0.2})
    assert not crowded["biomass"].equals(uninterrupted()["biomass"])


def test_other_outputs_begin_with_the_first_whole_record(spin_up, tmp_path):
    cutoff = {"output.cutoff.enabled": True, "output.cutoff.age.sp0": 2, "output.cutoff.age.sp1": 2}
    expected = run(small(cutoff), seed=5).sel(time=slice(9, None))
    resume(spin_up, years=10, overrides=cutoff, checkpoint=tmp_path)
    with resume(tmp_path, years=12, out=tmp_path / "out") as results:
        assert_same(results, expected)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"grid.nlon": 4}, "grid cannot change: 3 x 3 in the checkpoint, 4 x 4 now"),
        ({"species.name.sp1": "cod"}, "species cannot change"),
        ({"simulation.nspecies": 1}, "species cannot change"),
        ({"simulation.time.ndtPerYear": 4}, "steps in a year cannot change"),
        ({"simulation.nschool": 5}, "slots"),
        ({"species.lifespan.sp0": 1}, "species1 older than its new lifespan"),
    ],
)
def test_a_change_that_the_state_cannot_take_is_refused(spin_up, overrides, cause):
    with pytest.raises(InputError, match=cause):
        resume(spin_up, years=12, overrides=overrides)


def test_a_branch_needs_a_future_and_a_folder_of_its_own(spin_up):
    with pytest.raises(InputError, match="never apply"):
        resume(spin_up, overrides={FISHING: 0.5})
    with pytest.raises(InputError, match="already at year 7"):
        resume(spin_up, years=5)
    with pytest.raises(InputError, match="another folder"):
        resume(spin_up, years=12, overrides={FISHING: 0.5}, checkpoint=spin_up, overwrite=True)


def test_a_point_from_a_spin_up_equals_the_branch(spin_up):
    results = sweep(small(), {FISHING: [0.2, 0.5], "grid.nlon": [3, 4]}, spin_up=spin_up)
    assert_same(results.isel(point=2), resume(spin_up, years=12, overrides={FISHING: 0.5}))
    assert "grid cannot change" in results["failure"].values[3]


def test_more_replicates_or_another_seed_reuse_the_states_with_new_draws(spin_up):
    def biomass(**arguments):
        return sweep(small(), {FISHING: [0]}, spin_up=spin_up, **arguments)["biomass"].values[0]

    expected, more, reseeded = (
        uninterrupted()["biomass"].values,
        biomass(replicates=5),
        biomass(seed=6),
    )
    np.testing.assert_array_equal(more[:3], expected)
    for other, source in ((more[3:], expected[:2]), (reseeded, expected)):
        np.testing.assert_array_equal(other[:, :4], source[:, :4])
        assert (other[:, -1] != source[:, -1]).any(axis=-1).all()


def test_a_forgotten_override_of_the_spin_up_is_named(tmp_path, caplog):
    run(small({CAPACITY: 5e5}), years=3, checkpoint=tmp_path)
    sweep(small(), {FISHING: [0]}, spin_up=tmp_path)
    assert f"overrode keys that the points do not: {CAPACITY}" in caplog.text


def test_an_output_that_an_earlier_release_ignored_stays_off(caplog):
    checkpoint = read_checkpoint(Path(__file__).parents[1] / "fixtures/checkpoint-v2-osmose4")
    configuration = config.Configuration.from_archive(checkpoint.archive)
    model = config.build(configuration.with_overrides({"output.ssb.enabled": True}))
    kept = branching._without_new_outputs(model, checkpoint)
    before, after = ({x.name for x in each.structure.outputs.variables} for each in (model, kept))
    assert before - after == {"spawning_biomass"}
    assert "output.ssb.enabled stays off" in caplog.text
