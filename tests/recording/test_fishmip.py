"""FishMIP's files: the protocol's definitions on made-up records, and the sums of a real run."""

import re

import jax
import netCDF4
import numpy as np
import pytest
import xarray as xr

import osmose_jax
from osmose_jax import InputError, recording
from osmose_jax.model.cells import EARTH_RADIUS
from osmose_jax.model.fishmip import WEIGHT_BINS
from osmose_jax.output import write_fishmip_files
from osmose_jax.recording.fishmip import month_shares
from tests.config.v4.small import SEAL, Folder, warnings
from tests.recording import synthetic
from tests.tiny import SEA, write_netcdf, write_tiny

ON = {
    "simulation.time.start": 2015,
    "output.fishmip.enabled": "true",
    "output.fishmip.climate.forcing": "GFDL-ESM4",
    "output.fishmip.climate.scenario": "ssp585",
    "output.fishmip.soc.scenario": "histsoc",
    "output.fishmip.region": "north-sea",
}
# Their L infinity is 15, 40 and 80 cm.
MARKS = {f"output.fishmip.group.sp{k}": x for k, x in enumerate(["pelagic"] * 2 + ["demersal"])}
STEM = "osmose-jax_gfdl-esm4_nobasd_ssp585_histsoc_default"
VARIABLES = """tcb tcblog10 tpb bp30cm bp30to90cm bp90cm tdb bd30cm bd30to90cm bd90cm
    tc tclog10 tpc cp30cm cp30to90cm cp90cm tdc cd30cm cd30to90cm cd90cm""".split()  # noqa: SIM905
# km2, from the north: the tiny grid has cells of one degree, from 40 to 44 N.
AREAS = (
    EARTH_RADIUS**2 * np.radians(1) * -np.diff(np.sin(np.radians([44, 43, 42, 41, 40])))[:, None]
)


def stored(folder, variable):
    (path,) = (folder / "fishmip").glob(f"*_{variable}_*")
    with xr.open_dataset(path, decode_times=False) as file:
        return file[variable].load()


def tonnes(folder, variable):
    return (stored(folder, variable) * AREAS).sum(["lat", "lon"]).values


def made_up(model, first_record=0):
    """At step t, consumer c has (t + 1) 10^c tonnes in each cell, and loses a tenth of that."""
    structure, record = model.structure, model.structure.outputs.record_steps
    records = model.description.steps // record - first_record
    step = (first_record * record + np.arange(records * record) + 1.0).reshape(1, records, -1, 1, 1)
    replicates = np.array([0.5, 1.5]).reshape(2, 1, 1, 1, 1)
    consumers = 10.0 ** np.arange(len(model.recording.cutoff_age))[:, None]
    maps = replicates * step * consumers * np.ones(structure.cells)
    bins = replicates * step * np.ones((structure.cells, 1)) * np.arange(6)
    sums = {
        "steps": np.full((2, records), record),
        "step_places": np.ones((2, records, record)),
        "biomass_by_cell_by_step": maps,
        "catch_at_sea_by_cell_by_step": maps / 10,
        "biomass_log10_by_step": bins,
        "catch_at_sea_log10_by_step": bins / 10,
        "resource_biomass_by_cell_by_step": 1000 * maps[:, :, :, :2],
        **dict.fromkeys(["biomass", "abundance", "yield"], maps.sum(axis=(2, 4))),
        "mean_size": np.ones((*maps.sum(axis=(2, 4)).shape, 2)),
    }
    ends = (first_record + np.arange(records) + 1) * record / structure.steps_per_year
    return recording.to_dataset(model, sums, ends)


def tiny(folder, changes=None):
    return osmose_jax.load(write_tiny(folder, ON | {"output.biomass.enabled": None}), changes)


