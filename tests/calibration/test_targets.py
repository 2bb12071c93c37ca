"""Targets are read, then scored on made-up outputs. Nothing is simulated."""

from math import log

import numpy as np
import pytest

from osmose_jax import InputError
from osmose_jax.calibration.objective import COLLAPSE_PENALTY, Objective, ranks
from osmose_jax.calibration.quantities import Sample
from osmose_jax.calibration.target_files import read_targets
from osmose_jax.calibration.targets import Context
from osmose_jax.config import with_overrides

HEADER = "variable,species,value,min,max,cv,year"
SETTINGS = "variable,type,calibrate,weight,cv,use_data,file,varid"
DEVIATES = "osmose.user.larval.deviate.sp2"


def objective_of(model, path, window=None, average="outputs"):
    context = Context.of(model, 0, window)
    return Objective(read_targets(path, context, {DEVIATES: [0, 1]}), context, average)


def sample(biomass=100.0, records=9, values=None, **outputs):
    """A run of 9 years. Numbers hold for every species; a series is by record."""
    outputs = {"biomass": biomass} | outputs
    full = {
        name: each if np.ndim(each) > 1 else np.ones((records, 3)) * np.reshape(each, (-1, 1))
        for name, each in outputs.items()
    }
    return Sample(full, np.arange(1, records + 1) * 108 // records, 12, values or {})


@pytest.mark.parametrize(("years", "window"), [(134, 20), (60, 20), (30, 10), (10, 3), (2, 1)])
def test_the_default_window(model, years, window):
    context = Context.of(with_overrides(model, {"simulation.time.nyear": years}), 0, None)
    assert context.window == (12 * (years - window), 12 * years)


def test_a_target_applies_to_the_window_or_to_its_year(model, write):
    path = write("t.csv", HEADER, "biomass,Hake,4,,,0.5,", "Landings,hake,1,,,0.5,2")
    series = np.arange(1.0, 10)
    score = objective_of(model, path).score([sample(series, **{"yield": 3 * series})])
    assert score.costs == pytest.approx([2 * log(8 / 4) ** 2, 2 * log(6) ** 2])


def test_within_a_year_stocks_are_averaged_and_catches_summed(model, write):
    path = write("t.csv", HEADER, "biomass,Hake,5,,,,3", "yield,Hake,10,,,,3", "yield,Hake,10,,,,")
    objective = objective_of(model, path, window=1.5)
    assert objective.model.structure.outputs.record_steps == 6
    assert objective.score([sample(5.0, 18, **{"yield": 5.0})]).loss == 0


def test_leaving_the_interval_costs_more(model, write):
    objective = objective_of(model, write("t.csv", HEADER, "biomass,Hake,,50,200,0.5,"))
    losses = [objective.score([sample(each)]).loss for each in (50.0, 199.0, 25.0, 400.0)]
    assert losses == pytest.approx([0, 0, 20 * log(2), 20 * log(2)])


def test_replicates_average_their_outputs_or_their_losses(model, write):
    path, samples = write("t.csv", HEADER, "biomass,Hake,100,,,0.5,"), [sample(50.0), sample(150.0)]
    assert objective_of(model, path).score(samples).loss == 0
    expected = log(0.5) ** 2 + log(1.5) ** 2
    assert objective_of(model, path, average="losses").score(samples).loss == pytest.approx(
        expected
    )


def test_a_collapse_counts_even_if_the_mean_fits_or_the_species_has_no_target(model, write):
    objective = objective_of(model, write("t.csv", HEADER, "biomass,Hake,100,,,,"))
    biomass = np.full((9, 3), 100.0)
    biomass[6:, 2], biomass[-1, 0] = (200, 99.5, 0.5), 0
    score = objective.score([sample(biomass), sample()])
    assert score.costs == [0]
    assert score.collapsed.tolist() == [0.5, 0, 0.5]
    assert score.loss == COLLAPSE_PENALTY


@pytest.mark.parametrize("variable", ["biomass", "mean_size"])
def test_a_nan_is_a_failure_and_never_a_gap(model, write, variable):
    objective = objective_of(model, write("t.csv", HEADER, "mean_size,Hake,10,,,,"))
    outputs = {"mean_size": 10.0} | {variable: np.array([1.0] * 8 + [np.nan])}
    assert objective.score([sample(**outputs)]).loss == np.inf


def test_collapsed_and_failed_candidates_rank_last_whatever_their_loss():
    losses, collapsed = np.array([np.inf, 1000, 1e12, 5, np.inf]), np.array([0, 1, 0, 0, 0])
    assert ranks(losses, collapsed).tolist() == [4.5, 3, 2, 1, 4.5]


def test_only_what_the_targets_need_is_recorded(model, write):
    costly = with_overrides(model, {"output.diet.composition.enabled": True})
    lean = objective_of(costly, write("t.csv", HEADER, "catch,Hake,1,,,,")).model
    assert not lean.structure.outputs.tracks_diet
    assert "catch" in [each.name for each in lean.structure.outputs.variables]
    assert lean.recording.cutoff_age.tolist() == [3, 3, 3]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("biomass,Hakke,1,,,,", "nearest is Hake"),
        ("biomas,Hake,1,,,,", "nearest is biomass"),
        ("biomass,Hake,0,,,,", "must be positive"),
        ("biomass,Hake,-3,,,,", "must be positive"),
        ("biomass,Hake,,,,,", "no value, min or max"),
        ("biomass,Hake,5,9,1,,", "not below the max"),
        ("biomass,Hake,5,6,9,,", "outside its min and max"),
        ("biomass,Hake,5,,,0,", "the cv is 0"),
        ("biomass,Hake,inf,,,,", "finite"),
        ("biomass,Hake,5,,,,2005", "year 2005 is not simulated"),
        ("biomass,Hake,5,,,,2005", "set simulation.time.start"),
        ("biomass,Hake,5,,,,0", "year 0 is not simulated"),
        ("biomass,Hake,5,,,,2.5", "whole year"),
        ("biomass,sp0,5,,,,", "line 2 has the same target"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(model, write, row, message):
    with pytest.raises(InputError, match=message) as refusal:
        objective_of(model, write("t.csv", HEADER, "biomass,Anchovy,1,,,,", row))
    assert "t.csv, line 3" in str(refusal.value)


def test_calibrars_older_layout(model, write):
    write("DATA/Hake.biomass.csv", ",Hake.biomass", *[f"{k},200" for k in range(8)], "9,NA")
    write("DATA/Hake.thr.csv", ",min,max", *[f"{k},149,500" for k in range(108)])
    path = write(
        "calibration_settings.csv",
        "variable,type,calibrate,weights,useData",
        "Hake.biomass,norm2,TRUE,12.5,TRUE",
        "Hake.thr,minmaxt,TRUE,1,TRUE",
        "Hake.landings,lnorm2,FALSE,1,TRUE",
    )
    objective = objective_of(model, path.parent)
    assert objective.model.structure.outputs.record_steps == 1
    # The catchability applies to the biomass data, and not to the thresholds.
    score = objective.score([sample(99.0, 108, values={"q.sp2": np.array(2.0)})])
    assert score.costs == pytest.approx([12.5 * 8 * 2**2, 1e6 * 108 * log(1.5)])


def test_calibrars_current_layout(model, write):
    write("data/yield.csv", "year,period,Anchovy,Hake", *[f"{k},1,1,7" for k in range(12)])
    write("data/lengths.csv", "year,period,0,20", *[f"{k},1,1,3" for k in range(9)])
    write("data/m.csv", "age,M", "0,9", "1,0.4", "2,0.2")
    path = write(
        "settings.csv",
        f"{SETTINGS},nrows",
        "landings.Hake,norm2,TRUE,NA,0.5,TRUE,data/yield.csv,Hake,9",
        "catchatlength.Hake,multinom,TRUE,1,,TRUE,data/lengths.csv,NA,NA",
        "random.M.larva.Hake,re,TRUE,,,FALSE,,,",
        "penalty.collapse,normp,TRUE,1,,FALSE,,,",
        "penalty.outburst,normp,TRUE,1,,FALSE,,,",
        "penalty.growth.Anchovy,normp,TRUE,1,,FALSE,,,",
        "penalty.mortality.Hake,normp,TRUE,1,,FALSE,data/m.csv,M,",
    )
    keys = {"calibration.biomass.min.sp0": 200, "calibration.biomass.max.sp0": 300}
    keys |= {"calibration.biomass.max.sp1": 25, "output.distrib.bySize.edges": [0, 20]}
    expected_lengths = 15 * (1 - np.exp(-1.4 * (np.arange(4) + 0.55)))
    outputs = {
        "yield": 4.0,
        "yield_abundance_by_size": np.tile([2.0, 6.0], (9, 3, 1)),
        "mean_size_by_age": np.tile(expected_lengths * 1.1, (9, 3, 1)),
        "mortality_by_age": np.tile([0.1, 0.05, 0.05, 5, 0, 0], (9, 3, 4, 1)),
    }
    run = sample(values={DEVIATES: np.exp([0.5, -1])}, **outputs)
    expected = [2 * 9 * 3**2, -20 * 18 * log(1.001), 1.25, 9 * log(2) ** 2, 9 * log(4) ** 2]
    expected += [(100 * log(1.1) ** 2) ** 2, (10 * log(2) ** 2 / 2) ** 2]
    costs = objective_of(with_overrides(model, keys), path).score([run]).costs
    assert costs == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("row", "data", "message"),
    [
        ("biomass.Hake,lnorm2,,,,,d.csv,x", ["1"] * 8, "8 rows, and the run needs 9 or 108"),
        ("biomass.Hake,lnorm2,,,,,d.csv,x", ["NA"] * 9, "every observation is missing"),
        ("biomass.Hake,lnorm2,,,,,d.csv,x", ["1"] * 8 + ["-1"], "line 10: an observation is neg"),
        ("biomass.Hake,minmaxt,,,,,d.csv,x", ["1"] * 9, "one for the min and one for the max"),
        ("biomass.Hake,lnorm2,,,,,gone.csv,x", [], "'gone.csv' is missing"),
        ("biomass.Cod,lnorm2,,,,,d.csv,x", [], "no species 'Cod'"),
        ("biomass.Hake,myloss,,,,,d.csv,x", [], "no loss 'myloss'"),
        ("biomass.Hake,lnorm2,maybe,,,,d.csv,x", [], "neither TRUE nor FALSE"),
        ("biomass.Hake,lnorm2,,,,FALSE,,", [], "needs data"),
        ("biomass.Hake,lnorm2,FALSE,,,,,", [], "no row compares"),
        ("penalty.collapse,normp,,,,FALSE,,", [], "has no calibration.biomass.min"),
        ("random.M.larva.Anchovy,re,,,,FALSE,,", [], "no deviates"),
    ],
)
def test_bad_settings_are_refused(model, write, row, data, message):
    write("d.csv", "year,x", *(f"{k},{cell}" for k, cell in enumerate(data)))
    with pytest.raises(InputError, match=message):
        objective_of(model, write("settings.csv", SETTINGS, row))


def test_targets_are_read_as_people_type_them(model, write, caplog):
    rows = "#;Variable;Species;Value (t);vessel", ";;;t", '1;biomass;Hake;109 640;"May\nand June"'
    (target,) = objective_of(model, write("t.csv", *rows)).targets
    assert target.observed == [[109640]]
    assert "unknown column 'vessel', which is not read" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["variable;species;value", "biomass;Hake;9.703"], "'9.703' is ambiguous"),
        (["variable;species;value (kt)", "biomass;Hake;9"], "is in kt, and biomass is in t"),
        (["variable,species,value", ",,(1000 t)", "biomass,Hake,9"], "is in 1000 t"),
    ],
)
def test_a_target_that_may_be_off_by_a_thousand_is_refused(model, write, rows, message):
    with pytest.raises(InputError, match=message):
        objective_of(model, write("t.csv", *rows))
