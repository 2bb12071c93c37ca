"""Distribution maps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from osmose_jax.model.modern import OUT_OF_DOMAIN
from tests.config.v4.small import CELLS, by_step, listed, warnings
from tests.tiny import write_netcdf

NETCDF = {"movement.netcdf.enabled": "true"}


def entry(number, first, last, file, **more):
    keys = {"species": "sprat", "initialAge": first, "lastAge": last, "file": file} | more
    return {f"movement.{name}.map{number}": value for name, value in keys.items()}


def netcdf_entry(number, first, last, file):
    return entry(number, first, last, file, variable="map", **{"nsteps.year": 24})


def only(*cells):
    return np.isin(np.arange(CELLS), cells).astype(float)


def chances(model, age, step):
    """Return the chance of each cell for a sprat that is placed afresh, or None if it is out."""
    movement = model.params.movement
    index = by_step(movement.map_of, step)[0, age]
    if index == OUT_OF_DOMAIN:
        return None
    keep, alias = movement.maps.keep[index], movement.maps.alias[index]
    return (keep + np.bincount(alias, 1 - keep, CELLS)) / CELLS


def cell(model, age, step):
    chance = chances(model, age, step)
    return None if chance is None else int(chance.argmax())


def is_redrawn(model, age, step):
    return bool(by_step(model.params.movement.redraws, step)[0, age])


def test_csv_maps_by_age_and_season_are_upstream_s(small):
    for number, name in enumerate(["young", "adult", "spawning"], 1):
        small.map(f"{name}.csv", only(number))
    keys = entry(0, 0, 1, "young.csv") | entry(30, 1, 4, "adult.csv") | {"species.lifespan.sp0": 15}
    keys |= entry(31, 4, 15, "adult.csv", steps=listed([*range(4), *range(18, 24)]))
    keys |= entry(32, 4, 15, "spawning.csv", steps=listed(range(4, 12)))
    model = small.load(keys | entry(33, 4, 15, None, steps=listed(range(12, 18))))
    assert [cell(model, age, 5) for age in (0, 23, 24, 95, 96, 359)] == [1, 1, 2, 2, 3, 3]
    assert [cell(model, 200, step) for step in (3, 4, 11, 12, 17, 18)] == [2, 3, 3, None, None, 2]
    assert not is_redrawn(model, 96, 2)  # two entries, one file
    assert is_redrawn(model, 24, 2)
    assert "mortality.out.rate.sp0: fish out of the domain count" in warnings(model)


def test_the_last_age_and_year_are_included_and_a_later_year_s_map_is_walked_on(small):
    small.map("bay.csv", only(3))
    model = small.load(entry(1, 0.5, 1, "bay.csv", initialYear=1, lastYear=2))
    on_bay = [chances(model, 24, 24 * year)[3] > 0.99 for year in range(4)]
    assert on_bay == [False, True, True, False]
    assert chances(model, 25, 24)[3] < 0.1
    assert [is_redrawn(model, 20, step) for step in (24, 25, 48, 72)] == [True, False, False, True]


@pytest.mark.parametrize(("land", "expected"), [(-99, [0.25, 0.75]), ("NA", [0.5, 0.5])])
def test_na_in_a_csv_map_turns_weights_into_presence(small, land, expected):
    small.map("weights.csv", 0.1 * only(1) + 0.3 * only(2), land)
    model = small.load({"movement.file.map0": "weights.csv"})
    assert_allclose(chances(model, 0, 0)[1:3], expected, rtol=1e-6)
    assert ("presence only" in warnings(model)) == (land == "NA")


def test_weight_on_land_is_left_out(small):
    small.map("wide.csv", 0.1 * only(1) + 0.3 * only(2), land=0.2)
    model = small.load({"movement.file.map0": "wide.csv"})
    assert_allclose(chances(model, 0, 0)[1:3], [0.25, 0.75], rtol=1e-6)
    assert "land cells with weight are left out" in warnings(model)


def test_netcdf_maps_by_entry_and_record(small):
    keys = NETCDF | {"species.lifespan.sp0": 16}
    for number, (first, last) in enumerate([(0, 1), (1, 4), (4, 16)]):
        small.field(f"{number}.nc", "map", [only((number + t) % CELLS) for t in range(24)])
        keys |= netcdf_entry(number, first, last, f"{number}.nc")
    model = small.load(keys)
    for number, age in ((0, 23), (1, 24), (1, 95), (2, 96), (2, 383)):
        assert [cell(model, age, t) for t in range(48)] == [
            (number + t % 24) % 16 for t in range(48)
        ]


def test_equal_netcdf_records_are_one_map_of_presence_and_zeros_are_out(small):
    weights = 0.1 * only(1) + 0.3 * only(2)
    small.field("a.nc", "map", [weights] * 10 + [2 * weights] * 10 + [0 * weights] * 4)
    small.field("b.nc", "map", [weights])
    model = small.load(NETCDF | netcdf_entry(0, 0, 1, "a.nc") | netcdf_entry(1, 1, 2, "b.nc"))
    assert_allclose(chances(model, 0, 0)[1:3], 0.5, rtol=1e-6)
    assert "presence only" in warnings(model)
    assert [is_redrawn(model, 5, step) for step in (9, 10, 11)] == [False, True, False]
    assert [is_redrawn(model, 24, step) for step in (5, 15)] == [False, True]
    assert chances(model, 5, 20) is None


def test_netcdf_maps_keep_their_weights_on_a_grid_without_land(small):
    grid = {"mask": np.ones((2, 8)), "lat": np.arange(2.0), "lon": np.arange(8.0)}
    write_netcdf(small.path / "grid.nc", grid)
    write_netcdf(small.path / "a.nc", {"map": (0.1 * only(1) + 0.3 * only(2)).reshape(1, 2, 8)})
    keys = {"species.biomass.total.sp300": 1, "simulation.nfisheries": 0}
    keys |= {"fisheries.name.fsh1": None, "fisheries.name.fsh5": None}
    model = small.load(NETCDF | netcdf_entry(0, 0, 2, "a.nc") | keys)
    assert_allclose(chances(model, 0, 0)[1:3], [0.25, 0.75], rtol=1e-6)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"movement.lastAge.map0": 1}, "sprat has no map for ages 1.04 to 2"),
        ({"movement.lastYear.map0": 2}, "of year 3"),
        ({"movement.species.map0": "spratt"}, "no focal species is named 'spratt'"),
        ({"movement.initialYear.map0": 2, "movement.lastYear.map0": 1}, "before the first year"),
        ({"movement.file.map0": "empty.csv"}, "the map has no positive value"),
        (NETCDF | netcdf_entry(0, 0, 2, "gaps.nc"), "record 1 has no positive value"),
        (NETCDF | netcdf_entry(0, 0, 2, None), "movement.file.map0: this key is required"),
    ],
)
def test_bad_maps_are_refused(small, keys, message):
    small.map("empty.csv", 0)
    small.field("gaps.nc", "map", [1, np.nan])
    assert message in small.refusal(keys)
