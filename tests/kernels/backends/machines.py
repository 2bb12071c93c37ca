"""Pretends that the machine has accelerators, for the code that only chooses among them."""

from types import SimpleNamespace

from osmose_jax.kernels.backends import devices, warp


def accelerator(number=0, maker="cuda"):
    client = SimpleNamespace(platform_version=f"PJRT C API\n{maker} 13000")
    return SimpleNamespace(id=number, platform="gpu", device_kind="Test GPU", client=client)


def pretend(monkeypatch, gpus=1, maker="cuda", warp_failure=None):
    found = [accelerator(number, maker) for number in range(gpus)]
    monkeypatch.setattr(devices, "accelerators", lambda: found)
    monkeypatch.setattr(devices, "start_jax", lambda: None)
    monkeypatch.setattr(warp, "_failure", lambda _: warp_failure)
    return found
