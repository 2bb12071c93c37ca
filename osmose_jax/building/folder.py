"""The files of a new model: an OSMOSE 4.3.3 configuration that says where each value came from."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from osmose_jax.analysis.plausibility import VARIABLES
from osmose_jax.building import food, life_history
from osmose_jax.building.habitats import STAGES, Habitat
from osmose_jax.building.history import History
from osmose_jax.building.life_history import CHOSEN, USUAL
from osmose_jax.building.places import Place
from osmose_jax.building.traits import Species
from osmose_jax.calibration.reporting import VALUES_FILE
from osmose_jax.config.formats import arrays
from osmose_jax.config.loading import PRESET_MAIN_FILE
from osmose_jax.config.lookup.mappings import as_text
from osmose_jax.config.modern.simulation.species import plain as label_of

FORCING_FILE, FORCING_KEYS = "plankton.nc", "plankton-keys.csv"  # as `forcing` writes them
GROWTH_FACTOR = 1.12  # growth on a full ration, over that of the curve
UNEXPLAINED = 0.5  # the share of natural mortality that is not left to predators and hunger
SCHOOLS_IN_A_LIFE = 360  # of each species, unless that is too few or too many for one year

Lines = Iterator[str]


@dataclass(frozen=True)
class Guess:
    """What the first simulation finds, for each species."""

    larval: np.ndarray
    reach: np.ndarray
    spawners: np.ndarray  # t


@dataclass(frozen=True)
class Design:
    community: Sequence[Species]
    place: Place
    habitats: dict[str, list[Habitat]]
    resources: Sequence[food.Resource]
    history: History
    years: int
    steps: int  # in a year
    schools: int | None  # that each species begins in a year
    keys: dict[str, Any]  # the recipe's own

    @property
    def seeding_years(self) -> int:
        return min(
            math.ceil(2 * max(each["age_mat"] for each in self.community)) + 5, self.years // 3
        )

    @property
    def window(self) -> int:
        """The last years, whose mean is tuned."""
        return len(self.history.years) or min(40, self.years // 3)

    def files(self, guess: Guess, tuned: Collection[str] = ()) -> dict[str, bytes]:
        """Return the contents of each file. The `tuned` keys have their values in a file of theirs.

        A line that another file replaces becomes a comment, so that no key is set twice.
        """
        texts = {
            PRESET_MAIN_FILE: self._main(VALUES_FILE * bool(tuned)),
            "species.csv": self._species(guess),
            "food.csv": self._food(),
            "movement.csv": self._movement(),
            "fishing.csv": self._fishing(),
            "output.csv": self._output(),
        }
        if self.keys:
            lines = (f"{key};{as_text(value)}" for key, value in self.keys.items())
            texts["keys.csv"] = iter(
                ["# The keys of the recipe, which win over the others.", *lines]
            )
        homes = {key.lower(): "keys.csv" for key in self.keys}
        homes |= {key.lower(): VALUES_FILE for key in tuned}
        written = {name: _joined(lines, name, homes) for name, lines in texts.items()}
        return written | dict(self._tables(guess)) | {"grid.nc": self._grid()}

    def _main(self, tuned: str) -> Lines:
        forced = [FORCING_KEYS] * any(each.variables for each in self.resources)
        parts = [tuned, *["keys.csv"] * bool(self.keys), "species.csv", "food.csv", *forced]
        yield "# Built by osmose-jax from recipe.toml. It is a first guess, and not an assessment."
        yield "# A value that was not given is marked DEFAULT, with its source."
        yield "osmose.version;4.3.3\n\n# The first value of a key wins."
        for name in filter(None, [*parts, "movement.csv", "fishing.csv", "output.csv"]):
            yield f"osmose.configuration.{name.removesuffix('.csv').replace('-', '.')};{name}"
        yield f"\nsimulation.time.nyear;{self.years}\nsimulation.time.ndtPerYear;{self.steps}"
        if self.history.years:
            yield f"simulation.time.start;{self.history.years[-1] + 1 - self.years}"
        yield "simulation.nsimulation;10\nsimulation.ncpu;1\nmortality.subdt;10"
        yield f"simulation.nspecies;{len(self.community)}"
        yield f"simulation.nresource;{len(self.resources)}"
        yield "\n# A species without spawners is seeded during these first years only."
        yield f"population.seeding.year.max;{self.seeding_years}"
        cells, side, area = self.place.sea.sum(), self.place.resolution, self.place.area
        yield f"\n# {cells} sea cells of about {side:g} degrees: {area:,.0f} km2."
        yield "grid.java.classname;fr.ird.osmose.grid.NcGrid\ngrid.netcdf.file;grid.nc"
        yield "grid.var.lat;latitude\ngrid.var.lon;longitude\ngrid.var.mask;mask"

    def _each(self, key: str, meaning: str, value: str | Callable[[int, Species], Any]) -> Lines:
        """Yield a key for every species. `value` names a trait, or else works the value out."""
        yield f"\n# {meaning}"
        for index, species in enumerate(self.community):
            number = species[value] if isinstance(value, str) else value(index, species)
            source = species.traits[value].source if isinstance(value, str) else ""
            yield from [f"# {species.name}: {source}"] * bool(source)
            yield f"{key}{index};{_text(number)}"

    def _species(self, guess: Guess) -> Lines:
        found = "found by simulation" if guess.reach.min() < 1 else "NOT TUNED"
        rows: tuple[tuple[str, str, Any], ...] = (
            ("species.name", "Names", lambda _, x: x.name),
            ("species.type", "All are simulated", lambda *_: "focal"),
            ("species.lifespan", "Lifespan (years)", "lifespan"),
            ("species.lInf", "Asymptotic length (cm)", "linf"),
            ("species.K", "Von Bertalanffy's K (a year)", "k"),
            ("species.t0", "Age at length 0 (years)", "t0"),
            ("species.vonbertalanffy.threshold.age", f"Growth is linear up to this age. {USUAL}",
             lambda _, x: max(min(1, x["lifespan"] / 4), x["t0"] + x["lifespan"] / 10)),
            ("species.delta.lmax.factor", f"Growth on a full ration, over the curve's. {CHOSEN}",
             lambda *_: GROWTH_FACTOR),
            ("species.length2weight.condition.factor", "a in weight (g) = a length (cm)^b", "a"),
            ("species.length2weight.allometric.power", "b in the same", "b"),
            ("species.maturity.size", "Length at maturity (cm)", "lmat"),
            ("species.sexratio", f"Share of females. {USUAL}", lambda *_: 0.5),
            ("species.relativefecundity", "Eggs a year for each gram of female", "fecundity"),
            ("species.egg.size", "Length of an egg, or at birth (cm)", "egg_size"),
            ("species.egg.weight", "Its weight (g): a ball of water, or else a small fish",
             lambda _, x: math.pi / 6 * x["egg_size"] ** 3 if x["egg_size"] < 1
             else life_history.weight_at(x, x["egg_size"])),
            ("reproduction.season.file", "Spawning seasons", lambda _, x: f"seasons/{x.name}.csv"),
            ("simulation.nschool", "New schools in each step of that season", self._schools),
            ("population.seeding.biomass", f"Spawners (t) that stand in at the start, {found}",
             lambda index, _: guess.spawners[index]),
            ("mortality.additional.larva.rate", f"Mortality of eggs, {found}",
             lambda index, _: guess.larval[index]),
            ("mortality.additional.rate", f"Mortality (a year) by causes outside the model: "
             f"{UNEXPLAINED:.0%} of the natural mortality m in traits.csv. {CHOSEN}",
             lambda _, x: UNEXPLAINED * x["m"]),
            ("mortality.starvation.rate.max", f"Mortality (a year) with no food. {USUAL}",
             lambda *_: 1),
            ("predation.ingestion.rate.max", "Full ration (body weights a year)", "ration"),
            ("predation.efficiency.critical", f"The share of it that maintains a fish. {USUAL}",
             lambda *_: 0.57),
            ("predation.predPrey.sizeRatio.min", "Its length over that of its smallest prey",
             "smallest_prey_ratio"),
            ("predation.predPrey.sizeRatio.max", "And of its largest", "largest_prey_ratio"),
            ("predation.predPrey.stage.threshold", "These hold at all sizes", lambda *_: "null"),
        )  # fmt: skip
        yield "# The species. traits.csv lists all their traits, each with its source."
        for key, meaning, value in rows:
            yield from self._each(f"{key}.sp", meaning, value)
        yield "predation.predPrey.stage.structure;size"

    def _schools(self, _: int, species: Species) -> int:
        yearly = self.schools or np.clip(SCHOOLS_IN_A_LIFE / species["lifespan"], 12, 96)
        return max(1, round(yearly / np.count_nonzero(season(species, self.steps))))

    def _food(self) -> Lines:
        yield "# Who can eat whom follows from each species' habitat. The column of its older"
        yield "# fish is then scaled, so that food limits them when the stock is at its target."
        yield "predation.accessibility.file;accessibility.csv"
        yield "predation.accessibility.stage.structure;age"
        yield f"species.biomass.nsteps.year;{self.steps}"
        for index, each in enumerate(self.resources, len(self.community)):
            yield (
                f"\n# {each.name}, {each.habitat}"
                + f". {CHOSEN}, in proportion to the fish" * each.is_default
            )
            values = {
                "name": each.name, "type": "resource", "size.min": each.size[0],
                "size.max": each.size[1], "TL": each.trophic_level,
                "accessibility2fish": each.accessibility,
            }  # fmt: skip
            values |= {} if each.variables else {"biomass.total": each.density * self.place.area}
            yield from (f"species.{key}.sp{index};{_text(value)}" for key, value in values.items())

    def _movement(self) -> Lines:
        yield "# Juveniles and adults each wander within a map, whose first row is the north."
        yield from self._each("movement.distribution.method.sp", "Method", lambda *_: "maps")
        yield from self._each("movement.randomwalk.range.sp", "Cells in a step", lambda *_: 1)
        for index, species in enumerate(self.community):
            last = math.ceil(species["lifespan"]) + 1
            grown = min(
                math.ceil(4 * species["age_mat"]) / 4, math.floor(2 * species["lifespan"]) / 4
            )
            # Where ages overlap, the later map wins.
            for stage, ages in enumerate(((0, grown), (grown, last))):
                source = self.habitats[species.name][stage].source
                yield f"\n# {species.name}, {STAGES[stage]}. {source}"
                values = {
                    "species": label_of(species.name), "file": self._map_file(species, stage),
                    "initialAge": ages[0], "lastAge": ages[1],
                    "steps": ";".join(map(str, range(self.steps))),
                }  # fmt: skip
                number = 2 * index + stage
                yield from (f"movement.{key}.map{number};{_text(x)}" for key, x in values.items())

    def _map_file(self, species: Species, stage: int) -> str:
        young, grown = (each.weights for each in self.habitats[species.name])
        return f"maps/{species.name}{f'-{STAGES[stage]}' * bool((young != grown).any())}.csv"

    def _fishing(self) -> Lines:
        evenly = ";".join([f"{1 / self.steps:.8f}"] * self.steps)
        yield "# One fishery for each species, even in space and through the year."
        yield f"fisheries.enabled;true\nsimulation.nfisheries;{len(self.community)}"
        yield "fisheries.catchability.file;catchability.csv\nfisheries.discards.file;discards.csv"
        rows: tuple[tuple[str, str, Any], ...] = (
            ("name.fsh", "Names", lambda _, x: _fishery(x)),
            ("rate.base.fsh", "F (a year) of the fish that are fully selected", "f"),
            ("selectivity.type.fsh", "Selectivity is logistic in length", lambda *_: 1),
            ("selectivity.l50.fsh", "Length (cm) at which half are selected", "l50"),
            ("selectivity.l75.fsh", "And three quarters", lambda _, x: 2 * x["l50"] - x["l25"]),
            ("period.number.fsh", "Periods in a year", lambda *_: 1),
            ("period.start.fsh", "Start of the first", lambda *_: 0),
            ("seasonality.fsh", "Share of each step", lambda *_: evenly),
            ("rate.byperiod.fsh", "Factor on F, for all years or for each", self._yearly_factors),
            ("movement.fishery.map", "Maps of effort", lambda _, x: _fishery(x)),
            ("movement.file.map", "Their files", lambda *_: "maps/all.sea.csv"),
        )  # fmt: skip
        for key, meaning, value in rows:
            yield from self._each(f"fisheries.{key}", meaning, value)

    def _yearly_factors(self, _: int, species: Species) -> str:
        """Before its series begins, a fishery has the mean F of the first five years."""
        if (rates := self.history.rates.get(species.name)) is None:
            return "1"
        before = np.full(self.years - len(rates), rates[:5].mean())
        return ";".join(map(_text, np.append(before, rates) / species["f"]))

    def _output(self) -> Lines:
        yield "output.dir.path;output\noutput.file.prefix;sea\noutput.start.year;0"
        yield f"output.recordfrequency.ndt;{self.steps}\noutput.restart.enabled;false"
        for name in ("biomass", "abundance", "yield.biomass", "size", "ssb"):
            yield f"output.{name}.enabled;true"
        yield "\n# What the report's checks of plausibility need. Java does not read this key."
        yield f"output.variables;{';'.join(VARIABLES)}"
        yield "\noutput.cutoff.enabled;true"
        meaning = "Biomass leaves out the fish below this age (years)"
        yield from self._each(
            "output.cutoff.age.sp", meaning, lambda _, x: min(0.5, x["lifespan"] / 4)
        )

    def _tables(self, guess: Guess) -> Iterator[tuple[str, bytes]]:
        import pandas as pd

        names = [label_of(each.name) for each in self.community]
        eaters = [label for x in names for label in (f"{x} < {food.LARVAL_YEARS}", x)]
        prey = eaters + [label_of(each.name) for each in self.resources]
        matrix = _rounded(food.accessibility(self.community, self.resources, guess.reach))
        yield "accessibility.csv", arrays.table_file(pd.DataFrame(matrix, prey, eaters))
        fisheries = list(map(_fishery, self.community))
        for name, share in (("catchability", 1), ("discards", 0)):
            table = pd.DataFrame(share * np.eye(len(names)), names, fisheries)
            yield f"{name}.csv", arrays.table_file(table)
        yield "maps/all.sea.csv", self._map(self.place.sea)
        for species in self.community:
            yield (
                f"seasons/{species.name}.csv",
                arrays.series_file(season(species, self.steps).tolist()),
            )
            for stage, habitat in enumerate(self.habitats[species.name]):
                yield self._map_file(species, stage), self._map(habitat.weights)

    def _map(self, weights: np.ndarray) -> bytes:
        return arrays.map_file(np.where(self.place.sea, _rounded(weights), -99)[::-1])

    def _grid(self) -> bytes:
        import xarray as xr

        place = self.place
        fields = {
            "latitude": (place.latitude, "degrees_north"),
            "longitude": (place.longitude, "degrees_east"),
            "mask": (place.sea, "1"),
        } | ({} if place.depth is None else {"depth": (place.depth, "m")})
        return arrays.netcdf_file(xr.Dataset({
            name: (("y", "x"), values.astype(float), {"units": unit})
            for name, (values, unit) in fields.items()
        }))  # fmt: skip


def season(species: Species, steps: int) -> np.ndarray:
    """Return the share of each step in a season of whole months, which may pass the new year."""
    first, last = int(species["spawning_start"]) - 1, int(species["spawning_end"]) - 1
    months = (np.arange(12) - first) % 12 <= (last - first) % 12
    shares = months.repeat(steps).reshape(steps, 12).sum(axis=1)
    return shares / shares.sum()


def _joined(lines: Lines, file: str, homes: dict[str, str]) -> bytes:
    kept = []
    for line in "\n".join(lines).split("\n"):
        home = homes.get(line.partition(";")[0].lower(), file)
        kept.append(line if home == file else f"# Replaced in {home}: {line}")
    return ("\n".join(kept) + "\n").encode()


def _fishery(species: Species) -> str:
    return f"{label_of(species.name)}Fishery"


def _text(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.6g}"


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.vectorize(lambda x: float(f"{x:.4g}"))(values)
