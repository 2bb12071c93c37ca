"""The processes that OSMOSE 4.4 adds, against closed forms, from the keys that switch them on."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import osmose_jax
from osmose_jax import schedules
from osmose_jax.kernels import draws
from osmose_jax.kernels.modern import fishing, growth, mortality, movement, reproduction
from osmose_jax.state import NOWHERE, Buffers, Cause, Schools
from tests.config.v4.small import CELLS, LATE, ROAMING_SEAL, WATER, Folder
from tests.tiny import write_netcdf

MANY = 40_000
KEY = np.array([7, 11], np.uint32)
ROW, COLUMN = np.nonzero(WATER)


@pytest.fixture
def small(tmp_path):
    return Folder(tmp_path)


def params_of(small, keys):
    return jax.tree.map(jnp.asarray, small.load(LATE | keys).params)


def schools_of(count, **fields):
    blank = Schools.empty(count)
    fields = {"abundance": 1e3, "age": 5} | fields
    filled = {name: getattr(blank, name).at[:].set(np.array(x)) for name, x in fields.items()}
    return dataclasses.replace(blank, **filled)


def shares_after_a_move(params, cell, backend="xla"):
    move = jax.jit(movement.move, static_argnums=5)
    moved = move(schools_of(MANY, cell=cell), 5, KEY, None, params.movement, backend)
    return np.bincount(moved, minlength=CELLS) / MANY


def distances(cell):
    return np.maximum(abs(ROW - ROW[cell]), abs(COLUMN - COLUMN[cell]))


@pytest.mark.parametrize("backend", ["xla", "auto"])
def test_a_walk_leaves_its_cell_unless_it_draws_to_stay(small, backend):
    params = params_of(small, {"movement.randomwalk.prob.sp0": 0.3})
    expected = np.zeros(CELLS)
    around = sorted(np.flatnonzero(distances(6) == 1), key=lambda cell: (COLUMN[cell], ROW[cell]))
    expected[around] = 0.7 / (len(around) - 1)
    expected[[around[0], around[-1]]] /= 2  # Java's pick
    expected[6] = 0.3
    np.testing.assert_allclose(shares_after_a_move(params, 6, backend), expected, atol=0.008)


@pytest.mark.parametrize(("reach", "destination"), [(1, 0), (2, 2)])
def test_a_walk_stays_only_without_a_neighbour_in_range(small, reach, destination):
    assert distances(0)[2] == 2
    small.map("islands.csv", np.isin(np.arange(CELLS), [0, 2]).astype(int))
    keys = {"movement.file.map0": "islands.csv", "movement.randomwalk.range.sp0": reach}
    assert shares_after_a_move(params_of(small, keys), 0)[destination] == 1


@pytest.mark.parametrize("cell", [NOWHERE, 6])
def test_gradient_movement_mixes_the_map_with_an_even_draw(small, cell):
    values = np.arange(CELLS) % 5 * 3.0
    small.map("slope.csv", values)
    keys = {"distribution.method.sp0": "gradient", "file.map0": "slope.csv"}
    keys |= {"base.search.radius.sp0": 1, "random.walk.coef.sp0": 0.25}
    params = params_of(small, {f"movement.{key}": value for key, value in keys.items()})
    if cell != NOWHERE:  # the grid is narrower than any true reach
        gradient = dataclasses.replace(params.movement.gradient, reach=jnp.array([1, 1]))
        params = dataclasses.replace(
            params, movement=dataclasses.replace(params.movement, gradient=gradient)
        )
        values *= distances(cell) <= 1
    expected = 0.25 * (values > 0) / (values > 0).sum() + 0.75 * values / values.sum()
    np.testing.assert_allclose(shares_after_a_move(params, cell), expected, atol=0.008)


def test_the_share_of_mature_schools_follows_the_ogive_however_they_grew(small):
    keys = {"species.maturity.l50.sp0": 8, "species.maturity.l75.sp0": 9}
    params = params_of(small, keys).reproduction
    schools = dataclasses.replace(schools_of(MANY, length=1), mature=jnp.zeros(MANY, bool))
    for key, length in zip(draws.subkeys(KEY, 0, 5), (5, 7, 8, 8, 9), strict=True):
        grown = dataclasses.replace(schools, length=jnp.full(MANY, length, jnp.float32))
        schools = jax.jit(reproduction.mature_by_ogive)(grown, schools, key, params)
        expected = stats.norm.cdf((length - 8) * stats.norm.ppf(0.75))
        assert schools.mature.mean() == pytest.approx(expected, abs=0.008)


def test_growth_in_weight_and_growth_regardless_of_food(small):
    keys = {"simulation.growth.byWeight": "true"}
    params = params_of(small, keys | {"species.growth.predation.success.disabled.sp3": "true"})
    schools = schools_of(3, species=[0, 0, 1], age=24, weight=2e-5, length=1)
    success, critical = jnp.array([1, 0.5, 0]), params.feeding.critical_success
    grown = jax.jit(growth.grow)(schools, success, jnp.zeros(3, bool), critical, params.growth)
    ages = np.array([1, 25 / 24])
    sprat, cod = 15 * -np.expm1(-1.4 * (ages + 0.05)), 80 * -np.expm1(-0.4 * (ages + 0.1))
    gain = 1e-8 * np.array([2 * np.diff(sprat**3)[0], 0, np.diff(cod**3)[0]])
    np.testing.assert_allclose(grown.weight, 2e-5 + gain, rtol=1e-5)
    length = np.where(gain > 0, ((2e-5 + gain) / 1e-8) ** (1 / 3), 1)
    np.testing.assert_allclose(grown.length, length, rtol=1e-5)


def test_the_exponent_of_the_ration_and_the_log_overlap(small):
    keys = {"species.beta.sp0": 0.75, "simulation.resources.computePercent.legacy": "false"}
    schools = schools_of(2, species=[0, 1], weight=16e-6, length=10)
    met = jax.jit(mortality.encounter_of)(schools, 0, params_of(small, keys))
    np.testing.assert_allclose(met.ingestion, np.array([0.5, 1]) * 3.5 / 24, rtol=1e-5)
    # Sprat eat from 0.02 to 2 cm, and copepods measure 0.002 to 0.3 cm.
    smallest, largest = met.resource_min_length[0], met.resource_max_length[0]
    share = (largest - met.min_prey_length[0]) / (largest - smallest)
    assert share == pytest.approx(np.log(0.3 / 0.02) / np.log(0.3 / 0.002), rel=1e-5)


@pytest.mark.parametrize("kind", [4, 5, 6, 7, 9])
def test_the_new_curves_of_selectivity(small, kind):
    given = {"type": kind, "l0": 6, "l25": 8, "l50": 10, "plateau": 4, "l75": 17, "l1": 20}
    given |= {"breaks": "8;17", "values": "0;0.5;0.25", "tiny": 0.45}
    params = params_of(small, {f"fisheries.selectivity.{k}.fsh1": v for k, v in given.items()})

    def scalar(length):
        if kind == 9:
            return [0, 0.5, 0.25][sum(length >= edge for edge in (8, 17))]
        shoulder = 10 if kind == 4 else 14
        counted = min(length, 20) if kind >= 6 else length
        quartiles = (
            (10 - length) / 2 if length < 10 else max(counted - shoulder, 0) / (17 - shoulder)
        )
        value = stats.norm.pdf(quartiles * stats.norm.ppf(0.75)) / stats.norm.pdf(0)
        if kind == 6 and length > 20:
            return value
        return 0 if value < 0.45 or (kind == 7 and length < 6) else value

    lengths = [3, 5.9, 6.5, 8, 10, 12, 15, 17, 19, 21, 40]
    found = jax.jit(fishing.selectivity)(schools_of(11, length=lengths), 0, params.fishing)
    np.testing.assert_allclose(found[:, 0], [scalar(length) for length in lengths], rtol=1e-5)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Three years of a model with moving seals, eggs per cod, and sprat that die after spawning."""
    small = Folder(tmp_path_factory.mktemp("late"))
    small.map("west.csv", (COLUMN <= 1).astype(int))
    keys = {
        "movement.file.map3": "west.csv",
        "species.reproduction.mode.sp3": "viviparity",
        "species.absolutefecundity.sp3": 4e4,
        "population.seeding.abundance.sp3": 1e6,
        "species.maturity.l50.sp3": 12,
        "species.maturity.l75.sp3": 14,
        "species.reproduction.strategy.sp0": "semelparous",
        "species.reproduction.postspawning.survivaltime.sp": 3 / 24,
        "mortality.additional.larva.referencedensity.sp0": 500,
    }
    model = small.load(ROAMING_SEAL | keys)

    def step(state, _):
        after, events = schedules.step(model, state)
        return after, (after.roaming, events)

    state = schedules.init(model, buffers=Buffers(512, 64))
    last, (cells, events) = jax.jit(lambda x: jax.lax.scan(step, x, length=72))(state)
    assert not last.overflowed
    return model, np.asarray(cells), jax.tree.map(np.asarray, events)


