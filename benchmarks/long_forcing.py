"""A run on 3 GB of forcing: its memory, its speed against a climatology, and its resuming.

    python benchmarks/long_forcing.py [--years 150] [--replicates 1 4] [--format NETCDF4]

The model is Southern Benguela with each cell divided into 16. Its year of plankton is repeated,
1% higher or lower from year to year, so that both runs have about as many schools. The targets are
under 1 GB of memory, within 10% of the speed, and the same bits after a kill.

The two whole commands take turns on one core, where they meet the same drift of a shared machine,
and each is charged its processor time. Reading ahead therefore has no idle core to hide on. The
files are in the system's cache, and the programs are compiled already. The files are deleted at the
end; TMPDIR says where they go meanwhile. Linux only.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
from speed_cases import BENGUELA, BENGUELA_OUTPUTS

FINER = 4
MOST_BYTES, MOST_COST = 1e9, 0.10


def write_finer(source: Path, target: Path, years: int, options: argparse.Namespace) -> None:
    """Copy a file onto the finer grid. Plankton keeps its total, and is repeated for `years`."""
    is_plankton = source.name.startswith("roms")
    with netCDF4.Dataset(source) as old, netCDF4.Dataset(target, "w", format=options.format) as new:
        for name, variable in old.variables.items():
            if variable.ndim < 2:
                continue
            values = np.ma.filled(variable[:].astype(np.float32), np.nan)
            values = values.repeat(FINER, -1).repeat(FINER, -2)
            axes = ("time", "row", "column")[-values.ndim :]
            for axis, size in zip(axes, values.shape, strict=True):
                if axis not in new.dimensions:
                    new.createDimension(axis, None if axis == "time" else size)
            copy = new.createVariable(name, "f4", axes, zlib=options.compress, complevel=1)
            if not (is_plankton and values.ndim == 3):
                copy[:] = values
                continue
            for year in range(years):
                factor = np.float32((1 + 0.01 * np.sin(year)) / FINER**2)
                copy[year * len(values) : (year + 1) * len(values)] = values * factor


def write_model(folder: Path, years: int, options: argparse.Namespace) -> list[str]:
    """Return the arguments that name the model."""
    shutil.copytree(BENGUELA.parent, folder, copy_function=shutil.copyfile)
    for path in [folder, *folder.rglob("*")]:
        path.chmod(0o700)
    for path in BENGUELA.parent.rglob("*.nc"):
        write_finer(path, folder / path.relative_to(BENGUELA.parent), years, options)
    return [str(folder / BENGUELA.name), *(f"--set={k}={v}" for k, v in BENGUELA_OUTPUTS.items())]


def start(*arguments: str) -> subprocess.Popen:
    command = [sys.executable, "-m", "osmose_jax", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def finish(process: subprocess.Popen) -> tuple[float, float]:
    """Return the seconds on the processor, and the most bytes of memory."""
    assert process.stdout is not None
    printed = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(printed)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024


def same_bits(first: Path, second: Path) -> bool:
    with netCDF4.Dataset(first) as one, netCDF4.Dataset(second) as other:
        names = [name for name, values in one.variables.items() if "replicate" in values.dimensions]
        alike = (one[x][:].tobytes() == other[x][:].tobytes() for x in names)
        return bool(one["biomass"][:, -1].sum() > 0) and all(alike)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=150)
    parser.add_argument("--replicates", type=int, nargs="+", default=[1, 4])
    parser.add_argument("--format", default="NETCDF4", choices=["NETCDF4", "NETCDF3_64BIT_OFFSET"])
    parser.add_argument("--compress", action="store_true")
    options = parser.parse_args()
    if not BENGUELA.exists():
        sys.exit(f"{BENGUELA} does not exist: set OSMOSE_REFERENCE_DATA")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        long, short = (write_model(scratch / f"{n}", n, options) for n in (options.years, 1))
        size = sum(path.stat().st_size for path in Path(long[0]).parent.rglob("roms*.nc"))
        print(f"{options.years} years on {size / 1e9:.2f} GB of forcing, as {options.format}")

        def run(model: list[str], out: str, replicates: int, *more: str) -> subprocess.Popen:
            size = f"--years={options.years}", f"--replicates={replicates}"
            return start("run", *model, *size, f"--out={scratch / out}", "--overwrite", *more)

        time.sleep(2)  # what is found in a younger file is not noted
        (first, _), (later, _) = (finish(start("check", *long)) for _ in range(2))
        print(f"the first look at the files   {first - later:.1f} s, once")
        most = max(options.replicates)
        memory = [finish(run(x, "warm", most, "--years=30"))[1] for x in (short, long)]
        print(
            "memory while compiling        {1:.2f} GB; {0:.2f} GB on a climatology".format(
                *np.divide(memory, 1e9)
            )
        )
        costs, peaks = [], [memory[1]]
        for count in options.replicates:
            both = run(long, f"long-{count}", count), run(short, "short", count)
            (seconds, peak), (usual, usual_peak) = map(finish, both)
            costs.append(seconds / usual - 1)
            peaks.append(peak)
            print(
                f"{count:2} replicates                 {seconds:.1f} s and {peak / 1e9:.2f} GB; "
                f"{usual:.1f} s and {usual_peak / 1e9:.2f} GB on a climatology: {costs[-1]:+.1%}"
            )

        count, saved = options.replicates[0], scratch / "saved"
        killed = run(long, "resumed", count, f"--checkpoint={saved}")
        while killed.poll() is None and len(list(saved.glob("step-*[0-9]"))) < 3:
            time.sleep(0.05)
        killed.kill()
        killed.wait()
        step = max(saved.glob("step-*[0-9]")).name
        peaks.append(finish(start("resume", str(saved), "--overwrite"))[1])
        is_same = same_bits(*(scratch / x / "results.nc" for x in (f"long-{count}", "resumed")))
        held = sum(path.stat().st_size for path in saved.rglob("*") if path.is_file())
        print(
            f"killed, resumed from {step}  {'the same' if is_same else 'OTHER'} bits, "
            f"{peaks[-1] / 1e9:.2f} GB; the checkpoints take {held / 1e6:.0f} MB"
        )
    return int(max(peaks) >= MOST_BYTES or max(costs) > MOST_COST or not is_same)


if __name__ == "__main__":
    sys.exit(main())
