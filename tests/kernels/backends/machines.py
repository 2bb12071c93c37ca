"""Pretends that the machine has accelerators, for the code that only chooses among them."""

from types import SimpleNamespace

from osmose_jax.kernels.backends import devices, warp


def accelerator(number=0, maker="cuda", version=13000, capability="8.0"):
    client = SimpleNamespace(platform_version=f"PJRT C API\n{maker} {version}")
    facts = {"device_kind": "Test GPU", "compute_capability": capability}
    return SimpleNamespace(id=number, platform="gpu", client=client, **facts)


def pretend(monkeypatch, gpus=1, maker="cuda", warp_failure=None):
    found = [accelerator(number, maker) for number in range(gpus)]
    monkeypatch.setattr(devices, "accelerators", lambda: found)
    monkeypatch.setattr(devices, "start_jax", lambda: None)
    monkeypatch.setattr(warp, "_failure", lambda _: warp_failure)
    return found
