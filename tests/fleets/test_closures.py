"""Closed areas, from their files and keys to the open share of each cell."""

import json
import zipfile

import numpy as np
import pytest
import shapefile
import shapely

from osmose_jax import load
from osmose_jax.cli import main
from osmose_jax.config.modern.fleets import areas
from osmose_jax.model import Grid
from osmose_jax.model.cells import grid_corners
from osmose_jax.runtime.engine.programs import Shape
from tests.config.v4.small import by_step, warnings
from tests.fleets.bank import PRESET, STEPS, bank, box, refusal
from tests.tiny import write_rows

# The cells are 0.25 by 0.2 degrees, from 30 W and 45 N. This covers 1.5 of them in the top row.
AREA = box(-29, 46, -28.625, 46.2)
POLYGON, FILE = "closure.polygon.cl0", "closure.file.cl0"
LAMBERT = 'PROJCS["RGF93_Lambert_93",GEOGCS["GCS_RGF_1993"]]'


def closed(model, step=0):
    return 1 - by_step(model.params.closures.open_share, step)


def write_json(path, rings, **members):
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": rings}}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature], **members}))
    return path


def write_shapefile(path, ring, projection='GEOGCS["GCS_WGS_1984"]'):
    with shapefile.Writer(str(path.with_suffix(""))) as writer:
        writer.field("name", "C")
        writer.poly([ring[::-1]])
        writer.record("farm")
    path.with_suffix(".prj").write_text(projection)
    return path


def test_every_form_of_an_area_closes_the_covered_share_of_each_cell(tmp_path):
    shapes = write_shapefile(tmp_path / "farm.shp", AREA)
    with zipfile.ZipFile(tmp_path / "farm.zip", "w") as archive:
        archive.write(shapes, "layers/farm.shp")
    raster = np.zeros((6, 8))
    raster[0, 4:6] = 1, 0.5
    forms = [
        {POLYGON: AREA},
        {POLYGON: np.add(AREA, [360, 0])},
        {FILE: write_json(tmp_path / "farm.geojson", [AREA])},
        {FILE: shapes},
        {FILE: tmp_path / "farm.zip"},
        {FILE: write_rows(tmp_path / "farm.csv", raster)},
    ]
    for keys in forms:
        model = bank(keys)
        expected = raster[::-1][model.description.grid.sea]
        np.testing.assert_allclose(closed(model), [expected] * 3, atol=1e-5)


def test_check_says_what_is_closed(capsys):
    assert main(["check", PRESET, "--set", f"{FILE}=wind-farm.geojson"]) == 0
    assert "Closure cl0: 5 of 44 sea cells, to all fishing" in capsys.readouterr().out


def test_holes_stay_open_and_overlaps_count_once(tmp_path):
    holed = write_json(
        tmp_path / "a.json", [box(-29, 45.8, -28.5, 46.2), box(-28.9, 45.9, -28.65, 46.1)]
    )
    assert closed(bank({FILE: holed}))[0].sum() == pytest.approx(3, 1e-4)
    halves = {
        POLYGON: box(-29, 46, -28.9, 46.2),
        "closure.polygon.cl7": box(-28.95, 46, -28.8, 46.2),
    }
    assert closed(bank(halves))[0].sum() == pytest.approx(0.8, 1e-4)


def test_a_closure_holds_for_its_fleets_its_steps_and_its_years():
    keys = {POLYGON: AREA, "closure.fleets.cl0": ["Trawl", "fsh2"], "closure.steps.cl0": [1, 2]}
    keys |= {"simulation.time.start": 2000, "simulation.time.nyear": 5}
    spans = [
        {"closure.start.year.cl0": 2001, "closure.end.year.cl0": 2002},
        {"closure.start.year.cl0": 1, "closure.end.year.cl0": 2},
        {"closure.years.cl0": [2001, 2002]},
    ]
    for years in spans:
        is_closed = closed(bank(keys | years), np.arange(5 * STEPS)).any(axis=2)
        assert np.argwhere(is_closed).tolist() == [[t, k] for t in (13, 14, 25, 26) for k in (0, 2)]


