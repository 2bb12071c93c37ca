"""Put the parts of the 2001 model together."""

from osmose_jax.config.classic import biology, initial, space, species
from osmose_jax.config.common import basics
from osmose_jax.config.common.outputs import OutputSettings, read_outputs
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.model import Description, Model, Structure
from osmose_jax.model.classic import ClassicParams


def build(reader: Reader) -> Model:
    names, steps = reader.attempt(basics.species_names), reader.attempt(basics.run_steps)
    grid, outputs = reader.attempt(space.grid), reader.attempt(_outputs)
    params = reader.attempt(_params)
    replicates = reader.get("simulation.nsimulation")
    reader.require()
    per_year, cells = basics.steps_per_year(reader), int(grid.sea.sum())
    return Model(
        params=params,
        recording=outputs.recording,
        structure=Structure("classic", per_year, len(names), cells, outputs.outputs),
        description=Description(names, (), (), (), grid, steps, replicates, (), None),
    )


def _params(reader: Reader) -> ClassicParams:
    return ClassicParams(
        capacity=reader.attempt(biology.capacity),
        areas=reader.attempt(space.areas),
        feeding=reader.attempt(biology.feeding),
        growth=reader.attempt(biology.growth),
        fishing_rate=reader.attempt(biology.fishing_rate),
        reproduction=reader.attempt(biology.reproduction),
        initial=reader.attempt(initial.cohorts),
        cohort_slots=species.cohort_slots(reader),
    )


@section
def _outputs(reader: Reader) -> OutputSettings:
    focal = basics.focal_species(reader)
    recruitment_age = species.first_age(reader, "mortality.fishing.recruitment.age")
    return read_outputs(
        reader,
        steps_per_year=basics.steps_per_year(reader),
        consumers=focal,
        focal=len(focal),
        recruitment_age=tuple(recruitment_age.tolist()),
    )
