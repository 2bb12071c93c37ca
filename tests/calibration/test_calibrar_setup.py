"""Set-ups as the R package of OSMOSE 4.4 writes them. Nothing is simulated."""

from math import log
from pathlib import Path

import numpy as np
import pytest
import rdata

from osmose_jax import InputError, load
from osmose_jax.calibration import derived, fit_tables, life_history
from osmose_jax.calibration.objective import Objective
from osmose_jax.calibration.parameter_files import read_parameters
from osmose_jax.calibration.parameters import Parameter, Space
from osmose_jax.calibration.quantities import Sample
from osmose_jax.calibration.target_files import read_targets
from osmose_jax.calibration.targets import Context
from osmose_jax.config import with_overrides
from osmose_jax.config.lookup.reader import Reader
from tests.config.v4.small import STEPS, Folder, warnings

HEADER = "variable,type,calibrate,cv,use_data,file,varid,nrows"
SURVEY = {
    "surveys.name.sr0": "acoustic",
    "surveys.enabled.sr0": "TRUE",
    "surveys.selectivity.type.sr0": 0,
    "surveys.selectivity.l50.sr0": 5,
    "surveys.movement.survey.map0": "acoustic",
    "surveys.movement.file.map0": "sea.csv",
}
MONTHS = [(year, month) for year in range(2001, 2005) for month in range(1, 13)]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    keys = {"calibration.biomass.min.sp0": 10, "simulation.time.start": 2001}
    return Folder(tmp_path_factory.mktemp("small")).load(keys | SURVEY)


def objective_of(model, write, *rows, keys=None):
    context = Context.of(model, 0, None)
    path = write("osmose-small-calibration_settings.csv", HEADER, *rows)
    return Objective(read_targets(path.parent, context, keys or {}), context, "outputs")


def sample(records=4, classes=None, **outputs):
    ends = np.arange(1, records + 1) * 4 * STEPS // records
    return Sample(
        {"biomass": np.full((records, 2), 50.0)} | outputs, ends, STEPS, {}, classes or {}
    )


def test_fisheries_and_the_long_names_of_penalties_are_read(model, write, caplog):
    write("landings.csv", "year,cod,trawl", *["1900,NA,5"] * 4)
    names = ("growth.vonbertalanffy", "mortality.caddy", "biomass.collapse", "biomass.outburst")
    rows = [f"penalty.{name},normp,TRUE,1,FALSE,NA,NA,NA" for name in names]
    objective = objective_of(
        model, write, "landings.trawl,norm2,TRUE,0.5,TRUE,landings.csv,trawl", *rows
    )
    assert [target.name for target in objective.targets] == [
        "landings trawl", "penalty.growth", "penalty.mortality.caddy", "penalty.collapse",
    ]  # fmt: skip
    assert "line 6: this penalty is 0" in caplog.text
    recorded = {variable.name for variable in objective.model.structure.outputs.variables}
    assert {"landings", "mortality_by_age", "mean_size_by_age"} < recorded
    landings = np.tile([[100.0, 2], [100, 4]], (4, 1, 1))  # (year, species, fishery)
    assert objective.targets[0].cost(sample(landings=landings)) == pytest.approx(2 * 4 * 1**2)


def test_the_names_of_2024_are_read_as_those_templates_meant_them(model, write):
    keys = {"osmose.user.larval.deviate.sp3": range(5), "fisheries.rate.byperiod.fsh5": range(4)}
    rows = [f"{name}.cod,penalty,TRUE,1,FALSE" for name in ("mortality", "growth")]
    rows += [f"random.{name},re,TRUE,1,FALSE" for name in ("larval_cod", "F_trawl")]
    size, deaths, *random = objective_of(model, write, *rows, keys=keys).targets
    assert [list(each.quantity.lengths) for each in random] == [[key] for key in keys]
    curve = -80 * np.expm1(-0.4 * (np.array([1, 1.5, 2.5, 3.5]) + 0.1))
    lengths = np.array([(0.1 + curve[0]) / 2, *curve[1:]])  # a line up to the age of 1
    stages = deaths.quantity.stages[1]
    rates = np.take(stages.rates, np.searchsorted(stages.bounds, 2 * lengths))
    mortality = np.zeros((4, 2, 4, 6))
    mortality[..., 0], mortality[..., 3] = 3 * rates, 9  # predation, and fishing
    run = sample(mean_size_by_age=np.tile(2 * lengths, (4, 2, 1)), mortality_by_age=mortality)
    assert size.cost(run) == pytest.approx(50 * log(2) ** 2, rel=1e-3)
    assert deaths.cost(run) == pytest.approx(50 * log(3) ** 2, rel=1e-3)


