"""From configuration files to simulated deaths, against values worked out by hand."""

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import osmose_jax
from osmose_jax.cli import main
from osmose_jax.config import with_overrides
from osmose_jax.recording import open_results
from osmose_jax.state import Cause
from tests.config.v4.small import CELLS, SEAL, Folder, fishery, listed

LENGTHS = np.array([10, 19, 20, 25, 30, 45])  # of the cod, one school each
AGES = np.array([0.5, 0.96, 1, 1.5, 2, 3])
FLEETS = {
    "knife": {"type": 0, "l50": 20},
    "logistic": {"type": 1, "l50": 20, "l75": 25, "tiny": 0.11},
    "gaussian": {"type": 2, "l50": 20, "l75": 25},
    "lognormal": {"type": 3, "l50": 20, "l75": 25},
    "age": {"a50": 1},
}
RATE = 0.48 / 24
ONE_STEP = jax.jit(osmose_jax.step, static_argnames="backend")


@pytest.fixture(scope="module")
def bay(tmp_path_factory):
    """1,000 t of sprat and six schools of cod in one cell. Nothing eats, fishes or dies yet."""
    folder = Folder(tmp_path_factory.mktemp("bay"))
    folder.map("bay.csv", (np.arange(CELLS) == 5).astype(int))
    folder.map("half.csv", (np.arange(CELLS) < 8).astype(int))
    for name in ("catchability.csv", "discards.csv"):
        folder.matrix(name, ["sprat", "cod", "seal"], FLEETS, 0)
    keys = SEAL | {"simulation.nfisheries": 5, "fisheries.selectivity.a50.fsh5": None}
    for number, (name, selectivity) in enumerate(FLEETS.items(), 1):
        keys |= fishery(number, name, **selectivity)
    keys |= {"population.initialization.relativebiomass.enabled": "true"}
    for index, name, lengths, ages in ((0, "sprat", [10], [1]), (3, "cod", LENGTHS, AGES)):
        classes = {
            "biomass": 1000,
            "size": listed(np.repeat(lengths, 2)),  # every other class has a single length
            "relativebiomass": listed(np.resize([1, 0], 2 * len(ages) - 1)),
            "nschool": listed(np.resize([1, 0], 2 * len(ages) - 1)),
            "age": listed(np.repeat(ages, 2)[:-1]),
        }
        keys |= {f"population.initialization.{k}.sp{index}": v for k, v in classes.items()}
        where = {"species": name, "initialAge": 0, "lastAge": 4, "file": "bay.csv"}
        keys |= {f"movement.{k}.map{index}": v for k, v in where.items()}
        keys |= {f"movement.distribution.method.sp{index}": "maps"}
        keys |= {f"mortality.additional.rate.sp{index}": 0}
    return folder.load(keys | {f"predation.ingestion.rate.max.sp{i}": 0 for i in (0, 1, 3)})


def first_step(model, overrides, backend):
    model = with_overrides(model, overrides)
    _, events = ONE_STEP(model, osmose_jax.init(model), backend=backend)
    return jax.tree.map(np.asarray, events)


def of_species(events, rank):
    return (events.start.species == rank) & (events.start.abundance > 0)


def relative_to_peak(law, peak):
    return law.pdf(LENGTHS) / law.pdf(peak)


SIGMA = np.log(25 / 20) / stats.norm.ppf(0.75)
SELECTED = [
    [0, 0, 1, 1, 1, 1],
    [0, 1 / (1 + 3**0.2), 0.5, 0.75, 0.9, 243 / 244],  # odds triple every 5 cm; 0.1 is tiny
    relative_to_peak(stats.norm(20, 5 / stats.norm.ppf(0.75)), 20),
    relative_to_peak(stats.lognorm(SIGMA, scale=20), 20 * np.exp(-(SIGMA**2))),
    [0, 0, 1, 1, 1, 1],
]


@pytest.mark.parametrize("fleet", range(5), ids=list(FLEETS))
def test_each_selectivity_curve(bay, backend, fleet):
    events = first_step(bay, {f"fisheries.catchability.file[1][{fleet}]": 1}, backend)
    cod = of_species(events, 1)
    fish = 1000 / (1e-8 * LENGTHS**3.0)
    expected = fish * -np.expm1(-RATE * np.array(SELECTED[fleet]))
    assert_allclose(events.landed[cod, fleet], expected, rtol=1e-4)
    assert_allclose(events.deaths.sum(), expected.sum(), rtol=1e-4)


