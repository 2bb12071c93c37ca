"""Fisheries, fishing by species, and protected areas, as they are loaded."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.config.v4.small import CELLS, by_step, listed, numbered, warnings
from tests.tiny import write_netcdf, write_rows, write_series

BY_SPECIES = {
    "fisheries.enabled": "false",
    "mortality.fishing.rate.sp0": 0.48,
    "mortality.fishing.rate.sp3": 0.24,
}


def seine(**keys):
    return {f"fisheries.{name.replace('_', '.')}.fsh1": value for name, value in keys.items()}


def area(number, file, first=0, last=9):
    return numbered(
        f"mpa{number}", {"mpa.file": file, "mpa.start.year": first, "mpa.end.year": last}
    )


def rates(model, steps):
    return by_step(model.params.fishing.rate, steps)[..., 0]


def test_the_rate_is_base_times_period_times_seasonality(small):
    shares = [0.5, 0.25, 0.25, *[0] * 9]
    keys = seine(rate_base="2;4", rate_base_shift=1, period_number=2, period_start=0.25)
    model = small.load(keys | seine(rate_byperiod="1;10", seasonality=listed(shares)))
    expected = np.zeros(48)  # periods begin at steps 6, 18, 30 and 42
    expected[[6, 7, 8, 18, 19, 20]] = [1, 0.5, 0.5, 10, 5, 5]
    expected[24:] = 2 * expected[:24]
    assert_allclose(rates(model, range(48)), expected)


@pytest.mark.parametrize(
    ("start", "factors", "expected"),
    [
        (0, [7], [7, 7, 7, 7, 7]),
        (0.25, [1, 2], [2, 1, 1, 2, 2]),
        (0.75, [1, 2], [2, 2, 2, 1, 1]),
        (0, range(8), [0, 0, 1, 1, 7]),
        (0.25, range(9), [0, 1, 1, 2, 8]),
    ],
)
def test_factors_by_period(small, start, factors, expected):
    write_series(small.path / "flat.csv", [1 / 12] * 24)
    keys = seine(rate_base=12, period_number=2, period_start=start, rate_byperiod=listed(factors))
    model = small.load(keys | seine(seasonality=None, seasonality_file="flat.csv"))
    assert_allclose(rates(model, [5, 6, 17, 18, 95]), expected, rtol=1e-6)
    assert warnings(model) == ""


def test_logarithms_and_a_file_of_factors(small):
    write_series(small.path / "years.csv", np.log([1, 2, 3, 4]))
    keys = seine(rate_base=None, rate_base_log=np.log(24), rate_byperiod=None)
    keys |= seine(rate_byperiod_log_file="years.csv")
    assert_allclose(rates(small.load(keys), [0, 24, 95]), [1, 2, 4], rtol=1e-6)
    shorter = small.load(keys, {"simulation.time.nyear": 2})
    assert_allclose(rates(shorter, [0, 47]), [1, 2], rtol=1e-6)
    assert "or 2 for the periods of the run" in small.refusal(keys | {"simulation.time.nyear": 2})


def test_a_seasonality_list_is_cut_and_never_normalised(small):
    model = small.load(seine(rate_base=1, seasonality=listed([0.1] * 28)))
    assert_allclose(rates(model, range(48)), 0.1)
    assert "values beyond one period are not used" in warnings(model)
    assert "sums to 2.4 a period" in warnings(model)


def test_selectivity_follows_regimes_and_files(small):
    write_series(small.path / "l75.csv", 30 + np.arange(24))
    keys = seine(selectivity_type="0;2", selectivity_type_shift=1, selectivity_l75_file="l75.csv")
    model = small.load(keys | seine(selectivity_l50="10;20", selectivity_l50_shift=2))
    gear, steps = model.params.fishing, [0, 25, 50]
    found = [
        by_step(series, steps)[:, 0].tolist() for series in (gear.selectivity, gear.l50, gear.l75)
    ]
    assert found == [[0, 2, 2], [10, 10, 20], [0, 31, 32]]  # a knife edge has no l75
    assert gear.curves == (0, 2, 4)
    assert "whereas Java keeps the first one" in warnings(model)


def test_csv_effort_maps_by_year_are_divided_by_their_mean(small):
    keys = {"simulation.time.nyear": 14, "fisheries.movement.fishery.map1": None}
    spans = [{"years": listed(range(6))}, {"initialYear": 6, "lastYear": 10}, {"initialYear": 11}]
    for number, (span, fished) in enumerate(zip(spans, (8, 4, 2), strict=True), 10):
        small.map(f"{number}.csv", 3 * (np.arange(CELLS) < fished))
        entry = span | {"fishery": "seine", "file": f"{number}.csv", "steps": "0;1"}
        keys |= {f"fisheries.movement.{name}.map{number}": x for name, x in entry.items()}
    effort = small.load(keys).params.fishing.effort
    steps = 24 * np.array([0, 5, 6, 10, 11, 13])
    assert by_step(effort, steps)[:, 0, 0].tolist() == [2, 2, 4, 4, 8, 8]
    assert by_step(effort, 2).sum(axis=1).tolist() == [0, CELLS]  # no entry: no fishing


def test_netcdf_effort_maps_loop_over_their_files(small):
    for part in range(3):
        records = [[t + 1, *[1] * 15] for t in range(24 * part, 24 * part + 24)]
        small.field(f"effort{part}.nc", "area", records)
    keys = {"fisheries.movement.netcdf.enabled": "true", "simulation.time.nyear": 6}
    for name, value in {"file": "effort.*nc", "variable": "area", "nsteps.year": 24}.items():
        keys |= {f"fisheries.movement.{name}.map{number}": value for number in (1, 5)}
    effort = by_step(small.load(keys).params.fishing.effort, range(144))[:, 1]
    assert_allclose(effort[:, 0] / effort[:, 1], np.arange(144) % 72 + 1, rtol=1e-6)
    assert_allclose(effort.mean(axis=1), 1, rtol=1e-6)


@pytest.mark.parametrize(
    ("values", "expected", "warning"),
    [
        ([0] * 16, [0] * 16, "closes the fishery"),
        ([-99, "NA", *[2] * 7, *[0] * 7], [0, 0, *[2] * 7, *[0] * 7], "mask differs"),
    ],
)
def test_maps_that_break_java_do_what_was_meant(small, values, expected, warning):
    small.map("odd.csv", values)
    model = small.load({"fisheries.movement.file.map1": "odd.csv"})
    assert by_step(model.params.fishing.effort, 0)[0].tolist() == expected
    assert warning in warnings(model)


def test_catchability_and_discards_by_label_and_year(small):
    small.matrix(
        "late.csv", ["cod < 1", "cod", "sprat"], ["trawl", "seine"], [[1, 2], [3, 4], [5, 6]]
    )
    keys = {"file": None, "file.cat0": "catchability.csv", "lastYear.cat0": 1}
    keys |= {"file.cat1": "late.csv", "initialYear.cat1": 2}
    model = small.load({f"fisheries.catchability.{name}": value for name, value in keys.items()})
    found = by_step(model.params.fishing.catchability, [47, 48]).tolist()
    assert found == [[[1, 0], [0, 1]], [[6, 5], [2, 1]]]
    assert "must be a finite number, at least 0 and at most 1" in small.refusal(
        {"fisheries.discards.file": "late.csv"}
    )


def test_fishing_can_be_switched_off(small):
    off = {"simulation.fishing.mortality.enabled": "false"}
    assert not small.load(off).params.fishing.rate.any()
    assert not small.load(off | {"fisheries.enabled": None}).params.fishing.amount.values.any()
    # Not a key of 4.3.3, although upstream's test configuration has it.
    model = small.load({"fishing.mortality.enabled": "false"})
    assert model.params.fishing.rate.all()
    assert "The nearest key is simulation.fishing.mortality.enabled" in warnings(model)


def test_rates_and_catches_mix_across_species(small):
    keys = {"mortality.fishing.rate.sp3": None, "mortality.fishing.catches.sp3": 48}
    model = small.load(BY_SPECIES | keys)
    assert_allclose(by_step(model.params.fishing.amount.values, 5)[:, 0], [0.02, 2])
    assert model.params.fishing.is_catch.tolist() == [False, True]
    assert model.description.fisheries == ()
    assert "in Java 4 it fades away" in warnings(model)


@pytest.mark.parametrize(
    ("counts", "protected", "effort", "expected"),
    [
        ([123, 337], [1, 0], [1, 1], [0, 1.364985]),
        ([65, 58, 337], [0.7, 0.3, 0], [1, 1, 1], [0.347520, 0.810879, 1.158398]),
        ([107, 65, 142, 146], [0, 0.7, 0.3, 0], [0, 1, 1, 1], [0, 0.399774, 0.932805, 1.332579]),
    ],
)
def test_protected_areas_give_upstream_s_factors(small, counts, protected, effort, expected):
    """Upstream's figures depend on the number of cells of each kind alone."""
    grid = {"mask": np.ones((20, 23)), "lat": np.arange(20.0), "lon": np.arange(23.0)}
    write_netcdf(small.path / "grid.nc", grid)
    for name, values in (("mpa.csv", protected), ("effort.csv", effort)):
        write_rows(small.path / name, np.repeat(values, counts).reshape(20, 23)[::-1])
    keys = {"mortality.fishing.spatial.distrib.file.sp0": "effort.csv"}
    keys |= {"species.biomass.total.sp300": 1, "movement.distribution.method.sp0": "random"}
    model = small.load(BY_SPECIES | keys | area(0, "mpa.csv"))
    assert_allclose(
        by_step(model.params.fishing.effort, 0)[0], np.repeat(expected, counts), atol=1e-5
    )


