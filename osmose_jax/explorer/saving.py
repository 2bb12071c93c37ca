"""What the page hands to the browser to be saved. It names no file on the server's side."""

import io
import os
import re
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from osmose_jax.advice import Branch, LiveStudy
from osmose_jax.analysis import studies
from osmose_jax.disk import netcdf, shell_word
from osmose_jax.errors import InputError
from osmose_jax.output.report import write_report

FILE = "scenarios.toml"


def command(study: LiveStudy, source: str, options: Sequence[str]) -> str:
    """Return the command that repeats the page's numbers, with every default spelt out.

    Args:
        study: As it was opened.
        source: The configuration or preset.
        options: The words that made the model, and any `--from`.
    """
    spelt = {"--years": study.end, "--spin-up": study.start, "--window": study.window}
    spelt |= {"--replicates": study.replicates, "--seed": study.seed}
    if "--from" in options:
        del spelt["--spin-up"]
    words = ["osmose-jax", "scenarios", source, FILE, *options]
    words += [str(word) for pair in spelt.items() for word in pair]
    words += ["--fleets"] * bool(study.model.description.fisheries)
    words += ["--backend", study.backend, "--out", "study"]
    return " ".join(
        word if os.name == "nt" and " " not in word else shell_word(word) for word in words
    )


def toml_text(scenarios: Mapping[str, Mapping[str, Any]], command: str) -> str:
    comment = "".join(each if each.isprintable() else " " for each in command)
    tables = re.sub(r",\n *(?=\])|(?<=\[)\n +", "", tomli_w.dumps(scenarios))
    tables = re.sub(r",\n +", ", ", tables)  # so that a list takes one line
    return f"# To repeat these scenarios:\n# {comment}\n\n{tables}"


def archive(study: LiveStudy, branches: Mapping[str, Branch], files: Mapping[str, str]) -> bytes:
    """Return a ZIP file with these files, and with all that `scenarios` would have written."""
    findings = study.compare(branches)
    if findings is None or findings.sizes["replicate"] < study.replicates:
        raise InputError("Some replicates are still running.")
    packed = io.BytesIO()
    with (
        tempfile.TemporaryDirectory(prefix="osmose-jax-") as scratch,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as zipped,
    ):
        (folder := Path(scratch, "scenarios")).mkdir()
        netcdf.save_dataset(findings, folder / studies.FINDINGS_FILE)
        for path in (folder / studies.FINDINGS_FILE, write_report(folder)):
            zipped.write(path, path.name)
        tables = {
            f"{name}.csv": studies.table_text(findings, name)
            for name in studies.tables_of(findings)
        }
        for name, text in (tables | dict(files)).items():
            zipped.writestr(name, text)
    return packed.getvalue()