def test_discards_die_without_being_landed_and_effort_concentrates(bay, backend):
    overrides = {
        "fisheries.catchability.file[1][0]": 0.5,
        "fisheries.catchability.file[1][4]": 3,
        "fisheries.discards.file[1][0]": 0.25,
        "fisheries.movement.file.map1": "half.csv",  # doubles the rate in the bay
    }
    events = first_step(bay, overrides, backend)
    school = np.flatnonzero(of_species(events, 1))[-1]
    fish, killed = events.start.abundance[school], -np.expm1(-4 * RATE)
    assert_allclose(events.landed[school] / fish, killed * np.array([3, 0, 0, 0, 12]) / 16, 1e-4)
    assert_allclose(events.discarded[school] / fish, killed * np.array([1, 0, 0, 0, 0]) / 16, 1e-4)
    assert_allclose(events.deaths[Cause.DISCARDS, school] / fish, killed / 16, rtol=1e-4)
    assert_allclose(events.end.abundance[school] / fish, 1 - killed, rtol=1e-5)


def test_background_classes_eat_their_ration_from_their_size_window(bay, backend):
    events = first_step(bay, {"predation.ingestion.rate.max.sp1": 12}, backend)
    eaten = events.deaths[Cause.PREDATION] * events.start.weight
    # Half their weight a step: 30 t of seals take 8 to 12.5 cm, and 70 t take 16 to 25 cm.
    assert_allclose(eaten[of_species(events, 0)], [7.5], rtol=1e-4)
    assert_allclose(eaten[of_species(events, 1)], [7.5, 17.5, 17.5, 0, 0, 0], rtol=1e-4)


def test_background_classes_are_eaten_and_fished_and_return_each_step(bay, backend):
    overrides = {"species.length.sp1": [14, 200], "predation.ingestion.rate.max.sp3": 0.24}
    overrides |= {
        "predation.predPrey.sizeRatio.min.sp3": 3.5,
        "fisheries.catchability.file[2][0]": 1,
    }
    model = with_overrides(bay, overrides)
    state, events = ONE_STEP(model, osmose_jax.init(model), backend=backend)
    seals = np.asarray(of_species(events, 2))
    tonnes = np.asarray(events.deaths * events.start.weight)[:, seals]
    # Only the 45 cm cod has prey, from 12.9 to 15 cm, and it eats 1% of its 1,000 t.
    assert_allclose(tonnes[Cause.PREDATION], [10, 0], rtol=1e-4)
    assert_allclose(tonnes[Cause.FISHING], [0, 70 * -np.expm1(-RATE)], rtol=1e-4)
    later = ONE_STEP(model, state, backend=backend)[1].start
    assert_allclose(later.biomass[later.alive & (later.species == 2)], [30, 70], rtol=1e-5)


def test_spawners_are_weighed_before_they_grow(bay, backend):
    overrides = {"predation.ingestion.rate.max.sp0": 0.1, "species.maturity.size.sp0": 10.01}
    events = first_step(bay, overrides, backend)
    assert events.end.biomass[of_species(events, 0)] > 1100  # it has grown, and so matured
    assert_allclose(events.spawning_biomass[0], 1000, rtol=1e-5)
    assert_allclose(events.eggs[0], 0.5 * 2000 / 24 * 1000e6, rtol=1e-5)


def test_a_sweep_from_the_command_line(small, tmp_path):
    config = small.write(SEAL | {"output.fishery.enabled": "true"})
    vary = ["--vary", "fisheries.discards.file[0][0]=0,0.25"]
    assert main(["sweep", str(config), *vary, "--years", "2", "--out", str(tmp_path / "out")]) == 0
    with open_results(tmp_path / "out") as results:
        sprat = results.sel(species="sprat").sum("time")
        landed, biomass = sprat["yield"].values.ravel(), sprat["biomass"].values.ravel()
        by_seine = sprat["landings"].sel(fishery="seine").values.ravel()
        discarded = sprat["discards"].sel(fishery="seine").values.ravel()
    assert landed[0] > 0
    assert_allclose([landed[1] / landed[0], biomass[1] / biomass[0]], [0.75, 1], rtol=1e-3)
    assert_allclose(discarded / by_seine, [0, 1 / 3], rtol=1e-4)


def test_check_says_how_records_map_to_steps(small, capsys):
    assert main(["check", str(small.write(SEAL))]) == 0
    assert "copepods: 24 records, one a step, repeated every year" in capsys.readouterr().out


def test_benguela_s_first_year_agrees_with_java(benguela, reference_data):
    """Seeding makes the first year vary little, so that a few replicates show a bias."""
    model = osmose_jax.load(benguela, {"output.start.year": 0, "output.recordfrequency.ndt": 24})
    results = osmose_jax.run(model, years=1, replicates=4).isel(time=0).mean("replicate")
    for name in ("biomass", "abundance", "mean_size"):
        table = pd.read_csv(reference_data / f"reference/benguela-v4/{name}.csv")
        java = table[table.year == 1].groupby("species").value.mean()[results.species.values]
        ratio = results[name].values / java.values
        # Standard errors are up to 4% for one species, and about 1% for their mean.
        assert_allclose(ratio, 1, atol=0.15)
        assert_allclose(ratio.mean(), 1, atol=0.04)
