import numpy as np
import pytest
from scipy.stats import rankdata

from osmose_jax.calibration.optimisers import OPTIMISERS, default_population
from osmose_jax.calibration.parameters import Parameter, Space
from osmose_jax.calibration.plan import Phase, Plan


@pytest.mark.parametrize("name", OPTIMISERS)
@pytest.mark.parametrize(("dimension", "generations", "left"), [(1, 30, 0.05), (300, 150, 0.5)])
def test_the_minimum_of_a_bowl_is_approached(name, dimension, generations, left):
    best = np.resize([3.0, -3.0], dimension)
    optimiser = OPTIMISERS[name](dimension, default_population(dimension))
    for generation in range(generations):
        offsets = optimiser.ask(generation, generation / generations)
        losses = ((offsets - best) ** 2).sum(axis=1)
        optimiser.tell(offsets, rankdata(losses), generation / generations)
    assert np.linalg.norm(optimiser.mean - best) < left * np.linalg.norm(best)


def test_adam_draws_opposite_pairs():
    offsets = OPTIMISERS["adam"](3, 8).ask(1, 0.0)
    assert (offsets[:4] == -offsets[4:]).all()
    assert offsets.all()


@pytest.mark.parametrize("max_runs", [51, 52, 100, 333, 1000, 12_345])
def test_the_plan_spends_exactly_the_runs_allowed(max_runs):
    phases = [1, 1, 2, 3, 3, 3, 0]
    space = Space(
        [Parameter(f"k{k}", None, "linear", 0, -1, 1, p) for k, p in enumerate(phases)], 1
    )
    plan, used = Plan.of(space, max_runs, None, None, [1, 2, 2], None, 0), 0
    for phase in plan.phases:
        assert plan.generations(phase, used) >= 1
        used += plan.generations(phase, used) * phase.runs
    assert used + plan.final_replicates(used) == max_runs
    assert plan.final_replicates(used) >= plan.reserved


def test_convergence_needs_ten_flat_generations_from_the_21st():
    phase = Phase(1, 2, 6, 1, 1000, tolerance=0.01)
    assert not phase.has_converged([5.0] * 29)
    assert phase.has_converged([5.0] * 30)
    assert not phase.has_converged((0.99 ** np.arange(60)).tolist())
    assert not phase.has_converged([np.inf] * 30)
