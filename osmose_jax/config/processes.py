"""Choose the processes of a model, and put the user's own among them."""

import copy
import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import numpy as np

from osmose_jax.config.lookup.reader import Reader
from osmose_jax.errors import InputError, Problem
from osmose_jax.measures.deaths import JAVA_CAUSES
from osmose_jax.model import Model
from osmose_jax.model.modern import BackgroundParams, ModernParams, RoamingParams
from osmose_jax.processes import (
    STAGES,
    Field,
    Process,
    classic,
    feeding,
    fishing,
    growth,
    hazards,
    movement,
    reproduction,
    start,
)
from osmose_jax.processes.fields import DTYPES, STEP_VALUES
from osmose_jax.processes.sea import SHARED_CAUSES
from osmose_jax.state import Schools

Choices = list[tuple[type[Process], bool]]  # each process, and whether the model has it


def usual_processes(model: Model) -> tuple[Process, ...]:
    """Return the package's processes that a model's parameters call for, in their order."""
    is_classic = model.structure.schedule == "classic"
    has_rules = model.harvest is not None and model.harvest.rules is not None
    choices = _classic() if is_classic else _modern(model)
    choices += [(fishing.NoStockRecord, has_rules), (fishing.StockRecord, has_rules)]
    return _instances(tuple(process for process, is_used in choices if is_used))  # type: ignore[arg-type]


def with_processes(reader: Reader, model: Model) -> Model:
    """Return the model with its usual processes, and those of the configuration."""
    processes, params, causes = usual_processes(model), None, ()
    if own := reader.configuration.processes:
        _check_declarations(own, processes)
        own = tuple(map(copy.copy, own))  # a later change of an attribute must not reach a program
        processes = _merged(processes, own)
        params = {each.name: reader.attempt(_parameters, each, model) for each in own}
        named = (cause for each in own for cause in each.causes if cause not in SHARED_CAUSES)
        causes = tuple(dict.fromkeys(named))  # type: ignore[assignment]
    structure = dataclasses.replace(model.structure, processes=processes, causes=causes)
    return dataclasses.replace(model, structure=structure, process_params=params)


def _modern(model: Model) -> Choices:
    params: ModernParams = model.params
    budget, genes = params.energy is not None, params.genetics is not None
    stocked, influx = params.initial is not None, params.influx is not None
    crowded = params.natural.larval_per_tonne is not None
    semelparous = params.reproduction.spawning_steps is not None
    roaming = isinstance(params.background, RoamingParams)
    return [
        # start
        (start.GenePool, genes),
        (start.FirstSchools, stocked),
        (start.FirstGenes, stocked and genes),
        (start.FirstGonads, stocked and budget),
        (start.Patches, params.movement.patches is not None),
        (start.FirstBackground, roaming),
        # arrive
        (movement.Influx, influx),
        (movement.GenesOfArrivals, influx and genes),
        # move
        (movement.Movement, True),
        (movement.BackgroundFields, isinstance(params.background, BackgroundParams)),
        (movement.BackgroundSchools, roaming),
        # hazards
        (hazards.EnergyDeficit, budget),
        (hazards.CrowdedLarvae if crowded else hazards.LarvalMortality, True),
        (hazards.ForagingMortality, budget),
        (hazards.AdditionalMortality, True),
        (fishing.HarvestControl, model.harvest is not None),
        (fishing.Fishing, params.fleets is None),
        # feed_and_die
        (feeding.IterativeFeeding if params.iterative else feeding.FeedingInTurns, True),
        (reproduction.Semelparity, semelparous),
        # grow
        (growth.EnergyBudget if budget else growth.Growth, True),
        (growth.TrophicLevel, model.structure.outputs.tracks_trophic_level),
        (growth.WeightLag, params.weight_lags),
        # mature
        (reproduction.MaturityOgive, params.reproduction.ogive is not None and not budget),
        (reproduction.Maturity, not budget),
        (reproduction.SpawningStock, not budget),
        # spawn
        (reproduction.GonadSpawning if budget else reproduction.Spawning, True),
        (reproduction.TimeSinceSpawning, semelparous),
        # age
        (reproduction.Ageing, True),
        (reproduction.HatchingWithGenes if genes else reproduction.Hatching, True),
        # Each of these is the last of its stage.
        *_of_fleets(params),
    ]


def _of_fleets(params: ModernParams) -> Choices:
    if params.fleets is None and params.closures is None:
        return []
    from osmose_jax.processes.fleets import accounts, effort  # late, to start quickly without them

    steps = effort.FirstFleets, effort.FleetFishing, accounts.FleetAccounts
    return [(effort.FishingGrounds, True), *((each, params.fleets is not None) for each in steps)]


def _classic() -> Choices:
    first = [classic.FirstCohorts, classic.CarryingCapacity, classic.FishingByAge]
    return [
        (x, True) for x in (*first, classic.TwoHalves, classic.SpawningByAge, classic.NewCohort)
    ]


