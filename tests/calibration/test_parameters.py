import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from osmose_jax import InputError, load
from osmose_jax.calibration import derived
from osmose_jax.calibration.parameter_files import read_parameters
from osmose_jax.calibration.parameters import Parameter, Space

HEADER = "key,paropt,parmin,parmax,parphase"
LARVA = "mortality.natural.larva.rate"


def space_of(model, source):
    space = Space(derived.resolved(model, read_parameters(source)), 0.1)
    derived.check_space(model, space)
    return space


def first_overrides(model, source):
    space = space_of(model, source)
    return derived.overrides_of(model, space.values(space.guess))


def test_scales_are_named_by_the_key_or_by_a_column(model, write):
    path = write(
        "p.csv",
        f"{HEADER},scale",
        f"{LARVA}.log.sp0,1,0,2,1,",
        f"{LARVA}.LOG10.sp1,1,0,2,1,",
        "plankton.accessibility2fish.logit.plk0,0,-5,5,1,",
        "plankton.accessibility2fish.plk1,0.1,0,1,1,logit",
        f"{LARVA}.sp2,8,2,32,1,log",
    )
    assert list(first_overrides(model, path).values()) == pytest.approx([np.e, 10, 0.5, 0.1, 8])
    space = space_of(model, path)
    assert space.spread == pytest.approx([0.2, 0.2, 1, 0.1 * np.log(9), 0.1 * np.log(16)])
    assert (space.minimum[3], space.maximum[3]) == (-np.inf, np.inf)


@pytest.mark.parametrize(
    ("cells", "guess"), [(",2,6", 4), (",2,", 2.2), ("NA,-Inf,6", 5.4), (",,", 0), ("3,,Inf", 3)]
)
def test_a_missing_guess_is_filled_in_as_calibrar_does(model, write, cells, guess):
    assert space_of(model, write("p.csv", HEADER, f"{LARVA}.sp0,{cells},1")).guess == [guess]


@pytest.mark.parametrize(
    "lines",
    [
        (",paropt,parmin,parmax,parphase", f"{LARVA}.sp0,4.5,1,9,1"),
        ('"","paropt","parmin","parmax","parphase"', f'"{LARVA}.sp0",4.5,1,9,1'),
        ("paropt;parmin;parmax;parphase", f"{LARVA}.sp0;4.5;1;9;1"),
        ("Larvae", "KEY;parmax;parmin;paropt", f"{LARVA.upper()}.sp0;9;1;4,5"),
    ],
)
def test_layouts_of_one_table(model, write, lines):
    (each,) = space_of(model, write("p.csv", *lines)).parameters
    found = (each.key, each.guess, each.minimum, each.maximum, each.phase)
    assert found == (f"{LARVA}.sp0", 4.5, 1, 9, 1)


def four_files(write, **changes):
    files = {
        "parguess": [f"{LARVA}.sp0 = 5", "osmose.user.larval.deviate.log.sp1 = 0,0.1,-0.1"],
        "parmin": ["osmose.user.larval.deviate.log.sp1 = -1,-2,-Inf", f"{LARVA}.sp0 = 1"],
        "parmax": [f"{LARVA}.sp0 = 9", "osmose.user.larval.deviate.log.sp1 = 1,2,NA"],
        "parphase": [f"{LARVA}.sp0 = 1", "osmose.user.larval.deviate.log.sp1 = 2,NA,-1"],
    }
    return [write(f"osmose-x-{kind}.osm", *lines) for kind, lines in (files | changes).items()]


def test_calibrars_four_files_are_matched_by_key(model, write):
    paths = four_files(write)
    for source in (paths[0], paths[3], paths[0].parent):
        space = space_of(model, source)
        assert space.minimum.tolist() == [1, -1, -2, -np.inf]
        assert [space.active(phase).tolist() for phase in (1, 2)] == [[0], [0, 1]]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([f"{LARVA}.sp0 = 1"], "missing from osmose-x-parmin.osm"),
        ([f"{LARVA}.sp0 = 1", "osmose.user.larval.deviate.log.sp1 = -1"], "1 value here, and 3"),
    ],
)
def test_calibrars_files_must_agree(model, write, lines, message):
    with pytest.raises(InputError, match=message):
        space_of(model, four_files(write, parmin=lines)[0])


def test_deviates_become_a_spline_over_the_steps(model, write):
    rows = ("osmose.user.larval.deviate.log.sp1,0,-4,4,1",)
    space = space_of(model, write("p.csv", HEADER, *rows))
    assert len(space.parameters) == 9 + 1

    def cubic(years):  # which a cubic spline reproduces exactly
        return 0.002 * years**3 - 0.1 * years

    overrides = derived.overrides_of(model, space.values(cubic(np.arange(10.0))))
    expected = np.exp(cubic((np.arange(108) + 0.5) / 12))
    assert overrides == {f"{LARVA}.seasonality.sp1": pytest.approx(expected)}


