"""Java's files, written from made-up results."""

import csv
import dataclasses
import functools
import logging

import jax
import netCDF4
import numpy as np
import pytest

from osmose_jax import recording
from osmose_jax.measures import MEASURES
from osmose_jax.measures.switches import NETCDF_TWINS, SWITCHES, has_java_file
from osmose_jax.output import write_java_files
from osmose_jax.output.java.sheets import numbers
from tests.recording import synthetic

MODULES = {"energy", "genetics", "economy"}  # the made-up model has none of them
CORE_SWITCHES = {
    switch: [each.name for each in variables if MEASURES[each.measure_name].needs not in MODULES]
    for switch, variables in SWITCHES.items()
    if MEASURES[variables[0].measure_name].needs not in MODULES and has_java_file(switch)
}
EVERY_VARIABLE = list(dict.fromkeys(name for names in CORE_SWITCHES.values() for name in names))


@functools.cache
def made_up(convention):
    """Return a model with every switch on, and two records of two steps with random values."""
    twins = frozenset(x.name for each in NETCDF_TWINS.values() for x in each if convention == 4)
    model = synthetic.model(EVERY_VARIABLE, convention, prefix="bay", netcdf_twins=twins)
    random = np.random.default_rng(0)
    shapes = jax.eval_shape(recording.sample, model, synthetic.events())
    sums = {name: 1 + random.random((1, 2, *x.shape), np.float32) for name, x in shapes.items()}
    sums["step_places"] = np.ones_like(sums["step_places"])
    return model, recording.to_dataset(model, sums, [0.5, 1])


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    folders = {convention: tmp_path_factory.mktemp("java") for convention in (3, 4)}
    for convention, folder in folders.items():
        model, results = made_up(convention)
        write_java_files(model, folder, results)
    return folders


def path_of(folder, name, suffix="csv"):
    subfolder, _, stem = name.rpartition("/")
    return folder / subfolder / f"bay_{stem}_Simu0.{suffix}"


def lines(folder, name):
    return path_of(folder, name).read_text().splitlines()[1:]


def values(folder, name, first_column=1, headers=1):
    rows = csv.reader(lines(folder, name)[headers:])
    return np.array([[cell for cell in row[first_column:] if cell] for row in rows], np.float32)


def test_numbers_are_written_as_java_writes_them():
    expected = {
        0: "0.0", 1: "1.0", 2 / 24: "0.083333336", 1e-3: "0.001", 2.5e-5: "2.5E-5",
        9999999: "9999999.0", 1e7: "1.0E7", 8.993364e7: "8.993364E7", -1e17: "-1.0E17",
        np.nan: "NaN", np.inf: "Inf", -np.inf: "Inf",
    }  # fmt: skip
    assert numbers(np.array(list(expected))) == list(expected.values())


def test_numbers_read_back_exactly():
    anything = np.random.default_rng(0).integers(0, 0x7F800000, 2000, np.int32).view(np.float32)
    np.testing.assert_array_equal(np.float32(numbers(anything)), anything)


@pytest.mark.parametrize(
    ("convention", "name", "header"),
    [
        (3, "SSB", None),
        (3, "SizeIndicators/meanSizeCatch", '"cod","sprat"'),
        (3, "TLIndicators/biomassDistribByTL", '"TL","cod","sprat"'),
        (3, "AgeIndicators/yieldNDistribByAge", '"Age","cod","sprat"'),
        (3, "Trophic/meanTLDistribBySize", '"Size","cod","sprat"'),
        (4, "ndeadschoolDistribByAge", '"Age","cod","sprat","seals","algae","krill"'),
        (3, "Mortality/mortalityRateDistribBySize-cod", '"Size","Mpred","Mstar","Mnat","F","Z"'),
        (3, "Trophic/dietMatrixbyAge-sprat", '"Age","cod","sprat","seals","algae","krill"'),
        (3, "Trophic/dietMatrix", '"Prey","cod < 1.5","cod >=1.5",sprat,seals'),
        (3, "Trophic/predatorPressure", '"Prey","cod < 1.5","cod >=1.5","sprat","seals"'),
        (4, "biomass", '"cod","sprat","seals"'),
        (4, "SSB", '"cod","sprat","seals"'),
        (4, "Indicators/abundanceDistribByAge", '"Age","cod","sprat"'),
        (4, "Indicators/yieldDistribByWeight", '"Weight","cod","sprat"'),
        (4, "SizeIndicators/yieldDistribBySize", '"Size","cod","sprat"'),
        (4, "Trophic/dietMatrixDistribBySize-cod", None),
        (4, "Mortality/ageAtDeath-cod", None),
        (4, "Trophic/dietMatrix",
         '"Prey","cod in [0.000000, 1.500000[","cod in [1.500000, inf[",sprat,seals'),
        (4, "Trophic/biomassPredPreyIni",
         '"cod [0.000000, 1.500000[","cod [1.500000, inf[","sprat","seals","algae","krill"'),
    ],
)  # fmt: skip
def test_names_and_headers(folders, convention, name, header):
    first, *rows = lines(folders[convention], name)
    assert header is None or first == f'"Time",{header}'
    assert (rows[0][:4], rows[-1][:4]) == ("0.5,", "1.0,")


