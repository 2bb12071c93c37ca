"""The output folder of Java OSMOSE, written from results.nc so that existing scripts read it.

Names and the prefix go into paths and cells as they are: the key reader admits only safe ones.
"""

import contextlib
import dataclasses
import glob
import logging
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

from osmose_jax.disk import user_path
from osmose_jax.model import Model
from osmose_jax.recording import open_results

if TYPE_CHECKING:
    import xarray as xr

_SUBFOLDER = re.compile(
    r"\w*Indicators|Mortality|Trophic|Bioen|Genetic|Econ|(plankton|resource)Biomass"
)
log = logging.getLogger("osmose_jax")


def write_java_files(
    model: Model,
    directory: str | os.PathLike[str],
    results: "xr.Dataset | None" = None,
    *,
    append: bool = False,
) -> list[Path]:
    """Write the CSV and NetCDF files that the configuration asks for, and return them.

    Args:
        model: The model that was run.
        directory: Where the files go.
        results: Of one run or sweep point; by default those in `directory`.
        append: Keep the rows that the tables have from before this run, as Java does on a restart.
    """
    from osmose_jax.output.java import layouts, netcdf, sheets

    model = _with_java_names(model)
    folder, files, written = user_path(directory), model.structure.outputs.files, []
    with contextlib.ExitStack() as stack:
        results = stack.enter_context(open_results(folder)) if results is None else results
        for replicate in results["replicate"].values:
            run = results.sel(replicate=replicate, drop=True)
            for sheet in layouts.sheets(model, run):
                written.append(_path(folder, files.prefix, sheet.name, replicate, "csv"))
                sheets.write(sheet, run["time"].values, files.separator, written[-1], append)
            for layout in layouts.netcdf_files(model, run):
                written.append(_path(folder, files.prefix, layout.name, replicate, "nc"))
                netcdf.write(layout, run, files.netcdf_classic, written[-1])
    if others := sorted(set(existing_java_files(model, folder)) - set(written)):
        log.warning(
            "%d files of another run, such as %s, are in the same folder; "
            "remove them, or scripts will read them as part of this one.",
            len(others),
            others[0],
        )
    if "biomass" not in files.variables:
        log.warning(
            "no biomass table was written, and R's read_osmose looks for one. "
            "Set output.biomass.enabled to true."
        )
    return written


def remove_java_files(model: Model, directory: Path, replicates: int) -> None:
    """Delete the files of these replicates, as Java does before a run.

    Unlike Java, this spares other subfolders than its own, and prefixes that are longer.
    """
    prefix = re.escape(model.structure.outputs.files.prefix)
    own = re.compile(rf"{prefix}_[A-Za-z0-9]+(_integrated_|-.+|_)Simu(\d+)")
    for path in existing_java_files(model, directory):
        is_inside = path.parent == directory or _SUBFOLDER.fullmatch(path.parent.name)
        if is_inside and (found := own.fullmatch(path.stem)) and int(found[2]) < replicates:
            path.unlink()


def existing_java_files(model: Model, directory: str | os.PathLike[str]) -> list[Path]:
    """Return the files in a folder that are named like this model's, whoever wrote them."""
    stem = f"{glob.escape(model.structure.outputs.files.prefix)}_*Simu[0-9]*"
    patterns = [f"{depth}{stem}.{suffix}" for depth in ("", "*/") for suffix in ("csv", "nc")]
    return sorted(path for pattern in patterns for path in user_path(directory).glob(pattern))


def _with_java_names(model: Model) -> Model:
    """Some releases drop _ and - from the names of species, and users' scripts expect it."""
    names = model.description
    species, background = (
        tuple(name.replace("_", "").replace("-", "") for name in group)
        for group in (names.species, names.background)
    )
    cleaned = species + background + names.resources
    distinct = len({name.casefold() for name in cleaned}) == len(cleaned)
    if not (distinct and model.structure.outputs.files.style.drops_punctuation):
        return model
    description = dataclasses.replace(names, species=species, background=background)
    return dataclasses.replace(model, description=description)


def _path(folder: Path, prefix: str, name: str, replicate: int, suffix: str) -> Path:
    subfolder, _, stem = name.rpartition("/")
    (folder / subfolder).mkdir(parents=True, exist_ok=True)
    joint = "" if subfolder == "Genetic" and "-" in stem else "_"  # Java leaves it out there
    return folder / subfolder / f"{prefix}_{stem}{joint}Simu{replicate}.{suffix}"
