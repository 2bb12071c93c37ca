"""What forcing needs of a configuration: its sea, its fields, and the keys that name a file.

Only those keys are read, so the configuration may lack the very forcing that is being made.
"""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from jaxtyping import Float

from osmose_jax.building.ocean.cells import Cells
from osmose_jax.building.ocean.regridding import Sea
from osmose_jax.building.ocean.request import Kind, refusal
from osmose_jax.config.common.basics import focal_species, species_of_type, steps_per_year
from osmose_jax.config.common.dates import START, start_year
from osmose_jax.config.lookup.configuration import Configuration
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.lookup.versions import spelling_in_files
from osmose_jax.config.modern import records
from osmose_jax.config.modern.grid import osmose3 as grid3
from osmose_jax.config.modern.grid import osmose4 as grid4
from osmose_jax.config.modern.modules import physics
from osmose_jax.config.modern.resources import osmose3, osmose4
from osmose_jax.errors import InputError, Problem, listed
from osmose_jax.model.cells import grid_corners

T = TypeVar("T")

PHYSICS: tuple[Kind, ...] = ("temperature", "oxygen")
PACKED_VARIABLE, RECORDS = "ltl_biomass", "ltl.nstep"


class Target(NamedTuple):
    """A field of the model."""

    name: str
    kind: Kind
    number: int = 0  # the # of its keys


class Present(NamedTuple):
    """The forcing that the configuration has now, before any multiplier of biomass."""

    read: Callable[[np.ndarray], Float[np.ndarray, "record layer cell"]]
    record: np.ndarray  # at each step of a loop
    layers: int | None = 1  # None for a constant, which holds in any layer

    def year(self, year: int, steps: int, layer: int = 0) -> Float[np.ndarray, "step cell"]:
        records = self.record[(year * steps + np.arange(steps)) % len(self.record)]
        return self.read(records)[:, layer if self.layers else 0].astype(float)


