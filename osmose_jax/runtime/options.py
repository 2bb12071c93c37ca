"""Where and how to compute, and where to write. The public functions make them from keywords."""

import dataclasses
import numbers
from dataclasses import dataclass
from pathlib import Path

from osmose_jax.disk import PathLike, user_path
from osmose_jax.errors import InputError, Problem
from osmose_jax.kernels.backends import require_backend
from osmose_jax.runtime.engine.settings import require_whole

DEFAULT_FOLDER = Path("checkpoints")
DEFAULT_INTERVAL = 10.0  # years between checkpoints
MOST_WORKERS = 1024


@dataclass(frozen=True)
class Compute:
    """Where and how to compute."""

    backend: str = "auto"
    workers: int | None = None  # processes of a Dask cluster to start on this machine
    scheduler: str | None = None  # the address of a Dask cluster to join
    progress: bool = False

    def __post_init__(self) -> None:
        require_backend(self.backend)
        if self.workers is not None:
            require_whole("workers", self.workers, 1, MOST_WORKERS)
            if self.scheduler is not None:
                message = "--workers and --scheduler exclude each other"
                raise InputError(Problem(message, "Drop one."))

    @property
    def uses_cluster(self) -> bool:
        return self.workers is not None or self.scheduler is not None


@dataclass(frozen=True)
class Destination:
    """What is written, and where."""

    out: Path | None = None
    overwrite: bool = False
    csv: bool = False  # Java's files will follow, so its restart files are due too
    checkpoint: Path | None = None
    every: float | None = None  # years between checkpoints

    def __post_init__(self) -> None:
        is_span = isinstance(self.every, numbers.Real) and 0 < self.every < 1e9
        if not (is_span or self.every is None):
            message = f"{self.every!r} is not a positive number of years"
            raise InputError(Problem(message, key="checkpoint-every"))

    def require_csv_folder(self) -> None:
        if self.csv and self.out is None:
            raise InputError(Problem("--csv needs a folder to write to", "Give --out DIR."))

    @classmethod
    def of(
        cls,
        out: PathLike | None = None,
        overwrite: bool = False,
        checkpoint: PathLike | None = None,
        *,
        checkpoint_every: float | None = None,
        csv: bool = False,
    ) -> "Destination":
        """Take a user's keywords."""
        results = None if out is None else user_path(out)
        folder = None if checkpoint is None else user_path(checkpoint)
        return cls(results, overwrite, csv, folder, checkpoint_every)

    @property
    def interval(self) -> float:
        return self.every or DEFAULT_INTERVAL

    def with_checkpoint_folder(self) -> "Destination":
        """An interval without a folder saves to `checkpoints/`."""
        if self.every is None or self.checkpoint is not None:
            return self
        return dataclasses.replace(self, checkpoint=DEFAULT_FOLDER)
