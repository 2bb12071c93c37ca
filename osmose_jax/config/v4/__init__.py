"""OSMOSE 4 configurations."""

import dataclasses

from osmose_jax.config.common.basics import focal_species, run_steps, steps_per_year
from osmose_jax.config.common.outputs import OutputSettings, read_outputs
from osmose_jax.config.common.series import class_keys
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.background.classes import read_background
from osmose_jax.config.modern.feeding.osmose4 import read_feeding
from osmose_jax.config.modern.feeding.rations import turnover_steps
from osmose_jax.config.modern.fishing.fisheries import fishery_names, fishery_numbers
from osmose_jax.config.modern.fishing.osmose4 import read_fishing
from osmose_jax.config.modern.grid.osmose4 import read_grid
from osmose_jax.config.modern.growth.osmose4 import growth_curve, read_growth
from osmose_jax.config.modern.modules.budget import has_budget
from osmose_jax.config.modern.modules.choice import modules_in_use, read_modules
from osmose_jax.config.modern.modules.energy import refuse_older_forms, weights_and_lifespans
from osmose_jax.config.modern.mortality.osmose4 import read_mortality, weight_lags
from osmose_jax.config.modern.movement.osmose4 import read_movement
from osmose_jax.config.modern.population.influx import influx
from osmose_jax.config.modern.population.size_classes import read_initial
from osmose_jax.config.modern.regions.areas import read_regions
from osmose_jax.config.modern.reproduction.osmose4 import read_reproduction
from osmose_jax.config.modern.reproduction.spawning import check_sex_ratios
from osmose_jax.config.modern.resources.osmose4 import read_resources
from osmose_jax.config.modern.simulation.species import consumers, names_by_type
from osmose_jax.config.v4 import early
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
        "natural": attempt(read_mortality, grid),
        "fishing": attempt(read_fishing, grid),
        "influx": attempt(_influx),
        "initial": attempt(read_initial, grid),
        "turnover_steps": attempt(turnover_steps),
        "substeps": reader.get("mortality.subdt"),
        "weight_lags": attempt(weight_lags),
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
        plain=not (reader.get("fisheries.enabled") or reader.get("simulation.nbackground")),
        steps_per_year=steps_per_year(reader),
        consumers=consumers(reader),
        focal=len(focal_species(reader)),
        fisheries=bool(fishery_numbers(reader)),
        regions=regions,
        modules=modules_in_use(reader),
    )
