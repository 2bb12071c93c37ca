import numpy as np
import pandas as pd
import pytest
import xarray as xr

from osmose_jax import InputError, sweep
from osmose_jax.runtime.sweeps.designs import make_design
from tests.runtime.support import CAPACITY, FISHING, small

ORDER = "foraging.order"
POINTS = [
    {FISHING: 0.25, CAPACITY: 1500000, ORDER: "sequential"},
    {FISHING: 0.5, CAPACITY: 2000000, ORDER: "simultaneous"},
]
CLEAN = f"{FISHING},{CAPACITY},{ORDER}\n0.25,1.5e6,sequential\n0.5,2e6,simultaneous\n"
CUBE = {FISHING: (0, 1), CAPACITY: (0, 1), "species.K.sp0": (0, 1)}


def design(vary=None, table=None, ranges=None, method=None, samples=None, seed=0):
    return make_design(small(), vary, table, ranges, method, samples, seed)


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        f"Fishing scenarios, v1.2\n\n{CLEAN}\n,,\n".encode("utf-8-sig"),
        f"{FISHING};{CAPACITY};{ORDER}\n0,25;1,5e6;sequential\n0,5;2e6;simultaneous;\n".encode(),
        pd.DataFrame(POINTS).to_csv().encode(),
        pd.DataFrame(POINTS).to_csv(quoting=1, sep="\t", index_label="point").encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "points.csv").write_bytes(data)
    assert list(design(table=tmp_path / "points.csv")) == POINTS


def test_a_data_frame_is_a_table():
    assert list(design(table=pd.DataFrame(POINTS))) == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "mortality.fishng.rate\n1\n",
            f"line 1: mortality.fishng.rate: .*nearest key is {FISHING}",
        ),
        (f"{FISHING},{CAPACITY}\n1,2\n3,\n", f"line 3: {CAPACITY}: the cell has no value"),
        (f"{FISHING}\n0.1\nhigh\n", "line 3.*'high' is not a number"),
        (f"{FISHING},{FISHING.upper()}\n1,2\n", "line 1.*two columns"),
        (f"{FISHING};{CAPACITY}\n1;2;3\n", "line 2.*more cells"),
        (f"{FISHING};{CAPACITY}\n1;1,500\n", "line 2.*ambiguous"),
        (f"{FISHING}\n", "no point"),
    ],
)
def test_a_faulty_table_is_refused_at_its_line(tmp_path, text, message):
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        design(table=tmp_path / "points.csv")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"species.lnf.sp1": [1]}}, "nearest key is species.lInf.sp1"),
        ({"ranges": {"species.lnf.sp1": (1, 2)}, "samples": 4}, "nearest key is species.lInf.sp1"),
        ({}, "one source"),
        ({"vary": {FISHING: [1]}, "table": POINTS}, "one source"),
        ({"vary": {FISHING: []}}, "no values"),
        ({"vary": {FISHING: [1]}, "samples": 4}, "--range only"),
        ({"vary": {FISHING: range(10**4), CAPACITY: range(10**4)}}, "limit"),
        ({"vary": {"simulation.nsimulation": [1, 2]}}, "same replicates"),
        ({"ranges": {FISHING: (1, 0)}, "samples": 4}, "not a range"),
        ({"ranges": {FISHING: (0, 1, "log")}, "samples": 4}, "not a range"),
        ({"ranges": {ORDER: (0, 1)}, "samples": 4}, "not a number"),
        ({"ranges": CUBE}, "--samples"),
        ({"ranges": CUBE, "method": "sobol", "samples": 100}, "64 or 128"),
        ({"ranges": CUBE, "method": "fast", "samples": 4}, "no method"),
    ],
)
def test_a_faulty_design_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        design(**arguments)


def test_a_latin_hypercube_has_one_point_in_each_stratum():
    ranges = {FISHING: (1, 3), CAPACITY: (1e2, 1e6, "log"), "grid.nlon": (2, 5)}
    columns = design(ranges=ranges, samples=20).columns
    assert sorted(((columns[FISHING] - 1) * 10).astype(int)) == list(range(20))
    assert sorted(((np.log10(columns[CAPACITY]) - 2) * 5).astype(int)) == list(range(20))
    assert sorted(columns["grid.nlon"]) == [2] * 5 + [3] * 5 + [4] * 5 + [5] * 5


@pytest.mark.parametrize("method", ["lhs", "morris", "sobol"])
def test_a_sample_follows_the_seed(method):
    first, again, other = (design(None, None, CUBE, method, 8, seed) for seed in (0, 0, 1))
    assert list(first) == list(again) != list(other)


@pytest.mark.parametrize(
    ("method", "samples", "expected"),
    [
        ("sobol", 512, {"S1": [0.2, 0.8, 0], "ST": [0.2, 0.8, 0]}),
        ("lhs", 2000, {"S1": [0.2, 0.8, 0]}),
        ("morris", 10, {"mu": [1, -2, 0], "mu_star": [1, 2, 0], "sigma": [0, 0, 0]}),
    ],
)
def test_the_indices_of_a_linear_function_despite_a_failed_point(method, samples, expected):
    sampled = design(ranges=CUBE, method=method, samples=samples)
    response = sampled.columns[FISHING] - 2 * sampled.columns[CAPACITY]
    response[5] = np.nan
    coords = {"point": range(len(sampled)), "response": ["biomass"], "component": ["total"]}
    indices = sampled.sample.indices(xr.DataArray(response[:, None, None], coords))["sensitivity"]
    for statistic, values in expected.items():
        np.testing.assert_allclose(indices.sel(statistic=statistic).squeeze(), values, atol=0.03)


def test_a_sweep_of_ranges_stores_its_indices(tmp_path):
    ranges = {FISHING: (0.1, 1), "carryingcapacity.anomaly.factor": (0.1, 1)}
    overrides = {"carryingcapacity.anomaly.start": 50}  # after the end: the factor does nothing
    arguments = {"ranges": ranges, "method": "morris", "samples": 4, "window": 6, "out": tmp_path}
    with sweep(small(overrides), **arguments) as results:
        assert results.sizes["point"] == 12
        effects = results["sensitivity"].sel(response="yield", statistic="mu_star").load()
    assert effects.sel(component="total", parameter=FISHING) > 0
    assert (effects.isel(parameter=1) == 0).all()
    table = pd.read_csv(tmp_path / "sensitivity.csv", index_col=[0, 1, 2])
    expected = effects.sel(component="total", parameter=FISHING).item()
    assert table.loc[("yield", "total", FISHING), "mu_star"] == pytest.approx(expected)