def test_under_caddys_schedule_a_female_leaves_one_daughter(model):
    ends, rates = life_history.gnomonic_rates(1e6, 2 / 365, 4)
    assert (len(ends), ends[0], ends[-1]) == pytest.approx((10, 2 / 365, 4))
    np.testing.assert_allclose(rates * np.diff(ends, prepend=0), log(1e6) / 10)
    assert (np.diff(rates) < 0).all()
    reader = Reader(model.description.configuration)
    lengths = -80 * np.expm1(-0.4 * ((np.arange(4 * STEPS) + 0.5) / STEPS + 0.1))
    daughters = 0.5 * 800 / STEPS * (0.01 * lengths[lengths >= 25] ** 3).sum()
    stages = life_history.caddy_stages(model, reader, 1, 3)
    assert stages.rates[0] == pytest.approx(log(daughters) / 10 * 365 / 2, rel=1e-3)
    ages = np.array([0, 0.999, 1, 1.001])
    egg, *around = life_history.von_bertalanffy(reader, 3, ages, "cubic")
    assert egg == pytest.approx(0.1)
    np.testing.assert_allclose(around, life_history.von_bertalanffy(reader, 3, ages[1:]), rtol=1e-7)


def test_a_survey_is_compared_by_month_and_shown_with_its_catchability(model, write):
    rows = (f"{year},{month},{year - 2000 if month == 8 else 'NA'}" for year, month in MONTHS)
    write("data/d.csv", "year,month,cod", *rows)
    objective = objective_of(model, write, "biomass.acoustic.cod,lnorm3,TRUE,1,TRUE,d.csv,cod")
    assert objective.model.structure.outputs.record_steps == 2
    seen = np.ones((48, 2, 1))
    seen[7::12, 1, 0] = 1e6 * np.arange(1, 5)
    run = [sample(48, biomass_by_region=seen)]
    fit = fit_tables.judge(objective, run, objective.score(run)).values
    np.testing.assert_allclose(fit[["catchability", "ratio"]], [[1e-6, 1]] * 4)
    assert set(fit["survey"]) == {"acoustic"}
    # The same survey, in our own table.
    own = write(
        "t.csv", "variable,species,value,year,month,survey", "biomass,cod,2e6,2002,8,Acoustic"
    )
    assert read_targets(own, Context.of(model, 0, None), {})[0].cost(run[0]) == 0
    with pytest.raises(InputError, match=r"no survey or region 'trawl'\. It has acoustic"):
        objective_of(model, write, "biomass.trawl.cod,lnorm3,TRUE,1,TRUE,d.csv,cod")


def test_rows_are_placed_by_their_years_and_months_are_never_taken_for_years(model, write, caplog):
    row = "biomass.cod,lnorm2,TRUE,1,TRUE,d.csv,cod"
    write("d.csv", "year,cod", "2004,3", "1999,1", "2002,2")
    (target,) = objective_of(model, write, row).targets
    assert target.quantity.spans == ((24, 48), (72, 96))
    assert target.observed.tolist() == [[2], [3]]
    assert "outside the run, and are not used" in caplog.text
    write("d.csv", "year,month,cod", *(f"2001,{month},1" for month in range(1, 5)))
    assert objective_of(model, write, row).targets[0].quantity.spans[-1] == (6, 8)
    write("d.csv", "year,month,cod", *(f"2001,{month},1" for month in (1, 2, "3?", 4)))
    with pytest.raises(InputError, match="line 4: month"):
        objective_of(model, write, row)
    write("d.csv", ",cod", *(f"{k},{k}" for k in range(1, 6)))  # as in the Gulf of Gabes
    assert objective_of(model, write, row).targets[0].observed.ravel().tolist() == [1, 2, 3, 4]


