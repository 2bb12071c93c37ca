"""An approximate posterior: plausible parameter sets, and how far the data constrain them."""

import dataclasses
import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from jaxtyping import Float

from osmose_jax.calibration import reporting
from osmose_jax.calibration.derived import overrides_of
from osmose_jax.calibration.journal import Generation, Journal
from osmose_jax.calibration.methods import Smoothing
from osmose_jax.calibration.parameters import UNIFORM, Space, Vector
from osmose_jax.calibration.search import Search, posterior_seed
from osmose_jax.config.lookup.mappings import as_text
from osmose_jax.config.lookup.versions import split_edit
from osmose_jax.config.replicates import SETS_FILE
from osmose_jax.disk.spreadsheets import csv_text
from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.engine.settings import require_whole
from osmose_jax.runtime.sweeps.workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd

ROUNDS, CHAINS = "posterior-members", "posterior-rounds"  # release 0.1 ran Markov chains
PATTERNS = (f"{ROUNDS}/[0-9]*.npz", f"{CHAINS}/[0-9]*.npz")
SAMPLE_FILE, SUMMARY_FILE = "posterior_sample.csv", "posterior_summary.csv"
PRODUCTS = (SETS_FILE, SAMPLE_FILE, SUMMARY_FILE)
FEWEST_MEMBERS, FEWEST_ROUNDS = 40, 3
CONSTRAINED = 0.5  # of the prior's width
_Z_95 = 1.6448536269514722

logger = logging.getLogger("osmose_jax")


class Members(NamedTuple):
    """The sets of a posterior, and a run of each with random numbers of its own."""

    vectors: Float[np.ndarray, "member parameter"]
    losses: Float[np.ndarray, " member"]
    misfits: Float[np.ndarray, "member datum"]
    simulated: Float[np.ndarray, "member value"]


class Posterior(NamedTuple):
    members: Members | None  # None if release 0.1 drew it
    sample: "pd.DataFrame"
    summary: "pd.DataFrame"


@dataclass(frozen=True)
class Request:
    """A posterior that takes runs of its own, after a search that has left no ensemble."""

    sets: int
    rounds: int

    @classmethod
    def of(cls, space: Space, sets: int, rounds: int) -> "Request":
        require_whole("posterior-rounds", rounds, FEWEST_ROUNDS, 10**5)
        searched = [space.parameters[at] for at in space.active(space.phases)]
        message = "a posterior needs both bounds, between which the prior is uniform"
        remedy = "Give parmin and parmax, or name a prior."
        if lacking := [x for x in searched if not (x.prior or np.isfinite(x.maximum - x.minimum))]:
            raise InputError(*(each.problem(message, remedy) for each in lacking))
        return cls(int(sets), int(rounds))

    @property
    def members(self) -> int:
        return max(self.sets, FEWEST_MEMBERS)


def draw(search: Search, mean: Vector, request: Request, workspace: Workspace) -> Posterior:
    """Run the smoother from the search's result, and write the posterior."""
    method = Smoothing(
        search.space, search.objective, posterior_seed(search.seed, 0), mean, UNIFORM
    )
    phase = dataclasses.replace(search.plan.phases[-1], population=request.members)
    method.begin(phase, mean)
    chains = _chains(search, method, workspace)
    if len(chains) >= request.rounds and (kept := _written(search, mean, request, workspace)):
        return kept
    usable = [each for each in chains if _has_our_misfits(each, search)][: request.rounds - 2]
    for generation in usable:
        method.tell(generation)
    method.begin(phase, mean)
    journal = Journal(workspace, with_misfits=True, folder=ROUNDS)
    for number in range(len(usable) + 1, request.rounds + 1):
        offsets, stored = method.ask(0, 0), journal.stored.get(number)
        if stored is None or not _are_alike(stored.offsets, offsets):
            stored = search.run(method, phase, offsets, posterior_seed(search.seed, number))[0]
            journal.add(number, stored)
            if search.evaluator.compute.progress:
                message = "approximate posterior, round %d of %d: median loss %.4g"
                logger.info(message, number, request.rounds, np.median(stored.losses))
        method.tell(stored)
    return write(search, method, mean, request.sets, workspace, "--posterior-rounds")


def write(
    search: Search,
    method: Smoothing,
    mean: Vector,
    sets: int | None,
    workspace: Workspace,
    budget: str = "--max-runs",
) -> Posterior:
    """Write the smoother's members, less those that failed or in which more species collapse."""
    last = method.members
    if last is None or not np.isfinite(last.losses).any():
        raise InputError(Problem("every run of the posterior failed", "Narrow the bounds."))
    is_sound = np.isfinite(last.losses) & (last.collapsed <= last.collapsed[last.losses.argmin()])
    vectors = method.vectors(last.offsets)
    members = Members(*(x[is_sound] for x in (vectors, last.losses, last.misfits, last.simulated)))
    count = len(members.losses)
    if 2 * count < len(is_sound) or count < (sets or 0):
        repeated = ", so some sets are repeated" * (count < (sets or 0))
        message = "the posterior has %d members that neither fail nor collapse, of %d%s"
        logger.warning(message, count, len(is_sound), repeated)
    if not method.smoother.has_settled:
        message = "the ensemble has not settled, so its intervals are rough. Raise %s."
        logger.warning(message, budget)
    kept = np.arange(sets or count) % count
    sample = _sample(search.space, members.vectors[kept], members.losses[kept])
    summary = _summary(search.space, method, mean, members.vectors)
    for name, table in ((SAMPLE_FILE, sample), (SUMMARY_FILE, summary)):
        reporting.write_text(workspace.out / name, csv_text(table))
    reporting.write_text(workspace.out / SETS_FILE, _sets_text(search, members.vectors[kept]))
    return Posterior(members, sample, summary)