@pytest.mark.parametrize("convention", [3, 4])
def test_every_row_fits_its_header(folders, convention):
    for path in folders[convention].rglob("*.csv"):
        description, header, *rows = csv.reader(path.read_text().splitlines())
        trailing = "mortalityRate-" in path.name
        assert len(description) == 1
        assert {len(row) for row in rows[trailing:]} == {len(header) + trailing}, path


def test_a_run_without_records_gives_headers_alone(folders, tmp_path):
    model, results = made_up(4)
    written = write_java_files(model, tmp_path, results.isel(time=slice(0)))
    assert len(written) == len(list(folders[4].rglob("*.*")))
    assert lines(tmp_path, "Trophic/dietMatrix") == lines(folders[4], "Trophic/dietMatrix")[:1]


def test_every_switch_gives_a_file(tmp_path):
    results = made_up(4)[1].isel(time=[0])
    for switch, names in CORE_SWITCHES.items():
        model = synthetic.model(names, 4, switches=frozenset([switch]))
        assert write_java_files(model, tmp_path / switch, results), switch


@pytest.mark.parametrize(("convention", "divisor"), [(3, 2), (4, 1)])
def test_only_version_3_divides_catches_by_class(folders, convention, divisor):
    catches = made_up(convention)[1]["yield_by_age"][0].transpose("time", "age_class", "species")
    written = values(folders[convention], "AgeIndicators/yieldDistribByAge")
    assert written[:, 0].tolist() == [0, 1, 2] * 2
    np.testing.assert_array_equal(written[:, 1:], catches.values.reshape(-1, 2) / divisor)


def test_mortality_by_stage(folders):
    rates = made_up(4)[1]["mortality_by_life_stage"].sel(species="sprat", time=1, replicate=0)
    written = values(folders[4], "Mortality/mortalityRate-sprat", headers=2)[1].reshape(8, 3)
    np.testing.assert_array_equal(written[3], rates.sel(cause="fishing"))
    np.testing.assert_array_equal(written[2], rates.sel(cause="additional") / [2, 1, 1])
    np.testing.assert_array_equal(
        written[5:], [[0] * 3, *rates.sel(cause=["discards", "ageing"]).T]
    )


def test_diets_have_prey_in_rows(folders):
    results = made_up(3)[1].isel(replicate=0, time=0)
    labels = [row[1] for row in csv.reader(lines(folders[3], "Trophic/dietMatrix")[1:7])]
    assert labels == ["cod < 1.5", "cod >=1.5", "sprat", "seals", "algae", "krill"]
    np.testing.assert_allclose(values(folders[3], "Trophic/dietMatrix", 2)[:6].sum(0), 100, 1e-6)
    pressure = values(folders[3], "Trophic/predatorPressure", 2)
    assert (
        pressure[5, 2] == results["predator_pressure"].sel(prey="krill", predator_stage="sprat") / 2
    )
    meals = results["diet_by_age"].sel(species="sprat", age_class=1)
    written = values(folders[3], "Trophic/dietMatrixbyAge-sprat", 2)[1]
    np.testing.assert_allclose(written, [meals[:2].sum() / 2, *meals[2:] / 2], 1e-6)


