"""Makes a runnable copy of `calibration_06-04`, a study of the eastern Channel by Yansong Huang.

    python -m experiments.fitting.channel_folder CLONE_OF_OSMOSE_Yansong NEW_FOLDER

The repository holds pointers in place of the study's NetCDF files. This script writes stand-ins
for them from its earlier commits, and edits no other file.
"""

import io
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

STUDY, PLANKTON, MAPS = "81ff22d", "94ef72a", "87c1953"  # commits
CALIBRATION, MODEL = "calibration_06-04", "osmose-eec_v4.4_yansong"
STEPS = 24
# The study's groups, and the older ones that stand in for them.
GROUPS = {
    "diatoms": "Diatoms",
    "microPhytoplankton": "Dinoflagellates",
    "heterotrophicFlagellates": "Dinoflagellates",
    "microZooplankton": "Microzoo",
    "mesoZooplankton": "Mesozoo",
    "Macrozoo": "Macrozoo",
    "meioBenthos": "VSBVerySmallBenthos",
    "depositBenthos": "SmallBenthos",
    "suspensionBenthos": "MediumBenthos",
    "largeBenthos": "LargeBenthos",
    "veryLargeBenthos": "VLBVeryLargeBenthos",
}
AXES = ("time", "latitude", "longitude")


def extract(clone, commit, folder, *paths):
    command = ["git", "-C", str(clone), "archive", commit, *paths]
    archive = subprocess.run(command, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return Path(folder)


def entries(path):
    """Return the values of each key, as a list of words."""
    lines = (re.split(r"[\s;,=]+", line.strip(";, ")) for line in path.read_text().splitlines())
    return {key: words for key, *words in lines if words}


def numbered(keys, prefix):
    return {key.removeprefix(prefix): words[0] for key, words in keys.items() if prefix in key}


def write(path, fields):
    coordinates = {"latitude": 49.05 + np.arange(22) / 10, "longitude": np.arange(45) / 10 - 1.95}
    path.unlink(missing_ok=True)
    xr.Dataset({name: (AXES, each) for name, each in fields.items()}, coordinates).to_netcdf(path)


def write_plankton(study, older, sea):
    """One year repeats. At the study's first guess, fish can reach as much as in the older one."""
    inputs = study / MODEL / "input"
    keys, old_keys = entries(inputs / "eec_param-ltl.csv"), entries(older / "eec_param-ltl.csv")
    guesses = entries(study / CALIBRATION / "osmose-Yansong-parguess.osm")
    old_numbers = {name: k for k, name in numbered(old_keys, "species.name.sp").items()}
    source, files = xr.load_dataset(older / "eec_ltlbiomassTons.nc", decode_times=False), {}
    for k, name in numbered(keys, "species.name.sp").items():
        reached = float(old_keys[f"species.accessibility2fish.sp{old_numbers[GROUPS[name]]}"][0])
        guess = 1 / (1 + np.exp(-float(guesses[f"species.accessibility2fish.logit.sp{k}"][0])))
        tonnes = np.nan_to_num(source[GROUPS[name]].values) * reached / guess
        files.setdefault(keys[f"species.file.sp{k}"][0], {})[name] = np.where(sea, tonnes, np.nan)
    for file, fields in files.items():
        write(inputs / file, fields)


def write_maps(study, older, sea):
    """The study's NetCDF maps have the same classes of age as the CSV maps that came before."""
    inputs = study / MODEL / "input"
    keys, old = entries(inputs / "eec_movement.R"), entries(older / "eec_param-movement.csv")
    files = {}
    for k, species in numbered(keys, "movement.species.map").items():
        steps = np.zeros((STEPS, *sea.shape))
        for j, name in numbered(old, "movement.species.map").items():
            same_age = old[f"movement.initialAge.map{j}"] == keys[f"movement.initialAge.map{k}"]
            if name == species and same_age and (file := old[f"movement.file.map{j}"][0]) != "null":
                grid = np.genfromtxt(inputs / file, delimiter=";")[::-1]
                steps[list(map(int, old[f"movement.steps.map{j}"]))] = np.fmax(grid, 0)
        fields = files.setdefault(keys[f"movement.file.map{k}"][0], {})
        fields[keys[f"movement.variable.map{k}"][0]] = np.where(sea, steps, np.nan)
    for file, fields in files.items():
        write(inputs / file, fields)
    write(inputs / "fishing/fishing-distrib.nc", {"fishing_area": np.where(sea, 1, np.nan)[None]})


def main(clone, folder):
    study = extract(clone, STUDY, folder, CALIBRATION, MODEL)
    with tempfile.TemporaryDirectory() as scratch:
        plankton, maps = (extract(clone, each, Path(scratch, each)) for each in (PLANKTON, MAPS))
        sea = xr.load_dataset(plankton / "eec_grid-mask.nc")["mask"].values > 0
        write_plankton(study, plankton, sea)
        write_maps(study, maps, sea)


if __name__ == "__main__":
    main(*sys.argv[1:])