def _are_alike(stored: np.ndarray, offsets: np.ndarray) -> bool:
    return stored.shape == offsets.shape and np.allclose(stored, offsets, 0, 1e-3)


def _chains(search: Search, method: Smoothing, workspace: Workspace) -> list[Generation]:
    """Return the rounds that release 0.1 stored. Its points run from 0 to 1 between the bounds."""
    space, active, rounds = search.space, search.space.active(search.space.phases), []
    for path in sorted(workspace.store.glob(PATTERNS[1])):
        names = "points", "losses", "collapsed", "misfits"
        if arrays := workspace.load_arrays(path, names, "its round"):
            points, losses, collapsed, misfits = arrays
            low, high = space.minimum[active], space.maximum[active]
            vectors = np.tile(space.guess, (len(points), 1))
            vectors[:, active] = low + points * (high - low)
            offsets = np.tile(method.smoother.mean, (len(points), 1))
            offsets[:, active] = method.prior.scores(vectors)[:, active]
            rounds.append(Generation(space.phases, 0, 0, 0, offsets, losses, collapsed, misfits))
    return rounds


def _has_our_misfits(stored: Generation, search: Search) -> bool:
    """Release 0.1 had no misfits for some losses, and other ones for intervals."""
    is_sound = np.isfinite(stored.losses) & (stored.collapsed == 0)
    if stored.misfits.shape[1] != len(search.objective.data.target) or not is_sound.any():
        return False
    return bool(np.ptp((stored.losses - (stored.misfits**2).sum(axis=1) / 2)[is_sound]) < 0.01)


def _written(
    search: Search, mean: Vector, request: Request, workspace: Workspace
) -> Posterior | None:
    """Return the posterior in the folder, if it is the one asked for."""
    import pandas as pd

    space = search.space
    try:
        sample, summary = (pd.read_csv(workspace.out / x) for x in (SAMPLE_FILE, SUMMARY_FILE))
        wanted = space.in_model_units(mean)[space.active(space.phases)]
        is_same = len(sample) == request.sets and np.allclose(
            summary["calibrated"], wanted, 1e-6, 0
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None
    is_whole = (workspace.out / SETS_FILE).is_file()
    return Posterior(None, sample, summary) if is_same and is_whole else None


def _sample(space: Space, vectors: np.ndarray, losses: np.ndarray) -> "pd.DataFrame":
    import pandas as pd

    names = [each.name for each in space.parameters]
    table = pd.DataFrame(space.in_model_units(vectors), columns=names)
    return table.iloc[:, space.active(space.phases)].assign(loss=losses)


def _summary(space: Space, method: Smoothing, mean: Vector, vectors: np.ndarray) -> "pd.DataFrame":
    """All members count here, even if fewer sets were asked for. A place is a rank in the prior."""
    import pandas as pd

    prior = method.prior
    low, median, high = np.quantile(vectors, [0.05, 0.5, 0.95], axis=0, method="weibull")
    places = {"calibrated": mean, "median": median, "low": low, "high": high}
    columns = {"parameter": np.array([each.name for each in space.parameters])}
    for name, place in (places | {"min": space.minimum, "max": space.maximum}).items():
        columns[name] = space.in_model_units(place)
    before = np.ptp(prior.values(np.outer([-_Z_95, _Z_95], np.sqrt(prior.steps))), axis=0)
    width = np.minimum((high - low) / before, 1)
    columns |= {"width": width, "constrained": width < CONSTRAINED}
    columns |= {f"{name}_place": prior.ranks(place) for name, place in places.items()}
    return pd.DataFrame(columns).iloc[space.active(space.phases)].reset_index(drop=True)


def _sets_text(search: Search, vectors: np.ndarray) -> str:
    """The values that the model receives. The numbers of a series are apart by spaces."""
    model = search.objective.model
    sets = [overrides_of(model, search.space.values(each)) for each in vectors]
    spelling = model.description.configuration.keys.spelling
    header = [spelling(split_edit(key)[0]) + split_edit(key)[1] for key in sets[0]]
    rows = [[as_text(np.ravel(x)).replace(";", " ") for x in each.values()] for each in sets]
    return "".join(",".join(row) + "\n" for row in (header, *rows))
