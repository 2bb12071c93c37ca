"""One self-contained HTML page for a run, a sweep, a calibration or a study."""

import contextlib
import os
from pathlib import Path

import xarray as xr

from osmose_jax.analysis.records import after_burn_in, chosen_point, default_burn_in
from osmose_jax.analysis.studies import FINDINGS_FILE, FORMAT_VERSION, MANIFEST
from osmose_jax.disk import netcdf, user_path
from osmose_jax.errors import InputError, Problem
from osmose_jax.output.report import calibration, provenance, run, studies, sweep
from osmose_jax.output.report.page import Page
from osmose_jax.output.report.svg import default_style
from osmose_jax.recording import open_results
from osmose_jax.runtime.storage.folders import RESULTS_FILE, atomic_file, check_format

__all__ = ["write_report"]


def write_report(
    source: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    burn_in: float | None = None,
    point: int | None = None,
) -> Path:
    """Write the report, replacing an earlier one, and return its path.

    Args:
        source: The folder of a run, a sweep, a calibration or a study, or a results file.
        out: An .html file; by default report.html beside the results.
        burn_in: Years left out of the means; by default those of `osmose-jax stability`.
        point: Report this point of a sweep as a run, by default in report-point-N.html.
    """
    source = user_path(source)
    folder = source if source.is_dir() else source.parent
    name = "report.html" if point is None else f"report-point-{point}.html"
    path = folder / name if out is None else user_path(out)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(
            Problem("this is no HTML file", "Give a name like report.html.", str(path))
        )
    page = Page(folder.resolve().name)
    with default_style(), contextlib.ExitStack() as stack:
        calibrated = source.is_dir() and calibration.is_calibration(source)
        if calibrated:
            calibration.describe(page, source)
        if findings := _findings(source, burn_in, point):
            studies.describe(page, findings)
        elif not calibrated or (source / RESULTS_FILE).exists():
            results = chosen_point(stack.enter_context(open_results(source)), point)
            _describe(page, results, burn_in, calibrated)
    _write(page, path)
    return path


def _findings(source: Path, burn_in: float | None, point: int | None) -> xr.Dataset | None:
    """Return what a study has found, or None if the source is no study."""
    path = source / FINDINGS_FILE if source.is_dir() else source
    if path.name != FINDINGS_FILE or not (path.exists() or path.with_name(MANIFEST).exists()):
        return None
    again = "Repeat the study's command."
    if not path.exists():
        raise InputError(Problem("this study has not finished", again, str(source)))
    if (burn_in, point) != (None, None):
        remedy = "The study's own --window sets the years that it averages."
        raise InputError(Problem("--burn-in and --point do not apply to a study", remedy))
    try:
        findings = netcdf.load_dataset(path)
        version = int(findings.attrs["format_version"])
    except (OSError, RuntimeError, ValueError, KeyError):
        raise InputError(Problem("the file is damaged", again, str(path))) from None
    check_format(version, FORMAT_VERSION, path)
    return findings


def _describe(page: Page, results: xr.Dataset, burn_in: float | None, calibrated: bool) -> None:
    burn_in = default_burn_in(results) if burn_in is None else burn_in
    after_burn_in(results, burn_in)  # refuses one that leaves nothing, before any drawing
    if "point" in results.dims:
        sweep.describe(page, results, burn_in)
    else:
        run.describe(page, results, burn_in, headline=not calibrated)
    provenance.describe(page, results)


def _write(page: Page, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_file(path) as file:
            file.write(page.html().encode("utf-8", "replace"))
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        message = f"cannot write here ({error.strerror})"
        raise InputError(Problem(message, "Choose a place with --out.", str(path))) from None
