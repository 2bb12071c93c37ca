"""Records as the runtime holds them: sums on the host, known by the step that ends them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import jax
import numpy as np

from osmose_jax import __version__, recording
from osmose_jax.model import Model
from osmose_jax.recording.cf import with_dates

if TYPE_CHECKING:
    import xarray as xr

Sums: TypeAlias = dict[str, np.ndarray]
Tree = TypeVar("Tree")

HELD_BYTES = 32 * 2**20  # the most that records take in memory on their way to a file


def record_ends(model: Model, first: int, stop: int) -> np.ndarray:
    """Return the end of each record that the steps from `first` to `stop - 1` complete.

    The record of the initial state, if there is one, ends at 0.
    """
    outputs = model.structure.outputs
    after = max(first, outputs.start_step) // outputs.record_steps
    ends = np.arange(after + 1, stop // outputs.record_steps + 1) * outputs.record_steps
    return np.append(0, ends) if outputs.includes_start and first == 0 < stop else ends


def whole_records_after(model: Model, first: int) -> int:
    """Return the step after which records end that need no step before `first`."""
    outputs = model.structure.outputs
    if outputs.start_step >= first:
        return first
    return math.ceil(first / outputs.record_steps) * outputs.record_steps


def concatenate(trees: Sequence[Tree], axis: int = 0) -> Tree:
    if len(trees) == 1:
        return trees[0]
    return jax.tree.map(lambda *leaves: np.concatenate(leaves, axis), *trees)


def take(tree: Tree, index: Any) -> Tree:
    return jax.tree.map(lambda leaf: leaf[index], tree)


@dataclass(frozen=True)
class Records:
    """Consecutive records of several members. Each sum is `(member, record, ...)`."""

    ends: np.ndarray
    sums: Sums

    @classmethod
    def join(cls, parts: Sequence["Records"]) -> "Records":
        """Lay the records of the same members end to end."""
        ends = np.concatenate([part.ends for part in parts])
        return cls(ends, concatenate([part.sums for part in parts], axis=1))

    @classmethod
    def stack(cls, parts: Sequence["Records"], members: int) -> "Records":
        """Gather the same records of several batches, leaving out the last batch's padding."""
        return cls(parts[0].ends, take(concatenate([part.sums for part in parts]), np.s_[:members]))

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for values in self.sums.values())

    def after(self, step: int) -> "Records":
        """Return a copy of the records that end later than `step`."""
        kept = self.ends > step
        return Records(self.ends[kept], take(self.sums, np.s_[:, kept]))

    def to_dataset(self, model: Model) -> "xr.Dataset":
        """Label the records, the members being the replicates of `model`."""
        years = self.ends / model.structure.steps_per_year
        return with_dates(recording.to_dataset(model, self.sums, years))


def provenance(model: Model, seed: int) -> dict[str, Any]:
    """Return the attributes that say how to repeat a run."""
    own = [each.name for each in model.description.configuration.processes]
    return {
        "configuration": model.description.configuration.text(),
        **({"processes": "\n".join(own)} if own else {}),
        "warnings": "\n".join(str(warning) for warning in model.description.warnings),
        "seed": seed,
        "osmose_jax_version": __version__,
        "jax_version": jax.__version__,
    }
