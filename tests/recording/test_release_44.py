"""What OSMOSE 4.4 samples otherwise than 4.3.3, and the files that it names otherwise."""

import jax
import numpy as np
import pytest
import xarray as xr

from osmose_jax import recording
from osmose_jax.output import write_java_files
from tests.config.v4.small import Folder
from tests.recording import synthetic

FILES = {
    "fisheries.yield.biomass": "yieldByFisheryBySpecies",
    "fisheries.yield.abundance": "yieldNByFisheryBySpecies",
    "fisheries.accessibleBiomass": "accessibleBiomassByFishery",
    "spatial.fisheries": "spatialYieldByFishery",
}
VARIABLES = [
    *("yield", "yield_abundance", "yield_abundance_by_age", "prey_biomass"),
    *("deaths_by_life_stage", "mortality_by_life_stage"),
    *(f"{measure}{suffix}" for measure in ("landings", "discards")
      for suffix in ("_by_step", "_abundance_by_step", "_by_cell")),
]  # fmt: skip
EVENTS = synthetic.events(step=0)
START, END = EVENTS.start, EVENTS.end
IS_COD = START.species == 0
WEIGHT = np.where(END.abundance > 0, END.weight, START.weight)  # the dead do not grow


@pytest.fixture(scope="module")
def run():
    model = synthetic.model(VARIABLES, 4.4, 1, switches=frozenset(FILES))
    sums = synthetic.stacked([[jax.jit(recording.sample)(model, EVENTS)]])
    return model, recording.to_dataset(model, sums, [0.25])


def of_cod(run, name):
    return run[1][name].sel(species="cod").squeeze()


def test_the_catch_of_schools_that_died_counts_except_by_age(run):
    fish, age = EVENTS.deaths[3], START.age + 1
    length = np.where(END.abundance > 0, END.length, START.length)
    kept = IS_COD & (age >= synthetic.CUTOFF_AGE) & (length >= synthetic.CUTOFF_LENGTH)
    lives = (END.abundance > 0) & (age < synthetic.LIFESPAN)
    assert (kept & ~lives & (fish > 0)).any()
    assert of_cod(run, "yield").item() == pytest.approx((fish * WEIGHT)[kept].sum(), 1e-5)
    assert of_cod(run, "yield_abundance").item() == pytest.approx(fish[kept].sum(), 1e-5)
    by_age = of_cod(run, "yield_abundance_by_age").sum().item()
    assert by_age == pytest.approx(fish[kept & lives].sum(), 1e-5)


def test_life_stages_split_at_maturity(run):
    deaths = of_cod(run, "deaths_by_life_stage").sel(cause="fishing")
    adult = IS_COD & (START.age >= 1) & (START.length >= 20)
    juvenile = IS_COD & (START.age >= 1) & ~adult
    for stage, schools in (("adults", adult), ("juveniles", juvenile)):
        expected = EVENTS.deaths[3][schools].sum()
        assert deaths.sel(life_stage=stage).item() == pytest.approx(expected, 1e-5)


def test_prey_are_counted_after_movement(run):
    expected = (START.abundance * START.weight)[(START.species == 1) & (END.cell >= 0)].sum()
    assert run[1]["prey_biomass"].sel(prey="sprat").item() == pytest.approx(expected, 1e-5)


def test_the_files_have_the_names_and_layout_that_r_reads(run, tmp_path):
    write_java_files(run[0], tmp_path, run[1])
    names = {path.name.split("_")[1] for path in tmp_path.glob("*.nc")}
    assert names == set(FILES.values())
    tonnes, fish, accessible, maps = (
        xr.load_dataset(tmp_path / f"osmose_{name}_Simu0.nc", decode_times=False)
        for name in FILES.values()
    )
    assert (list(tonnes), list(accessible)) == (["landings", "discards"], ["accessible_biomass"])
    assert tonnes["landings"].dims == accessible["accessible_biomass"].dims
    assert tonnes["landings"].attrs["species_names"] == "cod, sprat, seals"
    landed = EVENTS.landed * WEIGHT[:, None]
    np.testing.assert_allclose(tonnes["landings"][0, 0], landed[IS_COD].sum(0), 1e-5)
    np.testing.assert_allclose(fish["discards"][0, 0], EVENTS.discarded[IS_COD].sum(0), 1e-5)
    assert maps["landings"].dims == ("time", "species", "fishery", "y", "x")
    in_the_last_cell = IS_COD & (END.cell == synthetic.CELLS - 1)
    np.testing.assert_allclose(
        maps["landings"][0, 0, :, 1, 2], landed[in_the_last_cell].sum(0), 1e-5
    )
    mortality = (tmp_path / "Mortality/osmose_mortalityRate-cod_Simu0.csv").read_text()
    assert mortality.splitlines()[2].startswith(",Eggs,Juvenil,Adult,Eggs")


@pytest.mark.parametrize("version", ["4.3.3", "4.4.1"])
def test_the_switches_of_rs_calibration_work_whatever_the_release(tmp_path, version):
    switches = {f"output.{name}.enabled": "TRUE" for name in FILES}
    model = Folder(tmp_path).load({"osmose.version": version} | switches)
    outputs = model.structure.outputs
    assert (outputs.files.switches, outputs.files.style.splits_fishery_file) == (
        set(FILES),
        version == "4.4.1",
    )
    assert not [each for each in model.description.warnings if "output" in (each.key or "")]


def test_a_region_gets_its_own_mortality(tmp_path):
    region = {"name.rg1": "bay", "movement.region.map0": "bay", "movement.file.map0": "sea.csv"}
    keys = {f"output.regions.{key}": value for key, value in region.items()}
    keys |= {"osmose.version": "4.4.1", "output.mortality.enabled": "true"}
    variables = Folder(tmp_path).load(keys).structure.outputs.variables
    assert "mortality_by_life_stage_by_region" in [variable.name for variable in variables]