def test_the_files_have_the_protocols_names_and_form(tmp_path):
    model = tiny(tmp_path, MARKS | {"output.fishmip.contact": "A Name <name@example.org>"})
    paths = write_fishmip_files(model, tmp_path, made_up(model))
    names = [f"{STEM}_{each}_north-sea_monthly_2015_2018.nc" for each in VARIABLES]
    assert [path.name for path in paths] == names
    assert "FishMIP" not in warnings(model)
    with netCDF4.Dataset(paths[1]) as file:
        values, time = file["tcblog10"], file["time"]
        assert (file.data_model, values.filters()["complevel"]) == ("NETCDF4_CLASSIC", 5)
        assert values.dimensions == ("time", "bins", "lat", "lon")
        assert (values.shape, values.units, values.dtype) == ((48, 6, 4, 5), "g m-2", np.float32)
        assert values.missing_value == values.get_fill_value() == np.float32(1e20)
        np.testing.assert_array_equal(values[0, 0].mask, ~SEA)
        assert file["lat"][:].tolist() == [43.5, 42.5, 41.5, 40.5]
        dates = netCDF4.num2date(time[:], time.units, time.calendar)
        assert time.units.startswith("days since 1601-1-1")
        assert [str(dates[k])[:10] for k in (0, 2, -1)] == [
            "2015-01-01",
            "2015-03-01",
            "2018-12-01",
        ]
        assert file.contact == "A Name <name@example.org>"


def test_species_are_classed_by_their_mark_and_their_asymptotic_length(tmp_path):
    model = tiny(tmp_path, MARKS | {"species.lInf.sp1": 30, "species.lInf.sp2": 90})
    write_fishmip_files(model, tmp_path, made_up(model))
    month = 16 * np.arange(1, 49)
    expected = {"p30cm": 1, "p30to90cm": 10, "p90cm": 0, "d30cm": 0, "d30to90cm": 0, "d90cm": 100}
    for name, share in expected.items():
        np.testing.assert_allclose(tonnes(tmp_path, f"b{name}"), share * month, 1e-6)
        np.testing.assert_allclose(tonnes(tmp_path, f"c{name}"), share * month / 10, 1e-6)
    for name, share in {"tcb": 111, "tpb": 11, "tdb": 100, "tc": 11.1, "tdc": 10}.items():
        np.testing.assert_allclose(tonnes(tmp_path, name), share * month, 1e-6)
    np.testing.assert_allclose(tonnes(tmp_path, "tclog10"), np.outer(month, range(6)) / 10, 1e-6)


@pytest.mark.parametrize("steps", [1, 5, 12, 24, 52, 365])
def test_months_share_out_every_step(steps):
    shares = month_shares(steps)
    np.testing.assert_allclose(shares.sum(axis=0), 1)
    np.testing.assert_allclose(shares.sum(axis=1), steps / 12)


