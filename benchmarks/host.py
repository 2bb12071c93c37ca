"""The processor time that Python takes for a sweep's point and for a calibration's candidate.

    python benchmarks/host.py [--points 2000]

The engine is replaced by one that returns its records at once, as an infinitely fast device would.
What is left is the host's work: building each model, labelling, storing or scoring its results.
It leaves out what the engine itself does to stack a batch. The model is the preset west-florida
over 30 years, and the candidates have the 21 parameters and 12 targets of its calibration.
Target: 0.3 ms for each.
"""

import argparse
import contextlib
import functools
import logging
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import jax
import numpy as np

import osmose_jax
from osmose_jax import config, recording
from osmose_jax.config.loading import PRESETS
from osmose_jax.runtime.engine.records import Records, record_ends
from osmose_jax.runtime.engine.threads import Engine

TARGET_MS = 0.3
KEY = "mortality.fishing.rate.sp0"
TABLES = [PRESETS / f"west-florida/calibration/{name}.csv" for name in ("parameters", "targets")]


@contextlib.contextmanager
def instant_device() -> Iterator[None]:
    shapes: dict[Any, Any] = {}

    def record(model: osmose_jax.Model) -> Any:
        events = osmose_jax.step(model, osmose_jax.init(model), backend="xla")[1]
        return recording.sample(model, events)

    def advance(_: Engine, models: list, __: None, stop: int, after: int = -1) -> tuple:
        if (structure := models[0].structure) not in shapes:
            shapes[structure] = jax.eval_shape(functools.partial(record, models[0]))
        ends = record_ends(models[0], max(after, 0), stop)
        sums = {
            name: np.ones((len(models), len(ends), *each.shape), each.dtype)
            for name, each in shapes[structure].items()
        }
        return None, Records(ends, sums)

    with (
        mock.patch.dict(os.environ, OSMOSE_JAX_BATCH="1000", OSMOSE_JAX_THREADS="1"),
        mock.patch.multiple(Engine, start=lambda *_: None, advance=advance),
    ):
        yield


def jobs(model: osmose_jax.Model) -> dict[str, Callable[[int], object]]:
    def build(count: int) -> None:
        for rate in np.linspace(0, 0.5, count).tolist():
            config.with_overrides(model, {KEY: rate})

    def sweep(count: int) -> None:
        with tempfile.TemporaryDirectory() as out:
            rates = {KEY: np.linspace(0, 0.5, count)}
            osmose_jax.sweep(model, rates, replicates=1, backend="xla", out=out).close()

    def calibrate(count: int) -> None:
        options: dict[str, Any] = {"population": count // 2, "final_replicates": 1}
        osmose_jax.calibrate(model, *TABLES, max_runs=count + 1, backend="xla", **options)

    return {"a sweep's point": sweep, "  of which its model": build, "a candidate": calibrate}


def seconds(job: Callable[[int], object], count: int) -> float:
    started = time.process_time()
    job(count)
    return time.process_time() - started


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=2000)
    options = parser.parse_args()
    logging.getLogger("osmose_jax").setLevel(logging.ERROR)
    model, few, slowest = osmose_jax.load("west-florida", {"simulation.time.nyear": 30}), 20, 0.0
    with instant_device():
        for name, job in jobs(model).items():
            job(few)  # imports, and the shapes of the records
            fixed, whole = seconds(job, few), seconds(job, few + options.points)
            each = 1e3 * (whole - fixed) / options.points
            print(f"{name:<22} {each:5.2f} ms, after {fixed:.2f} s for a job of {few}")
            slowest = max(slowest, each)
    print(f"target {TARGET_MS} ms")
    return int(slowest > TARGET_MS)


if __name__ == "__main__":
    sys.exit(main())