def test_rows_with_one_problem_share_a_line_that_counts_them(model, write):
    write("d.csv", ",cod", "1,1", "2,1")
    names = [f"{x}.{name}" for x in ("biomass", "abundance", "yield") for name in ("cod", "sprat")]
    with pytest.raises(InputError) as refusal:
        objective_of(model, write, *[f"{name},lnorm2,TRUE,1,TRUE,d.csv,cod" for name in names * 5])
    assert len(refusal.value.problems) == 30
    assert "\n" not in str(refusal.value) and "yield.sprat" in str(refusal.value)


def test_saved_observations_stand_in_for_empty_templates(model, write, tmp_path):
    row = "biomass.cod,lnorm2,TRUE,1,TRUE,index_month.csv,cod"
    write("data_templates/index_month.csv", "year,month,cod", *(f"{y},{m},NA" for y, m in MONTHS))
    with pytest.raises(InputError, match="every observation is missing"):
        objective_of(model, write, row)
    rdata.write_rds(tmp_path / "observed.rds", {"biomass.cod": np.tile([np.nan, 7.0], 24)})
    (target,) = objective_of(model, write, row).targets
    assert (target.quantity.spans[1], np.nansum(target.observed)) == ((2, 4), 7 * 24)
    (tmp_path / "observed.rds").write_bytes((tmp_path / "observed.rds").read_bytes()[:40])
    with pytest.raises(InputError, match=r"observed\.rds: it cannot be read"):
        objective_of(model, write, row)


def test_the_classes_of_the_data_may_join_those_of_the_model(model, write):
    fine = with_overrides(model, {"output.distrib.bySize.edges": [0, 5, 10, 15, 20]})
    write("d.csv", "year,period,10,20", *(f"{2001 + k},1,1,3" for k in range(4)))
    objective = objective_of(fine, write, "catchatlength.cod,multinom,TRUE,1,TRUE,d.csv,NA")
    caught = np.tile([99.0, 1, 1, 2, 4], (4, 2, 1))
    run = [sample(classes={"size": np.arange(0, 25, 5)}, yield_abundance_by_size=caught)]
    lengths = fit_tables.judge(objective, run, objective.score(run)).lengths
    expected = [[5, 0.25, 0.25], [15, 0.75, 0.75]] * 4
    np.testing.assert_allclose(lengths[["from_length", "target", "simulated"]], expected)


def test_a_catchability_of_a_fishery_is_one_cell_of_the_matrix(model):
    def space(key):
        return Space(derived.resolved(model, [Parameter(key, None, "linear", 0.3, 0, 1, 1)]), 0.1)

    gear = space("osmose.user.catchability.fsh5.sp0")
    derived.check_space(model, gear)
    changed = with_overrides(model, derived.overrides_of(model, gear.values(gear.guess)))
    np.testing.assert_allclose(changed.params.fishing.catchability.values[0], [[1, 0.3], [0, 1]])
    with pytest.raises(InputError, match=r"it needs fisheries\.name\.fsh2"):
        space("osmose.user.catchability.fsh2.sp0")
    with pytest.raises(InputError, match="cannot begin with -"):
        space("-a.trait.mean.sp0")


def test_fixed_parameters_that_the_model_does_not_use_only_warn(model, write, caplog):
    def check(phase):
        rows = ["mortality.additional.rate.sp0,1,1", f"fisheries.selectivity.l75.fsh1,12,{phase}"]
        path = write("p.csv", "key,paropt,parphase", *rows, "osmose.user.mine,1,-1")
        derived.check_space(model, Space(derived.resolved(model, read_parameters(path)), 0.1))

    check(-1)
    assert "no effect" in caplog.text and "only R code" in caplog.text
    with pytest.raises(InputError, match="no effect"):
        check(1)


def test_calibrars_main_file_is_read_before_its_first_trial(model):
    trial = "osmose.configuration.calibration;calibration-parameters.csv"
    main = Path(model.description.configuration.name).parent / "calib_config.csv"
    main.write_text(f"{trial}\nosmose.configuration.main;small.csv\n")
    assert "has not yet written" in warnings(load(main))
    main.write_text(f"{trial}\nosmose.configuration.model;small.csv\n")
    with pytest.raises(InputError, match="does not exist"):
        load(main)