@functools.cache
def _instances(classes: tuple[type[Process], ...]) -> tuple[Process, ...]:
    """The points of a sweep share these, which makes their structures quick to compare."""
    return tuple(sorted((each() for each in classes), key=lambda x: STAGES.index(x.stage)))


def _merged(usual: Sequence[Process], own: Sequence[Process]) -> tuple[Process, ...]:
    """A user's process takes the place of the one it replaces, or else follows the usual ones."""
    replacing = {each.replaces: each for each in own if each.replaces}
    ranked = [((x.stage, 2 * x.closes_stage), replacing.get(x.name, x)) for x in usual]
    ranked += [((each.stage, 1), each) for each in own if not each.replaces]
    ranked.sort(key=lambda pair: (STAGES.index(pair[0][0]), pair[0][1]))
    return tuple(process for _, process in ranked)


def _parameters(reader: Reader, process: Process, model: Model) -> Any:
    def as_array(value: Any) -> np.ndarray:
        array = np.asarray(value)
        dtype = {"f": np.float32, "i": np.int32, "u": np.int32, "b": np.bool_}.get(array.dtype.kind)
        if dtype is None:
            raise process.error(f"`read` returned {value!r}", "Return numbers and arrays only.")
        return array.astype(dtype)

    return jax.tree.map(as_array, process.read(reader, model))


def _check_declarations(own: Sequence[Any], usual: Sequence[Process]) -> None:
    for each in own:
        if not isinstance(each, Process):
            remedy = "Give an instance of a subclass of `Process`, as in processes=[Parasites()]."
            raise InputError(Problem(f"{each!r} is not a process", remedy, key="processes"))
    problems = [
        problem
        for index, each in enumerate(own)
        for mistake in _mistakes(each, usual, own[:index])
        for problem in each.error(*mistake).problems
    ]
    if problems:
        raise InputError(*problems)


def _mistakes(
    process: Process, usual: Sequence[Process], earlier: Sequence[Process]
) -> Iterator[tuple[str, str]]:
    """Yield the message and the remedy of each mistake in what a process declares."""
    stage, others = getattr(process, "stage", None), (*usual, *earlier)
    if stage not in STAGES:
        yield f"its stage is {stage!r}", f"Set `stage` to one of {', '.join(STAGES)}."
    if type(process).__call__ is Process.__call__:
        yield "it does nothing", "Give it a method `__call__(self, sea, params)`."
    if process.name in [each.name for each in others if each.name != process.replaces]:
        yield "another process has this name", "Give it a `name` of its own."
    if not isinstance(process.stream, str | None):
        yield f"its stream is {process.stream!r}", "Give a name, or leave `stream` out."
    try:
        hash(process)
    except TypeError:
        yield "it cannot be hashed", "Use tuples for its attributes, and `read` for arrays."
    if process.replaces is not None:
        taken = [each.replaces for each in earlier]
        free = {x.name: x.stage for x in usual if x.is_replaceable and x.name not in taken}
        if process.replaces == "fishing" and "fishing_grounds" in [x.name for x in usual]:
            message = "it replaces the fishing that closures and fleets act on"
            yield message, "Remove their keys and outputs, or add a hazard in place of `replaces`."
        elif process.replaces not in free:
            yield f"it cannot replace {process.replaces!r}", f"The choices are {', '.join(free)}."
        elif stage != free[process.replaces]:
            yield (
                "it is in another stage than the one it replaces",
                f"Use {free[process.replaces]}.",
            )
    if isinstance(process.causes, str):
        yield "`causes` is a text", f"Write causes = [{process.causes!r}]."
    for cause in process.causes:
        is_reserved = cause.lower() in JAVA_CAUSES and cause not in SHARED_CAUSES
        if is_reserved or not cause.isidentifier():
            yield f"{cause!r} cannot name a new cause of death", "Use another single word."
    yield from _mistakes_in_fields(process, others)


def _mistakes_in_fields(process: Process, others: Sequence[Process]) -> Iterator[tuple[str, str]]:
    reserved = {*STEP_VALUES, *dir(Schools), *(each.name for each in dataclasses.fields(Schools))}
    for name, field in process.fields.items():
        if not isinstance(field, Field) or field.dtype not in DTYPES or np.ndim(field.start):
            yield f"the field {name!r} is malformed", 'Write it as Field("school", 0.0, float).'
        elif field.per not in ("school", "species", "cell", "sea"):
            yield f"the field {name!r} is per {field.per!r}", "Use school, species, cell or sea."
        elif name in reserved or not name.isidentifier():
            yield f"{name!r} cannot name a field", "Use another single word."
        elif any(each.fields.get(name, field) != field for each in others):
            yield f"another process declares {name!r} otherwise", "Make them equal, or rename one."