class Destination:
    def __init__(self, configuration: Configuration) -> None:
        self.configuration, self.is_3 = configuration, not configuration.release.has_species_types
        if not configuration.release.is_java:
            remedy = "Name a configuration of OSMOSE 3 or 4."
            raise InputError(Problem("the 2001 model takes no forcing", remedy, configuration.name))
        self.grid = self.ask((grid3 if self.is_3 else grid4).read_grid)
        self.steps: int = self.ask(steps_per_year)
        self.start: int | None = self.ask(start_year)
        self.sea = Sea.of(self.grid.sea, self._cells())
        # Whether all the groups lie in one variable, as they do before OSMOSE 4.2.
        self.is_packed = self.is_3 or self.ask(osmose4.has_one_plankton_file)
        self._key = ("plankton.{}.plk#" if self.is_3 else "species.{}.sp#").format
        numbers = osmose3.plankton_groups if self.is_3 else species_of_type
        self.groups = [
            Target(self.get(self._key("name"), number), "biomass", number)
            for number in self.ask(numbers, *() if self.is_3 else ("resource",))
        ]

    def ask(self, section: Callable[..., T], *arguments: Any) -> T:
        """Return what a part of the configuration's reader finds, or raise its problems."""
        reader = Reader(self.configuration)
        with np.errstate(all="ignore"):
            found = reader.attempt(section, *arguments)
        if reader.problems:
            raise InputError(*reader.problems)
        return found

    def get(self, key: str, number: int | None = None) -> Any:
        return self.ask(Reader.get, key, number)

    def has(self, key: str, number: int | None = None) -> bool:
        return self.ask(Reader.has, key, number)

    def target(self, name: str) -> Target:
        """Find a field by its name in any case, or by its index as in plk2."""
        choices = self.groups + [Target(kind, kind) for kind in PHYSICS if not self.is_3]
        for target in choices:
            index = f"{'plk' if self.is_3 else 'sp'}{target.number}" * (target.kind == "biomass")
            if name.casefold() in (target.name.casefold(), index):
                return target
        remedy = f"It can take {listed((target.name for target in choices), 40) or 'nothing'}."
        if name.lower() in PHYSICS:
            remedy += " Only the energy budget of OSMOSE 4 uses temperature and oxygen."
        raise refusal("--variable", f"the model has no {name!r} to force", remedy)

    def variable(self, target: Target) -> str:
        """Return the name that the field must have in the file."""
        if target.kind != "biomass":
            return target.name
        if self.is_packed:
            return PACKED_VARIABLE
        return self.get("species.biomass.varname.sp#", target.number) or target.name

    def layers_needed(self) -> int:
        used = (x for x in self.ask(focal_species) if self.has(physics.LAYER, x))
        return 1 + max((self.get(physics.LAYER, number) for number in used), default=0)

    def multiplier(self, target: Target) -> float:
        """Return the factor that the model will apply to a group's new field."""
        if self.is_3 and self._is_uniform(target):
            return 1.0  # Java 3 ignores that of a uniform group, so `keys` resets it
        return self.get(self._key("multiplier"), target.number)

    def present(self, target: Target, why: str) -> Present:
        """`why` says what the model's present forcing is needed for, in case it cannot be read."""
        try:
            return self.ask(self._physics if target.kind in PHYSICS else self._biomass, target)
        except InputError as error:
            message = f"the model's present {target.name} cannot be read"
            raise InputError(Problem(message, why), *error.problems) from None

    def keys(self, targets: list[Target], path: Path, years: int) -> dict[str, str]:
        """Return the keys that make the model read a file, as its own release spells them."""
        keys: dict[str, object] = {}
        file = self._path_text(path)
        for target in targets:
            name, number = target.name, target.number
            if target.kind in PHYSICS:
                keys |= {f"{name}.filename": file, f"{name}.varname": name}
                keys |= {f"{name}.nsteps.year": self.steps, f"{name}.offset": 0}
                keys |= {f"{name}.factor": 1}
                keys |= {f"{name}.value": "null"} if self.has(f"{name}.value") else {}
                continue
            if self.is_packed:
                keys |= {"ltl.java.classname": "fr.ird.osmose.ltl.LTLFastForcing"}
                keys |= {"ltl.netcdf.file": file, RECORDS: years * self.steps}
            else:
                keys[self._spelled("file", number)] = file
                rate = "species.biomass.nsteps.year.sp#"
                keys[rate.replace("#", str(number))] = self.steps
                if self.ask(Reader.accepts, RECORDS) and self.has(RECORDS):  # up to 4.2.2
                    keys[RECORDS] = max(self.get(RECORDS), years * self.steps)
            if self.multiplier(target) != self.get(self._key("multiplier"), number):
                keys[self._spelled("multiplier", number)] = 1
            for word in ("biomass.total", *(() if self.is_3 else ("biomass.mode", "biomass"))):
                if self.has(self._key(word), number):
                    keys[self._spelled(word, number)] = "null"
        return {key: str(value) for key, value in keys.items()}

    def cautions(self, keys: dict[str, str]) -> Iterator[str]:
        """Yield what the keys cannot settle by themselves."""
        nulls = [key for key, value in keys.items() if value == "null"]
        if own := [key for key in nulls if not key.startswith(("species.", "simulation."))]:
            yield f"For Java, which cannot unset them, delete from all files: {listed(own, 5)}"
        if RECORDS in keys and not self.is_packed and keys[RECORDS] != str(self.get(RECORDS)):
            yield f"{RECORDS} is now {keys[RECORDS]}, for the files of any other groups too"

    def run_keys(self, first_year: int, years: int) -> dict[str, str]:
        """Return the keys that make a run cover the forcing's years."""
        keys = {START: str(first_year)} if first_year > 0 else {}
        keys |= {"simulation.time.nstep": "null"} if self.has("simulation.time.nstep") else {}
        return keys | {"simulation.time.nyear": str(years)}

    def _spelled(self, word: str, number: int) -> str:
        """Before 4.3 a resource has other keys and another index, which its name's key shows."""
        name = self.ask(Reader.entry, self._key("name"), number)
        if name is not None and not name.spelling.lower().startswith("species."):
            return name.spelling.lower().replace(".name.", f".{word}.")
        key = self._key(word).replace("#", str(number))
        return spelling_in_files(key, self.configuration.release, self.configuration.keys)

    def _path_text(self, path: Path) -> str:
        if self.configuration.release.paths_from_own_file:
            return path.name
        try:
            return Path(
                os.path.relpath(path.resolve(), self.configuration.files.root.resolve())
            ).as_posix()
        except ValueError:  # on another drive
            return path.absolute().as_posix()

    def _cells(self) -> Cells:
        corners = grid_corners(self.grid)
        has_size = corners.areas()[self.grid.sea] > 0
        if not has_size.all() or (np.abs(self.grid.latitude) > 90).any():
            message = "the grid's coordinates do not give the place and size of its sea cells"
            remedy = "It needs the latitude and longitude of two or more cells, in degrees."
            raise InputError(Problem(message, remedy, self.configuration.name))
        return Cells(*corners)

    def _is_uniform(self, target: Target) -> bool:
        return self.has(self._key("biomass.total"), target.number)

    def _biomass(self, reader: Reader, target: Target) -> Present:
        if self.is_packed and self._is_uniform(target):
            total = reader.get(self._key("biomass.total"), target.number)
            return self._constant(total / self.grid.sea.sum())
        if self.is_packed:
            forced = tuple(group == target for group in self.groups)
            field = osmose3.plankton_field(reader, self.grid, forced)
            return Present(lambda at: field.values[at][:, list(forced)], field.index)
        forced_field = osmose4.forced_biomass(reader, (target.number,), self.grid)
        assert forced_field is not None
        field, (factor,) = forced_field
        factor = factor / (self.multiplier(target) or 1)
        return Present(lambda at: factor * field.values[at][:, None], field.index[:, 0])

    def _physics(self, reader: Reader, target: Target) -> Present:
        factor, offset = (reader.get(f"{target.name}.{word}") for word in ("factor", "offset"))
        if (source := physics.source_of(reader, target.name)) is None:
            return self._constant(factor * (reader.get(f"{target.name}.value") + offset))
        stored = physics.read_layers(reader, source, self.grid)
        record = records.record_of_step(reader, source, len(stored))
        return Present(lambda at: factor * (stored[at] + offset), record, stored.shape[1])

    def _constant(self, value: float) -> Present:
        cells = len(self.sea.area)
        return Present(lambda at: np.full((len(at), 1, cells), value), np.zeros(1, int), None)
