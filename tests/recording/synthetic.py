"""Made-up events of one step, and just enough of a model to sample them."""

import dataclasses
from collections import namedtuple

import jax
import numpy as np

from osmose_jax.model import Description, Grid, Model, Structure
from osmose_jax.model.outputs import Classes, JavaFiles, Outputs, RecordingParams
from osmose_jax.model.releases import release_of
from osmose_jax.model.tables import Stages
from osmose_jax.model.variables import Variable
from osmose_jax.pytree import pytree, static
from osmose_jax.state import Events, Schools

PER_YEAR, LIFESPAN, CELLS, FOCAL, CONSUMERS, GROUPS, RESOURCES, FISHERIES = 4, 12, 5, 2, 3, 4, 2, 2
CUTOFF_AGE, CUTOFF_LENGTH, FISHED_AGE, RECRUIT_AGE, STAGE_AGE = 2, 8.0, 5, 4, 6
EDGES = {
    "age": [0, 4, 8],
    "size": [5, 14.8, 20, 30],
    "weight": [0, 5e-5],
    "trophic_level": [2.5, 3, 3.5],
}
LABELS = EDGES | {"age": [0, 1, 2], "weight": [0, 50]}
VERSIONS = {2001: (), 3: (3, 3, 3), 4: (4, 3, 3), 4.4: (4, 4, 1)}
SEA = np.array([[True, False, True], [True, True, True]])


@pytree
class Params:
    growth: tuple
    feeding: tuple
    reproduction: tuple
    diet_stages: Stages
    diet_groups: int = static()


Growth = namedtuple("Growth", "lifespan")
Feeding = namedtuple("Feeding", "first_feeding_age")
Reproduction = namedtuple("Reproduction", "maturity_length maturity_age")


def model(names, convention=3, record_steps=2, processes=(), causes=(), **files):
    """Cod has two diet stages, sprat one; seals are a background species."""

    def full(value, count=CONSUMERS):
        return np.full(count, value, np.float32 if isinstance(value, float) else np.int32)

    def staged(threshold):
        return np.array([[threshold], [np.inf], [np.inf]], np.float32)

    params = Params(
        Growth(full(LIFESPAN, FOCAL)),
        Feeding(full(1, FOCAL)),
        Reproduction(full(20.0, FOCAL), full(0, FOCAL)),
        Stages(staged(STAGE_AGE), full(0)),
        GROUPS,
    )
    classes = {name: Classes(np.float32(EDGES[name]), np.float32(LABELS[name])) for name in EDGES}
    recording = RecordingParams(
        *map(full, (CUTOFF_AGE, CUTOFF_LENGTH, FISHED_AGE, 0.0, RECRUIT_AGE)),
        classes,
        staged(STAGE_AGE / PER_YEAR),
    )
    release = release_of(VERSIONS[convention])
    outputs = Outputs(
        record_steps,
        sampling=release.sampling,
        variables=tuple(map(Variable.named, names)),
        files=JavaFiles(release.file_style, **{"variables": frozenset(names)} | files),
    )
    schedule = "classic" if convention == 2001 else "modern"
    grid = Grid(SEA, *np.indices(SEA.shape).astype(float))
    names = ("cod", "sprat"), ("seals",), ("algae", "krill"), ("trawl", "line")
    description = Description(*names, grid, 8, 1, VERSIONS[convention], None)
    structure = Structure(schedule, PER_YEAR, FOCAL, CELLS, outputs, processes, causes)
    return Model(params, recording, structure, description)


def events(seed=0, slots=200, step=1, spawned=False):
    """Free slots, schools that die out, schools out of the domain and eggs are all among them."""
    random = np.random.default_rng(seed)

    def real(low, high, *shape):
        return random.uniform(low, high, shape or slots).astype(np.float32)

    def whole(low, high):
        return random.integers(low, high, slots, np.int32)

    def chance(share):
        return random.random(slots) < share

    fish, length = 10 ** real(2, 9) * chance(0.85), real(1, 40)
    start = Schools(
        whole(0, CONSUMERS), whole(0, LIFESPAN), whole(-1, CELLS), fish,
        length, 1e-8 * length**3, real(2, 4), real(0, 1),
    )  # fmt: skip
    survival = real(0.1, 0.9) * chance(0.9)
    shares = real(0.1, 1, 6, slots)
    deaths = shares / shares.sum(axis=0) * fish * (1 - survival)
    longer = length + real(0, 3)
    grown = dataclasses.replace(
        start, cell=whole(-1, CELLS), abundance=fish * survival, length=longer,
        weight=1e-8 * longer**3, trophic_level=real(2, 4),
    )  # fmt: skip
    older = dataclasses.replace(grown, age=(grown.age + 1) % LIFESPAN, cell=whole(0, CELLS))
    fed = ((fish > 0) & chance(0.8))[:, None]
    return Events(
        step=np.int32(step),
        start=start,
        end=older if spawned else grown,
        survivors=grown if spawned else None,
        deaths=deaths,
        catch=deaths[3] * start.weight,
        success=real(0, 1) * fed[:, 0],
        mature=longer >= 20,
        spawning_biomass=real(1, 9, FOCAL),
        eggs=real(1, 9, FOCAL),
        resource=real(5, 9, RESOURCES, CELLS),
        resource_eaten=real(0, 5, RESOURCES, CELLS),
        diet=real(0, 5, slots, GROUPS + RESOURCES) * fed,
        eaten_by=(deaths[0] * start.weight)[:, None] * np.float32([0.5, 0.2, 0.3]),
        landed=deaths[3][:, None] * np.float32([0.25, 0.75]),
        discarded=deaths[5][:, None] * np.float32([0.6, 0.4]),
    )


def stacked(records):
    """Sum each record's samples, and add the axes of the replicate and of time."""
    sums = [jax.tree.map(lambda *steps: np.sum(steps, axis=0), *record) for record in records]
    return jax.tree.map(lambda *values: np.stack(values)[None], *sums)