def test_other_areas_and_fleets_need_no_other_program():
    other = {POLYGON: AREA, "closure.fleets.cl0": "nets", "closure.steps.cl0": 3}
    other |= {"closure.displacement": "choice", "harvest.multiplier.fsh1": 0.5}
    assert Shape.of(bank(other)) == Shape.of(bank())


def test_without_fisheries_a_closure_is_to_all_fishing():
    grid = load("west-florida").description.grid
    latitude, longitude = grid_corners(grid)
    everywhere = box(longitude.min(), latitude.min(), longitude.max(), latitude.max())
    assert closed(load("west-florida", {POLYGON: everywhere})).all()
    assert "only fleets can choose" in refusal({"closure.displacement": "choice"}, "west-florida")
    named = {POLYGON: everywhere, "closure.fleets.cl0": "trawl"}
    assert "this model has none" in refusal(named, "west-florida")


def test_an_area_may_cross_the_date_line():
    grid = Grid(np.ones((1, 3), bool), np.full((1, 3), 10.0), np.array([[179.0, -179, -177]]))
    for parts in ([(179, 0, 183, 20)], [(179, 0, 180, 20), (-180, 0, -177, 20)]):
        area, _ = areas.on_grid([shapely.box(*each) for each in parts], grid)
        np.testing.assert_allclose(areas.covered_share(area, grid), [0.5, 1, 0.5])
    quarter = areas.distances(np.array([179.0]), np.array([-80.0]), grid)[0, 0]
    assert quarter == pytest.approx(np.pi / 2 * areas.EARTH_RADIUS)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({POLYGON: box(1, 50, 2, 51)}, "outside the grid: it has longitudes 1 to 2"),
        ({POLYGON: np.flip(AREA, 1)}, "put the longitude first"),
        ({POLYGON: box(4e5, 6.9e6, 5e5, 7e6)}, "in another projection"),
        ({POLYGON: box(-29.95, 45.05, -29.8, 45.15)}, "covers only land"),
        ({POLYGON: [-29, 46, -28, 46, -27, 46]}, "enclose no area"),
        ({POLYGON: [-29, 46, -28]}, "it has 3 numbers"),
        ({"closure.fleets.cl0": "trawl"}, "closure.file.cl0: this key is required"),
        ({POLYGON: AREA, FILE: "wind-farm.geojson"}, "only one of them"),
        ({POLYGON: AREA, "closure.fleets.cl0": "dredge"}, "Its fleets are trawl, nets, seine"),
        ({POLYGON: AREA, "closure.steps.cl0": 12}, "step 12 is not in the year"),
        ({POLYGON: AREA, "closure.years.cl0": 1, "closure.end.year.cl0": 3}, "only one of them"),
    ],
)
def test_a_wrong_area_is_refused_with_its_cause(keys, words):
    assert words in refusal(keys)


def test_a_wrong_file_is_refused_with_its_cause(tmp_path):
    system = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2154"}}
    whole = write_shapefile(tmp_path / "whole.shp", AREA).read_bytes()
    contents = {
        "cut.shp": (whole[:-30], "damaged"),
        "cut.json": (b'{"type":\n', "line 2"),
        "list.json": (b"[1]", "not GeoJSON"),
        "point.json": (
            b'{"type": "Point", "coordinates": [1, 2]}',
            "a Point, which covers no area",
        ),
        "short.json": (b'{"type": "Polygon", "coordinates": [[[1]]]}', "malformed"),
        "none.json": (b'{"type": "FeatureCollection", "features": []}', "no polygon"),
    }
    for name, (data, words) in contents.items():
        (tmp_path / name).write_bytes(data)
        assert words in refusal({FILE: tmp_path / name}), name
    assert "EPSG::2154" in refusal({FILE: write_json(tmp_path / "a.json", [AREA], crs=system)})
    assert "RGF93_Lambert_93" in refusal({FILE: write_shapefile(tmp_path / "a.shp", AREA, LAMBERT)})


def test_polygons_that_miss_the_sea_are_counted(tmp_path):
    both = {"type": "MultiPolygon", "coordinates": [[AREA], [box(1, 50, 2, 51)]]}
    (tmp_path / "farms.json").write_text(json.dumps(both))
    assert "They are 1 of 2" in warnings(bank({FILE: tmp_path / "farms.json"}))
