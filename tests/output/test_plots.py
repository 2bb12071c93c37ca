"""The figures show the right numbers, in the units that they name."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy.ndimage import gaussian_filter

from osmose_jax import InputError
from osmose_jax.output import plots
from osmose_jax.output.plots import rasters, reading, style
from tests.output import made_up


def heading(figure):
    return figure.texts[0].get_text()


def texts(panel):
    return [text.get_text() for text in panel.texts]


@pytest.mark.parametrize("block", [1, 2**22])
def test_a_series_is_the_ensemble_mean_per_year_with_its_bands(monkeypatch, block):
    monkeypatch.setattr(reading, "BLOCK_VALUES", block)
    figure = plots.time_series(made_up.results(), "yield")
    cod, _, total = figure.axes
    assert heading(figure) == "Catch (t per year)"
    assert cod.lines[0].get_ydata() == pytest.approx([400] * 4 + [4] * 4)
    assert total.lines[0].get_ydata()[-1] == pytest.approx(8)
    lowest = [band.get_paths()[0].vertices[:, 1].min() for band in cod.collections]
    assert lowest == pytest.approx(2 * np.percentile([1, 2, 3], [5, 25]))


@pytest.mark.parametrize("variable", ["biomass", "mean_size"])
def test_the_burn_in_does_not_set_the_scale(variable):
    results = made_up.results("mean_size")
    for panel in plots.time_series(results, variable).axes:
        late = panel.lines[0].get_ydata()[-1]
        assert 1.45 * late < panel.get_ylim()[1] < 2 * late


def test_a_species_that_is_lost_in_the_burn_in_is_still_drawn():
    results = made_up.results()
    results["biomass"][:, 4:, 0] = 0
    assert plots.time_series(results).axes[0].get_ylim()[1] > 290


@pytest.mark.parametrize("years", [8, 300])
def test_fixed_panels_look_like_axes(years):
    results = made_up.results(years=years, per_year=1).assign_coords(species=["cod", "$prat"])
    results["biomass"] *= 2 + np.sin(10 * results["time"] / years)
    results["biomass"][:, -3] = np.nan
    images = []
    for editable in (True, False):
        canvas = FigureCanvasAgg(plots.time_series(results, editable=editable))
        canvas.draw()
        images.append(gaussian_filter(255.0 - np.asarray(canvas.buffer_rgba())[..., 0], 2).ravel())
    assert np.corrcoef(images)[0, 1] > 0.97


def test_no_cause_of_death_is_pooled():
    causes = [*"abcdefgh", "parasites"]
    results = made_up.results("eaten_by_age").drop_vars("cause").rename(predator="cause")
    results = results.assign_coords(cause=causes)
    legend = plots.breakdown(results, "eaten_by_age").legends[0]
    assert [text.get_text().strip() for text in legend.texts] == causes
    assert len({patch.get_facecolor() for patch in legend.get_patches()}) == len(causes)


def test_many_records_are_drawn_by_year():
    line = plots.time_series(made_up.results(years=40, per_year=12)).axes[0].lines[0]
    assert line.get_xdata() == pytest.approx(np.arange(1, 41))
    assert line.get_ydata() == pytest.approx([200] * 20 + [2] * 20)


def test_percentiles_are_numpys():
    values = np.random.default_rng(0).normal(size=(9, 30))
    values[values > 0.8] = np.nan
    expected = np.nanpercentile(values, [5, 50, 95], axis=0)
    assert reading.percentiles(values, 5, 50, 95) == pytest.approx(expected)


@pytest.mark.parametrize("block", [1, 2**22])
def test_mean_rates_leave_out_the_records_without_fish(monkeypatch, block):
    monkeypatch.setattr(reading, "BLOCK_VALUES", block)
    results = made_up.results("mortality_by_age")
    results["mortality_by_age"][0, :, 0, 1] = 0
    mean = reading.overall_mean(results, "mortality_by_age", None)
    assert mean.values[0, :, 0] == pytest.approx([4, 5, 4])


def test_causes_are_stacked_and_the_larvae_are_cut_off():
    results = made_up.results("mortality_by_age")
    results["mortality_by_age"][..., 0, :] *= 10
    panel = plots.breakdown(results).axes[0]
    assert [stairs.get_data().values[1] for stairs in panel.patches] == pytest.approx([4, 8, 12])
    assert texts(panel) == [" ↑ 120"]
    assert panel.get_ylim()[1] < 20


def test_the_smallest_predators_are_pooled():
    results = made_up.results("eaten_by_age")
    results["eaten_by_age"][..., 8] *= 5
    figure = plots.breakdown(results, "eaten_by_age")
    names = [text.get_text().strip() for text in figure.legends[0].texts]
    assert (names[0], names[-1], len(names)) == ("predator 8", "others", 7)
    assert figure.axes[0].patches[-1].get_data().values == pytest.approx(4 * (8 + 5))


def test_diets_pool_the_stages_of_a_species():
    results = made_up.results("predator_pressure")
    assert texts(plots.diet_matrix(results).axes[0]) == ["50", "25", "25"] * 2
    assert texts(plots.diet_matrix(results, stages=True).axes[0]) == ["25"] * 12


def test_a_long_table_loses_its_empty_rows(monkeypatch):
    monkeypatch.setattr(rasters, "MOST_WITH_EMPTY", 2)
    results = made_up.results("diet_matrix")
    results["diet_matrix"][..., 0, :] = np.nan
    panel = plots.matrix(results, "diet_matrix").axes[0]
    assert panel.get_yticklabels()[0].get_text() == "old cod"
    assert texts(panel) == ["2"] * 8


def test_the_spectrum_recovers_a_power_law_from_unequal_classes():
    results = made_up.results("abundance_by_size")
    results["abundance_by_size"][:] = 1e9 * np.array([5.0**-3, 15.0**-3, 2 * 30.0**-3, 1])
    figure = plots.size_spectrum(results)
    dots, line = figure.axes[0].lines
    assert dots.get_ydata() == pytest.approx(line.get_ydata(), rel=1e-5)
    assert "slope -3.00" in figure.legends[0].texts[1].get_text()


@pytest.mark.parametrize("rows", [[0, 1], [1, 0]])
def test_north_is_up(rows):
    results = made_up.results("biomass_by_cell")
    results["biomass_by_cell"][..., 1, :] *= 4  # the northern row
    image = plots.maps(results.isel(row=rows)).axes[0].images[0]
    assert image.origin == "upper"
    assert image.get_array()[:, 0].tolist() == [100, 25]


def test_a_map_keeps_negative_values():
    results = made_up.results("biomass_by_cell")
    results["biomass_by_cell"][..., 1, :] *= -4
    image = plots.maps(results).axes[0].images[0]
    assert (image.get_clim(), image.get_array()[:, 0].tolist()) == ((-100, 100), [-100, 25])


def test_a_response_is_sorted_and_leaves_out_failed_points():
    line = plots.responses(made_up.sweep(f=[0.4, -1, 0.1], failed=[1])).axes[0].lines[0]
    assert line.get_xydata() == pytest.approx(np.array([[0.1, 6], [0.4, 2]]))


def test_a_grid_has_a_line_for_each_value_of_its_other_key():
    grid = made_up.sweep(f=[0.0, 0, 1, 1], shape=["a", "b", "a", "b"])
    assert [list(line.get_ydata()) for line in plots.responses(grid).axes[0].lines] == [
        [2, 6],
        [4, 8],
    ]
    panel = plots.responses(grid, key="shape").axes[0]
    assert [label.get_text() for label in panel.get_xticklabels()] == ["a", "b"]


def test_a_design_has_dots_and_a_trend():
    design = made_up.sweep("lhs", f=np.geomspace(1, 1e4, 12), g=np.linspace(0, 1, 12))
    panel = plots.responses(design).axes[0]
    assert panel.lines[1].get_ydata() == pytest.approx([5, 13, 21])
    assert panel.get_xscale() == "log"


def test_the_fit_marks_misses_and_takes_intervals_without_a_value():
    columns = ["variable", "species", "target", "min", "max", "simulated", "sd"]
    rows = [
        ["biomass", "cod", 10, 5, 15, 12, 1],
        ["biomass", "sprat", np.nan, 10, 30, 60, np.nan],
        ["yield", "cod", 4, np.nan, np.nan, 0, 0],
        ["collapse", "cod", np.nan, np.nan, np.nan, 1, np.nan],
    ]
    _, hits, misses = plots.fit(pd.DataFrame(rows, columns=columns)).axes[0].lines
    assert hits.get_xdata() == pytest.approx([1.2, 0.01])
    assert misses.get_xdata() == pytest.approx([3])


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.maps(made_up.results()), "output.variables=biomass_by_cell"),
        (lambda: plots.distribution(made_up.results(), "biomass"), "by one class"),
        (lambda: plots.variability(made_up.sweep(f=[0.0, 1])), r"sel\(point=N\)"),
        (lambda: plots.responses(made_up.results()), "of a sweep"),
        (lambda: plots.responses(made_up.sweep(f=[0.0, 1]), key="g"), "Use one of f"),
        (lambda: plots.sensitivity(made_up.sweep(f=[0.0, 1])), "--range"),
    ],
)
def test_a_figure_says_what_it_lacks(draw, message):
    with pytest.raises(InputError, match=message):
        draw()


def test_numbers_are_short():
    values = [0, -0.0, 0.25, 2500, 25e3, 999_999, -2.5e6, 1e12, 2.5e-5]
    written = ["0", "0", "0.25", "2500", "25k", "1M", "-2.5M", "10¹²", "2.5·10⁻⁵"]
    assert [style.compact(value) for value in values] == written
