"""What is particular to the C++: its libraries, its shortcuts and its boundary with XLA."""

import dataclasses
import functools

import jax
import numpy as np
import pytest

from osmose_jax.kernels import shortcuts
from osmose_jax.kernels.backends.native import cores, library
from osmose_jax.kernels.backends.warp.check import GROUPS, TRIALS, trial_sea
from osmose_jax.kernels.lookup import take
from osmose_jax.kernels.modern.movement import move
from osmose_jax.kernels.segments import Scaled, sum_by
from osmose_jax.kernels.slots import fill_free
from osmose_jax.kernels.sums import running_count
from tests.kernels.synthetic import real, schools_of, synthetic_model, whole

pytestmark = pytest.mark.parametrize("backend", ["native"], indirect=True)

SLOTS = 333  # whole vectors, and some more


def assert_same_bits(found, expected):
    for ours, theirs in zip(*map(jax.tree.leaves, (found, expected)), strict=True):
        assert ours.dtype == theirs.dtype
        np.testing.assert_array_equal(ours, theirs)


def fill(ends, *fields):
    fields = (*fields, fields[0] > 0.5)
    return fill_free(fields[1] > 30, ends, [(old, old[-len(ends) :]) for old in fields])


def look_ups_and_sums(faster, slots=SLOTS):
    rng = np.random.default_rng(0)
    index = whole(rng.integers(50, size=slots))  # too large for some of the tables
    tables = [real(rng.normal(size=size)) for size in (1, 13, 32, 33, 700)]
    tables += [kind(table * 9) for table in tables[1::2] for kind in (whole, np.signbit)]
    tables.append(real([3.5] * 40))
    values, factor = real(np.exp(rng.normal(0, 5, (slots, 35)))), real(rng.random(slots))
    values[-83:] = 0
    segment = whole(np.r_[rng.integers(-1, 20, size=slots - 40), [-1] * 39, 3])
    values[-1, 1:] = 1
    ends = [whole(np.cumsum(rng.integers(most, size=kinds))) for kinds, most in ((40, 4), (5, 900))]

    def everything(tables, index, values, factor, segment):
        with shortcuts.using(faster):
            return (
                [take(table, index) for table in tables],
                [running_count(x) for x in (index > 30, index[:330].reshape(3, -1))],
                [fill(each, factor, index) for each in ends],
                [shortcuts.kept(factor) * 2, factor, shortcuts.kept(index > 30)],
                jax.vmap(shortcuts.kept)(values),
                [sum_by(values[:, 0], segment, count) for count in (16, 17)],
                [sum_by(values[:, :k], segment, 19) for k in (2, 3, 5, 9, 13, 35)],
                [sum_by(Scaled(values[:, :k], factor), segment, 19) for k in (2, 16)],
            )

    return jax.jit(everything)(tables, index, values, factor, segment)


def test_shortcuts_give_the_bits_of_jax(backend):
    assert_same_bits(look_ups_and_sums(backend.shortcuts), look_ups_and_sums(None))


def test_a_look_up_follows_batches_of_tables_and_of_indices(backend):
    rng = np.random.default_rng(1)
    tables, indices = real(rng.random((3, 40))), whole(rng.integers(40, size=(2, SLOTS)))
    with shortcuts.using(backend.shortcuts):
        found = jax.jit(jax.vmap(jax.vmap(take, (None, 0)), (0, None)))(tables, indices)
    np.testing.assert_array_equal(found, tables[:, indices])


def test_every_instruction_set_gives_the_same_bits(backend, monkeypatch):
    sea, rng = trial_sea(0, (*range(20), 128, 129, 1100)), np.random.default_rng(2)
    schools = schools_of(species=rng.integers(3, size=SLOTS), cell=rng.integers(-1, 5, size=SLOTS))
    movement = synthetic_model().params.movement

    def operations(sea, schools, movement):
        cells = move(schools, np.int32(0), np.uint32([1, 2]), None, movement, backend)
        return cells, [trial(backend, sea)[1] for trial in TRIALS.values()]

    def call(prefix, handler, results, batches="sequential", in_place=None):
        return jax.ffi.ffi_call(f"{prefix}_{handler}", results, vmap_method=batches)

    found = []
    for name, path in library.usable().items():
        library.register(path, name)
        monkeypatch.setattr(library, "call", functools.partial(call, name))
        traced_anew = jax.jit(functools.partial(operations))
        found.append((traced_anew(sea, schools, movement), look_ups_and_sums(backend.shortcuts)))
    if len(found) < 2:
        pytest.skip("this processor runs one library only")
    for other in found[1:]:
        assert_same_bits(other, found[0])


@functools.cache
def large_sea():
    """Enough schools for every part of feeding to be shared out, and a cell of each kind."""
    return trial_sea(3, (*[*range(24)] * 125, 129, 1100))


def feeding(backend, sea, diet_groups=GROUPS):
    sea = sea | {"labels": dataclasses.replace(sea["labels"], diet_groups=diet_groups)}
    both = jax.jit(lambda sea: [TRIALS[name](backend, sea)[1] for name in ("turns", "rates")])
    return jax.device_get(both(sea))


def test_threads_change_no_bit(backend):
    def everything():
        sums = jax.device_get(look_ups_and_sums(backend.shortcuts, 140_001))
        return feeding(backend, large_sea(), 60), sums

    alone = everything()
    with backend.sharing(3):
        assert_same_bits(everything(), alone)


def test_a_table_of_diets_too_large_for_the_cache_has_the_same_meals(backend):
    small, large = (feeding(backend, large_sea(), groups) for groups in (GROUPS, 60))
    for few, many in zip(small, large, strict=True):
        assert few.meals.diet.size < 2**21 < many.meals.diet.size
        expected = np.insert(few.meals.diet, [GROUPS] * (60 - GROUPS), 0, axis=1)
        np.testing.assert_array_equal(many.meals.diet, expected)


def test_an_accessibility_above_one_leaves_no_negative_stock(backend):
    sea = trial_sea(0, (*range(20), 129))
    met = sea["encounter"]
    greedy = {"accessibility": 30 * met.accessibility, "ingestion": 1e4 * met.ingestion}
    sea["encounter"] = dataclasses.replace(met, **greedy)
    outcome = feeding(backend, sea)[0]
    assert outcome.biomass.min() == outcome.pool.min() == 0


def test_replicates_share_the_cores_of_their_run(backend, monkeypatch):
    threads = []
    monkeypatch.setattr(cores.library, "set_threads", threads.append)
    with backend.sharing(5), backend.sharing(5), backend.sharing(2):
        pass
    assert threads == [5, 2, 1, 2, 5, 1]


def test_an_exception_in_a_kernel_becomes_an_error_in_python(backend):
    count = library.call("running_count", [jax.ShapeDtypeStruct((4,), np.int32)])
    with pytest.raises(Exception, match="another number or type"):
        jax.block_until_ready(count(real([1, 0, 0, 1])))
    np.testing.assert_array_equal(count(np.array([1, 0, 0, 1], bool))[0], [1, 1, 1, 2])


def test_an_instruction_set_that_is_not_here_is_named(backend, monkeypatch):
    monkeypatch.setenv(library.VECTORS_VARIABLE, "mmx")
    assert "OSMOSE_JAX_VECTORS is 'mmx', but this computer has" in library.load.__wrapped__()
