# The made-up sea is NumPy where the operands declare JAX arrays.
# mypy: disable-error-code="arg-type"
"""Compares the kernels with xla on a device, the first time that they are used on it."""

import contextlib
import dataclasses
import hashlib
import json
import logging
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from osmose_jax.disk import atomic_file
from osmose_jax.kernels import draws
from osmose_jax.kernels.backends import classic, modern
from osmose_jax.kernels.backends.devices import first_line
from osmose_jax.kernels.backends.interface import Backend
from osmose_jax.kernels.backends.warp.launch import LAUNCH_FAILED
from osmose_jax.kernels.backends.warp.layout import ITEMS_PER_LANE, TEAMS
from osmose_jax.kernels.backends.xla import Xla

FORMAT = 2  # of the file that remembers a verdict; 1 could hold an error that has since passed

WIDTH, ABSENT, GROUPS, RESOURCES = 256, 5, 4, 3
# Schools in each of nine cells. Each size of team gets one that fills it and one too many.
COUNTS = (0, 1, 6, *(lanes * ITEMS_PER_LANE + more for lanes in TEAMS for more in (-RESOURCES, 1)))
MEMBERS, STEPS = 3, 2
TOLERANCE = 1e-3  # relative; rounding gives a hundredth of it, and a fault gives far more


def trial_sea(seed: int, counts: tuple[int, ...] = COUNTS) -> dict[str, Any]:
    """Return the operands of every operation, for random schools on a ring of cells."""
    rng = np.random.default_rng(seed)
    cells, schools = len(counts), sum(counts) + ABSENT
    cell = rng.permutation(np.repeat([*rng.permutation(cells), -1], [*counts, ABSENT]))

    def between(low: float, high: float, shape: Any = schools) -> np.ndarray:
        return np.exp(rng.uniform(np.log(low), np.log(high), shape))

    def labels() -> np.ndarray:
        return rng.integers(GROUPS, size=schools)

    length, biomass, hunts = between(0.2, 50), between(0.1, 100), rng.random(schools) < 0.7
    bits, half = rng.permutation(schools).astype(np.uint32) * draws.GOLDEN, between(1e-3, 0.05)
    sizes = (between(0.01, 0.3, RESOURCES), between(0.5, 3, RESOURCES))
    access = between(0.02, 0.3, (GROUPS + RESOURCES, GROUPS))
    window = (length / 60, length / between(1.5, 5))
    ring = (np.arange(cells)[:, None] + np.arange(-4, 5)) % cells
    ring[:, [0, 8]] = -1
    reach = np.where(hunts & (cell >= 0), window[1], -1)
    is_open, tie_level = rng.random((GROUPS, cells)) < 0.8, np.array(1 - 1e-5)
    operands = {
        "biomass": biomass,
        "pool": between(1, 50, (cells, RESOURCES)),
        "accessible": between(0.2, 1, RESOURCES),
        "encounter": modern.Encounter(
            cell, length, *window, between(0.1, 1) * hunts, labels(), access, *sizes
        ),
        "substeps": modern.Substeps(
            bits, biomass * ~hunts / 2, np.exp(-half), -np.expm1(-half), np.array(1), 2, 3
        ),
        "hazards": modern.Hazards(10 * half, between(0.1, 0.3), between(0.4, 0.7)),
        "labels": modern.Labels(
            between(2, 4), between(1, 2, RESOURCES), labels(), labels(), GROUPS, GROUPS
        ),
        "schools": classic.Encounters(cell, length, biomass, reach, bits),
        "within": classic.Range(ring, is_open, labels(), bits[::-1], tie_level),
        "appetite": between(0.05, 1),
        "traits": between(1, 4, (schools, 2)),
    }
    operands["lag"] = modern.Lag(between(0.01, 0.9), rng.uniform(-(2**31), 2**31, schools))
    return jax.tree.map(lambda x: x if x.dtype == bool else x.astype(f"{x.dtype.kind}4"), operands)


def _turns(backend: Backend, sea: dict[str, Any]) -> tuple[Array, Any]:
    substeps = dataclasses.replace(sea["substeps"], lag=sea["lag"])  # in the first of its two
    outcome = backend.feed_in_turns(
        sea["biomass"], sea["pool"], sea["encounter"], substeps, sea["labels"], WIDTH
    )
    return outcome.biomass, outcome


def _rates(backend: Backend, sea: dict[str, Any]) -> tuple[Array, Any]:
    stocks = sea["biomass"], sea["pool"], sea["accessible"]
    balance = backend.balance_rates(*stocks, sea["encounter"], sea["hazards"], sea["labels"], WIDTH)
    return sea["biomass"] * jnp.exp(-balance.total_rate), balance


