"""OSMOSE 3 configurations."""

from osmose_jax.config.common.basics import (
    focal_species,
    names,
    run_steps,
    species_names,
    steps_per_year,
)
from osmose_jax.config.common.outputs import OutputSettings, read_outputs
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.feeding.osmose3 import read_feeding
from osmose_jax.config.modern.feeding.rations import turnover_steps
from osmose_jax.config.modern.fishing.osmose3 import read_fishing, recruitment_ages
from osmose_jax.config.modern.grid.osmose3 import read_grid
from osmose_jax.config.modern.growth.curves import growth
from osmose_jax.config.modern.mortality.osmose3 import additional_rate, larval_rate
from osmose_jax.config.modern.mortality.rates import natural_mortality
from osmose_jax.config.modern.movement.osmose3 import read_movement
from osmose_jax.config.modern.population.influx import influx
from osmose_jax.config.modern.population.restart import stored_schools
from osmose_jax.config.modern.reproduction.spawning import reproduction
from osmose_jax.config.modern.resources.osmose3 import PLANKTON, plankton, plankton_groups
from osmose_jax.model import Description, Model, Structure
from osmose_jax.model.modern import ModernParams


def build(reader: Reader) -> Model:
    """Read every part, so that all problems are found, and then put them together."""
    attempt = reader.attempt
    steps, replicates = attempt(run_steps), reader.get("simulation.nsimulation")
    species, resources = attempt(species_names), attempt(_plankton_names)
    grid = attempt(read_grid)
    parts = {
        "growth": attempt(growth),
        "reproduction": attempt(reproduction),
        "movement": attempt(read_movement, grid),
        "feeding": attempt(read_feeding),
        "resources": attempt(plankton, grid),
        "natural": attempt(
            natural_mortality, grid, "mortality.natural", larval_rate, additional_rate
        ),
        "fishing": attempt(read_fishing, grid),
        "influx": attempt(influx),
        "initial": grid and attempt(stored_schools, grid),
        "turnover_steps": attempt(turnover_steps),
        "substeps": reader.get("mortality.subdt"),
        "iterative": reader.get("mortality.algorithm") == "iterative",
    }
    outputs = attempt(_outputs)
    reader.require()
    params = ModernParams(**parts, diet_stages=outputs.diet_stages, diet_groups=outputs.diet_groups)
    cells = int(grid.sea.sum())
    return Model(
        params,
        outputs.recording,
        Structure("modern", steps_per_year(reader), len(species), cells, outputs.outputs),
        Description(
            species=species,
            background=(),
            resources=resources,
            fisheries=(),
            grid=grid,
            steps=steps,
            replicates=replicates,
            osmose_version=reader.release.osmose_version,
            configuration=reader.configuration,
            first_step=0 if params.initial is None else int(params.initial.step),
        ),
    )


def _plankton_names(reader: Reader) -> tuple[str, ...]:
    return names(reader, PLANKTON.key("name"), plankton_groups(reader))


def _outputs(reader: Reader) -> OutputSettings:
    species = focal_species(reader)
    return read_outputs(
        reader,
        steps_per_year=steps_per_year(reader),
        consumers=species,
        focal=len(species),
        recruitment_age=recruitment_ages(reader),
    )
