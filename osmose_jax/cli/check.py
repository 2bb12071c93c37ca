"""`osmose-jax check`: every problem of a configuration, or what model it describes."""

import logging
import math
import textwrap
from typing import TYPE_CHECKING, Any

import typer

from osmose_jax.cli import options
from osmose_jax.errors import InputError, counted

if TYPE_CHECKING:
    from osmose_jax.model import Model

Lines = list[tuple[str, str]]

PROGRAM_BYTES = 600e6  # Python, JAX and the compiler
WORKING_COPIES = 8  # of a step's state and events, for the arrays in between


def command(
    config: options.Config,
    settings: options.Set = None,
    years: options.Years = None,
    all_warnings: bool = typer.Option(False, "--all-warnings", help="Do not group the warnings."),
) -> None:
    """Report every problem of a configuration, summarise the model and estimate its memory."""
    from osmose_jax.config import Configuration, loading
    from osmose_jax.config.lookup import audit

    main_file = loading.main_file(config)
    configuration = Configuration.read(main_file, options.overrides(settings, years))
    model, problems, warnings = loading.inspect(configuration)
    lines = list(map(str, warnings)) if all_warnings else audit.grouped(warnings)
    for line in lines:
        logging.getLogger("osmose_jax").warning("%s", line)
    if model is None:
        raise InputError(*problems)
    for label, text in [*_summary(model), *_memory(model)]:
        typer.echo(textwrap.fill(f"{label:<11} {text}", 100, subsequent_indent=" " * 12))
    typer.echo(f"No errors, {counted(len(lines), 'warning')}.")


def _summary(model: "Model") -> Lines:
    structure, description = model.structure, model.description
    declared = description.configuration.version
    version = ".".join(map(str, declared if declared >= (4,) else description.osmose_version))
    years = [
        step / structure.steps_per_year for step in (description.first_step, description.steps)
    ]
    rows, columns = description.grid.sea.shape
    lines = [
        ("Model", f"OSMOSE {version}" if version else "Shin & Cury (2001)"),
        (
            "Run",
            f"years {years[0]:g} to {years[1]:g}, {counted(structure.steps_per_year, 'step')} "
            f"a year, {counted(description.replicates, 'replicate')}",
        ),
        (
            "Grid",
            f"{counted(rows, 'row')} by {counted(columns, 'column')}, "
            f"{counted(structure.cells, 'sea cell')}",
        ),
        ("Species", _numbered_species(model)),
        ("Resources", ", ".join(description.resources)),
        ("Processes", _processes(model.params) if structure.schedule == "modern" else ""),
    ]
    if description.configuration.dialect == "osmose4":
        from osmose_jax.config.v4.summary import describe

        lines += [("", line) for line in describe(model)]
    variables = ", ".join(variable.name for variable in structure.outputs.variables)
    lines.append(
        ("Outputs", f"every {counted(structure.outputs.record_steps, 'step')}: {variables}")
    )
    return [(label, text) for label, text in lines if text]


def _numbered_species(model: "Model") -> str:
    from osmose_jax.config.common.basics import focal_species
    from osmose_jax.config.lookup.reader import Reader

    indices = focal_species(Reader(model.description.configuration))
    names = model.description.species
    return ", ".join(f"{name} (sp{index})" for index, name in zip(indices, names, strict=True))


def _processes(params: Any) -> str:
    stochastic = f"stochastic mortality in {counted(params.substeps, 'sub-step')}"
    fishing = params.fishing
    by_species = hasattr(fishing, "is_catch")
    optional = {
        "prescribed catches": fishing.is_catch if by_species else None,
        "protected areas or effort maps": fishing.effort if by_species else None,
        "spatial natural mortality": params.natural.additional_factor,
        "random patches": params.movement.patches,
        "incoming flux": params.influx,
        "initial schools": params.initial,
        "tissue turnover": params.turnover_steps or None,
    }
    used = [name for name, part in optional.items() if part is not None]
    return ", ".join(["iterative mortality" if params.iterative else stochastic, *used])


def _memory(model: "Model") -> Lines:
    """Take the sizes from a traced step: nothing is compiled or run."""
    import jax

    from osmose_jax import recording, schedules
    from osmose_jax.runtime.engine.records import record_ends

    def one_step(model: "Model") -> tuple[Any, Any]:
        state, events = schedules.step(model, schedules.init(model, buffers=buffers), backend="xla")
        return (state, events), recording.sample(model, events)

    def size(tree: Any) -> int:
        return sum(math.prod(leaf.shape) * leaf.dtype.itemsize for leaf in jax.tree.leaves(tree))

    description, buffers = model.description, schedules.initial_buffers(model, "xla")
    working, record = jax.eval_shape(one_step, model)
    files = sum(len(file.data) for file in set(description.configuration.files.files.values()))
    base = PROGRAM_BYTES + files + 2 * size(model)  # on the host and on the device
    each = WORKING_COPIES * size(working)
    records = len(record_ends(model, description.first_step, description.steps))
    memory = (
        f"about {_bytes(base)}, plus {_bytes(each)} for each replicate that runs at once "
        f"(room for {buffers.schools:,} schools)"
    )
    results = f"about {_bytes(size(record) * records * description.replicates)} before compression"
    return [("Memory", memory), ("Results", f"{counted(records, 'record')} a replicate, {results}")]


def _bytes(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{math.ceil(count / 1e6)} MB"
