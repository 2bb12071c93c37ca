"""Builds the native kernels. They are optional: without a compiler the package runs on xla."""

from pathlib import Path

import jaxlib
from setuptools import Extension, setup

NATIVE = Path("osmose_jax/kernels/backends/native")
FLAGS = ["-std=c++17", "-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-Wno-psabi"]

setup(
    ext_modules=[
        Extension(
            f"osmose_jax.kernels.backends.native.lib{source.stem}",
            sources=[source.as_posix()],
            depends=[header.as_posix() for header in NATIVE.glob("*.h")],
            extra_compile_args=[*FLAGS, "-isystem", str(Path(jaxlib.__file__).parent / "include")],
            language="c++",
            optional=True,
            py_limited_api=True,  # loaded with ctypes, so one wheel serves every Python
        )
        for source in sorted(NATIVE.glob("*.cc"))
    ],
    options={"build_ext": {"parallel": 3}, "bdist_wheel": {"py_limited_api": "cp311"}},
)
