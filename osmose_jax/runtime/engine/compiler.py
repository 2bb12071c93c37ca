"""What XLA is asked when it compiles one of our programs."""

import functools

import jax

# Neither changes a result. With the first, kernels reuse memory that is still in the cache. The
# second spares a copy of the prey at each turn of feeding on xla.
_FOR_A_CPU: dict[str, str | bool] = {
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    "xla_cpu_copy_insertion_use_region_analysis": True,
}


@functools.cache
def options_for(device: jax.Device) -> dict[str, str | bool] | None:
    """Return the `compiler_options`, or None if this version of XLA does not know them."""
    if device.platform != "cpu":
        return None
    here = jax.sharding.make_single_device_sharding(device)
    try:
        jax.jit(lambda: 0, out_shardings=here).lower().compile(_FOR_A_CPU)
    except jax.errors.JaxRuntimeError:
        return None
    return _FOR_A_CPU
