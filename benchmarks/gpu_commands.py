"""An ESTIMATE of whole commands on West Florida, on an A100 and on eight cores, cold and warm.

    python benchmarks/gpu_commands.py [COMMAND ...]

The host's part is real: the package's own threads build the models, queue the steps, and write the
results. The device is a clock. A step takes the time that gpu_bound.py estimates, and a copy takes
its bytes over the bus. So this runs in real time, for about three minutes, and mostly sleeps.
gpu_bound.py calls it with fresh figures; alone it uses the last ones, and needs no CUDA.

Targets: the device is busy for 80% of the stepping, and `auto` is at most a fifth behind.
"""

import argparse
import contextlib
import dataclasses
import functools
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import jax
import numpy as np
import pandas as pd
from speed_cases import CASES

import osmose_jax
from osmose_jax.kernels.backends import choice
from osmose_jax.model import Model
from osmose_jax.runtime.engine import hardware, stepwise, threads
from osmose_jax.runtime.engine.programs import Signature
from osmose_jax.runtime.engine.records import Sums

# The assumptions. Warp's own kernels are compiled once for a machine, and are left out.
BUS_RATE = 5e9  # bytes a second, either way
FREE_BYTES = 0.75 * 40e9  # what JAX reserves
DEVICE_START_SECONDS = 3.0  # to start CUDA and Warp, and to lower and load a stored program
CPU_COMPILE_SECONDS = 4.0

YEARS, CORES = 30, 8
LEAST_BUSY, MOST_BEHIND = 0.8, 0.2
LARVAE = "mortality.natural.larva.rate.sp"


@dataclass(frozen=True)
class Figures:
    """Seconds on an A100. The defaults are the last that XLA's compiler for it gave."""

    launching: float = 63 * 5e-6  # a step, whatever the members
    member: float = 17.2e-6  # a step of each
    compiling: float = 10.0  # the two programs of one size of batch


@dataclass(frozen=True)
class Times:
    """The seconds of a command, as (cold, warm)."""

    gpu: np.ndarray
    cpu: np.ndarray
    job: choice.Job

    @property
    def takes_gpu(self) -> bool:
        return choice.WARP_PACE.seconds(self.job, 1) < choice.CPU_PACE.seconds(self.job, CORES)

    @property
    def behind(self) -> np.ndarray:
        return (self.gpu if self.takes_gpu else self.cpu) / np.minimum(self.gpu, self.cpu) - 1


class OnDevice:
    """An array that the host can read once the device has made it and the bus has carried it."""

    def __init__(self, values: np.ndarray, ready: float) -> None:
        self.values, self.shape, self._ready = values, values.shape, ready
        self._arrival: float | None = None

    def copy_to_host_async(self) -> None:
        if self._arrival is None:
            self._arrival = max(self._ready, time.perf_counter()) + self.values.nbytes / BUS_RATE

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        self.copy_to_host_async()
        time.sleep(max(0.0, (self._arrival or 0.0) - time.perf_counter()))
        return self.values


class Device:
    """Takes steps in order, at the estimated pace. Each record is a real one, with some noise."""

    def __init__(self, figures: Figures, state: Any, record: Sums) -> None:
        self._figures, self._state, self._record = figures, state, record
        self.busy = self.first_launch = self.free_at = 0.0
        self.jobs: list[choice.Job] = []
        self.stepwise_program = functools.cache(self._stepwise_program)

    def put(self, tree: Any, device: Any = None) -> Any:
        sent = sum(x.nbytes for x in jax.tree.leaves(tree) if isinstance(x, np.ndarray))
        time.sleep(sent / BUS_RATE)
        return jax.tree.map(lambda x: OnDevice(x, 0.0) if isinstance(x, np.ndarray) else x, tree)

    def start_program(self, signature: Signature) -> Callable[..., Any]:
        def start(leaves: Any, seed: Any, replicates: Any) -> Any:
            self.put(leaves)
            return jax.tree.map(
                lambda x: OnDevice(np.broadcast_to(x, (signature.members, *x.shape)), 0.0), state
            )

        state = jax.tree.map(np.asarray, self._state.resized(signature.buffers))
        return start

    def _stepwise_program(self, signature: Signature) -> stepwise.Stepwise:
        members, figures = signature.members, self._figures
        noise = np.random.default_rng(0).uniform(0.9, 1.1, members).astype(np.float32)
        record = {name: np.multiply.outer(noise, sums) for name, sums in self._record.items()}

        def step(leaves: Any, state: Any, _: Any, number: Any) -> tuple:
            now, seconds = time.perf_counter(), figures.launching + members * figures.member
            self.first_launch = self.first_launch or now
            self.free_at, self.busy = max(self.free_at, now) + seconds, self.busy + seconds
            later = OnDevice(np.full(members, number + 1, np.int32), self.free_at)
            sums = {name: OnDevice(values, self.free_at) for name, values in record.items()}
            return dataclasses.replace(state, step=later), sums, number + 1

        record_steps = signature.shape.abstract_model().structure.outputs.record_steps
        return stepwise.Stepwise(step, None, record_steps, jax.tree.map(np.zeros_like, record))

    @contextlib.contextmanager
    def attached(self) -> Iterator[None]:
        def detect(*arguments: Any, real: Any = hardware.Hardware.detect, **keywords: Any) -> Any:
            found = real(*arguments, **keywords)
            return dataclasses.replace(found, devices=found.devices[:1], batch_limit=None)

        def choose(name: str, job: choice.Job) -> choice.Choice:
            self.jobs.append(job)
            return choice.choose_backend("native", job)

        with (
            mock.patch.object(hardware.Hardware, "detect", detect),
            mock.patch.multiple(hardware, choose_backend=choose, UNKNOWN_MEMORY=FREE_BYTES),
            mock.patch.object(threads, "start_program", self.start_program),
            mock.patch.object(stepwise, "stepwise_program", self.stepwise_program),
            mock.patch.object(jax, "device_put", self.put),
        ):
            yield


