"""The time and memory that `osmose-jax forcing` needs for a short and a long climate run.

    python benchmarks/forcing.py [--years 15 150]

The source is a made-up global file for every 15 years, of 1 degree, 5 layers and 12 months a year
(233 MB). All the years need that much disk. The model is the preset west-florida. Unix only.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np

YEARS_A_FILE = 15


def write_source(path: Path, first_year: int) -> None:
    axes = {
        "time": 30.0 * np.arange(12 * YEARS_A_FILE) + 15,
        "lev": np.arange(10.0, 100, 20),
        "lat": np.arange(-89.5, 90),
        "lon": np.arange(0.5, 360),
    }
    with netCDF4.Dataset(path, "w") as file:
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        file["time"].setncatts({"units": f"days since {first_year}-01-01", "calendar": "360_day"})
        file["lev"].units = "m"
        zooc = file.createVariable("zooc", "f4", tuple(axes))
        zooc.units = "mol m-3"
        values = np.random.default_rng(0).random(zooc.shape[1:], np.float32) / 1000
        for record in range(len(zooc)):
            zooc[record] = values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, nargs="+", default=[15, 150])
    with tempfile.TemporaryDirectory() as folder:
        for years in sorted(parser.parse_args().years):
            files = {Path(folder, f"{x}.nc"): x for x in range(1951, 1951 + years, YEARS_A_FILE)}
            for path in (path for path in files if not path.exists()):
                write_source(path, files[path])
            command = [sys.executable, "-m", "osmose_jax", "forcing", "west-florida", *files]
            command += ["--variable", "zooc=plk2", "--correct-bias", "1951-1965"]
            command += ["--out", Path(folder, f"forcing-{years}.nc")]
            child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
            _, status, used = os.wait4(child.pid, 0)
            if status:
                sys.exit("The command failed.")
            size = sum(path.stat().st_size for path in files) / 1e9
            megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
            seconds = used.ru_utime + used.ru_stime
            print(f"{years} years, {size:.2f} GB: {seconds:.1f} s, {megabytes:.0f} MB at the peak")


if __name__ == "__main__":
    main()
