import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

# Workers and subprocesses share compiled programs, and stay out of the user's own cache.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(ROOT / ".pytest_cache/compiled"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.2")
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # pytest's workers share a GPU
os.environ.setdefault("WARP_CACHE_PATH", str(ROOT / ".pytest_cache/warp"))
# Without a GPU, the `backend` fixture gives warp only to these, which compile quickly.
WARP_ON_CPU = ("backends/test_predation.py", "classic/test_feeding.py")


def pytest_addoption(parser):
    parser.addoption("--warp-on-cpu", action="store_true", help="run the GPU's tests without one")


def runs_gpu_tests(config):
    from osmose_jax.kernels.backends import devices

    devices.start_jax()
    return config.getoption("--warp-on-cpu") or any(map(devices.is_nvidia, devices.accelerators()))


@pytest.hookimpl(tryfirst=True)  # before `-m gpu` selects
def pytest_collection_modifyitems(config, items):
    def takes_warp(item):
        return hasattr(item, "callspec") and item.callspec.params.get("backend") == "warp"

    if runs_gpu_tests(config):
        for item in filter(takes_warp, items):
            item.add_marker("gpu")
    else:
        items[:] = (
            x for x in items if not takes_warp(x) or x.path.as_posix().endswith(WARP_ON_CPU)
        )


@pytest.fixture(autouse=True)
def _device(request, monkeypatch):
    """Tests marked `gpu` need one. On a machine that has one, the others are kept off it."""
    import jax

    from osmose_jax.kernels.backends import devices

    if request.node.get_closest_marker("gpu"):
        if not runs_gpu_tests(request.config):
            pytest.skip("JAX finds no NVIDIA GPU")
        yield
    elif jax.default_backend() == "cpu":
        yield
    else:
        monkeypatch.setenv("JAX_PLATFORMS", "cpu")  # for subprocesses
        monkeypatch.setattr(devices, "accelerators", list)
        with jax.default_device(devices.processors()[0]):
            yield


@pytest.fixture(scope="session")
def reference_data():
    """The folder of real configurations and Java's results, which is not part of the project."""
    folder = Path(os.environ.get("OSMOSE_REFERENCE_DATA", ROOT.parent / "shared"))
    if not (folder / "configs").is_dir():
        pytest.skip(f"no reference data in {folder}: set OSMOSE_REFERENCE_DATA")
    return folder


@pytest.fixture(scope="session")
def west_florida(reference_data):
    return reference_data / "configs/west-florida/osm_all-parameters.csv"


@pytest.fixture(scope="session")
def benguela(reference_data):
    return reference_data / "configs/benguela-v4/osmose-ben_seeding.R"


@pytest.fixture(params=["xla", "native", "warp"])
def backend(request):
    from osmose_jax.kernels.backends import BACKENDS

    if failure := BACKENDS[request.param].failure():
        pytest.skip(failure)
    return BACKENDS[request.param]