def test_background_schools_walk_on_their_maps_and_are_refilled(history):
    _, cells, events = history
    assert (COLUMN[cells[:, 2:]] <= 1).all()
    assert COLUMN[cells[:, :2]].max() > 1
    assert max(abs(np.diff(axis[cells], axis=0)).max() for axis in (ROW, COLUMN)) == 1
    totals = events.start.biomass[:, -4:].sum(axis=1)
    np.testing.assert_allclose(totals, np.tile(np.repeat([1000, 2000], 12), 3), rtol=1e-5)
    assert events.success[:, -4:].any()


def test_eggs_go_by_the_number_of_spawners(history):
    events = history[2]
    fish = (events.end.abundance * events.mature * (events.end.species == 1)).sum(axis=1)
    assert fish.any()
    np.testing.assert_allclose(events.eggs[:, 1], np.where(fish, fish, 1e6) * 2e4 / 24, rtol=1e-5)


def test_a_semelparous_school_spawns_for_its_survival_time_and_its_death_is_counted(history):
    events = history[2]
    spawns = events.mature & (events.end.species == 0)
    assert np.lib.stride_tricks.sliding_window_view(spawns, 4, axis=0).sum(axis=2).max() == 3
    lost = events.start.abundance - events.end.abundance
    np.testing.assert_allclose(events.deaths.sum(axis=1), lost, rtol=2e-3, atol=1)