def test_effort_by_species_and_overlapping_areas_in_their_years(small):
    small.map("effort.csv", [0] * 8 + [2] * 4 + [6] * 4)  # its mean where fished is 4
    small.map("wide.csv", [0] * 8 + [1] * 4 + [0] * 4)
    small.map("half.csv", [0] * 8 + [0.5] * 4 + [0] * 4)
    keys = {"mortality.fishing.spatial.distrib.file.sp0": "effort.csv"}
    model = small.load(BY_SPECIES | keys | area(0, "wide.csv", 2, 1) | area(1, "half.csv", 2, 2))
    factor = by_step(model.params.fishing.effort, [23, 24, 71, 72])[:, 0, [0, 8, 12]]
    assert_allclose(
        factor, [[0, 0.5, 1.5], [0, 0, 2], [0, 2 / 7, 12 / 7], [0, 0.5, 1.5]], rtol=1e-6
    )


def test_protected_areas_displace_the_effort_of_fisheries(small):
    small.map("mpa.csv", [1] * 4 + [0] * 12)
    model = small.load(area(0, "mpa.csv", 1, 1))
    factor = by_step(model.params.fishing.effort, [23, 24, 48])[:, :, [0, 15]]
    assert_allclose(factor, [[[1, 1]] * 2, [[0, 4 / 3]] * 2, [[1, 1]] * 2], rtol=1e-6)
    assert "whereas Java 4 ignores them" in warnings(model)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"simulation.nfisheries": 3}, "it is 3, but 2 fisheries have a name"),
        ({"fisheries.name.fsh1": "nets"}, "catchability.csv has no column for nets"),
        ({"fisheries.discards.file": None}, "fisheries.discards.file: this key is required"),
        (seine(rate_base_log=0), "fisheries.rate.base.fsh1 is set too"),
        (seine(rate_byperiod=None), "fisheries.rate.byperiod.fsh1: this key is required"),
        (seine(rate_byperiod="1;2;3"), "it has 3 values"),
        (seine(period_number=25), "more periods than the 24 steps"),
        (seine(seasonality="0.5;0.5"), "It has 2, and a period has 24 steps"),
        (seine(seasonality=None), "fisheries.seasonality.fsh1: this key is required"),
        (seine(selectivity_type=1), "fisheries.selectivity.l75.fsh1: this key is required"),
        (seine(selectivity_type=1, selectivity_l75=10), "must be above l50"),
        (seine(selectivity_type=3, selectivity_l75=9), "must be above l50"),
        (seine(selectivity_type=4), "selectivity type 4 needs OSMOSE 4.4"),
        ({"fisheries.enabled": "false"}, "mortality.fishing.rate.sp0: this key is required"),
        (BY_SPECIES | {"mortality.fishing.catches.sp0": 1}, "only one of them may be"),
        (area(0, "percent.csv"), "the map has values above 1"),
    ],
)
def test_bad_fishing_is_refused(small, keys, message):
    small.map("percent.csv", 50)
    assert message in small.refusal(keys)
