"""What the manual says of differentiating a step."""

import jax
import numpy as np
import pytest

import osmose_jax
from osmose_jax.kernels.backends import BACKENDS
from tests.runtime.support import FISHING, small

MODEL = small({FISHING: 0.3})


def catch(backend):
    def after_two_steps(effort):
        def take_step(state, _):
            state, events = osmose_jax.step(MODEL, state, backend=backend, effort=effort)
            return state, events.catch.sum()

        return jax.lax.scan(take_step, osmose_jax.init(MODEL), length=2)[1][-1]

    return after_two_steps


@pytest.mark.parametrize("derivative", [jax.grad, jax.jacfwd])
@pytest.mark.parametrize("name", ["native", "warp"])
def test_compiled_kernels_refuse_and_say_what_to_use(name, derivative):
    if failure := BACKENDS[name].failure():
        pytest.skip(failure)
    with pytest.raises(osmose_jax.InputError, match=r"cannot be differentiated.*backend='xla'"):
        jax.eval_shape(derivative(catch(name)), 1.0)


def test_forward_mode_on_xla_agrees_with_a_difference():
    with_slope = jax.jit(lambda effort: jax.jvp(catch("xla"), (effort,), (1.0,)))
    (below, _), (_, slope), (above, _) = map(with_slope, (0.99, 1.0, 1.01))
    assert slope > 0
    np.testing.assert_allclose(slope, (above - below) / 0.02, rtol=1e-3)
