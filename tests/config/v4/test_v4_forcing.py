"""Species types, the grid, resources and background species."""

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from osmose_jax.config.modern.simulation.species import plain
from osmose_jax.config.v4 import describe
from tests.config.v4.small import CELLS, SEAL, WATER, by_step, warnings
from tests.tiny import write_classes, write_netcdf


def tonnes(forced, steps):
    return forced.multiplier[:, None] * by_step(forced.field, steps)


def test_species_are_ordered_by_type_then_number(small):
    model = small.load(SEAL)
    names = model.description
    assert (names.species, names.background) == (("sprat", "cod"), ("seal",))
    assert (names.resources, names.fisheries) == (("copepods", "krill"), ("seine", "trawl"))
    assert_allclose(model.params.feeding.max_ingestion, np.array([3.5, 3.5, 12]) / 24)


def test_a_valid_configuration_has_no_warning(small):
    assert warnings(small.load()) == ""


def test_java_drops_underscores_and_hyphens():
    assert plain("lesser_Spotted-Dogfish") == "lesserSpottedDogfish"
    assert plain("lesser-Spotted_Dogfish-2") == "lesserSpottedDogfish2"


@pytest.mark.parametrize("label", ["sprat_d.été-2", "spratd.été2", "spratd.e\u0301te\u03012"])
def test_names_keep_dots_hyphens_and_accents_and_match_java_s_spelling(small, label):
    small.matrix("access.csv", [label, "cod", "copepods", "krill"], [label, "cod"], 0.8)
    for name in ("catchability.csv", "discards.csv"):
        small.matrix(name, ["cod", label], ["trawl", "pêche.côtière"], [[0, 0], [0, 0.5]])
    model = small.load(
        {
            "species.name.sp0": "sprat_d.été-2",
            "movement.species.map0": label.upper(),
            "fisheries.name.fsh1": "pêche.-côtière",
            "fisheries.movement.fishery.map1": "pêche.-côtière",
        }
    )
    assert model.description.species[0] == "sprat_d.été-2"
    assert model.params.fishing.catchability.values.tolist() == [[[0.5, 0], [0, 0]]]
    assert warnings(model) == ""


def test_run_length_in_steps_gives_way_to_an_override_of_the_years(small):
    assert small.load({"simulation.time.nyear": 120}).description.steps == 2880
    assert small.load({"simulation.time.nstep": 30}).description.steps == 30
    model = small.load({"simulation.time.nstep": 30}, {"simulation.time.nyear": 2})
    assert model.description.steps == 48


def test_a_layered_mask_has_land_where_any_layer_has(small):
    mask = np.ones((1, 2, 4, 5), "f4")
    mask[0, 0][~WATER], mask[0, 1, 0, 0] = np.nan, 0
    longitude, latitude = np.meshgrid(np.arange(5.0), np.arange(4.0))
    write_netcdf(small.path / "grid.nc", {"mask": mask, "lat": latitude[None], "lon": longitude})
    grid = small.load().description.grid
    assert np.argwhere(grid.sea != WATER).tolist() == [[0, 0]]
    assert grid.latitude[3, 0] == 3


@pytest.mark.parametrize(
    ("records", "per_year", "steps", "expected"),
    [
        (24, 24, [24, 1203, 2648], [0, 3, 8]),
        (12, 12, [1, 1203, 2648], [0, 1, 4]),
        (60, 12, [32, 613, 1807], [16, 6, 3]),
    ],
)
def test_records_at_each_step_are_upstream_s(small, records, per_year, steps, expected):
    small.field("copepods.nc", "copepods", 1 + np.arange(records))
    model = small.load(
        {"species.biomass.nsteps.year.sp300": per_year, "simulation.time.nyear": 120}
    )
    assert (tonnes(model.params.resources, steps)[:, 0, 0] - 1).tolist() == expected


def test_files_that_match_a_pattern_are_joined_in_order(small):
    for number, records in ((3, 36), (1, 12), (2, 24)):
        small.field(f"part{number}.nc", "copepods", 100 * number + np.arange(records))
    small.field("part1.nc.old", "copepods", [7])
    keys = {"species.file.sp300": r"part\d\.nc", "species.biomass.nsteps.year": 12}
    model = small.load(keys | {"simulation.time.nyear": 12})
    # Frames 27, 50, 34 and 34 again, a loop of 72 later.
    assert tonnes(model.params.resources, [54, 100, 69, 213])[:, 0, 0].tolist() == [
        215,
        314,
        222,
        222,
    ]
    assert (
        "copepods: 72 records, each held for 2 steps, repeated every 6 years" in describe(model)[1]
    )


@pytest.mark.parametrize("path", ["a+b (1.nc", "A+B (1.NC", ".\\a+b (1.nc"])
def test_a_path_that_is_no_pattern_is_taken_as_it_is(small, path):
    small.field("a+b (1.nc", "copepods", [5])
    assert tonnes(small.load({"species.file.sp300": path}).params.resources, 9)[0, 0] == 5