def west_florida() -> Model:
    source, overrides = CASES["west-florida"]
    return osmose_jax.load(source, {**overrides, "simulation.time.nyear": YEARS})


def run(members: int, out: Path) -> int:
    osmose_jax.run(west_florida(), replicates=members, out=out).close()
    return members


def sweep(out: Path) -> int:
    grid = {f"{LARVAE}{species}": np.linspace(10, 15, 100) for species in range(2)}
    with osmose_jax.sweep(west_florida(), grid, replicates=1, out=out) as results:
        assert not any(results["failure"].values)
        return results.sizes["point"]


def calibrate(out: Path) -> int:
    model = west_florida()
    names = model.description.species
    keys = [f"{LARVAE}{species}" for species in range(len(names))]
    parameters = pd.DataFrame({"key": keys, "paropt": 12, "parmin": 8, "parmax": 18})
    targets = pd.DataFrame({"variable": "biomass", "species": names, "value": 1e5})
    options: dict[str, Any] = {"population": 1000, "generations": 5, "max_runs": 10**4}
    return osmose_jax.calibrate(model, parameters, targets, window=10, out=out, **options).runs


COMMANDS: dict[str, tuple[str, Callable[[Path], int]]] = {
    "run": ("run, 1,000 members", functools.partial(run, 1000)),
    "large-run": ("run, 10,000 members", functools.partial(run, 10_000)),
    "sweep": ("sweep, 10,000 points", sweep),
    "calibrate": ("calibration, 5 x 1,000", calibrate),
}


def one_replicate(model: Model) -> tuple[Any, Sums, float]:
    """Return a first state, a late record, and native's seconds for the whole replicate."""

    def simulate() -> tuple[Any, Sums, float]:
        start = engine.start([model], 0, np.arange(1))
        seconds = []
        for _ in range(4):  # the first compiles
            started = time.process_time()
            _, records = engine.advance([model], start, model.description.steps)
            seconds.append(time.process_time() - started)
        record = {name: sums[0, -1] for name, sums in records.sums.items()}
        return jax.tree.map(lambda leaf: leaf[0], start.state), record, min(seconds)

    with threads.Engine(model, hardware.Hardware.detect("native")) as engine:
        return engine.submit(simulate).result()


def import_seconds() -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", "import xarray, osmose_jax.runtime"], check=True)
    return time.perf_counter() - started


def report(figures: Figures, commands: list[str]) -> bool:
    """Print the estimates, and return whether each command meets both targets."""
    model = west_florida()
    (state, record, native), imports = one_replicate(model), import_seconds()
    on_gpu, on_cpu = imports + DEVICE_START_SECONDS, imports + np.array([CPU_COMPILE_SECONDS, 0])
    print(f"ESTIMATE of whole commands of {YEARS} years, in seconds, cold / warm")
    print(f"native takes {native:.3f} s a member here, and the imports {imports:.1f} s")
    row = "{:<24}{:>14}{:>14}{:>7}{:>10}{:>6}{:>14}"
    print(row.format("", "A100", f"{CORES} cores", "busy", "programs", "auto", "behind"))
    is_met = True
    for label, command in map(COMMANDS.__getitem__, commands):
        device = Device(figures, state, record)
        with device.attached(), tempfile.TemporaryDirectory() as out:
            wall, host = time.perf_counter(), time.process_time()
            members = command(Path(out))
            wall, host = time.perf_counter() - wall, time.process_time() - host
        programs = device.stepwise_program.cache_info().currsize
        gpu = on_gpu + wall + np.array([programs * figures.compiling, 0])
        times = Times(gpu, on_cpu + max(host, (host + members * native) / CORES), device.jobs[0])
        busy = device.busy / (device.free_at - device.first_launch)
        seconds = ("{:.0f} / {:.0f}".format(*each) for each in (times.gpu, times.cpu))
        taken, behind = "GPU" if times.takes_gpu else "CPU", "{:.0%} / {:.0%}".format(*times.behind)
        print(row.format(label, *seconds, f"{busy:.0%}", programs, taken, behind), flush=True)
        is_met &= busy >= LEAST_BUSY and times.behind.max() <= MOST_BEHIND

    # Runs of every size, without the host's small part. Cold and warm break even at other sizes.
    steps, slots = model.description.steps, state.buffers.schools
    sizes, behind = np.arange(1, 10_001), []
    for size in sizes.tolist():
        gpu = on_gpu + steps * (figures.launching + size * figures.member)
        cpu = on_cpu + -(-size // CORES) * native
        job = choice.Job(size, steps, slots)
        behind.append(Times(gpu + np.array([figures.compiling, 0]), cpu, job).behind)
    for name, lags in zip(("cold", "warm"), np.transpose(behind), strict=True):
        missed = sizes[lags > MOST_BEHIND]
        where = f"; MISSED from {missed[0]} to {missed[-1]} members" if len(missed) else ""
        print(f"{name} runs of 1 to 10,000 members: auto is at most {lags.max():.0%} behind{where}")
        is_met &= not len(missed)
    return bool(is_met)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", default=[*COMMANDS], help=f"of {[*COMMANDS]}")
    return int(not report(Figures(), parser.parse_args().commands))


if __name__ == "__main__":
    sys.exit(main())
