"""Whole runs of the preset. They share one compiled program."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import osmose_jax
from osmose_jax.analysis.mortality import natural_mortality
from osmose_jax.output.java import write_java_files
from osmose_jax.output.plots import energy_budget, size_at_age, trait_drift
from tests.modules.bay import bay
from tests.runtime.support import assert_same

YEARS, SEED = 12, 3
SWITCHES = (
    "bioen.mature.size bioen.sizeInf fecondity.byAge meanSomaticWeight.byAge enet.byAge "
    "meanTraits.parents allele.frequency expected.heterozygosity mortality.perSpecies.byAge"
)
KEYS = {
    "simulation.nschool": 6,
    "m0.trait.var.sp2": 50,
    "economy.enabled": True,
    "economic.output.stage.threshold.sp2": 35,
    "output.fishing.harvested.biomass": True,
    "output.variables": "eggs",
    **{f"output.{switch}.enabled": True for switch in SWITCHES.split()},
}


@pytest.fixture(scope="module")
def spin_up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bay")
    options = {"seed": SEED, "replicates": 4, "checkpoint": folder, "checkpoint_every": 3.5}
    return folder, osmose_jax.run(bay(KEYS), years=YEARS, **options)


def test_a_resumed_run_has_the_same_genes_bit_for_bit(spin_up, tmp_path):
    osmose_jax.run(bay(KEYS), years=8, seed=SEED, replicates=4, checkpoint=tmp_path)
    assert_same(osmose_jax.resume(tmp_path, years=YEARS), spin_up[1])


def test_a_branch_cannot_invent_genes(spin_up):
    with pytest.raises(osmose_jax.InputError, match="traits and their loci cannot change"):
        osmose_jax.resume(spin_up[0], years=20, overrides={"m0.trait.nlocus.sp0": 9})


def test_a_warmer_or_less_oxygenated_sea_stunts_the_cod(spin_up):
    design = [{"temperature.offset": t, "oxygen.factor": o} for t, o in ((0, 1), (3, 1), (0, 0.5))]
    swept = osmose_jax.sweep(bay(KEYS), design=design, years=20, spin_up=spin_up[0], window=3)
    size = swept["mean_size_by_age"].sel(species="cod", age_class=1).mean(["replicate", "time"])
    assert (size[1:] < 0.95 * size[0]).all()


def test_fishing_the_large_fish_selects_for_earlier_maturity(spin_up):
    rates = {"mortality.fishing.rate.sp2": [0, 1]}
    swept = osmose_jax.sweep(bay(KEYS), rates, years=60, replicates=8, spin_up=spin_up[0], window=5)
    cod = swept.sel(species="cod").squeeze("time")
    for values in (cod["trait_mean"].sel(trait="m0"), cod["maturity_age"]):
        change = values.diff("point").values.ravel()
        assert change.mean() < -3 * change.std(ddof=1) / np.sqrt(len(change))


def test_xla_takes_the_same_first_steps(spin_up):
    first = osmose_jax.run(bay(KEYS), years=1, seed=SEED, replicates=1, backend="xla")
    for name in ("biomass", "energy", "trait_mean"):
        np.testing.assert_allclose(first[name][0, 0], spin_up[1][name][0, 0], 2e-3, 1e-3)


def test_the_records_add_up(spin_up):
    results = spin_up[1]
    flow = results["energy"].astype(float).to_dataset("flow")
    spent = flow["lost"] + flow["maintenance"] + flow["growth"] + flow["gonads"]
    np.testing.assert_allclose(flow["ingested"] + flow["deficit"], spent, 1e-4)
    late = results.isel(time=slice(7, None))
    np.testing.assert_allclose(late["fecundity_by_age"].sum("age_class"), late["eggs"], 1e-4)
    shares = late["allele_frequency"] / 100
    np.testing.assert_allclose(1 - (shares**2).sum("allele"), late["expected_heterozygosity"], 1e-4)
    harvested = late["harvested_biomass_by_market_class"].sel(species="cod").squeeze("fleet")
    assert (harvested.sel(market_class=0) == 0).all()  # cod are fished from 35 cm
    np.testing.assert_allclose(
        harvested.sum("market_class"), late["yield"].sel(species="cod"), 0.06
    )
    # Foraging is a cause of its own, with the configured rate, and is natural mortality.
    adults = late["mortality_by_age"].sel(species="cod", age_class=[2, 3])
    np.testing.assert_allclose(adults.sel(cause="foraging"), 0.1, 0.03)
    other = natural_mortality(late, burn_in=0)["rate"].sel(species="cod", component="other")
    assert other.sel(age_class=2) >= 0.98 * (0.1 + 0.15)


def test_javas_files(spin_up, tmp_path):
    run = spin_up[1].isel(replicate=[0])
    write_java_files(bay(KEYS), tmp_path, run)
    run = run.squeeze("replicate")

    def table(name, skiprows=1):
        folder, stem = name.split("/")
        return pd.read_csv(tmp_path / folder / f"bay_{stem}_Simu0.csv", skiprows=skiprows)

    def netcdf(name):
        return xr.load_dataset(tmp_path / name, decode_times=False)

    cod = run.sel(species="cod")
    for name, expected in {
        "Bioen/ageMature": cod["maturity_age"],
        "Bioen/sizeInf": cod["largest_size_by_step"].max("step"),
        "AgeIndicators/fecondityDistribByAge": cod["fecundity_by_age"],
        "BioenIndicators/meanEnetDistribByAge": cod["net_energy_by_age"],
        "BioenIndicators/meanSomaticWeightDistribByAge": cod["somatic_weight_by_age"] / 1e6,
    }.items():
        np.testing.assert_allclose(table(name)["cod"], expected.values.ravel(), 1e-6, err_msg=name)
    market = table("Econ/HarvestedBiomassBySize-cod", skiprows=0)
    assert [*market["Class"][:2], market["fishery000"].sum()] == [0, 35, 0]
    harvested = cod["harvested_biomass_by_market_class"].values.ravel()
    np.testing.assert_allclose(market["fishery002"], harvested, 1e-6)
    means = netcdf("bay_EvolvingTrait_Simu0.nc")
    assert means["trait"].attrs["trait1"] == "m0"
    np.testing.assert_array_equal(means["trait_mean"][:, 1, 2], cod["trait_mean"].sel(trait="m0"))
    alleles = netcdf("Genetic/bay_alleleFrequency-codSimu0.nc")["allele_occurrence_frequency"]
    assert alleles.dims == ("time", "trait", "locus", "allele")
    np.testing.assert_array_equal(alleles[:, 2, 3], cod["allele_frequency"].sel(locus="marker 3"))


def test_the_figures_draw_the_records(spin_up):
    results = spin_up[1]
    bars = energy_budget(results).axes[0].patches
    used = np.reshape([bar.get_width() for bar in bars], (5, 3))
    np.testing.assert_allclose(used[:4].sum(axis=0), 100, 1e-4)
    assert (np.diff(size_at_age(results).axes[2].lines[0].get_ydata()[:5]) > 0).all()
    drawn = trait_drift(results, "m0").axes[1].lines[0].get_ydata()
    np.testing.assert_allclose(drawn, results["trait_mean"][:, :, 1, 1].mean("replicate"), 1e-6)
