"""An approximate posterior: plausible parameter sets, and how far the data constrain them."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from osmose_jax.calibration import reporting, sampler
from osmose_jax.calibration.candidates import score_candidates
from osmose_jax.calibration.derived import overrides_of
from osmose_jax.calibration.parameters import Space, Vector
from osmose_jax.calibration.sampler import Round
from osmose_jax.calibration.search import Search, posterior_seed
from osmose_jax.calibration.surrogate import Points
from osmose_jax.config.lookup.versions import split_edit
from osmose_jax.config.replicates import SETS_FILE
from osmose_jax.disk.spreadsheets import csv_text
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.engine.settings import Ensemble, require_whole
from osmose_jax.runtime.sweeps.workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd

ROUNDS = "posterior-rounds"
PATTERN = f"{ROUNDS}/[0-9]*.npz"
SAMPLE_FILE, SUMMARY_FILE = "posterior_sample.csv", "posterior_summary.csv"
PRODUCTS = (SETS_FILE, SAMPLE_FILE, SUMMARY_FILE)
FEWEST_CHAINS, CHAINS_PER_PARAMETER = 40, 5
CONSTRAINED = 0.5  # of the prior's width
_POOR_ACCEPTANCE = 0.05

logger = logging.getLogger("osmose_jax")


@dataclass(frozen=True)
class Request:
    sets: int
    rounds: int
    chains: int

    @classmethod
    def of(cls, space: Space, sets: int, rounds: int) -> "Request":
        require_whole("posterior", sets, 2, 10**5)
        require_whole("posterior-rounds", rounds, sampler.FEWEST_ROUNDS, 10**5)
        searched = [space.parameters[at] for at in space.active(space.phases)]
        message = "a posterior needs both bounds, between which the prior is uniform"
        if unbounded := [each for each in searched if not np.isfinite(each.maximum - each.minimum)]:
            raise InputError(
                *(each.problem(message, "Give parmin and parmax.") for each in unbounded)
            )
        chains = max(sets, FEWEST_CHAINS, CHAINS_PER_PARAMETER * len(searched))
        return cls(int(sets), int(rounds), int(chains))


def draw(
    search: Search, mean: Vector, request: Request, workspace: Workspace
) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """Approximate the posterior around the search's result. Write and return its two tables."""
    space, active = search.space, search.space.active(search.space.phases)
    low, width = space.minimum[active], (space.maximum - space.minimum)[active]

    def vectors(points: Points) -> np.ndarray:
        whole = np.tile(mean, (len(points), 1))
        whole[:, active] = low + points * width
        return whole

    def run(number: int, points: Points) -> Round:
        path = workspace.store / ROUNDS / f"{number:06d}.npz"
        if (trial := _stored(workspace, path, points)) is None:
            trial = _simulate(search, points, vectors(points), number)
            workspace.save_arrays(path, trial._asdict())
            if search.evaluator.compute.progress:
                message = "approximate posterior, round %d of %d: median loss %.4g"
                logger.info(message, number, request.rounds, np.median(trial.losses))
        return trial

    centre = (mean[active] - low) / width
    chains = sampler.sample(
        run, centre, space.spread[active] / width, request.chains, request.rounds, search.seed
    )
    if not chains.last.is_sound.any():
        raise InputError(Problem("every run of the posterior failed", "Narrow the bounds."))
    _warn(chains)
    kept = chains.last.take(np.arange(request.sets))
    sample = _sample(space, vectors(kept.points), kept.losses)
    summary = _summary(space, centre, chains.last.points, vectors)
    for name, table in ((SAMPLE_FILE, sample), (SUMMARY_FILE, summary)):
        reporting.write_text(workspace.out / name, csv_text(table))
    reporting.write_text(workspace.out / SETS_FILE, _sets_text(search, vectors(kept.points)))
    return sample, summary


def _simulate(search: Search, points: Points, vectors: np.ndarray, number: int) -> Round:
    """No two chains share their random numbers."""
    replicates, seed = search.plan.phases[-1].replicates, posterior_seed(search.seed, number)
    ensemble = Ensemble(replicates, seed, shared_draws=False)
    scores = score_candidates(
        search.evaluator, search.objective, search.space, vectors, ensemble, with_misfits=True
    )
    return Round(points, scores.losses, scores.collapsed, scores.misfits)


def _stored(workspace: Workspace, path: Path, points: Points) -> Round | None:
    """A round is run again if it is damaged, or if it tried other points."""
    if (arrays := workspace.load_arrays(path, Round._fields, "its round")) is None:
        return None
    trial = Round(*arrays)
    is_same = trial.points.shape == points.shape and np.allclose(trial.points, points, 0, 1e-7)
    return trial if is_same else None


def _warn(chains: sampler.Chains) -> None:
    if chains.acceptance < _POOR_ACCEPTANCE:
        logger.warning(
            "the chains of the posterior accepted only %.1f%% of their moves, so its intervals are "
            "rough. Raise --posterior-rounds, or --replicates if the runs vary by more than the "
            "targets' cv.",
            100 * chains.acceptance,
        )
    if chains.is_confined:
        logger.warning(
            "the posterior fills the region around the calibrated values in which it began, so it "
            "may be too narrow. Raise --posterior-rounds, and see whether it widens."
        )


def _sample(space: Space, vectors: np.ndarray, losses: np.ndarray) -> "pd.DataFrame":
    import pandas as pd

    names = [each.name for each in space.parameters]
    table = pd.DataFrame([space.in_model_units(each) for each in vectors], columns=names)
    return table.iloc[:, space.active(space.phases)].assign(loss=losses)


def _summary(
    space: Space, centre: np.ndarray, points: Points, vectors: Callable[[Points], np.ndarray]
) -> "pd.DataFrame":
    """All chains count here, even if fewer sets were asked for. Places run from 0 to 1."""
    import pandas as pd

    active = space.active(space.phases)
    low, median, high = np.quantile(points, [0.05, 0.5, 0.95], axis=0, method="weibull")
    places = {"calibrated": centre, "median": median, "low": low, "high": high}
    bounds = {"min": np.zeros(len(active)), "max": np.ones(len(active))}
    columns: dict[str, object] = {"parameter": [space.parameters[at].name for at in active]}
    for name, place in (places | bounds).items():
        columns[name] = space.in_model_units(vectors(place[None])[0])[active]
    width = np.minimum((high - low) / 0.9, 1)
    columns |= {"width": width, "constrained": width < CONSTRAINED}
    return pd.DataFrame(columns | {f"{name}_place": place for name, place in places.items()})


def _sets_text(search: Search, vectors: np.ndarray) -> str:
    """The values that the model receives. The numbers of a series are apart by spaces."""
    model = search.objective.model
    sets = [overrides_of(model, search.space.values(each)) for each in vectors]
    spelling = model.description.configuration.keys.spelling
    header = [spelling(split_edit(key)[0]) + split_edit(key)[1] for key in sets[0]]
    rows = [[" ".join(map(repr, np.ravel(x).tolist())) for x in each.values()] for each in sets]
    return "".join(",".join(row) + "\n" for row in (header, *rows))
