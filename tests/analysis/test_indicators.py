"""The indicators of two made-up species, worked out by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from osmose_jax import InputError
from osmose_jax.analysis.indicators import indicators
from osmose_jax.cli import main
from osmose_jax.recording import write_results

BOUNDS = np.array([0.0, 10, 20, 40, 80])


@pytest.fixture
def results():
    """Four records of half a year. The herring is gone in the last two."""
    by_species = {
        "biomass": [300, 100],
        "abundance": [9, 1],
        "yield": [30, 10],
        "mean_size": [10, 50],
        "trophic_level": [3, 4],
        "yield_trophic_level": [3.2, 4.4],
    }
    spectrum = np.array([5, 15, 30, 60, 90.0]) ** -3 * [50, 10, 20, 40, 7]
    by_size = {
        "biomass_by_size": [[100, 100, 100, 0, 0], [0, 0, 20, 50, 30]],
        "abundance_by_size": [spectrum, spectrum],
    }
    one = xr.Dataset(
        {name: ("species", np.array(values, float)) for name, values in by_species.items()}
        | {name: (("species", "size_class"), np.array(x, float)) for name, x in by_size.items()},
        {"species": ["Herring", "Cod"], "size_class": BOUNDS},
        {"record_years": 0.5},
    )
    whole = one.expand_dims(replicate=[0, 1], time=[0.5, 1, 1.5, 2]).copy(deep=True)
    for name, values in whole.items():
        values[:, 2:, 0] = np.nan if "level" in name or name == "mean_size" else 0
    return whole


def test_each_indicator_of_each_year(results):
    found = indicators(results, 0, yearly=True).isel(replicate=0)
    expected = {
        "large_fish_index": [0.2, 0.8],
        "mean_length": [14, 50],
        "catch_trophic_level": [3.5, 4.4],
        "community_trophic_level": [3.25, 4],
        "predator_share": [0.25, 1],
        "biomass_over_landings": [5, 5],
        "size_spectrum_slope": [-3, -3],
    }
    assert list(found) == list(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, err_msg=name)


def test_over_several_years_an_indicator_is_a_ratio_of_means(results):
    found = indicators(results.expand_dims(point=[0, 1, 2]), 0, large=80, predators=["Herring"])
    assert found["large_fish_index"].dims == ("point", "replicate")
    np.testing.assert_allclose(found["large_fish_index"], 30 / 250)
    np.testing.assert_allclose(found["predator_share"], 150 / 250)


def test_it_names_the_outputs_that_are_missing(results):
    found = indicators(results[["biomass", "abundance", "yield", "mean_size"]], 0)
    assert list(found) == ["mean_length", "biomass_over_landings"]
    assert found.attrs["missing"].startswith("biomass_by_size,yield_trophic_level")
    with pytest.raises(InputError, match="no size class begins at 35 cm"):
        indicators(results, large=35)
    with pytest.raises(InputError, match="no species 'Hake'"):
        indicators(results, predators=["Hake"])


def test_the_command_writes_a_table_and_replaces_none(results, tmp_path, capsys):
    write_results(results, tmp_path)
    arguments = ["indicators", str(tmp_path), "--burn-in=0", "--yearly", f"--out={tmp_path}/i.csv"]
    assert main(arguments) == 0
    assert "Large fish index" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "i.csv")["mean_length"].tolist() == [14, 50, 14, 50]
    assert main(arguments) == 2
