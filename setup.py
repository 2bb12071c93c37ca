"""Builds the native kernels. They are optional: without a compiler the package runs on xla.

There is one library for each kind of vector register, and the package picks one when it runs.
"""

import os
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

NATIVE = Path("osmose_jax/kernels/backends/native")
# No operation may be fused or reordered, or the libraries would give different bits.
GNU = ["-std=c++17", "-O3", "-g0", "-ffp-contract=off", "-fno-trapping-math"]
GNU += ["-fno-strict-aliasing", "-fvisibility=hidden", "-Wno-psabi"]
GNU += ["-fno-wrapv", "-fstrict-overflow"]  # Python's own flags would keep some loops scalar
MSVC = ["/std:c++17", "/O2", "/EHsc", "/fp:precise"]
AVX2 = ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt"]
AVX512 = [*AVX2, *(f"-mavx512{part}" for part in ("f", "dq", "cd", "bw", "vl"))]
# For each library: the processors that it is for, and its flags for GCC or Clang and for MSVC.
LIBRARIES = {
    "portable": (("",), [], []),
    "avx2": (("x86_64", "amd64"), AVX2, ["/arch:AVX2"]),
    "avx512": (("x86_64", "amd64"), AVX512, ["/arch:AVX512"]),
    "neon": (("aarch64", "arm64"), [], []),
}
# MinGW does not align the stack for wide registers, so they must be stored as if unaligned.
MINGW = ["-Wa,-muse-unaligned-vector-move"]
MACOS = ["-mmacosx-version-min=11.0"]  # some Pythons ask for one that lacks aligned memory


def compile_flags(library: str, compiler_type: str) -> list[str]:
    _, gnu, msvc = LIBRARIES[library]
    if compiler_type == "msvc":
        return [*MSVC, *msvc]
    return [*GNU, *gnu, *(MINGW if compiler_type == "mingw32" and gnu else [])]


def libraries_for(platform: str) -> list[str]:
    return [name for name, (processors, *_) in LIBRARIES.items() if platform.endswith(processors)]


class BuildKernels(build_ext):
    def finalize_options(self) -> None:
        super().finalize_options()
        # On macOS, a Python for two kinds of processor builds for those that ARCHFLAGS names.
        if "universal" in self.plat_name:
            os.environ.setdefault("ARCHFLAGS", f"-arch {os.uname().machine}")
        kinds = os.environ.get("ARCHFLAGS", "").split()[1::2] or [self.plat_name]
        wanted = libraries_for(kinds[0]) if len(kinds) == 1 else ["portable"]
        self.extensions = [each for each in self.extensions if _library(each) in wanted]

    def build_extension(self, extension: Extension) -> None:
        kind = self.compiler.compiler_type
        extension.extra_compile_args = compile_flags(_library(extension), kind)
        extension.extra_link_args = ["-static"] if kind == "mingw32" else []
        if self.plat_name.startswith("macosx"):
            extension.extra_compile_args += MACOS
            extension.extra_link_args += MACOS
        super().build_extension(extension)

    def get_export_symbols(self, extension: Extension) -> list[str]:
        """The libraries are no Python modules, so Windows must not look for a PyInit function."""
        return []


def _library(extension: Extension) -> str:
    return Path(extension.sources[0]).stem


if __name__ == "__main__":
    setup(
        ext_modules=[
            Extension(
                f"osmose_jax.kernels.backends.native.lib{name}",
                sources=[(NATIVE / f"{name}.cc").as_posix()],
                depends=[header.as_posix() for header in NATIVE.glob("*.h")],
                language="c++",
                optional=True,
                py_limited_api=True,  # loaded with ctypes, so one wheel serves every Python
            )
            for name in LIBRARIES
        ],
        cmdclass={"build_ext": BuildKernels},
        options={"build_ext": {"parallel": 3}, "bdist_wheel": {"py_limited_api": "cp311"}},
    )
