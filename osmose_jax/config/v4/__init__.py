"""OSMOSE 4 configurations."""

import dataclasses

from osmose_jax.config.common.basics import focal_species, run_steps, steps_per_year
from osmose_jax.config.common.outputs import OutputSettings, read_outputs
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.budget import has_budget
from osmose_jax.config.modern.feeding import turnover_steps
from osmose_jax.config.modern.influx import influx
from osmose_jax.config.modern.mortality import class_keys
from osmose_jax.config.modern.reproduction import check_sex_ratios
from osmose_jax.config.v4 import mortality
from osmose_jax.config.v4.background import read_background
from osmose_jax.config.v4.curves import growth_curve, read_growth
from osmose_jax.config.v4.early import model as early
from osmose_jax.config.v4.feeding import read_feeding
from osmose_jax.config.v4.fisheries import fishery_names, fishery_numbers
from osmose_jax.config.v4.fishing import read_fishing
from osmose_jax.config.v4.forcing import read_resources
from osmose_jax.config.v4.grid import read_grid
from osmose_jax.config.v4.initial import read_initial
from osmose_jax.config.v4.maps import read_movement
from osmose_jax.config.v4.modules import (
    modules_in_use,
    read_modules,
    refuse_older_forms,
    weights_and_lifespans,
)
from osmose_jax.config.v4.regions import read_regions
from osmose_jax.config.v4.spawning import read_reproduction
from osmose_jax.config.v4.species import consumers, names_by_type
from osmose_jax.config.v4.summary import describe
from osmose_jax.model import Description, Model, Structure
from osmose_jax.model.modern import InfluxParams, ModernParams
from osmose_jax.model.outputs import Regions
from osmose_jax.model.tables import Metric

__all__ = ["build", "describe"]


def build(reader: Reader) -> Model:
    """Read every part, so that all problems are found, and then put them together."""
    refuse_older_forms(reader)  # before their keys are reported missing, one by one
    names = names_by_type(reader)  # every part depends on the types
    attempt = reader.attempt
    attempt(check_sex_ratios)
    steps, replicates = attempt(run_steps), reader.get("simulation.nsimulation")
    grid = attempt(read_grid)
    parts = {
        "growth": attempt(weights_and_lifespans if has_budget(reader) else read_growth),
        "reproduction": attempt(read_reproduction),
        "movement": attempt(read_movement, grid),
        "feeding": attempt(read_feeding),
        "resources": attempt(read_resources, grid),
        "background": attempt(read_background, grid),
        "natural": attempt(mortality.read_mortality, grid),
        "fishing": attempt(read_fishing, grid),
        "influx": attempt(_influx),
        "initial": attempt(read_initial, grid),
        "turnover_steps": attempt(turnover_steps),
        "substeps": reader.get("mortality.subdt"),
        "weight_lags": attempt(mortality.weight_lags),
    }
    parts |= attempt(read_modules, grid, parts["influx"]) or {}
    settings = attempt(_outputs, grid and attempt(read_regions, grid))
    reader.require()
    params = ModernParams(
        **parts, diet_stages=settings.diet_stages, diet_groups=settings.diet_groups
    )
    outputs = settings.outputs
    if (params.feeding.ratio_stages.metric == Metric.TROPHIC_LEVEL).any():
        outputs = dataclasses.replace(outputs, tracks_trophic_level=True)
    sizes = steps_per_year(reader), len(names["focal"]), int(grid.sea.sum())
    description = Description(
        species=names["focal"],
        background=names["background"],
        resources=names["resource"],
        fisheries=fishery_names(reader),
        grid=grid,
        steps=steps,
        replicates=replicates,
        osmose_version=reader.release.osmose_version,
        configuration=reader.configuration,
        first_step=0 if params.initial is None else int(params.initial.step),
    )
    model = Model(params, settings.recording, Structure("modern", *sizes, outputs), description)
    return early.as_its_release(reader, model)


@section
def _influx(reader: Reader) -> InfluxParams | None:
    switch = "simulation.incoming.flux.enabled"
    if reader.get(switch):
        return influx(reader, growth_curve)
    for index in focal_species(reader):
        if key := reader.first_set(class_keys("flux.incoming"), index):
            reader.warn(key, index, "as in Java, no fish enter", f"Set {switch} to true.")
    return None


def _outputs(reader: Reader, regions: Regions | None) -> OutputSettings:
    return read_outputs(
        reader,
        convention=3 if early.has_outputs_of_3(reader) else 4,
        steps_per_year=steps_per_year(reader),
        consumers=consumers(reader),
        focal=len(focal_species(reader)),
        fisheries=bool(fishery_numbers(reader)),
        regions=regions,
        modules=modules_in_use(reader),
    )