def test_a_group_shares_a_base_and_a_factor_multiplies_it(model, write):
    rows = (
        "mortality.natural.rate.sp0+2,0.4,0,1,1",
        "osmose.user.factor.mortality.natural.rate.sp2,1.5,0.5,2,1",
        "osmose.user.factor.mortality.natural.rate.sp1,2,0.5,3,1",  # on the configured 0.3
    )
    overrides = first_overrides(model, write("p.csv", HEADER, *rows))
    rates = [overrides[f"mortality.natural.rate.sp{k}"] for k in range(3)]
    assert rates == pytest.approx([0.4, 0.6, 0.6])


def test_a_series_is_freed_whole_or_by_element(model, write):
    rows = (f"{LARVA}.bytDt.file.sp0,5,1,9,1,108", "reproduction.season.file.sp2[3],0.2,0,1,1,")
    overrides = first_overrides(model, write("p.csv", f"{HEADER},length", *rows))
    assert [value.shape for value in overrides.values()] == [(108,), ()]


def test_osmose_4_takes_deviates_and_the_width_of_selectivity(benguela):
    keys = ["osmose.user.selectivity.delta75.fsh1", "fisheries.selectivity.l50.fsh1"]
    keys += ["osmose.user.larval.deviate.log.sp1"]
    model = load(benguela, {"fisheries.selectivity.type.fsh1": 1, "simulation.time.nyear": 2})
    overrides = first_overrides(model, pd.DataFrame({"key": keys, "paropt": [2, 7, 0]}))
    assert overrides["fisheries.selectivity.l75.fsh1"] == 9
    assert overrides["mortality.additional.larva.rate.seasonality.sp1"].tolist() == [1] * 48


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("mortality.natural.larvae.rate.sp1,5,1,9,1", f"nearest key is {LARVA}.sp1"),
        (f"{LARVA}.sp7,5,1,9,1", "no sp7"),
        (f"{LARVA}.sp1,5,9,1,1", "lower bound 9 is not below the upper bound 1"),
        (f"{LARVA}.sp1,5,5,5,0", "lower bound 5 is not below"),
        (f"{LARVA}.sp1,10,1,9,0", "guess 10 is outside"),
        (f"{LARVA}.sp1,-1,-2,9,1", "at least 0"),
        (f"{LARVA}.sp1,five,1,9,1", "five"),
        (f"{LARVA}.sp1,5,1,9,1.5", "whole number"),
        (f"{LARVA}.log.sp0,1,0,2,1", "given twice"),
        (f"{LARVA}.sp0+1,5,1,9,1", "and so does"),
        ("simulation.nschool,5,1,9,1", "Only real numbers"),
        ("output.cutoff.age.sp0,0.5,0,1,1", "no effect"),
        ("species.maturity.age.sp0,1,0.5,2,1", "no effect"),
        ("species.lifespan.sp2,4,3,9,1", "compiled anew"),
        ("osmose.user.whatever,1,0,2,1", "nothing is derived"),
        ("osmose.user.selectivity.delta75.fsh0,1,0,2,1", "which this model lacks"),
        ("q.sp3,1,0.5,2,1", "one of the focal species"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(model, write, row, message):
    with pytest.raises(InputError, match=message) as refusal:
        space_of(model, write("p.csv", HEADER, f"{LARVA}.sp0,5,1,9,1", row))
    assert "p.csv, line 3" in str(refusal.value)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((HEADER, f"{LARVA}.sp0,5,1,9,2"), "without gaps"),
        ((HEADER, f"{LARVA}.sp0,5,1,9,"), "every parameter is fixed"),
        ((HEADER,), "no row below"),
        (("key,paropt,parmn", f"{LARVA}.sp0,5,1"), "unknown column 'parmn'"),
        (("key,paropt,scale", f"{LARVA}.sp0,0,log"), "must be above 0"),
    ],
)
def test_a_bad_table_is_refused(model, write, lines, message):
    with pytest.raises(InputError, match=message):
        space_of(model, write("p.csv", *lines))


BOUNDS = [(1.0, 3.0), (1.0, np.inf), (-np.inf, 3.0), (-np.inf, np.inf)]
MIRRORS = Space([Parameter(f"k{b}", None, "linear", 2, *b, 1) for b in BOUNDS], 0.1)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.floats(-1e6, 1e6))
def test_candidates_stay_within_their_bounds(value):
    inside = MIRRORS.inside(np.full(4, value))
    assert ((inside >= MIRRORS.minimum) & (inside <= MIRRORS.maximum)).all()
    assert (MIRRORS.inside(inside) == inside).all()


def test_bounds_are_mirrors():
    assert MIRRORS.inside(np.full(4, 3.5)).tolist() == [2.5, 3.5, 2.5, 3.5]
    assert MIRRORS.inside(np.full(4, -1.5)).tolist() == [2.5, 3.5, -1.5, -1.5]
