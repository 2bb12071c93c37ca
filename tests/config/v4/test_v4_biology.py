"""Accessibility, stages, natural mortality, growth and the first schools."""

import dataclasses
import math

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from osmose_jax import init
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.timing import applies
from osmose_jax.kernels.lookup import stage_of
from osmose_jax.state import Schools
from tests.config.v4.small import by_step, listed, numbered, warnings
from tests.tiny import write_classes, write_netcdf, write_series

FOOD = ["copepods", "krill"]
GOMPERTZ = numbered(
    "sp3",
    {
        "growth.java.classname": "fr.ird.osmose.process.growth.GompertzGrowth",
        "growth.exponential.lstart": 0.05,
        "growth.exponential.ke": 12,
        "growth.exponential.thr.age": 0.25,
        "growth.gompertz.thr.age": 1,
        "growth.gompertz.linf": 70,
        "growth.gompertz.kg": 0.8,
        "growth.gompertz.tg": 1.5,
        "species.K": None,
        "species.t0": None,
    },
)
SIZE_CLASSES = {"population.initialization.relativebiomass.enabled": "true"} | {
    f"population.initialization.{name}.sp{index}": value
    for index in (0, 3)
    for name, value in {
        "biomass": 100,
        "size": "0;5;10;12",
        "relativebiomass": "0.01;0;0.6",
        "age": "0.04;0.5;1.49",
        "nschool": "1;2;30",
    }.items()
}


def access(model, prey, predator, step=0):
    """Look a coefficient up for two (species, age or length) pairs."""
    feeding = model.params.feeding
    stages = feeding.access_stages

    def group(species, value):
        return int(stages.first_group[species]) + (stages.thresholds[species] <= value).sum()

    return by_step(feeding.accessibility, step)[group(*prey), group(*predator)]


@pytest.mark.parametrize(
    ("bound", "young", "old"), [(0.45, 0.3, 0.46), (0.4, 0.35, 0.45), (0.15, 0.1, 0.2)]
)
def test_labels_are_matched_by_name_and_age(small, bound, young, old):
    rows = ["krill", f"cod < {bound} ", "whale", "sprat", "cod", "copepods"]
    values = np.arange(18).reshape(6, 3) / 32
    small.matrix("access.csv", rows, ["cod<1", "cod", "sprat"], values)
    model = small.load()
    young, old = round(24 * young), round(24 * old)
    assert access(model, (1, young), (1, 23)) == values[1, 0]
    assert access(model, (1, old), (1, 24)) == values[4, 1]  # the bound itself is not below it
    assert access(model, (0, 0), (0, 0)) == values[3, 2]
    assert model.params.feeding.accessibility.values[0, -2:, 0].tolist() == [17 / 32, 2 / 32]


def test_labels_by_size_and_an_unbounded_label_that_hides_the_next(small):
    rows = ["sprat", "sprat < 5", "cod < 20,5", "cod < 60", *FOOD]
    small.matrix("access.csv", rows, ["sprat", "cod"], np.arange(6)[:, None] / 8)
    model = small.load({"predation.accessibility.stage.structure": "size"})
    found = [8 * access(model, prey, (1, 50)) for prey in ((0, 1), (1, 20.4), (1, 20.5), (1, 70))]
    assert found == [0, 2, 3, 3]
    assert "a label is hidden" in warnings(model)
    assert "keep that label" in warnings(model)


@pytest.mark.parametrize(
    ("rows", "columns", "message"),
    [
        (["sprat", "cog", *FOOD], ["sprat", "cod"], "These labels match no name: cog"),
        (["sprat", "cod", "krill"], ["sprat", "cod"], "no row for copepods"),
        (["sprat", "cod", *FOOD], ["cod"], "no column for sprat"),
        (["sprat", "cod < 3", *FOOD], ["sprat", "cod"], "no label for cod from 3 on"),
        (["sprat", "cod < one", *FOOD], ["sprat", "cod"], "line 3: the label 'cod < one'"),
    ],
)
def test_missing_labels_are_refused(small, rows, columns, message):
    small.matrix("access.csv", rows, columns, 0.5)
    assert message in small.refusal()


def test_a_matrix_from_a_spreadsheet_with_empty_columns_and_notes(small):
    lines = ["Accessibility;;;;;", ";prey;sprat;;cod;source", ";sprat;0,1;;0,25;survey"]
    lines += [f";{prey};1;;1;" for prey in ("cod", *FOOD)]
    (small.path / "access.csv").write_text("\r\n".join(lines), encoding="utf-16")
    assert access(small.load(), (0, 0), (1, 0)) == 0.25


