"""The warp kernels: on the CPU, and as NVIDIA's compiler makes them for a GPU, in a simulator."""

import dataclasses
import functools
import shutil

import jax
import numpy as np
import pytest

from osmose_jax.kernels.backends import BACKENDS
from osmose_jax.kernels.backends.warp import check
from tests.kernels.synthetic import real
from tests.schedules.test_modern import MODELS, advance, history, with_params

simulator = pytest.importorskip("benchmarks.gpu_simulator", reason="Warp is not installed")
WARP = BACKENDS["warp"]
PEER = BACKENDS["xla" if BACKENDS["native"].failure() else "native"]  # which compiles sooner
ROUNDING = 3e-5
needs_compiler = pytest.mark.skipif(not shutil.which("c++"), reason="the simulator is in C++")


@pytest.fixture(autouse=True)
def one_step(monkeypatch):
    assert WARP.failure() is None
    monkeypatch.setattr(check, "STEPS", 1)


def batch_of(*members):
    return jax.tree.map(lambda *each: np.stack(each), *members)


@functools.cache
def expected(kernel):
    return check.run_trial(kernel, PEER, batch_of(check.trial_sea(0), check.trial_sea(1)))


@pytest.mark.parametrize("kernel", check.TRIALS)
def test_a_batch_equals_the_other_back_ends(kernel):
    found = check.run_trial(kernel, WARP, batch_of(check.trial_sea(0), check.trial_sea(1)))
    assert check.difference(found, expected(kernel)) < ROUNDING


@needs_compiler
@pytest.mark.parametrize("kernel", check.TRIALS)
def test_the_gpus_code_gives_the_same_bits_in_any_order_of_threads(kernel):
    """Between two barriers, these orders put every pair of threads both ways round."""
    with simulator.simulated(["forwards", "backwards"]) as launches:
        found = check.run_trial(kernel, WARP, batch_of(check.trial_sea(0)))
    assert len(launches) == 1
    assert check.difference(found, jax.tree.map(lambda x: x[:1], expected(kernel))) < ROUNDING


@needs_compiler
@pytest.mark.parametrize(
    ("statements", "fault"),
    [
        ("st.global.u32 [%rd1], %r1;", "two threads write one address"),
        ("st.global.u32 [%rd2+4], %r1;", "outside the tables"),
        ("setp.eq.s32 %p1, %r1, 0;\n @%p1 ret;\n bar.warp.sync -1;", "different ways"),
        ("ld.global.u32 %r2, [%rd1];\n not.b32 %r2, %r2;\n st.global.u32 [%rd2], %r2;", None),
    ],
)
def test_the_simulator_notices_a_fault(statements, fault):
    ptx = f""".entry k()
 ld.param.u64 %rd1, [k_param_1];
 mov.u32 %r1, %tid.x;
 mad.wide.u32 %rd2, %r1, 4, %rd1;
 {statements}
 ret;"""
    run = functools.partial(simulator.simulate, "k", ptx, 128, (), (), [(1, 1, 128)])
    if fault is None:  # a race: every thread reads what the first one writes
        assert not np.array_equal(run("forwards")[0], run("backwards")[0])
    else:
        with pytest.raises(RuntimeError, match=fault):
            run("shuffled")


@pytest.mark.parametrize("kernel", check.TRIALS)
def test_it_compiles_for_an_a100(kernel, tmp_path):
    assert simulator.compile_kernel(kernel, 80, tmp_path).read_bytes().startswith(b"\x7fELF")


@pytest.mark.parametrize("name", ["catches", pytest.param("fisheries", marks=pytest.mark.gpu)])
def test_a_step_of_members_with_different_parameters(name):
    model, state = MODELS[name], history(MODELS[name], PEER)[-1][0]
    hungry = real(2 * model.params.feeding.max_ingestion)
    models = [model, with_params(model, "feeding", max_ingestion=hungry)]
    states = [state, dataclasses.replace(state, key=state.key + 1)]
    stepped = jax.jit(jax.vmap(lambda model, state: advance(model, state, WARP, 1.0)))
    each = (advance(*member, PEER, 1.0) for member in zip(models, states, strict=True))
    found = jax.device_get(stepped(batch_of(*models), batch_of(*states)))
    assert check.difference(found, batch_of(*each)) < 2e-4


@pytest.mark.parametrize("kernel", ["turns", "predation"])
def test_one_cell_ten_times_as_full_takes_ten_times_the_memory(kernel):
    def memory(sea):
        program = jax.jit(functools.partial(check.TRIALS[kernel], WARP)).lower(sea).compile()
        return program.memory_analysis().temp_size_in_bytes, program

    few, many = (check.trial_sea(0, (schools,)) for schools in (120, 1200))
    encounter = many["encounter"]  # a thousand predators would take prey below float32's range
    many["encounter"] = dataclasses.replace(encounter, accessibility=encounter.accessibility / 50)
    (small, _), (large, program) = memory(few), memory(many)
    assert small < large <= 10 * small
    nowhere = np.full_like(encounter.cell, -1)
    empty = many | {x: dataclasses.replace(many[x], cell=nowhere) for x in ("encounter", "schools")}
    np.testing.assert_array_equal(program(empty)[0], many["biomass"])
    if PEER == "native":  # xla would need a width of cell
        reference = jax.jit(functools.partial(check.TRIALS[kernel], PEER))(many)
        assert check.difference(*jax.device_get((program(many), reference))) < 2e-4
