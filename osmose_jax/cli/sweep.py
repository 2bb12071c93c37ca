"""`osmose-jax sweep`."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from osmose_jax.cli import options
from osmose_jax.disk import write_errors
from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    import xarray as xr

    from osmose_jax.model import Model
    from osmose_jax.runtime.storage.branching import SpinUp

Config = Annotated[
    str | None,
    typer.Argument(metavar="CONFIG", help="A parameter file or preset; optional with --from."),
]
Vary = Annotated[
    list[str] | None, options.option("--vary", "KEY=V1,V2,...", "One axis of a grid; repeatable.")
]
Design = Annotated[
    Path | None, options.option("--design", "POINTS.csv", "A column per key and a row per point.")
]
Ranges = Annotated[
    list[str] | None,
    options.option("--range", "KEY=LOW:HIGH[:log]", "A range to sample; repeatable."),
]
Method = Annotated[
    str | None, options.option("--method", "lhs|morris|sobol", "How to sample [default: lhs].")
]
Samples = Annotated[
    int | None, options.option("--samples", "N", "Points, trajectories or base samples.")
]
Window = Annotated[
    str | None,
    options.option("--window", "YEARS|START:END", "Keep only a summary of these (last) years."),
]
Seed = Annotated[int | None, options.option("--seed", "S", "[default: 0, or the spin-up's]")]
Checkpoint = Annotated[
    Path | None, options.option("--checkpoint", "DIR", "For finished points [default: --out].")
]
CheckpointEvery = Annotated[float | None, typer.Option("--checkpoint-every", hidden=True)]
logger = logging.getLogger("osmose_jax")


@dataclass(frozen=True)
class SweepWriting(options.Writing):
    checkpoint: Checkpoint = None
    checkpoint_every: CheckpointEvery = None


def command(
    config: Config = None,
    vary: Vary = None,
    design: Design = None,
    ranges: Ranges = None,
    method: Method = None,
    samples: Samples = None,
    window: Window = None,
    *,
    replicates: options.Replicates = None,
    seed: Seed = None,
    source: options.From = None,
    simulation: options.Simulation,
    writing: SweepWriting,
    cluster: options.Cluster,
) -> None:
    """Run an ensemble at each point of a grid, a table or a sensitivity design."""
    from osmose_jax.cli.closing import conclude_sweep
    from osmose_jax.runtime import sweep

    out, csv = writing.out, writing.csv
    if csv and (out is None or window is not None):
        raise InputError(Problem("--csv needs --out DIR, and every record", "Leave --window out."))
    if writing.checkpoint_every is not None:
        logger.warning("--checkpoint-every has no effect: a sweep saves each point as it finishes")
    model, spin_up = _model_and_spin_up(config, source, simulation)
    results = sweep(
        model,
        {key: _values(key, text, ",") for key, text in _by_key(vary, "--vary").items()},
        design=design,
        ranges={key: _values(key, text, ":") for key, text in _by_key(ranges, "--range").items()},
        method=method,
        samples=samples,
        replicates=replicates,
        seed=seed,
        backend=simulation.backend,
        window=_window(window),
        spin_up=spin_up,
        out=out,
        overwrite=writing.overwrite,
        checkpoint=writing.checkpoint,
        **vars(cluster),
        progress=True,
    )
    with results:
        if csv and out is not None:
            _write_java_files(model, results, out)
        conclude_sweep(results, out)


def _model_and_spin_up(
    config: str | None, source: Path | None, simulation: options.Simulation
) -> tuple["Model", "SpinUp | Path | None"]:
    from osmose_jax.config import build
    from osmose_jax.runtime.storage.branching import SpinUp

    if config is not None:
        return simulation.load(config), source
    if source is None:
        raise InputError(Problem("a sweep needs a model", "Give a parameter file or a preset."))
    processes = options.named_processes(simulation.processes)
    spin_up = SpinUp.read(source, processes)
    configuration = spin_up.model.description.configuration
    had = configuration.processes
    if added := [each for each in processes if each.name not in {known.name for known in had}]:
        configuration = spin_up.checkpoint.configuration([*had, *added])
    overrides = options.overrides(simulation.settings, simulation.years)
    model = build(configuration.with_overrides(overrides))
    options.prepare(model)
    return model, spin_up


def _by_key(settings: list[str] | None, option: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for setting in settings or ():
        ((key, text),) = options.parse_settings([setting], option).items()
        if key in values:
            raise InputError(Problem("it is varied twice", f"Give it one {option}.", key=key))
        values[key] = text
    return values


def _values(key: str, text: str, separator: str) -> list[Any]:
    from osmose_jax.config.formats.text import is_number, parse_number

    cells = [cell.strip() for cell in text.split(separator)]
    if not all(cells):
        raise InputError(Problem(f"a value is missing in {text!r}", key=key))
    return [parse_number(cell) if is_number(cell) and "," not in cell else cell for cell in cells]


def _window(text: str | None) -> Any:
    if text is None:
        return None
    years = _values("--window", text, ":")
    if any(isinstance(each, str) for each in years):
        raise InputError(
            Problem(f"cannot read {text!r}", "Give YEARS or START:END.", key="--window")
        )
    return years[0] if len(years) == 1 else tuple(years)


def _write_java_files(model: "Model", results: "xr.Dataset", out: Path) -> None:
    from osmose_jax.config import with_overrides
    from osmose_jax.output import write_java_files

    keys = results.attrs["varied_keys"].splitlines()
    for point in results["point"].values[results["failure"].values == ""]:
        one = results.sel(point=point)
        overrides = {key: one[key].item() for key in keys}
        own = one.drop_vars([*keys, "point", "failure"]).dropna(
            "time", how="all", subset=["biomass"]
        )
        with write_errors(folder := out / f"point-{point}"):
            write_java_files(with_overrides(model, overrides), folder, results=own)