def test_the_multiplier_applies_to_both_modes_and_the_offset_to_a_constant(small):
    keys = {
        f"species.{w}.sp{i}": x for i in (300, 301) for w, x in (("multiplier", 2), ("offset", 5))
    }
    model = small.load(keys)
    assert_allclose(tonnes(model.params.resources, 3)[:, 7], [2 * 1003, 2 * (8000 / 16 + 5)])
    assert "offset is not added" in warnings(model)


def test_packed_values_are_unpacked_and_the_surface_layer_is_used(small):
    with netCDF4.Dataset(small.path / "copepods.nc", "w") as dataset:
        axes = [
            dataset.createDimension(n, size) for n, size in zip("tzyx", (1, 2, 4, 5), strict=True)
        ]
        variable = dataset.createVariable("copepods", "i2", axes, fill_value=-1)
        variable.scale_factor, variable.add_offset = 0.5, 100.0
        variable[0, 0], variable[0, 1] = np.ma.array(np.full((4, 5), 103.5), mask=~WATER), 200
    model = small.load()
    assert tonnes(model.params.resources, 0)[0].tolist() == [103.5] * CELLS
    assert warnings(model) == ""


def test_forcing_with_another_mask_is_reported_and_gaps_hold_nothing(small):
    write_netcdf(small.path / "copepods.nc", {"copepods": np.where(WATER[::-1], 7, np.nan)[None]})
    model = small.load()
    assert tonnes(model.params.resources, 0)[0].tolist() == (7 * WATER[::-1][WATER]).tolist()
    assert "2 of 16 sea cells are missing" in warnings(model)
    assert "upside down" in warnings(model)


@pytest.mark.parametrize(
    ("records", "per_year", "warning"),
    [(5, 5, "drift against the calendar"), (18, 12, "after 1.5 years"), (48, 24, "loops")],
)
def test_records_that_do_not_fit_the_calendar_are_reported(small, records, per_year, warning):
    small.field("copepods.nc", "copepods", np.ones(records))
    assert warning in warnings(small.load({"species.biomass.nsteps.year": per_year}))


def test_background_classes(small):
    model = small.load(SEAL)
    seal = model.params.background
    assert (seal.species.tolist(), seal.age.tolist()) == ([2, 2], [24, 144])
    assert_allclose(seal.weight, [0.02, 0.16], rtol=1e-6)  # 0.02 g/cm3 * L^3
    assert_allclose(seal.share * tonnes(seal, 0)[0, 0], [[30, 70]], rtol=1e-6)
    assert "whereas Java 4.3 gives it the whole biomass" in warnings(model)


def test_background_shares_from_a_file_give_the_lengths_too(small):
    write_classes(small.path / "shares.csv", [90, 150], [[t / 32, 1 - t / 32] for t in range(24)])
    seal = small.load(SEAL | {"species.size.proportion.file.sp1": "shares.csv"}).params.background
    assert (seal.length.tolist(), by_step(seal.share, 32).tolist()) == ([90, 150], [0.25, 0.75])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"simulation.nspecies": 3}, "it is 3, but 2 species have the type focal"),
        ({"simulation.nbackground": None}, "it is 0, but 1 species has the type background"),
        ({"species.type.sp3": "fokal"}, "did you mean focal"),
        ({"species.name.sp3": "s_prat"}, "are one name"),
        ({"species.biomass.total.sp1": None}, "the background species seal has no maps"),
        ({"species.file.sp300": None}, "the resource copepods has no maps"),
        ({"species.file.sp300": "none.*nc"}, "does not exist"),
        ({"species.file.sp300": "sea.csv"}, "not a NetCDF file"),
        ({"species.file.sp300": "grid.nc"}, "copepods: the file has no such variable"),
        (
            {"species.biomass.nsteps.year": None},
            "species.biomass.nsteps.year: this key is required",
        ),
        ({"species.biomass.nsteps.year": 48}, "more records in a year than its 24 steps"),
        ({"species.offset.sp301": -501}, "makes the biomass negative"),
        ({"species.size.proportion.sp1": "0.3;0.6"}, "the shares sum to 0.9"),
        ({"species.length.sp1": 100}, "it has 1 value, but species.nclass.sp1 is 2"),
        ({"species.sexratio.sp3": None}, "species.sexratio.sp3: this key is required"),
        ({"grid.var.mask": "lat"}, "the mask has shape"),
    ],
)
def test_bad_species_and_forcing_are_refused(small, changes, message):
    assert message in small.refusal(SEAL | changes)


def test_forcing_on_another_grid_is_refused(small):
    write_netcdf(small.path / "copepods.nc", {"copepods": np.ones((24, 5, 4))})
    assert "its shape is (24, 5, 4), but the grid's is (4, 5)" in small.refusal()


def test_problems_are_reported_together_even_without_a_grid(small):
    broken = {"grid.netcdf.file": "no.nc", "fisheries.rate.base.fsh1": -1, "species.TL.sp300": "x"}
    assert small.refusal(broken).startswith("3 problems")
