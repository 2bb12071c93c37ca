"""The hot operations, which each back end implements in its own way."""

import abc
import contextlib
from typing import Any, ClassVar, Literal

import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from osmose_jax.kernels.backends import classic, devices, modern
from osmose_jax.kernels.cells import count_by_cell
from osmose_jax.kernels.shortcuts import Shortcuts
from osmose_jax.model.modern import MovementParams

Feeding = Literal["feed_in_turns", "balance_rates", "predate"]


class Backend(str, abc.ABC):
    """One way to run the hot operations. Given the same random numbers, all agree to rounding.

    A back end is also its own name, so it can be a static argument, be stored, and be handed to a
    user's process that expects the name.
    """

    remedy: ClassVar[str] = ""  # what makes it available
    shortcuts: ClassVar[Shortcuts | None] = None
    # Whether its operations compile so quickly that a short loop around them is best written out.
    unrolls: ClassVar[bool] = False
    # Whether a later process can load its compiled programs without tracing.
    storable: ClassVar[bool] = True
    # The operations that skip a cell of more than `cell_width` schools. The others ignore it.
    limited_by_width: ClassVar[frozenset[Feeding]] = frozenset()

    def failure(self) -> str | None:
        """Make the back end ready. Return None, or why it cannot run here."""
        return None

    def devices(self) -> list[Any]:
        """Return the devices of this machine that it runs on."""
        return devices.accelerators() or devices.processors()

    def sharing(self, cores: int) -> contextlib.AbstractContextManager[None]:
        """Return the context in which to call a compiled program, and to wait for its result.

        The replicates that are in such a context at one moment may use `cores` between them.
        """
        return contextlib.nullcontext()

    def cell_width(self, feeding: Feeding, fullest: int) -> int:
        """Return the width of cell that an operation needs as a buffer; 0 for no limit."""
        return fullest if feeding in self.limited_by_width else 0

    def crowding(self, feeding: Feeding, cell: Int[Array, " school"], cells: int) -> Array:
        """Return the width of cell that an operation asked for with the schools in `cell`."""
        limited = feeding in self.limited_by_width
        return count_by_cell(cell, cells).max() if limited else jnp.int32(0)

    @abc.abstractmethod
    def move(self, moves: modern.Moves, params: MovementParams) -> Int[Array, " school"]:
        """Return each school's cell after a walk on its map or, failing that, a draw from it."""

    @abc.abstractmethod
    def feed_in_turns(
        self,
        biomass: Float[Array, " school"],
        pool: Float[Array, "cell resource"],
        encounter: modern.Encounter,
        substeps: modern.Substeps,
        labels: modern.Labels,
        cell_width: int,
    ) -> modern.Outcome:
        """Run sub-steps of the stochastic algorithm on the exposed `biomass` and `pool` (t).

        In a sub-step, the predators of a cell feed one after another in random order. Each takes
        min(ration, reachable biomass), from every prey in proportion to what it can reach of it.
        All other causes of death act as one factor, half before the turns and half after.
        """

    @abc.abstractmethod
    def balance_rates(
        self,
        biomass: Float[Array, " school"],
        resource: Float[Array, "cell resource"],
        accessible_share: Float[Array, " resource"],
        encounter: modern.Encounter,
        hazards: modern.Hazards,
        labels: modern.Labels,
        cell_width: int,
    ) -> modern.Balance:
        """Run the iterative algorithm of OSMOSE 3, which is deterministic and has no sub-steps.

        Every cause becomes a rate, and the rates compete. A predator's rates are scaled down until
        it takes no more than its ration.
        """

    @abc.abstractmethod
    def forage(self, schools: classic.Encounters, within: classic.Range) -> Int[Array, " school"]:
        """Move each piscivore to the neighbouring cell with the most prey (2001, section 2.2.3).

        All see the prey as it stood before anyone moved.
        """

    @abc.abstractmethod
    def predate(
        self,
        schools: classic.Encounters,
        appetite: Float[Array, " school"],
        traits: Float[Array, "school trait"],
        cells: int,
        cell_width: int,
    ) -> classic.Meals:
        """Let every piscivore feed once on the schools of its cell (2001, section 2.2.4).

        The schools of a cell stand on a circle in their random order of turns. The circle has a
        power of two of places, so a walk with an odd stride visits each once. Every predator walks
        it from its own random start with its own stride, and takes prey, whole or in part, until
        its ration is met. The ration is `appetite` times its biomass when its turn comes.
        """

    @abc.abstractmethod
    def roam(
        self,
        schools: classic.Encounters,
        within: classic.Range,
        appetite: Float[Array, " school"],
        traits: Float[Array, "school trait"],
        feeds: bool,
    ) -> classic.Roamed:
        """Forage one school after another. Return the cells, and the meals if each `feeds`."""
