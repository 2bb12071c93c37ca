"""Sweep over many NetCDF forcing files again and again, and compare with single runs.

    python -m experiments.faults.forcing_sweep MAIN_FILE [--files 24] [--repeats 20]

The NetCDF library is not thread-safe, and such a sweep reads files while it writes others.
The model must be one of OSMOSE 3 with `ltl.netcdf.file`. Each file is a scaled copy of that.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np

import osmose_jax

KEY = "ltl.netcdf.file"


def scaled_copies(forcing: Path, count: int, folder: Path) -> list[Path]:
    paths = [folder / f"forcing-{index}.nc" for index in range(count)]
    for path, scale in zip(paths, np.linspace(0.1, 1, count), strict=True):
        with netCDF4.Dataset(shutil.copyfile(forcing, path), "a") as file:
            file["ltl_biomass"][:] *= scale
    return paths


def compare(main_file: Path, count: int, repeats: int, folder: Path) -> None:
    lines = osmose_jax.load(main_file).description.configuration.text().splitlines()
    (forcing,) = (line.removeprefix(f"{KEY};") for line in lines if line.startswith(f"{KEY};"))
    paths = scaled_copies(main_file.parent / forcing, count, folder)
    models = (osmose_jax.load(main_file, {KEY: str(path)}) for path in paths)
    singles = [osmose_jax.run(model, years=1, replicates=1) for model in models]
    assert len({float(each["biomass"].sum()) for each in singles}) == count

    (folder / "design.csv").write_text("\n".join([KEY, *map(str, paths)]))
    command = [sys.executable, "-m", "osmose_jax", "sweep", str(main_file), "--years=1"]
    command += ["--replicates=1", f"--design={folder / 'design.csv'}", f"--out={folder}"]
    threads = {"OSMOSE_JAX_THREADS": "2"} | os.environ
    for repeat in range(repeats):
        sweep = subprocess.run([*command, "--overwrite"], capture_output=True, env=threads)
        if sweep.returncode or b"damaged" in sweep.stderr:
            sys.exit(f"sweep {repeat + 1}: status {sweep.returncode}\n{sweep.stderr.decode()}")
        with osmose_jax.open_results(folder) as results:
            for point, single in enumerate(singles):
                for name, values in single.data_vars.items():
                    np.testing.assert_array_equal(results[name][point], values, name)
    print(f"{repeats} sweeps over {count} files: all clean, and bit-identical with single runs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("main_file", type=Path)
    parser.add_argument("--files", type=int, default=24)
    parser.add_argument("--repeats", type=int, default=20)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        compare(options.main_file, options.files, options.repeats, Path(scratch))


if __name__ == "__main__":
    main()
