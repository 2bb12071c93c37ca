"""A small modern model with random parameters, built without a configuration."""

import dataclasses

import jax
import numpy as np

from osmose_jax.config.processes import usual_processes
from osmose_jax.model import Model, Structure, modern
from osmose_jax.model.outputs import Outputs
from osmose_jax.model.tables import ClassSeries, Frames, Maps, Metric, Stages
from osmose_jax.state import Schools

SPECIES, LIFESPAN, RESOURCES = 3, 24, 2


def real(values):
    return np.asarray(values, np.float32)


def whole(values):
    return np.asarray(values, np.int32)


def constant(values):
    return Frames(np.asarray(values)[None], whole([0]))


def stacked(rows):
    """Frames whose value at any step is `rows`."""
    return Frames(real(rows), whole([range(len(rows))]))


def one_class(values, bound=0.0):
    values = real(values)
    bounds = np.full((len(values), 1), bound, np.float32)
    return ClassSeries(values[None, :, None], bounds, np.zeros(len(values), bool))


def two_stages(consumers, threshold, metric):
    return Stages(np.full((consumers, 1), threshold, np.float32), whole([metric] * consumers))


def neighbours_of(sea, reach=1):
    index = np.pad(
        np.where(sea, np.cumsum(sea).reshape(sea.shape) - 1, -1), reach, constant_values=-1
    )
    side = 2 * reach + 1
    return whole([index[j : j + side, i : i + side].T.ravel() for j, i in np.argwhere(sea)])


def schools_of(**fields):
    count = len(next(iter(fields.values())))
    blank = dataclasses.replace(
        Schools.empty(count), abundance=np.ones(count, np.float32), cell=np.zeros(count, np.int32)
    )
    typed = {k: jax.numpy.asarray(v, getattr(blank, k).dtype) for k, v in fields.items()}
    return jax.tree.map(jax.numpy.asarray, dataclasses.replace(blank, **typed))


def synthetic_model(sea=None, fishing="rates", background=False, **switches):
    """Three species on maps, one of which leaves the domain at some ages; every output tracked."""
    rng = np.random.default_rng(5)
    sea = np.array([[1, 1, 0], [1, 1, 1]], bool) if sea is None else sea
    cells, consumers = int(sea.sum()), SPECIES + background
    map_of = whole(np.arange(SPECIES)[:, None] + np.zeros(LIFESPAN))
    map_of[2, 8:10] = modern.OUT_OF_DOMAIN
    params = modern.ModernParams(
        growth=modern.GrowthParams(
            lifespan=whole([12, LIFESPAN, LIFESPAN]),
            mean_gain=real(np.outer([0.5, 1.5, 3.0], np.ones(LIFESPAN))),
            max_growth_factor=real([2, 2, 1.5]),
            max_length=real([np.inf, 30, np.inf]),
            condition_factor=real([1e-8] * 3),
            allometric_power=real([3, 2.9, 3.1]),
        ),
        reproduction=modern.ReproductionParams(
            maturity_length=real([3, 12, 0]),
            maturity_age=whole([0, 0, 12]),
            eggs_per_tonne=real(rng.uniform(2e7, 1e8, (12, SPECIES))),
            schools=whole([3, 2, 1]),
            egg_length=real([0.1] * 3),
            egg_weight=real([5e-10] * 3),
            seeding_biomass=real([1000, 100, 10]),
            seeding_end=whole(24),
        ),
        movement=modern.MovementParams(
            maps=Maps.from_weights(rng.uniform(0.2, 1, (SPECIES, cells)), neighbours_of(sea)),
            map_of=constant(map_of),
            redraws=constant(np.zeros_like(map_of, bool)),
            neighbours=neighbours_of(sea),
            walk_range=whole([1] * 3),
        ),
        feeding=modern.FeedingParams(
            max_ingestion=real([0.3] * consumers),
            critical_success=real([0.57] * 3),
            first_feeding_age=whole([1] * 3),
            ratio_stages=two_stages(consumers, 10, Metric.LENGTH),
            smallest_prey_ratio=real([[200, 100]] * consumers),
            largest_prey_ratio=real([[4, 3]] * consumers),
            access_stages=two_stages(consumers, 6, Metric.AGE),
            accessibility=constant(
                real(rng.uniform(0.1, 0.9, (2 * consumers + RESOURCES, 2 * consumers)))
            ),
        ),
        resources=modern.ResourceParams(
            field=stacked(rng.uniform(0.5, 2, (RESOURCES, cells))),
            multiplier=real([400, 200]),
            accessible_share=real([[0.5, 0.3]]),
            min_length=real([0.002, 0.1]),
            max_length=real([0.1, 2]),
            trophic_level=real([1, 2]),
        ),
        natural=modern.NaturalMortalityParams(
            max_starvation=real([0.1] * 3),
            larval=real([[3, 5, 6]]),
            additional=one_class([0.05, 0.02, 0.01]),
            out_of_domain=real([0.1] * 3),
        ),
        fishing=_fishing(fishing, rng, cells, consumers),
        diet_stages=two_stages(consumers, 1, Metric.AGE),
        diet_groups=2 * consumers,
        substeps=4,
        background=_background(rng, cells) if background else None,
        **switches,
    )
    outputs = Outputs(12, tracks_trophic_level=True, tracks_diet=True, tracks_predators=True)
    model = Model(params, None, Structure("modern", 12, SPECIES, cells, outputs), None)
    structure = dataclasses.replace(model.structure, processes=usual_processes(model))
    return dataclasses.replace(model, structure=structure)


def _fishing(kind, rng, cells, consumers):
    if kind == "rates":
        return modern.FishingParams(one_class([0.03, 0.05, 0.02], bound=3))
    if kind == "catches":
        return modern.FishingParams(one_class([2, 1, 0.02], bound=3), np.array([1, 1, 0], bool))
    return modern.FisheryParams(
        rate=real([[0.05, 0.02]]),
        selectivity=whole([[modern.Selectivity.LOGISTIC, modern.Selectivity.AGE]]),
        l50=real([[5, 4]]),
        l75=real([[6, 0]]),
        tiny=real([1e-3, 0]),
        effort=stacked(rng.uniform(0.5, 1.5, (2, cells))),
        catchability=constant(real(rng.uniform(0.5, 1, (consumers, 2)))),
        discard_share=constant(real(rng.uniform(0, 0.5, (consumers, 2)))),
        curves=(modern.Selectivity.LOGISTIC, modern.Selectivity.AGE),
    )


def _background(rng, cells):
    return modern.BackgroundParams(
        field=stacked(rng.uniform(0.5, 1, (1, cells))),
        multiplier=real([20]),
        species=whole([SPECIES] * 2),
        share=real([[0.25, 0.75]]),
        age=whole([0, 30]),
        length=real([2, 40]),
        weight=real([8e-8, 6e-4]),
        trophic_level=real([2.5, 4]),
    )