def test_maps_have_a_record_for_each_step(folders):
    results = made_up(3)[1].isel(replicate=0, time=1, step=0)
    with netCDF4.Dataset(path_of(folders[3], "spatialized", "nc")) as file:
        file.set_auto_mask(False)
        assert file["time"][:].tolist() == [90, 180, 270, 360]
        assert file["yield"].dimensions == ("time", "species", "ny", "nx")
        np.testing.assert_array_equal(
            file["yield"][2], results["yield_by_cell_by_step"].fillna(-99)
        )
        assert (file.dimension_ltl, file.include_age_class_zero) == ("0=algae 1=krill ", "false")
    name = "planktonBiomass/ltlbiomass_integrated"
    left = results["resource_biomass_by_cell_by_step"] - results["resource_eaten_by_cell_by_step"]
    with netCDF4.Dataset(path_of(folders[3], name, "nc")) as file:
        np.testing.assert_array_equal(file["ltl_biomass_pred"][2].data, left.clip(0).fillna(-99))


def test_catches_by_fishery(folders):
    results = made_up(4)[1].isel(replicate=0, time=0, step=1)
    with netCDF4.Dataset(path_of(folders[4], "yieldByFishery", "nc")) as file:
        assert file["landings"].species_names == "cod, sprat, seals"
        np.testing.assert_array_equal(file["landings"][1, :2], results["landings_by_step"])
        np.testing.assert_array_equal(
            file["discards"][1, 2:], results["background_discards_by_step"]
        )
    with netCDF4.Dataset(path_of(folders[4], "yieldByFisheryDistribBySize", "nc")) as file:
        by_size = results["landings_by_size_by_step"].transpose("species", "fishery", ...)
        np.testing.assert_array_equal(file["landings"][1, :2], by_size)


@pytest.mark.parametrize(
    ("name", "variable", "dims"),
    [
        ("SizeIndicators/yieldNDistribBySize", "abundance", ("Size", "species")),
        ("Mortality/mortalityRateDistribByAge-sprat", "mortality", ("Age", "mortality_cause")),
        ("Trophic/dietMatrixbySize-sprat", "prey_biomass", ("Size", "prey_index")),
        ("Trophic/dietMatrix", "diet", ("pred_index", "prey_index")),
        ("Trophic/predatorPressure", "predator_pressure", ("pred_index", "prey_index")),
        ("Trophic/biomassPredPreyIni", "biomass", ("class_prey",)),
    ],
)
def test_netcdf_twins_equal_their_tables(folders, name, variable, dims):
    table = values(folders[4], name.replace("Matrixby", "MatrixDistribBy"), len(dims))
    with netCDF4.Dataset(path_of(folders[4], name, "nc")) as file:
        assert file[variable].dimensions == ("time", *dims)
        twin = file[variable][:].swapaxes(1, 2) if "pred_index" in dims else file[variable][:]
    np.testing.assert_array_equal(twin.reshape(table.shape), table)


def test_maps_by_class_have_the_class_before_the_species(folders):
    recorded = made_up(4)[1]["abundance_by_age_by_cell"][0]
    with netCDF4.Dataset(path_of(folders[4], "spatializedAgeSpecies", "nc")) as file:
        np.testing.assert_array_equal(file["class"][:], recorded["age_class"])
        maps = file["abundance"][:].filled(np.nan)
    np.testing.assert_array_equal(maps, recorded.values.swapaxes(1, 2))


@pytest.mark.parametrize(
    ("version", "species", "expected"),
    [
        (4, ("sea_cod", "sp-rat"), ["seacod", "sprat"]),
        (4, ("sea_cod", "seacod"), ["sea_cod", "seacod"]),
        (4.4, ("sea_cod", "sprat"), ["sea_cod", "sprat"]),
    ],
)
def test_names_are_cleaned_as_by_java_unless_two_would_merge(tmp_path, version, species, expected):
    model = synthetic.model(["diet_by_age"], version, prefix="bay")
    names = dataclasses.replace(model.description, species=species)
    model = dataclasses.replace(model, description=names)
    written = write_java_files(model, tmp_path, made_up(4)[1])
    assert written == [path_of(tmp_path, f"Trophic/dietMatrixDistribByAge-{n}") for n in expected]
    assert values(tmp_path, f"Trophic/dietMatrixDistribByAge-{expected[0]}", 2).all()


def test_separator_and_files_of_another_run(tmp_path, caplog):
    other = tmp_path / "bay_biomass_Simu7.csv"
    other.write_text("kept")
    model = synthetic.model(["mean_size"], prefix="bay", separator=";")
    with caplog.at_level(logging.WARNING, "osmose_jax"):
        write_java_files(model, tmp_path, made_up(3)[1])
    assert lines(tmp_path, "SizeIndicators/meanSize")[0] == '"Time";"cod";"sprat"'
    assert other.name in caplog.text
    assert other.read_text() == "kept"
