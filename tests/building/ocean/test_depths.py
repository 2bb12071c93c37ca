import numpy as np
import pytest
import xarray as xr

from osmose_jax import InputError
from tests.building.ocean.support import LAT, LON, density, make, model, months, regular, stored

BY_VOLUME = {"units": "g wet m-3"}
LEVELS = np.array([10.0, 30, 50, 70])  # in layers of 20 m
PROFILE = np.array([8.0, 4, 2, 1])[:, None, None]


def shelf(attrs=BY_VOLUME):
    """The floor is at 40 m under the model's eastern column."""
    values = np.where((LON >= -1) & (LEVELS[:, None, None] > 40), np.nan, PROFILE)
    return regular(values, attrs=attrs, depth=(LEVELS, {"units": "m"}))


@pytest.mark.parametrize(
    ("depth", "deep", "shallow"),
    [("all", 300, 240), ("0-50", 260, 240), ("25:45", 70, 60), ("50-900", 40, 0),
     ("surface", 160, 160), ("bottom", 20, 80)],
)  # fmt: skip
@pytest.mark.parametrize("form", ["metres", "centimetres up", "by layer"])
def test_sums(depth, deep, shallow, form):
    source = shelf()
    if form == "centimetres up":
        source["lev"] = "lev", -100 * LEVELS, {"units": "centimeters", "positive": "up"}
        source = source.sortby("lev")
    elif form == "by layer":
        source["zoo"] = (20 * source["zoo"]).assign_attrs(units="g wet m-2")
    found = density(make(source, depths=[depth]))[0, 0]
    np.testing.assert_allclose(found[[0, -1]], [deep, shallow], 1e-6)


def test_layers_of_temperature_are_means_and_stop_at_the_floor():
    depths = ["temperature=surface", "temperature=0-50", "temperature=60-80", "temperature=bottom"]
    made = make(shelf({"units": "degC"}), ["zoo=temperature"], depths=depths)
    found = stored(made, "temperature")[0, :, 0]
    np.testing.assert_allclose(found[:, [0, -1]].T, [[8, 5.2, 1, 1], [8, 6, 4, 4]], 1e-6)


def test_bounds_and_thicknesses_of_the_file_are_used():
    source = shelf()
    source["edges"] = ("lev", "two"), [[0, 25], [25, 35], [35, 65], [65, 75]]
    source["lev"].attrs["bounds"] = "edges"
    assert density(make(source))[0, 0, 0] == pytest.approx(200 + 40 + 60 + 10)
    source["e3t"] = xr.full_like(source["zoo"], 3.0).assign_attrs(units="m")
    assert density(make(source))[0, 0, 0] == pytest.approx(45)


def test_depth_may_come_before_time():
    values = np.arange(12)[:, None, None, None] * PROFILE
    source = regular(values, attrs=BY_VOLUME, time=months(1, 1), depth=(LEVELS, {"units": "m"}))
    found = density(make(source.transpose("lon", "lev", "lat", "time")))
    np.testing.assert_allclose(found[:, 0, 0], 300 * np.arange(12), 1e-6)


@pytest.mark.parametrize("transform", [1, 2])
@pytest.mark.parametrize("has_edges", [True, False])
def test_layers_that_follow_the_floor(transform, has_edges):
    h, hc, edges = 400.0, 20.0, np.linspace(-1, 0, 41)
    s = (edges[1:] + edges[:-1]) / 2
    curve = -(s**2)
    z = hc * s + (h - hc) * curve if transform == 1 else h * (hc * s + h * curve) / (hc + h)
    source = regular(np.exp(z / 50)[:, None, None], attrs=BY_VOLUME, depth=(s, {}))
    source = source.rename(lev="s_rho").assign(Cs_r=("s_rho", curve), hc=hc, Vtransform=transform)
    source = source.assign(Cs_w=("s_w", -(edges**2))) if has_edges else source
    with pytest.raises(InputError, match="h, hc or Cs_r is missing"):
        make(source)
    source["h"] = ("lat", "lon"), np.full((len(LAT), len(LON)), h)
    for depth, metres in (("all", h), ("0-100", 100)):
        expected = 50 * (1 - np.exp(-metres / 50))
        np.testing.assert_allclose(density(make(source, depths=[depth])), expected, 2e-3)


def test_a_concentration_without_layers_needs_its_depths():
    with pytest.raises(InputError, match="--depth zoo=0-50"):
        make(regular(2.0, attrs=BY_VOLUME))
    made = make(regular(2.0, attrs=BY_VOLUME), depths=["zoo=10-40"])
    np.testing.assert_allclose(density(made), 60, 1e-6)


def test_each_layer_that_a_species_uses_must_be_given():
    config = model(species_type_sp0="focal", species_zlayer_sp0=1)
    source = regular(14.0, attrs={"units": "degC"})
    source["tob"] = source["zoo"].copy(data=source["zoo"] - 9)
    with pytest.raises(InputError, match="live in 2 layers, but temperature gets 1"):
        make(source, ["zoo=temperature"], config)
    made = make(source, ["zoo=temperature", "tob=temperature"], config)
    np.testing.assert_allclose(stored(made, "temperature")[0, :, 0, 0], [14, 5], 1e-6)


@pytest.mark.parametrize(
    ("depths", "words"),
    [(["200-0"], "not a range"), (["krill=all"], "applies to nothing"),
     (["surface", "bottom"], "2 ranges"), (["100-200"], "end at 80 m")],
)  # fmt: skip
def test_depths_that_make_no_sense(depths, words):
    with pytest.raises(InputError, match=words):
        make(shelf(), depths=depths)


def test_depths_without_a_unit_are_asked_for():
    source = regular(PROFILE, attrs=BY_VOLUME, depth=(LEVELS, {}))
    with pytest.raises(InputError, match="--units lev=m"):
        make(source)
    np.testing.assert_allclose(density(make(source, units={"lev": "dm"})), 30, 1e-6)
