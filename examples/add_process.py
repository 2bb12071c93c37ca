"""Add a process: parasites build up in each school, and kill it in proportion to their number.

Usage: python examples/add_process.py
"""

import tempfile

import jax.numpy as jnp

import osmose_jax
from osmose_jax.processes import Field, Key, Measure, Process


class Parasites(Process):
    """A fish picks up parasites at random, and dies at the rate harm x load (1/year)."""

    stage = "hazards"
    keys = [
        Key("parasite.uptake.sp#", "real", "Parasites that a fish gains in a year.", default=2),
        Key("parasite.harm", "real", "Yearly death rate for each parasite.", minimum=0),
    ]
    fields = {"load": Field("school", start=0.0)}
    causes = ["parasites"]
    outputs = {"parasite_load": Measure("1", "parasites in a fish", "load", mean_over="biomass")}

    def __call__(self, sea, params):
        uptake = sea.by_school(params["parasite.uptake.sp#"]) * sea.step_length
        load = sea["load"] - uptake * jnp.log1p(-sea.uniform())  # an exponential draw
        rate = params["parasite.harm"] * load * sea.step_length
        return sea.set(load=load).with_hazard("parasites", rate)


def show(label, results):
    cod = results.sel(species="cod").isel(time=-1).mean("replicate")
    print(f"{label:<24}{float(cod['biomass']):>12,.0f}{float(cod['parasite_load']):>12.2f}")


if __name__ == "__main__":
    model = osmose_jax.load("warming-bay", {"parasite.harm": 0.05}, processes=[Parasites()])
    print(f"{'':<24}{'Cod (t)':>12}{'Parasites':>12}")

    harms = [0, 0.05, 0.4]
    swept = osmose_jax.sweep(model, {"parasite.harm": harms}, years=10, replicates=2)
    for point, harm in enumerate(harms):
        show(f"Harm of {harm}", swept.isel(point=point))

    with tempfile.TemporaryDirectory() as folder:
        osmose_jax.run(model, years=7, replicates=2, checkpoint=folder)
        resumed = osmose_jax.resume(folder, years=10, processes=[Parasites()])
    show("Harm of 0.05, resumed", resumed)
