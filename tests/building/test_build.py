"""The grid, the maps, the food, the fishing and the recipe of a new sea."""

import json

import numpy as np
import pytest

import osmose_jax
from osmose_jax import InputError
from osmose_jax.cli import main
from osmose_jax.config.fishing_pressure import summed_rates
from tests.building.seas import TABLE, build, raster, traits, write_depths

LAND = -99


def sea_of(built):
    return osmose_jax.load(built.path).description.grid.sea.astype(int).tolist()


@pytest.mark.parametrize(("name", "sign"), [("elevation", -1), ("z", -1), ("depth", 1)])
def test_maps_follow_depth_and_latitude_by_stage(tmp_path, name, sign):
    table = (
        "species,linf,depth_min,lat_max,juvenile_depth_min,juvenile_depth_max\ncod,100,100,52,0,60"
    )
    built = build(tmp_path, table, depth=write_depths(tmp_path / "floor.nc", name, sign))
    assert raster(built, "cod-adult").tolist() == [[LAND, 0, 0, 0], *[[LAND, 0, 1, 1]] * 2]
    assert raster(built, "cod-juvenile").tolist() == [[LAND, 0, 0, 0], *[[LAND, 1, 0, 0]] * 2]


def test_a_box_across_the_date_line(tmp_path):
    depth = write_depths(tmp_path / "floor.nc", shift=178)
    assert sea_of(build(tmp_path, box=(178, -178, 50, 53), depth=depth)) == [[0, 1, 1, 1]] * 3
    with pytest.raises(InputError, match="do not cover the box"):
        build(tmp_path, box=(178, -170, 50, 53), depth=depth, out="wider")


def test_a_polygon_and_a_range_of_depths(tmp_path):
    corners = [[0, 50], [4, 50], [4, 51], [2, 51], [2, 53], [0, 53], [0, 50]]
    (tmp_path / "bay.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [corners]}))
    (tmp_path / "bay.csv").write_text("lat;lon\n" + "".join(f"{y};{x}\n" for x, y in corners))
    for out, polygon in enumerate([corners, '"bay.geojson"', '"bay.csv"']):
        recipe = f"[grid]\npolygon = {polygon}\ndepth_range = [0, 200]"
        built = build(tmp_path, recipe=recipe, box=None, out=str(out))
        assert sea_of(built) == [[0, 1, 1, 0], [0, 1, 0, 0], [0, 1, 0, 0]]


def test_a_map_from_tows_is_their_mean_and_not_their_number(tmp_path):
    tows = ["1.5,50.5,2"] * 9 + ["3.5,52.5,8", "3.5,50.5,0"]
    (tmp_path / "tows.csv").write_text("\n".join(["lon,lat,Cod", *tows]))
    weights = raster(build(tmp_path, recipe='[surveys]\nfile = "tows.csv"\nbandwidth = 0.1'), "cod")
    np.testing.assert_allclose(weights[:, 1:], [[0, 0, 0.99], [0, 0, 0], [0.2475, 0, 0]])


def test_who_eats_whom_and_when_they_spawn(tmp_path):
    table = "species,linf,habitat,spawning_start,spawning_end\nsprat,15,pelagic,11,2"
    table += "\nsole,40,demersal,,"
    recipe = "[plankton.Krill]\nsize = [0.3, 3]\ndensity = 4"
    model = osmose_jax.load(build(tmp_path, table, recipe).path)
    assert model.description.resources[0] == "Krill"
    assert "LargeZooplankton" not in model.description.resources
    matrix = model.params.feeding.accessibility.values[0]
    np.testing.assert_allclose(matrix[:4, 1], [0.8, 0.8, 0.8, 0.1])  # the sole's larvae are pelagic
    np.testing.assert_allclose(matrix[[4, -1]][:, [1, 3]], [[1, 0.1], [0.1, 1]])
    spawns = model.params.reproduction.eggs_per_tonne > 0
    assert [np.flatnonzero(each).tolist() for each in spawns.T] == [[0, 1, 10, 11], [2, 3, 4, 5]]


def test_series_give_the_targets_and_end_the_run(tmp_path):
    (tmp_path / "f.csv").write_text('"",Cod\n1999,9\n2000,0.2\n2001,NA\n2002,0.6\n')
    (tmp_path / "ssb.csv").write_text("year,sprat,cod\n2000,1000,30\n2002,3000,50\n")
    recipe = '[history]\nperiod = [2000, 2002]\nf = "f.csv"\nssb = "ssb.csv"\nfollow_f = true'
    built = build(tmp_path, "species,linf,biomass\nsprat,15,\ncod,120,900\n", recipe)
    assert traits(built)["sprat", "ssb"] == 2000 and ("cod", "ssb") not in traits(built)
    model = osmose_jax.load(built.path)
    np.testing.assert_allclose(summed_rates(model)[-4:, 1], [0.4, 0.2, 0.4, 0.6], rtol=1e-4)
    assert "simulation.time.start;1903" in built.path.read_text()


def test_the_folders_own_recipe_builds_it_again(tmp_path):
    recipe = 'years = 50\n[traits."Cod"]\nf = 0.3\n[keys]\n"species.sexratio.sp1" = 0.4'
    first = build(tmp_path, recipe=recipe).path.parent
    assert (
        main(["build", str(first / "recipe.toml"), "--no-tune", "--out", str(tmp_path / "again")])
        == 0
    )
    for path in first.rglob("*.*"):
        assert path.read_bytes() == (tmp_path / "again" / path.relative_to(first)).read_bytes()
    assert "species.sexratio.sp1;0.4" in osmose_jax.load(first).description.configuration.text()
    assert osmose_jax.load(first).description.warnings == ()  # of a key that is set twice
    with pytest.raises(InputError, match="not an empty folder"):
        build(tmp_path)


@pytest.mark.parametrize(
    ("recipe", "options", "words"),
    [
        ("[grid]\nresolutoin = 1", {}, "line 3: grid.resolutoin: .* Use resolution"),
        ("\nyears = 2.5", {}, "line 3: years: 2.5 will not do"),
        ("[traits.codd]\nf = 1", {}, "line 2: traits.codd: .* The nearest is cod"),
        ('[keys]\n"species.sexratio.sp0" = 7', {}, "line 3: keys.species.sexratio.sp0"),
        ("[plankton.Krill]\nsize = [1, 2]", {}, "line 2: plankton.Krill: it needs one source"),
        ("", {"box": (0, 4, 53, 50)}, "--box: 0, 4, 53, 50 is no box"),
        ("", {"box": (-1, 0.5, 50, 53)}, "--box: no cell is sea"),
    ],
)
def test_a_fault_names_its_place_and_leaves_nothing(tmp_path, recipe, options, words):
    with pytest.raises(InputError, match=words):
        build(tmp_path, TABLE, recipe, **options)
    assert {path.name for path in tmp_path.iterdir()} == {"traits.csv", "recipe.toml", "floor.nc"}
