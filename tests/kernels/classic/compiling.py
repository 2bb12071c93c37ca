import functools

import jax

# These programs are tiny and run a few times, so optimising their machine code is time lost.
quick_jit = functools.partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})
