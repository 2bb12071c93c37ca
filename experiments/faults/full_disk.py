"""Let a disk fill at each point of a run and of a sweep, free it, and see that the work resumes.

    sudo mount -t tmpfs -o size=4m,nr_inodes=300 tmpfs small
    python -m experiments.faults.full_disk small MAIN_FILE

The folder must be a small, empty disk of its own. It is filled until only so many bytes are left,
for each amount in turn until the command succeeds, and then likewise with the number of files.
"""

import argparse
import contextlib
import io
import itertools
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import xarray as xr

import osmose_jax.cli

LARGEST_DISK = 2**26  # bytes


def call(arguments: list[str]) -> tuple[int, str]:
    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as log,
    ):
        return osmose_jax.cli.main(arguments), log.getvalue()


def fill(ballast: Path, unit: str, left: int) -> None:
    ballast.mkdir()
    if unit == "blocks":
        disk = os.statvfs(ballast)
        (ballast / "large").write_bytes(bytes((disk.f_bavail - left) * disk.f_frsize))
    else:
        for index in range(os.statvfs(ballast).f_favail - left):
            (ballast / str(index)).touch()


def products(out: Path) -> dict[Path, xr.Dataset | bytes]:
    files = (path for path in out.rglob("*") if path.is_file())
    return {
        path: xr.load_dataset(path, engine="netcdf4")
        if ".nc" in path.suffixes
        else path.read_bytes()
        for path in files
    }


def require_same(found: dict, expected: dict) -> None:
    assert found.keys() == expected.keys(), found.keys() ^ expected.keys()
    for path, wanted in expected.items():
        same = wanted.identical if isinstance(wanted, xr.Dataset) else wanted.__eq__
        assert same(found[path]), f"{path} differs"


def failures_of(command: list[str], disk: Path, unit: str, stride: int) -> int:
    """Return at how many points the disk filled. Each must be explained, and be made good."""
    work = disk / "job"
    assert call(command)[0] == 0
    expected = products(work / "out")
    for failures, left in enumerate(itertools.count(0, stride)):
        shutil.rmtree(work)
        fill(disk / "ballast", unit, left)
        status, log = call(command)
        shutil.rmtree(disk / "ballast")
        if status:
            errors = re.findall(r"^error: .*", log, re.MULTILINE)
            assert status == len(errors) == 1, log
            assert str(work) in errors[0] and "free some space" in errors[0].lower(), log
            advice = re.search(r"Go on with: osmose-jax (.*)", errors[0])
            again, log = call(shlex.split(advice[1]) if advice else command)
            assert again == 0, f"{errors[0]}\n{log}"
        require_same(products(work / "out"), expected)
        if not status:
            shutil.rmtree(work)
            return failures
    raise AssertionError


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("disk", type=Path)
    parser.add_argument("main_file")
    parser.add_argument("--stride", type=int, default=1, help="blocks or files between two points")
    options = parser.parse_args()
    disk = options.disk.absolute()
    if any(disk.iterdir()) or shutil.disk_usage(disk).total > LARGEST_DISK:
        sys.exit(f"{disk} is not a small, empty disk")
    common = [options.main_file, "--years=3", "--replicates=2", "--csv", f"--out={disk}/job/out"]
    commands = (
        ["run", *common, f"--checkpoint={disk}/job/saved", "--checkpoint-every=1"],
        ["sweep", *common, "--vary=mortality.fishing.rate.sp0=0,0.2,0.4"],
    )
    for command, unit in itertools.product(commands, ("blocks", "files")):
        failures = failures_of(command, disk, unit, options.stride)
        print(f"{command[0]}, out of {unit} at {failures} points: all explained, all made good")


if __name__ == "__main__":
    main()