def _foraging(backend: Backend, sea: dict[str, Any]) -> tuple[Array, Any]:
    return sea["biomass"][::-1], backend.forage(sea["schools"], sea["within"])


def _predation(backend: Backend, sea: dict[str, Any]) -> tuple[Array, Any]:
    meals = backend.predate(sea["schools"], sea["appetite"], sea["traits"], len(sea["pool"]), WIDTH)
    return (sea["biomass"] + meals.left) / 2, meals


def _roaming(backend: Backend, sea: dict[str, Any]) -> tuple[Array, Any]:
    roamed = backend.roam(sea["schools"], sea["within"], sea["appetite"], sea["traits"], True)
    return (sea["biomass"] + roamed[1].left) / 2, roamed


# Each takes one step, and returns the biomass for the next and all that it found.
TRIALS: dict[str, Callable[[Backend, dict[str, Any]], tuple[Array, Any]]] = {
    "turns": _turns,
    "rates": _rates,
    "foraging": _foraging,
    "predation": _predation,
    "roaming": _roaming,
}


def run_trial(name: str, backend: Backend, seas: dict[str, Any]) -> Any:
    """Take a few steps in a batch of seas, as a run does: in one jitted loop, under `vmap`."""

    def step(sea: dict[str, Any], biomass: Array) -> tuple[Array, Any]:
        schools = dataclasses.replace(sea["schools"], biomass=biomass)
        return TRIALS[name](backend, sea | {"biomass": biomass, "schools": schools})

    def steps(sea: dict[str, Any]) -> Any:
        return jax.lax.scan(lambda biomass, _: step(sea, biomass), sea["biomass"], length=STEPS)[1]

    return jax.device_get(jax.jit(jax.vmap(steps))(seas))


def difference(found: Any, expected: Any) -> float:
    """Return the largest relative difference. Values far below an array's mean count less."""

    def largest(ours: np.ndarray, theirs: np.ndarray) -> float:
        ours, theirs = ours.astype(float), theirs.astype(float)
        scale = np.abs(theirs) + 1e-2 * np.abs(theirs).mean() + 1e-30
        return float(np.nan_to_num(np.abs(ours - theirs) / scale, nan=np.inf).max(initial=0))

    return max(jax.tree.leaves(jax.tree.map(largest, found, expected)))


def disagreement(backend: Backend, device: Any) -> str | None:
    """Return None if every kernel agrees with xla on the device, or what went wrong."""
    seas = jax.tree.map(lambda *each: np.stack(each), *map(trial_sea, range(MEMBERS)))
    for name in TRIALS:
        with jax.default_device(device):  # Warp loads a kernel there as it is traced
            gap = difference(run_trial(name, backend, seas), run_trial(name, Xla("xla"), seas))
        if gap > TOLERANCE:
            return f"its {name} kernel differs from xla by {gap:.2g}"
    return None


def remembered_failure(backend: Backend, device: Any, versions: dict[str, str]) -> str | None:
    """Return the verdict on this kind of device with these versions, checking if there is none.

    Only a finished comparison is remembered. An error may be that of a full disk, a busy device
    or one faulty node, and all the nodes of a cluster read this file.
    """
    subject = {"format": FORMAT, "device": device.device_kind, "jax": jax.__version__}
    subject |= {"platform": device.client.platform_version, **versions}
    name = hashlib.sha256(json.dumps(subject).encode()).hexdigest()[:16]
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    file = Path(cache, "osmose-jax", f"gpu-check-{name}.json")
    try:
        failure = json.loads(file.read_bytes())["failure"]
    except (OSError, ValueError, KeyError, TypeError):
        try:
            failure = _first_check(backend, device)
        except OSError as error:  # Warp writes the kernels that it compiles
            return f"it could not be checked ({first_line(error)})"
        except Exception as error:  # JAX and Warp raise many kinds
            return f"{LAUNCH_FAILED} ({first_line(error)})"
        with contextlib.suppress(OSError):
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with atomic_file(file) as stream:
                stream.write(json.dumps(subject | {"failure": failure}, indent=1).encode())
    return None if failure is None else f"{failure}; delete {file} to check again"


def _first_check(backend: Backend, device: Any) -> str | None:
    message = "Checking warp against xla on %s. This is done once, and may take a few minutes."
    logging.getLogger("osmose_jax").info(message, device.device_kind)
    with ThreadPoolExecutor(1) as outside_any_trace:
        return outside_any_trace.submit(disagreement, backend, device).result()
