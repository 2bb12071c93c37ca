"""`osmose-jax java` and `osmose-jax-java`: they stand in for `java -jar osmose.jar`."""

import logging
import os
import secrets
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from osmose_jax import __version__, cli
from osmose_jax.cli import options
from osmose_jax.cli.java_line import OUTPUT_KEY, JavaLine
from osmose_jax.disk import user_path
from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    from osmose_jax.config.lookup.configuration import Configuration

SEED_VARIABLE = "OSMOSE_JAX_SEED"
# Java's switches for a repeatable run. Some fix one process there; here each fixes them all.
_FIXED_SEED = ("simulation.fixedseed.enabled", "simulation.fixed.seed.enabled", ".randomseed.fixed")

log = logging.getLogger("osmose_jax")


def main() -> int:
    """Do what `osmose-jax-java` does, within the calling program."""
    return cli.main(["java", *sys.argv[1:]])


def command(
    arguments: Annotated[
        list[str] | None, typer.Argument(metavar="[-Pkey=value]... MAIN [OUTDIR]")
    ] = None,
) -> None:
    """Take the arguments of Java OSMOSE, and write its files where it would.

    Anything up to -jar JAR is skipped. Each call draws a new seed and prints it, unless one is
    fixed by --seed S, by OSMOSE_JAX_SEED or by Java's keys. --backend NAME chooses the back end,
    and --process FILE.py[:CLASS] adds a process of your own.
    """
    line = JavaLine.parse(arguments or ())
    if "-version" in line.flags:
        typer.echo(f"osmose-jax {__version__}, in the place of Java")
        return
    if "-quiet" in line.flags:
        log.setLevel(logging.ERROR)
    for name in line.mains:
        if "-update" in line.flags:
            options.load_model(name, None, None, line.processes)
            typer.echo(f"{name} is left as it is: osmose-jax reads each release's own keys.")
        else:
            _run(name, line)


def _run(name: str, line: JavaLine) -> None:
    from osmose_jax.config import loading
    from osmose_jax.config.lookup.configuration import Configuration
    from osmose_jax.output.java import remove_java_files, write_java_files
    from osmose_jax.runtime.engine.settings import Ensemble
    from osmose_jax.runtime.ensemble import Run
    from osmose_jax.runtime.options import Compute, Destination
    from osmose_jax.runtime.storage.folders import Locks

    path = loading.main_file(user_path(name))
    processes = options.named_processes(line.processes)
    configuration = _with_settings(Configuration.read(path, processes=processes), line.settings)
    out = _output_folder(configuration, line.settings, path.is_relative_to(loading.PRESETS))
    model = loading.build(configuration)
    options.prepare(model)
    seed, reason = _seed(line, configuration)
    ensemble = Ensemble.of(model, None, seed)
    compute = Compute(line.options.get("--backend", "auto"))
    print(f"osmose-jax {__version__} runs {path} with seed {seed} ({reason})", flush=True)
    goes_on = model.description.first_step > 0
    with Locks() as locks:
        locks.take(out)
        if not goes_on:  # R never looks at the exit status, so it must find no stale results
            remove_java_files(model, out, ensemble.replicates)
        run = Run(model, ensemble, Destination(out, overwrite=True, csv=True), compute)
        with run.execute(locks) as results:
            written = write_java_files(model, out, results, append=goes_on)
    print(f"Wrote results.nc and {len(written)} of Java's files in {out}")


def _with_settings(configuration: "Configuration", settings: Mapping[str, str]) -> "Configuration":
    """As in Java, a path starts from the working directory, and an unknown key is no error."""
    from osmose_jax.config.formats.entries import INCLUDE

    dialect = {key: settings[key] for key in ("osmose.version",) if key in settings}
    configuration, known = configuration.with_overrides(dialect), {}
    for key, value in settings.items():
        try:
            row = (
                None
                if key.startswith(INCLUDE)
                else configuration.keys.find(configuration.canonical(key))
            )
        except InputError as error:
            if not key.endswith(_FIXED_SEED):
                log.warning(
                    "-P%s is ignored: there is no such key. %s", key, error.problems[0].remedy
                )
            continue
        is_path = key.startswith(INCLUDE) or (row is not None and row.kind in ("path", "series"))
        known[key] = os.path.abspath(value) if is_path and os.path.exists(value) else value
    return configuration.with_overrides(known)


def _output_folder(
    configuration: "Configuration", settings: Mapping[str, str], is_preset: bool
) -> Path:
    """OSMOSE 3 starts from the main file, and OSMOSE 4 from the file that has the key."""
    if settings.get(OUTPUT_KEY, "null") != "null":
        return user_path(settings[OUTPUT_KEY])
    entry, start = configuration.entries.get(OUTPUT_KEY), configuration.files.root
    if entry is None or entry.is_null:
        return Path("output") if is_preset else start / "output"
    if configuration.release.output_from_own_file:
        start /= entry.folder
    return Path(os.path.normpath(start / user_path(entry.scalar.replace("\\", "/"))))


def _seed(line: JavaLine, configuration: "Configuration") -> tuple[int, str]:
    """Return the seed, and where it comes from."""
    given = {"--seed": line.options.get("--seed"), SEED_VARIABLE: os.environ.get(SEED_VARIABLE)}
    for source, value in given.items():
        if value and not value.strip().isdecimal():
            remedy = "Give a whole number from 0."
            raise InputError(Problem(f"{value!r} is not a seed", remedy, key=source))
        if value:
            return int(value), f"fixed by {source}"
    values = {key: entry.scalar for key, entry in configuration.entries.items()} | line.settings
    for key, value in values.items():
        if key.endswith(_FIXED_SEED) and value.lower() == "true":
            return 0, f"fixed by {key}"
    return secrets.randbits(32), "new for this call; give it with --seed to repeat the run"
