"""Times the back ends on this machine, and compares a step of each with the same step of xla."""

import dataclasses
import importlib.metadata
import platform
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import jax
import numpy as np

from osmose_jax import __version__
from osmose_jax.kernels.backends import devices
from osmose_jax.model import Model
from osmose_jax.runtime.engine.batches import Batch, to_host
from osmose_jax.runtime.engine.hardware import Hardware, usable_cores
from osmose_jax.runtime.engine.records import take
from osmose_jax.runtime.engine.threads import Engine
from osmose_jax.state import Schools

SPIN_UP_YEARS = 10  # an empty sea would be too quick
ACCELERATOR_BATCHES = (10, 100, 1000)
# Rounding can tip a threshold for a few schools, such as a tie between two cells.
TOLERANCE, LEAST_SHARE = 1e-3, 0.99


@dataclass(frozen=True)
class Timing:
    batch: int  # members on each thread or device
    years_a_second: float  # of all members together
    setup_seconds: float  # to compile and to take two first years
    stepped: Schools  # of the spun-up member, one step later


@dataclass(frozen=True)
class Agreement:
    share: float  # of the schools whose biomass is within TOLERANCE
    species_gap: float  # the largest relative difference in the biomass of a species

    @property
    def holds(self) -> bool:
        return self.share >= LEAST_SHARE and self.species_gap <= TOLERANCE


def describe_machine() -> list[str]:
    """Return the lines that a bug report needs. They name no user, host or folder."""
    devices.start_jax()
    versions = [f"osmose-jax {__version__}", f"Python {platform.python_version()}"]
    for package in ("jax", "jaxlib", "warp-lang"):
        found = next(iter(importlib.metadata.distributions(name=package)), None)
        versions.append(f"{package} {found.version}" if found else f"no {package}")
    lines = [", ".join(versions), f"{platform.platform()}, {usable_cores()} usable cores"]
    for device in devices.accelerators():
        memory = (device.memory_stats() or {}).get("bytes_limit", 0) / 1e9
        software = " ".join(device.client.platform_version.split())
        lines.append(f"device {device.id}: {device.device_kind}, {memory:.0f} GB, {software}")
    return lines


def spin_up(model: Model) -> Batch:
    """Return one replicate after its first years."""
    first = model.description.first_step
    stop = min(model.description.steps, first + SPIN_UP_YEARS * model.structure.steps_per_year)

    def simulate() -> Batch:
        later, _ = engine.advance([model], engine.start([model], 0, np.arange(1)), stop)
        return Batch(to_host(later.state))

    with Engine(model, Hardware.detect()) as engine:
        return engine.submit(simulate).result()


def timings(
    model: Model, start: Batch, hardware: Hardware, batches: Sequence[int], seconds: float
) -> Iterator[Timing]:
    """Time each size of batch that fits, on all threads at once, for about so many `seconds`."""
    is_cpu = hardware.devices[0].platform == "cpu"
    done = set()
    for asked in batches or ((1,) if is_cpu else ACCELERATOR_BATCHES):
        limited = dataclasses.replace(hardware, batch_limit=asked) if is_cpu else hardware
        with Engine(model, limited) as engine:
            if (size := min(asked, engine.batch_limit(model))) not in done:
                done.add(size)
                yield _time(engine, [model] * size, start, seconds)


def _time(engine: Engine, models: list[Model], start: Batch, seconds: float) -> Timing:
    size, year = len(models), models[0].structure.steps_per_year
    threads = range(len(engine.hardware.devices))

    def warm_up(thread: int) -> tuple[Batch, Schools]:
        """Each member gets its own random numbers: copies would flatter a GPU."""
        keys = engine.start(models, 0, thread * size + np.arange(size)).state.key
        copies = dataclasses.replace(take(start.state, np.zeros(size, int)), key=keys)
        stepped = engine.advance(models, Batch(copies), start.step + 1)[0]
        later = engine.advance(models, stepped, stepped.step + year)[0]
        engine.advance(models, later, later.step + year)  # it may enlarge a buffer
        return later, take(to_host(stepped.state.schools), 0)

    def repeat(batch: Batch) -> int:
        years = 0
        while not years or time.perf_counter() < timed + seconds:
            engine.advance(models, batch, batch.step + year)
            years += size
        return years

    started = time.perf_counter()
    warm = [task.result() for task in [engine.submit_to(each, warm_up, each) for each in threads]]
    timed = time.perf_counter()
    tasks = [engine.submit_to(each, repeat, warm[each][0]) for each in threads]
    years = sum(task.result() for task in tasks)
    return Timing(size, years / (time.perf_counter() - timed), timed - started, warm[0][1])


def compare(ours: Schools, theirs: Schools, species: int) -> Agreement:
    """Compare the schools after one step from one state."""
    slots = min(len(ours.age), len(theirs.age))  # the larger buffer's others are free
    ours, theirs = jax.tree.map(lambda values: values[:slots], (ours, theirs))
    found, expected = (np.asarray(each.biomass, float) for each in (ours, theirs))
    # A new school takes the lowest free slot, so one more death would shift them all.
    old = (theirs.age > 0) & (expected > 0)
    is_near = np.abs(found - expected)[old] <= TOLERANCE * expected[old]
    found = np.bincount(ours.species, found, species)
    expected = np.bincount(theirs.species, expected, species)
    gaps = np.abs(found - expected) / np.maximum(expected, 1e-30)
    return Agreement(float(is_near.mean()) if old.any() else 1.0, float(gaps.max()))
