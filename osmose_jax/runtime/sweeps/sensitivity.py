"""Latin hypercube, Morris and Sobol samples, and their indices, through SALib."""

import importlib
import logging
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from osmose_jax.errors import InputError, Problem
from osmose_jax.runtime.engine.settings import require_whole

if TYPE_CHECKING:
    import xarray as xr

RESPONSES = ("biomass", "yield")
TOTAL = "total"
MORRIS_LEVELS = 4
STATISTICS = {
    "lhs": ("S1", "S1_conf"),  # by RBD-FAST, which takes any space-filling sample
    "morris": ("mu_star", "mu_star_conf", "mu", "sigma"),
    "sobol": ("S1", "S1_conf", "ST", "ST_conf"),
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "morris": {"num_levels": MORRIS_LEVELS},
    "sobol": {"calc_second_order": False},
}
_FEWEST_BLOCKS = {"lhs": 44, "morris": 2, "sobol": 2}  # RBD-FAST resamples half, for 10 harmonics


@dataclass(frozen=True)
class KeyRange:
    low: float
    high: float
    logarithmic: bool
    whole: bool

    @classmethod
    def of(cls, key: str, bounds: Sequence[Any], kind: str) -> "KeyRange":
        """Check `(low, high)` or `(low, high, "log")` for a key of the given kind."""
        if kind not in ("integer", "integers", "real", "reals", "series"):
            raise InputError(Problem("it is not a number", "Use --vary for it.", key=key))
        try:
            low, high, scale = float(bounds[0]), float(bounds[1]), tuple(bounds[2:])
        except (LookupError, TypeError, ValueError):
            low, high, scale = math.nan, math.nan, ()
        if scale not in ((), ("log",)) or not (0 if scale else -math.inf) < low < high < math.inf:
            remedy = "Give LOW:HIGH with LOW below HIGH, or LOW:HIGH:log with LOW above 0."
            raise InputError(Problem(f"{bounds!r} is not a range", remedy, key=key))
        return cls(low, high, bool(scale), kind.startswith("integer"))

    def scale(self, unit: np.ndarray) -> np.ndarray:
        """Map [0, 1] to the range. Each whole number gets an equal share, the ends included."""
        low, high = self.low, self.high + self.whole
        values = low * (high / low) ** unit if self.logarithmic else low + (high - low) * unit
        return np.clip(np.floor(values) if self.whole else values, self.low, self.high)


@dataclass(frozen=True)
class UnitSample:
    method: str
    keys: tuple[str, ...]
    unit: np.ndarray  # (point, key), in the unit cube

    @classmethod
    def draw(
        cls,
        method: str,
        keys: Sequence[str],
        samples: int | None,
        seed: int,
        check_size: Callable[[int], None],
    ) -> "UnitSample":
        """`samples` counts points (lhs), trajectories (morris) or base samples (sobol)."""
        if method not in STATISTICS:
            remedy = f"Use one of {', '.join(STATISTICS)}."
            raise InputError(Problem(f"there is no method {method!r}", remedy))
        if samples is None:
            raise InputError(Problem("--range needs the size of the sample", "Give --samples N."))
        require_whole("samples", samples, 2, 10**9)
        check_size(samples * _block(method, len(keys)))
        if method == "sobol" and samples & (samples - 1):
            remedy = f"Use {1 << samples.bit_length() - 1} or {1 << samples.bit_length()}."
            raise InputError(Problem("a Sobol sample must be a power of 2", remedy, key="samples"))
        sampler = _salib("sample", "latin" if method == "lhs" else method)
        # SALib takes a seed of 0 for none.
        unit = sampler.sample(_problem(keys), samples, seed=seed + 1, **_OPTIONS.get(method, {}))
        return cls(method, tuple(keys), unit)

    def indices(self, responses: "xr.DataArray") -> "xr.Dataset":
        """Analyse `(point, response, component)`, without the samples that have a failed point."""
        import xarray as xr

        block = _block(self.method, len(self.keys))
        whole = np.isfinite(responses.values).reshape(len(self.unit) // block, -1).all(axis=1)
        kept, names = np.repeat(whole, block), STATISTICS[self.method]
        logger = logging.getLogger("osmose_jax")
        if whole.sum() < _FEWEST_BLOCKS[self.method]:
            needed = _FEWEST_BLOCKS[self.method]
            logger.warning("no sensitivity indices: they need %d complete samples", needed)
            return xr.Dataset()
        if not whole.all():
            logger.warning("the indices leave out %d samples with a failed point", (~whole).sum())
        values = np.apply_along_axis(self._analyse, 0, responses.values[kept], self.unit[kept])
        indices = xr.DataArray(
            values.reshape(len(names), len(self.keys), *values.shape[1:]),
            {
                "statistic": list(names),
                "parameter": list(self.keys),
                "response": responses["response"].values,
                "component": responses["component"].values,
            },
            name="sensitivity",
            attrs={"long_name": f"sensitivity indices ({self.method})"},
        )
        return indices.transpose("response", ...).to_dataset()

    def _analyse(self, response: np.ndarray, unit: np.ndarray) -> np.ndarray:
        names, problem = STATISTICS[self.method], _problem(self.keys)
        if np.ptp(response) == 0:  # no effects, and no variance to share out
            return np.full(len(names) * len(self.keys), 0.0 if self.method == "morris" else np.nan)
        analyser = _salib("analyze", "rbd_fast" if self.method == "lhs" else self.method)
        data = (response,) if self.method == "sobol" else (unit, response)
        with warnings.catch_warnings(action="ignore"):
            found = analyser.analyze(problem, *data, seed=1, **_OPTIONS.get(self.method, {}))
        return np.concatenate([np.asarray(found[name], float) for name in names])


def mean_responses(block: "xr.Dataset") -> "xr.DataArray":
    """Return `(point, response, component)`: means over replicates and the later years.

    Those years are the window if there is one, and otherwise the later half of the records that
    follow any spin-up.
    """
    import xarray as xr

    own = int((block["time"].values > block.attrs.get("spin_up_years", -1)).sum())
    later = block[list(RESPONSES)].isel(time=slice(-math.ceil(own / 2), None))
    means = later.astype(float).mean(["replicate", "time"]).to_dataarray("response")
    total = means.sum("species").expand_dims(species=[TOTAL])
    joined = xr.concat([means, total], "species").rename(species="component")
    return joined.transpose("point", "response", "component")


def _block(method: str, keys: int) -> int:
    """The points of one sample."""
    return {"lhs": 1, "morris": keys + 1, "sobol": keys + 2}[method]


def _problem(keys: Sequence[str]) -> dict[str, Any]:
    return {"num_vars": len(keys), "names": list(keys), "bounds": [[0.0, 1.0]] * len(keys)}


def _salib(package: str, module: str) -> Any:
    try:
        return importlib.import_module(f"SALib.{package}.{module}")
    except ImportError:
        remedy = (
            "Install the extra osmose-jax[sensitivity]: in its clone, pip install '.[sensitivity]'"
        )
        raise InputError(Problem("--range needs SALib", remedy)) from None
