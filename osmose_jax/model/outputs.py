"""What a run records."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Outputs:
    """The switches of the outputs. Hashable: an output that is off is not compiled."""

    record_steps: int  # steps in one record
    start_step: int = 0  # nothing is recorded before it
    # The schedules read these three, and compute trophic levels and diets only on demand.
    tracks_trophic_level: bool = False
    tracks_diet: bool = False
    tracks_predators: bool = False