@pytest.mark.parametrize("record", [1, 5, 48])
def test_months_do_not_depend_on_the_records(tmp_path, record):
    keys = {"output.recordfrequency.ndt": record, "simulation.time.nyear": 10}
    model = Folder(tmp_path).load(ON | keys | {"output.start.year": 2016})
    paths = write_fishmip_files(model, tmp_path, made_up(model, 24 // record))
    assert paths[0].name.endswith("_2016_2024.nc")
    area = EARTH_RADIUS**2 * np.radians(1) * 2 * np.sin(np.radians(0.5))  # on the equator
    first_steps = np.arange(25, 240, 2)
    np.testing.assert_allclose(
        stored(tmp_path, "tcb")[:, -1, 0] * area, 11 * (first_steps + 0.5), 1e-6
    )
    np.testing.assert_allclose(
        stored(tmp_path, "tc")[:, -1, 0] * area, 1.1 * (2 * first_steps + 1), 1e-6
    )


def test_files_that_need_a_missing_mark_are_left_out_with_a_message(tmp_path):
    whole = tiny(tmp_path, MARKS)
    write_fishmip_files(whole, tmp_path, made_up(whole))
    model = tiny(tmp_path, MARKS | {"output.fishmip.group.sp1": "null"})
    write_fishmip_files(model, tmp_path, made_up(model))
    left = {path.name.split("_")[6] for path in (tmp_path / "fishmip").iterdir()}
    assert left == {"tcb", "tcblog10", "tc", "tclog10"}
    assert re.search(r"left out.*tpb.*output.fishmip.group.sp1 \(Mackerel\)", warnings(model))


def test_forced_consumers_count_on_request(tmp_path):
    keys = ON | SEAL | {"species.TL.sp301": 1, "output.fishmip.protocol": "ISIMIP3a"}
    totals = []
    for forced in (False, True):
        model = Folder(tmp_path).load(keys | {"output.fishmip.forced.include": forced})
        paths = write_fishmip_files(model, tmp_path, made_up(model))
        totals.append([stored(tmp_path, name).sum() for name in ("tcb", "tc")])
    np.testing.assert_allclose(np.divide(*totals[::-1]), [1111 / 11, 111 / 11], 1e-5)
    assert paths[0].name.startswith("osmose-jax_gfdl-esm4_ssp585_histsoc_default_tcb_")


def test_a_curvilinear_grid_keeps_its_rows_and_columns(tmp_path):
    folder, (row, column) = Folder(tmp_path), np.indices(SEA.shape)
    grid = {"mask": SEA[::-1] * 1.0, "lat": row + 0.2 * column, "lon": 179.0 + column - 0.2 * row}
    write_netcdf(tmp_path / "grid.nc", grid)
    results = made_up(model := folder.load(ON))
    write_fishmip_files(model, tmp_path, results)
    density = stored(tmp_path, "tcb")
    np.testing.assert_array_equal(density["lat"], grid["lat"])
    assert (density[0] * results["cell_area"].values).sum() / 1e6 == pytest.approx(16 * 11 * 1.5)


def test_what_cannot_be_written_is_refused_on_loading(tmp_path):
    with pytest.raises(InputError, match="no place on the Earth"):
        osmose_jax.load("shin-cury-2001", ON)
    with pytest.raises(InputError, match=r"output.fishmip.region.*cannot be in the name"):
        tiny(tmp_path, {"output.fishmip.region": "../north_sea"})
    assert "count its years from 1" in warnings(tiny(tmp_path, {"simulation.time.start": "null"}))


@pytest.mark.parametrize("convention", [3, 4])
def test_the_bins_of_weight_equal_their_scalar_version(convention):
    events = synthetic.events()
    model = synthetic.model(["biomass_log10", "catch_at_sea_log10"], convention)
    sums = jax.jit(recording.sample)(model, events)
    start, end = events.start, events.end
    age = end.age + (convention == 4)
    counted = (age >= synthetic.CUTOFF_AGE) & (age < synthetic.LIFESPAN)
    counted &= (end.length >= synthetic.CUTOFF_LENGTH) | (convention == 3)
    weight = start.weight if convention == 4 else end.weight
    caught = (events.deaths[3] + events.deaths[5]) * start.weight
    for name, mass, each in (
        ("biomass_log10", end.abundance * weight * counted, weight),
        ("catch_at_sea_log10", caught, start.weight),
    ):
        expected = np.zeros((synthetic.CELLS, len(WEIGHT_BINS)))
        for slot in np.flatnonzero((end.species < 2) & (end.cell >= 0) & (each >= 1e-6)):
            expected[end.cell[slot], int(np.log10(each[slot] * 1e6))] += mass[slot]
        assert np.count_nonzero(expected.sum(axis=0)) == 3
        np.testing.assert_allclose(sums[name], expected, 1e-5)


def test_a_run_adds_up_and_a_resumed_run_and_a_sweep_write_the_same(tmp_path):
    model = tiny(tmp_path, MARKS | {"output.variables": "catch"})
    with osmose_jax.run(model, out=tmp_path / "run") as results:
        totals = results[["biomass", "catch"]].mean("replicate").sum("species").load()
    biomass, catch = (tonnes(tmp_path / "run", name).reshape(4, 12) for name in ("tcb", "tc"))
    assert totals["catch"][-1] > 0
    np.testing.assert_allclose(biomass.mean(axis=1), totals["biomass"], 1e-5)
    np.testing.assert_allclose(catch.sum(axis=1), totals["catch"], 1e-5)

    osmose_jax.run(model, years=2, out=tmp_path / "cut", checkpoint=tmp_path / "saved").close()
    osmose_jax.resume(tmp_path / "saved", years=4, out=tmp_path / "cut", overwrite=True).close()
    vary = {"mortality.fishing.rate.sp0": [0.9, 0.3]}
    osmose_jax.sweep(model, vary, out=tmp_path / "sweep").close()
    for folder in ("cut", "sweep/point-1"):
        for name in ("tcb", "tclog10"):
            np.testing.assert_array_equal(*(stored(tmp_path / x, name) for x in (folder, "run")))
    assert not stored(tmp_path / "sweep/point-0", "tc").equals(stored(tmp_path / "run", "tc"))