def test_matrices_follow_their_years_and_steps(small):
    keys = {"predation.accessibility.file": None, "simulation.time.nyear": 120}
    for number, years, steps in (
        (69, (0, 60), range(12)),
        (50, (0, 60), range(12, 24)),
        (80, (61, 119), range(12)),
        (70, (61, 119), range(12, 24)),
    ):
        rows = ["sprat", f"cod < {number / 40}", "cod", *FOOD]
        small.matrix(f"{number}.csv", rows, ["sprat", "cod"], np.c_[[0, number, 0, 0, 0]] / 128)
        entry = {"file": f"{number}.csv", "initialYear": years[0], "lastYear": years[1]}
        entry["steps"] = listed(steps)
        keys |= {f"predation.accessibility.{k}.acc{number}": v for k, v in entry.items()}
    model = small.load(keys)
    steps = [0, 12, 60 * 24 + 11, 60 * 24 + 23, 61 * 24, 2879]
    assert [128 * access(model, (1, 0), (0, 0), t) for t in steps] == [69, 50, 69, 50, 80, 70]
    assert [128 * access(model, (1, 36), (0, 0), t) for t in steps] == [69, 0, 69, 0, 80, 70]
    gap = small.refusal(keys | {"predation.accessibility.initialYear.acc70": 62})
    assert "no matrix applies at step 12 of year 61" in gap


@pytest.mark.parametrize(
    ("keys", "years"),
    [
        ({}, range(120)),
        ({"years": "0;7;50;78;120;125", "lastYear": 3}, [0, 7, 50, 78]),
        ({"initialYear": 54, "lastYear": 73}, range(54, 74)),
        ({"initialYear": 79, "lastYear": 125}, range(79, 120)),
    ],
)
def test_year_sets_are_upstream_s(small, keys, years):
    keys = {f"fisheries.movement.{name}.map1": value for name, value in keys.items()}
    model = small.load(keys | {"simulation.time.nyear": 120})
    when = applies(Reader(model.description.configuration), "fisheries.movement", "map#", 1)
    assert np.flatnonzero(by_step(when, np.arange(120) * 24)).tolist() == list(years)


@pytest.mark.parametrize(
    ("structure", "thresholds", "field", "values", "stages"),
    [
        ("size", "5;10;30", "length", [3, 5, 7, 10, 12, 30, 35], [0, 1, 1, 2, 2, 3, 3]),
        ("weight", "5;10;30", "weight", [0.5e-6, 6e-6, 12e-6, 35e-6], [0, 1, 2, 3]),
        ("age", "2;4;6", "age", [24, 72, 120, 168], [0, 1, 2, 3]),
        ("tl", "2;3;4", "trophic_level", [1.5, 2, 3.5, 5], [0, 1, 2, 3]),
    ],
)
def test_stages_are_upstream_s(small, structure, thresholds, field, values, stages):
    keys = {"stage.structure": structure, "stage.threshold": thresholds}
    keys |= {"sizeRatio.min": "9;9;9;9", "sizeRatio.max": "2;2;2;2"}
    model = small.load({f"predation.predPrey.{name}.sp0": value for name, value in keys.items()})
    schools = dataclasses.replace(Schools.empty(len(values)), **{field: jnp.array(values)})
    assert stage_of(schools, model.params.feeding.ratio_stages).tolist() == stages
    assert model.structure.outputs.tracks_trophic_level == (structure == "tl")


def test_additional_mortality_is_yearly_and_larval_mortality_is_not(small):
    multipliers = {"rate.multiplier.sp3": 10, "larva.rate.multiplier.sp3": 20}
    natural = small.load(
        {f"mortality.additional.{k}": v for k, v in multipliers.items()}
    ).params.natural
    assert_allclose(natural.additional.values[..., 0], [[5 / 24, 30 / 24]])
    assert_allclose(natural.larval, [[3, 100]])


def test_regimes_and_seasons_multiply(small):
    season = np.arange(1, 25) / 10
    write_series(small.path / "season.csv", season[::-1])
    keys = {
        "rate.sp0": "1;2;3",
        "rate.shift.sp0": "1;3;4;9",
        "rate.seasonality.sp0": listed(season),
    }
    keys |= {"larva.rate.seasonality.sp0": listed(season)}
    keys |= {"larva.rate.seasonality.file.sp0": "season.csv"}
    natural = small.load({f"mortality.additional.{k}": v for k, v in keys.items()}).params.natural
    expected = np.outer([1, 2, 2, 3], season).ravel() / 24
    assert_allclose(by_step(natural.additional.values, range(96))[:, 0, 0], expected, rtol=1e-6)
    assert_allclose(by_step(natural.larval, range(48))[:, 0], 3 * np.tile(season[::-1], 2), 1e-6)


