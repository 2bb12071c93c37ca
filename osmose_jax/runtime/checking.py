"""`check`: every problem of a configuration, or what model it describes and what that needs."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jax

from osmose_jax import recording, schedules
from osmose_jax.config import Configuration, loading
from osmose_jax.config.common.basics import focal_species
from osmose_jax.config.formats.contents import LargeFile
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.replicates import replicate_warnings
from osmose_jax.errors import InputError, Problem, counted, listed
from osmose_jax.model import Model
from osmose_jax.runtime.engine.forcing import held_bytes
from osmose_jax.runtime.engine.records import record_ends

PROGRAM_BYTES = 600_000_000  # Python, JAX and the compiler
WORKING_COPIES = 8  # of a step's state and events, for the arrays in between


@dataclass(frozen=True)
class Needs:
    """Estimates of what a run needs."""

    shared_bytes: int  # of memory, however many replicates there are
    replicate_bytes: int  # of memory, for each replicate that runs at once
    schools: int  # that a replicate has room for at the start
    records: int  # of one replicate
    result_bytes: int  # of all replicates, before compression


@dataclass(frozen=True)
class CheckReport:
    """What `check` found. Printing it gives what the command prints."""

    errors: tuple[Problem, ...]
    warnings: tuple[Problem, ...] = ()
    # These are there only if there is no error.
    model: Model | None = field(default=None, repr=False)
    summary: dict[str, str] = field(default_factory=dict)  # text, by the command's headings
    needs: Needs | None = None

    @property
    def ok(self) -> bool:
        return not self.errors

    def __str__(self) -> str:
        if self.errors:
            return str(InputError(*self.errors))
        return "\n".join(
            textwrap.fill(f"{'' if number else label:<11} {line}", 100, subsequent_indent=" " * 12)
            for label, text in self.summary.items()
            for number, line in enumerate(text.splitlines())
        )


def check(
    path_or_preset: str | Path | Configuration,
    overrides: Mapping[str, Any] | None = None,
    *,
    processes: Iterable[Any] = (),
) -> CheckReport:
    """Find every problem of a configuration, summarise the model and estimate its memory.

    It takes the arguments of `load`, but bad input is reported and not raised. Nothing is compiled.
    """
    try:
        configuration = loading.configuration_of(path_or_preset, overrides, processes)
    except InputError as error:
        return CheckReport(error.problems)
    model, errors, warnings = loading.inspect(configuration)
    if model is None:
        return CheckReport(errors, warnings)
    warnings = (*replicate_warnings(model, model.description.replicates), *warnings)
    needs = _needs(model)
    return CheckReport((), warnings, model, _summary(model) | _in_words(needs), needs)


def _summary(model: Model) -> dict[str, str]:
    structure, description = model.structure, model.description
    first, last = (
        x / structure.steps_per_year for x in (description.first_step, description.steps)
    )
    dated = "" if model.dates.start is None else f" ({model.dates.period(first, last)})"
    rows, columns = description.grid.sea.shape
    variables = ", ".join(variable.name for variable in structure.outputs.variables)
    processes = [_processes(model.params)] if structure.schedule == "modern" else []
    if own := ", ".join(process.name for process in description.configuration.processes):
        processes.append(f"Your own: {own}")
    lines = {
        "Model": description.configuration.release.title,
        "Run": f"years {first:g} to {last:g}{dated}, "
        f"{counted(structure.steps_per_year, 'step')} a year, "
        f"{counted(description.replicates, 'replicate')}",
        "Grid": f"{counted(rows, 'row')} by {counted(columns, 'column')}, "
        f"{counted(structure.cells, 'sea cell')}",
        "Species": _numbered_species(model),
        "Resources": ", ".join(description.resources),
        "Processes": "\n".join([*processes, *loading.describe(model)]),
        "On disk": _large_files(model),
        "Outputs": f"every {counted(structure.outputs.record_steps, 'step')}: {variables}",
    }
    return {label: text for label, text in lines.items() if text}


def _large_files(model: Model) -> str:
    used = model.description.configuration.files_in_use or ()
    if not (large := [file for file in used if isinstance(file, LargeFile)]):
        return ""
    names = listed(sorted(Path(file.name).name for file in large), 3)
    size = _bytes(sum(file.size for file in large))
    return f"{names} ({size}), which a checkpoint names and does not hold"


def _numbered_species(model: Model) -> str:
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


def _needs(model: Model) -> Needs:
    """Take the sizes from a traced step: nothing is compiled or run."""

    def one_step(model: Model) -> tuple[Any, Any]:
        state, events = schedules.step(model, schedules.init(model, buffers=buffers), backend="xla")
        return (state, events), recording.sample(model, events)

    def size(tree: Any) -> int:
        return sum(math.prod(leaf.shape) * leaf.dtype.itemsize for leaf in jax.tree.leaves(tree))

    description, buffers = model.description, schedules.initial_buffers(model, "xla")
    working, record = jax.eval_shape(one_step, model)
    every = set(description.configuration.files.files.values())
    files = sum(file.size for file in every if not isinstance(file, LargeFile)) + held_bytes(model)
    records = len(record_ends(model, description.first_step, description.steps))
    return Needs(
        shared_bytes=PROGRAM_BYTES + files + 2 * size(model),  # on the host and on the device
        replicate_bytes=WORKING_COPIES * size(working),
        schools=buffers.schools,
        records=records,
        result_bytes=size(record) * records * description.replicates,
    )


def _in_words(needs: Needs) -> dict[str, str]:
    return {
        "Memory": f"about {_bytes(needs.shared_bytes)}, plus {_bytes(needs.replicate_bytes)} for "
        f"each replicate that runs at once (room for {needs.schools:,} schools)",
        "Results": f"{counted(needs.records, 'record')} a replicate, "
        f"about {_bytes(needs.result_bytes)} before compression",
    }


def _bytes(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{math.ceil(count / 1e6)} MB"
