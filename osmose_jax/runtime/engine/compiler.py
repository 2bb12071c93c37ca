"""What XLA is asked when it compiles one of our programs."""

import functools
from typing import Any

import jax

# None changes a result. With the first, kernels reuse memory that is still in the cache. The second
# spares a copy of the prey at each turn of feeding on xla. The third uses the whole of AVX-512.
FOR_A_CPU: dict[str, Any] = {
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    "xla_cpu_copy_insertion_use_region_analysis": True,
    "xla_cpu_prefer_vector_width": 512,
}


@functools.cache
def options_for(device: jax.Device) -> dict[str, Any] | None:
    """Return the `compiler_options`, or None if a trial shows that this XLA does not know them."""
    if device.platform != "cpu":
        return None
    here = jax.sharding.make_single_device_sharding(device)
    try:
        jax.jit(lambda: 0, out_shardings=here).lower().compile(FOR_A_CPU)
    except jax.errors.JaxRuntimeError:
        return None
    return FOR_A_CPU