def test_rates_from_files_are_per_step_and_take_no_multiplier(small):
    write_series(small.path / "rates.csv", np.arange(24) / 8)
    write_classes(small.path / "sizes.csv", [0, 10], [[0.5, 0.25]] * 24)
    keys = {"rate.sp0": None, "rate.bytDt.file.sp0": "rates.csv", "rate.multiplier.sp0": 2}
    keys |= {"rate.sp3": None, "rate.byDt.bySize.file.sp3": "sizes.csv"}
    model = small.load({f"mortality.additional.{k}": v for k, v in keys.items()})
    assert by_step(model.params.natural.additional.values, 28).tolist() == [[0.5, 0], [0.5, 0.25]]
    assert "multiplier.sp0: as in Java, this key does not apply" in warnings(model)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"larva.rate.sp0": None}, "larva.rate.sp0: this key is required"),
        ({"rate.bytDt.file.sp0": "x.csv"}, "mortality.additional.rate.sp0 is set too"),
        ({"rate.sp0": "1;2"}, "it has 2 values. Give one"),
        ({"rate.sp0": "1;2", "rate.shift.sp0": "1;2"}, "the run has 3 regimes"),
        ({"rate.sp0": "1;2;3", "rate.shift.sp0": "2;1"}, "the years must ascend"),
        ({"rate.seasonality.sp0": "1;2;3"}, "Give 24, for the steps of a year, or 96"),
    ],
)
def test_bad_mortality_is_refused(small, keys, message):
    assert message in small.refusal({f"mortality.additional.{k}": v for k, v in keys.items()})


def test_first_feeding_maturity_age_and_growth_factor(small):
    keys = {"first.feeding.age": 0.1, "maturity.size": None, "maturity.age": 1.3}
    model = small.load(
        {f"species.{k}.sp3": v for k, v in (keys | {"delta.lmax.factor": 3}).items()}
    )
    params = model.params
    assert params.feeding.first_feeding_age.tolist() == [1, 2]
    assert params.reproduction.maturity_age.tolist() == [0, 32]  # 31 / 24 < 1.3
    assert params.reproduction.maturity_length.tolist() == [8, 0]
    assert params.growth.max_growth_factor.tolist() == [2, 3]
    assert "whereas Java applies it twice" in warnings(model)


def gompertz(age):
    return 70 * math.exp(-math.exp(-0.8 * (age - 1.5)))


def test_gompertz_growth(small):
    length = 0.1 + np.cumsum(small.load(GOMPERTZ).params.growth.mean_gain[1])  # from age 1
    larva = 0.05 * math.exp(3)
    expected = {1: 0.1, 4: 0.05 * math.exp(2), 6: larva, 15: (larva + gompertz(1)) / 2}
    expected |= {24: gompertz(1), 36: 70 / math.e, 95: gompertz(95 / 24)}
    assert_allclose(length[np.array([*expected]) - 1], [*expected.values()], rtol=1e-5)


def test_incoming_fish_need_the_switch_and_take_their_age_from_the_curve(small):
    write_classes(small.path / "in.csv", [0.2, 0.8, 15.2, 40], [[1, 1, 1, 1]] * 24)
    keys = GOMPERTZ | {"flux.incoming.byDt.bySize.file.sp3": "in.csv"}
    off = small.load(keys)
    assert off.params.influx is None
    assert "no fish enter" in warnings(off)
    influx = small.load(keys | {"simulation.incoming.flux.enabled": "true"}).params.influx
    assert_allclose(influx.length, [0.5, 8, 27.6, 60])
    # ln(10) / 12, on the line, then 1.5 - ln(-ln(L / 70)) / 0.8: 0.192, 0.606, 1.590, 3.837 years.
    assert influx.age.tolist() == [4, 14, 38, 92]


def test_the_first_schools_come_from_size_classes(small):
    schools = init(small.load(SIZE_CLASSES), seed=1).schools
    cod = np.asarray(schools.alive & (schools.species == 1))
    age, length, fish, weight = (
        np.asarray(x)[cod] for x in (schools.age, schools.length, schools.abundance, schools.weight)
    )
    assert age.tolist() == [0] + [35] * 30
    assert_allclose([length[0], fish[0]], [0.1, 1e6 / 0.0005], rtol=1e-6)  # 1 t of eggs
    assert 10 <= length[1:].min() < 10.5 < 11.5 < length[1:].max() < 12
    assert_allclose(weight[1:], 1e-8 * length[1:] ** 3, rtol=1e-5)
    assert_allclose(fish[1:] * weight[1:], 60 / 30, rtol=1e-5)


@pytest.mark.parametrize(
    ("key", "first_step"), [("simulation.restart.file", 24), ("population.initialization.file", 0)]
)
def test_a_file_of_schools_has_priority_and_counts_species_by_rank(small, key, first_step):
    school = {"species": 1, "x": 1, "y": 0, "abundance": 500, "age": 1.5, "length": 30}
    school |= {"weight": 270, "trophiclevel": 4}
    variables = {name: np.array([value], float) for name, value in school.items()}
    write_netcdf(small.path / "schools.nc.0", variables, step="23")
    model = small.load(SIZE_CLASSES | {key: "schools.nc"})
    first = model.params.initial
    assert (first.species.tolist(), first.age.tolist(), first.cell.tolist()) == (
        [[1]],
        [[36]],
        [[1]],
    )
    assert model.description.first_step == first_step


def test_bad_size_classes(small):
    short = small.refusal(SIZE_CLASSES | {"population.initialization.age.sp0": "0;1"})
    assert "it has 2 values for 3 classes" in short
    old = small.load(SIZE_CLASSES | {"population.initialization.age.sp0": "0;1;2"})
    assert "as old as the lifespan are left out. They hold 60 t" in warnings(old)
