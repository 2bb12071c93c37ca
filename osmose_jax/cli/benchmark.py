"""`osmose-jax benchmark`."""

import logging
from typing import TYPE_CHECKING, Annotated

import typer

from osmose_jax.cli import options
from osmose_jax.cli.options import option
from osmose_jax.errors import InputError, Problem

if TYPE_CHECKING:
    from osmose_jax.state import Schools

JOBS = (1, 10, 100, 1000, 10_000)  # members, for which the choice of auto is shown
ROW = "{:<9}{:<30}{:>7}{:>26}{:>12}"
logger = logging.getLogger("osmose_jax")


def command(
    config: options.Config = "west-florida",
    settings: options.Set = None,
    processes: options.Processes = None,
    backends: Annotated[
        list[str] | None, option("--backend", "NAME", "Time only this one; repeatable.")
    ] = None,
    batches: Annotated[
        list[int] | None,
        option("--batch", "N", "Members at once; repeatable [default: 1; 10, 100, 1000 on a GPU]."),
    ] = None,
    seconds: Annotated[float, option("--seconds", "S", "Length of each timing [default: 3].")] = 3,
) -> None:
    """Time each back end on this machine, check that they agree, and show what auto takes."""
    from osmose_jax.kernels.backends import BACKENDS, devices
    from osmose_jax.runtime import benchmark
    from osmose_jax.runtime.engine.hardware import Hardware
    from osmose_jax.runtime.engine.settings import require_whole

    for name in set(backends or ()) - set(BACKENDS):
        remedy = f"Use one of {tuple(BACKENDS)}."
        raise InputError(Problem(f"{name!r} is not a back end", remedy, key="--backend"))
    for size in batches or ():
        require_whole("batch", size, 1, 10**6)
    if not 0 <= seconds <= 3600:
        raise InputError(Problem(f"{seconds:g} is not from 0 to 3600", key="--seconds"))
    model = options.load_model(config, settings, None, processes)
    print(*benchmark.describe_machine(), sep="\n", flush=True)
    start, structure = benchmark.spin_up(model), model.structure
    print(
        f"Model: {structure.species} species, {structure.cells:,} cells,"
        f" {int(start.state.schools.alive.sum()):,} schools"
        f" after {start.step / structure.steps_per_year:g} years\n"
    )

    print(ROW.format("back end", "runs on", "batch", "replicate-years a second", "set-up (s)"))
    stepped, has_failed = {}, False
    for name in (name for name in BACKENDS if name in (backends or BACKENDS)):
        if (failure := BACKENDS[name].failure()) is not None:
            print(f"{name:<9}not available: {failure}")
            continue
        try:
            hardware = Hardware.detect(name)
            first = hardware.devices[0]
            kind = "CPU thread" if first.platform == "cpu" else first.device_kind
            place = f"{len(hardware.devices)} x {kind}"
            for timing in benchmark.timings(model, start, hardware, batches or (), seconds):
                figures = f"{timing.years_a_second:,.1f}", f"{timing.setup_seconds:.0f}"
                print(ROW.format(name, place, f"{timing.batch:,}", *figures), flush=True)
                stepped[name] = timing.stepped
        except (RuntimeError, MemoryError, InputError) as error:  # which the report should show
            print(f"{name:<9}failed: {devices.first_line(error)}")
            has_failed = True

    print()
    agrees = _print_agreement(stepped, structure.species)
    for members in JOBS:
        if notice := Hardware.detect("auto", members, model=model).notice:
            print(f"auto, for a job of {members:,}: {notice.text}")
    if has_failed or not agrees:
        logger.error("a back end failed or disagrees. Please report it, with the text above.")
        raise typer.Exit(1)


def _print_agreement(stepped: dict[str, "Schools"], species: int) -> bool:
    """Compare each back end with the first: xla, unless it was left out."""
    from osmose_jax.runtime.benchmark import TOLERANCE, compare

    names, agrees = list(stepped), True
    for name in names[1:]:
        found = compare(stepped[name], stepped[names[0]], species)
        print(
            f"{name} {'agrees' if found.holds else 'DISAGREES'} with {names[0]} over one step:"
            f" {found.share:.1%} of schools are within {TOLERANCE:.1%},"
            f" and species differ by at most {found.species_gap:.0e}."
        )
        agrees &= found.holds
    return agrees
