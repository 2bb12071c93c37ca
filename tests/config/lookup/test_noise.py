"""Messages are few, in order of importance, and suggest only what is close."""

import pytest

from osmose_jax import InputError, load
from osmose_jax.cli import main
from osmose_jax.config.keys import key_table
from osmose_jax.config.lookup.audit import MOST_LINES, grouped
from osmose_jax.errors import Problem
from osmose_jax.model.releases import release_of
from tests.config.v4.small import Folder, warnings
from tests.tiny import write_tiny

STRANGERS = {
    "grid.nlon": 56,
    "temperature.filename": "heat.nc",
    "species.zlayer.sp0": 0,
    "observed.biomass.guess.sp3": 4000,
    "osmose.user.note.sp3": 7,
    "species.taxa.sp0": "fish",
}


@pytest.fixture
def small(tmp_path):
    return Folder(tmp_path)


def test_each_family_of_keys_has_one_line_and_no_suggestion(small):
    lines = grouped(small.load(STRANGERS).description.warnings)
    assert len(lines) == 3
    for family in ("another release", "bioenergetic module", "R tools"):
        assert sum(family in line for line in lines) == 1
    assert all(key in "".join(lines) for key in STRANGERS)
    assert "nearest" not in "".join(lines)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("species.lifspan.sp2", "species.lifespan.sp2"),
        ("species.linfinity.sp2", "species.lInf.sp2"),
        ("simulation.time.nyears", "simulation.time.nyear"),
        ("species.relative.fecundity.sp1", "species.relativefecundity.sp1"),
        ("fishing.mortality.enabled", "simulation.fishing.mortality.enabled"),
        ("mortality.rate.fishing.sp0", "mortality.fishing.rate.sp0"),
        ("simulation.isotopes.enabled", None),
        ("species.to.sp0", "species.t0.sp0"),
        ("species.colour.sp0", None),
        ("output.bysize.enabled", None),
        ("output.resistance.byage.enabled", None),
        ("stock.recruitment.type.sp0", None),
        ("discrimination.excretion.n.sp0", None),
    ],
)
def test_only_a_close_key_is_suggested(written, meant):
    assert key_table(release_of((4, 3, 3))).close_to(written) == meant


def test_an_override_gets_no_far_fetched_suggestion_either(small):
    assert "R tools" in small.refusal(None, {"observed.biomass.guess.sp0": 1})
    assert "nearest" not in small.refusal(None, {"colour.of.the.sea": "blue"})


def test_what_changes_results_comes_first_and_the_rest_is_cut_short(small):
    table = key_table(release_of((4, 3, 3))).keys.values()
    idle = {row.name.replace("#", "0"): 7 for row in table if row.status == "ignored"}
    model = small.load(STRANGERS | idle | {"predation.predPrey.sizeRatio.max.sp0": 900})
    assert "swapped" in str(model.description.warnings[0])
    lines = grouped(model.description.warnings)
    assert "swapped" in lines[0]
    assert len(lines) == MOST_LINES
    assert "--all-warnings" in lines[-1]


def test_no_warning_that_bears_on_results_is_cut():
    many = [Problem(f"fault {letter}", key="key") for letter in "abcdefghijklmnopqrst"]
    assert len(grouped(many)) == 20


def test_errors_of_one_kind_share_a_line(tmp_path):
    with pytest.raises(InputError) as caught:
        load(write_tiny(tmp_path, {f"movement.file.map{n}": f"/lost/{n}.csv" for n in range(4)}))
    assert len(caught.value.problems) == 4
    assert str(caught.value).endswith("Likewise map1, map2, map3.")
    assert "another machine" in str(caught.value)


def test_a_word_that_java_reads_as_false(small):
    key = "simulation.incoming.flux.enabled"
    assert "is read as false. 'none' is not one of" in warnings(small.load({key: "none"}))
    assert small.load({"simulation.fishing.mortality.enabled": "T"}).params.fishing.rate.sum() == 0
    assert small.load({"simulation.bioen.enabled": "no"}).description.species
    assert "not one of true, false" in small.refusal(None, {key: "yes"})


def test_a_choice_that_java_reads_as_its_default(tmp_path):
    model = load(write_tiny(tmp_path, {"mortality.algorithm": "iterativ"}))
    assert not model.params.iterative
    assert "read as stochastic" in warnings(model)
    assert "did you mean iterative" in warnings(model)


def test_a_key_that_the_release_never_reads(small):
    model = small.load({"grid.single.cell.enabled": "true"})
    assert model.structure.cells == 16
    assert "Java 4.3.3 never reads this key" in warnings(model)
    assert not small.load({"grid.single.cell.enabled": "false"}).description.warnings


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("it has 1 rows and 21 columns", "it has 1 row and 21 columns"),
        ("1 land cells have values", "1 land cell has values"),
        ("1 classes, 1 fisheries, 0.1 years", "1 class, 1 fishery, 0.1 years"),
        ("There are 1, then there are 10", "There is 1, then there are 10"),
        ("sp1 values", "sp1 values"),
    ],
)
def test_a_count_of_one_is_singular(message, shown):
    assert str(Problem(message)) == shown


def test_check_counts_a_grid_of_one_cell_in_the_singular(capsys):
    assert main(["check", "shin-cury-2001-pair", "--set=grid.nlon=1", "--set=grid.nlat=1"]) == 0
    assert "1 row by 1 column, 1 sea cell" in capsys.readouterr().out


def test_a_missing_version_is_one_error(small):
    message = small.refusal({"osmose.version": None})
    assert "have the keys of OSMOSE 4" in message
    assert "\n" not in message


def test_a_folder_stands_for_its_one_file_that_declares_a_version(small):
    main_file = small.write()
    assert load(small.path).description.species == ("sprat", "cod")
    (small.path / "other.R").write_bytes(main_file.read_bytes())
    with pytest.raises(InputError, match=r"in it: other\.R or small\.csv"):
        load(small.path)


def test_a_species_that_is_not_in_the_model_has_one_line(small):
    keys = {"species.name.sp7": "tuna", "species.lInf.sp7": 200, "species.zlayer.sp7": 0}
    (warning,) = small.load(keys).description.warnings
    assert (warning.key, "not in the model" in warning.message) == ("species.name.sp7", True)


def test_misspelt_outputs_share_a_line_and_other_keys_do_not(small):
    keys = {f"{name}.enabled": "true" for name in ("biomass", "abundance", "yield.biomass")}
    keys |= {"species.lifspan.sp0": 3, "mortality.subdtt": 5}
    *others, outputs = grouped(small.load(keys).description.warnings)
    assert len(others) == 2
    assert "output.biomass.enabled. Likewise abundance.enabled, yield.biomass.enabled" in outputs


def test_a_netcdf_map_without_its_switch(small):
    message = small.refusal({"movement.file.map0": "copepods.nc"})
    assert message.endswith("NetCDF, not CSV. Set movement.netcdf.enabled to true.")