def test_the_survival_of_eggs_halves_with_each_reference_biomass(history):
    events = history[2]
    start = events.start
    stock = (start.biomass * start.mature * (start.species == 0)).sum(axis=1)
    step, slot = np.nonzero((start.age == 0) & (start.species == 0) & start.alive)
    survival = 1 - events.deaths[step, Cause.ADDITIONAL, slot] / start.abundance[step, slot]
    assert stock[step].max() > 50
    np.testing.assert_allclose(survival, np.exp(-3) / 2 ** (stock[step] / 500), atol=1e-6)


def test_a_run_with_these_options_resumes_exactly(history, tmp_path):
    model = history[0]
    whole = osmose_jax.run(model, years=2)
    osmose_jax.run(model, years=1, checkpoint=tmp_path / "saved")
    resumed = osmose_jax.resume(tmp_path / "saved", years=2)
    np.testing.assert_array_equal(resumed["biomass"], whole["biomass"])


def test_a_grid_of_one_cell_runs(small):
    grid = {"mask": np.ones((1, 1), "f4"), "lat": np.zeros((1, 1)), "lon": np.zeros((1, 1))}
    write_netcdf(small.path / "grid.nc", grid)
    (small.path / "sea.csv").write_text("1\n")
    keys = {"grid.single.cell.enabled": "true", "species.biomass.total.sp300": 16000}
    results = osmose_jax.run(small.load(LATE | keys | {"simulation.time.nyear": 1}))
    assert (results["biomass"][0, -1] > 0).all()
