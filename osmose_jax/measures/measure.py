"""The declaration of an output: what is summed, over which schools, and where Java puts it."""

import enum
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, TypeAlias, get_args

from osmose_jax.errors import InputError, Problem
from osmose_jax.measures.census import Census, Moment, biomass, fish, living_schools
from osmose_jax.model.variables import CLASS_WORDS, GROUPINGS, Over, Variable

Quantity: TypeAlias = Callable[[Census], Any]  # gives an array, or a `Scaled` or `Sparse` table
Term: TypeAlias = tuple[Quantity, ...]  # their product is summed over schools
Weight: TypeAlias = Literal["fish", "biomass", "schools"] | Quantity
Need: TypeAlias = Literal[
    "trophic_level", "diet", "predators", "resources", "fisheries", "energy", "genetics", "economy"
]

_WEIGHTS = {"fish": fish, "biomass": biomass, "schools": living_schools}
_ROWS = {
    "school": "species", "species": "species", "resource": "resource", "fishery": "fishery",
    "cell": None, "sea": None,
}  # fmt: skip
_SUMS = {Over.RATIO: 2, Over.RATE: 3, Over.VARIANCE: 3}  # that a record needs; otherwise one


class Counted(enum.Enum):
    """Whether a measure counts the schools that died out in the step. See `Sampling`."""

    ALL = enum.auto()
    SURVIVORS = enum.auto()
    AS_LOSSES = enum.auto()  # the survivors, with `losses_skip_dead_schools`
    AS_YIELD = enum.auto()  # the same; but with `catch_counts_dead_schools` all, unless by age
    AS_FISHERIES = enum.auto()  # the same; but then all, and in their classes after growth


@dataclass(frozen=True)
class Java:
    """A measure in Java OSMOSE. A suffix names one of its variables: "", "by_age", "by_cell"...

    A file's layout follows from its variable's dimensions. Variables that name one file share it.
    """

    switches: Mapping[str, str] = field(default_factory=dict)  # X of `output.X.enabled`: suffix
    # Suffix: Folder/name. "by_class" stands for any of `CLASS_WORDS`, and {0} for its word.
    files: Mapping[str, str] = field(default_factory=dict)
    _: KW_ONLY
    twins: tuple[str, ...] = ()  # the switches that also have `output.X.netcdf.enabled`
    netcdf_name: str = ""  # of the variable in a NetCDF file, if it is not the measure's
    split_files: Mapping[str, str] = field(default_factory=dict)  # switch: part of yieldByFishery
    market_key: str = ""  # the switch of "by_market_class", which does not end in `.enabled`
    background_columns: bool = False  # of zeros, in the table by species
    all_columns_by_class: bool = False  # of zeros, for every other kind of species
    in_tonnes: bool = False  # where the measure is in grams

    def file(self, variable: Variable) -> str | None:
        """Return the Folder/name of a variable's file, if Java has one."""
        word = CLASS_WORDS.get(variable.suffix.removeprefix("by_"))
        name = self.files.get(variable.suffix) or (word and self.files.get("by_class"))
        return name.format(word) if name else None


@dataclass(frozen=True, eq=False)
class Measure:
    """An output. Unless `per` says otherwise, its value is added up over each species' schools.

    For example:
        Measure("1", "mean parasite load", "load", mean_over="fish")
        Measure("t", "infected biomass", lambda step: step.own("load") > 0, sum_over="biomass")
        Measure("t", "biomass lost to parasites", "lost", "sum")
        Measure("1", "infested cells", lambda step: step.own("larvae") > 0, per="cell")

    Args:
        units: "1" for a pure number.
        meaning: Becomes the variable's `long_name`.
        value: A function of the step's `Census`, or the name of a process's field.
            Several functions give the sums from which `over_record` makes a record.
        over_record: How a record combines its steps: "mean", "sum" or "last step".
        sum_over: The value is that of one fish, tonne or living school, and is multiplied by
            their number: "fish", "biomass", "schools", or a function that gives the weights.
        mean_over: The same, then divided by the sum of those weights.
        per: What has one value: each "school", "species" or "cell", or the whole "sea". A field's
            own `per` holds if the value names one.
        cutoff: Whether `output.cutoff.*` leaves the youngest fish out of its totals and maps.
        moment: When a school's class of age or size is taken: "start", "grown" or "end".
        needs: What the step must track for it, or the part of a model that it comes from.
    """

    units: str
    meaning: str
    value: Quantity | str | tuple[Quantity, ...]
    over_record: Over | str = Over.MEAN
    _: KW_ONLY
    sum_over: Weight | None = None
    mean_over: Weight | None = None
    per: Literal["school", "species", "resource", "fishery", "cell", "sea"] = "school"
    cutoff: bool = False
    moment: Moment = "end"
    needs: Need | None = None
    # The rest is for the package's own measures.
    counts: Counted = Counted.ALL
    cutoff_in_every_table: bool = False  # where `Sampling` says so too
    map_as_stock: bool = False  # with `Sampling.yield_map_as_stock`
    total: Quantity | None = None  # by species; unless it gives None, it replaces the plain sum
    stages: Literal["predator_stage", "prey"] | None = None  # rows of diet stages, not of species
    axis: str | None = None  # a further dimension of its own, or several with spaces between
    covers_background: bool = False
    java: Java = field(default_factory=Java)
    process: str | None = None  # the name of the process that declares it

    def __post_init__(self) -> None:
        weights = [each for each in (self.sum_over, self.mean_over) if each is not None]
        if self.over_record not in (*Over, *(over.value for over in Over)):
            remedy = 'Set over_record to "mean", "sum" or "last step".'
        elif self.per not in _ROWS:
            remedy = 'Set per to "school", "species", "cell" or "sea".'
        elif self.moment not in ("start", "grown", "end"):
            remedy = 'Set moment to "start", "grown" or "end".'
        elif self.needs not in (None, *get_args(Need)):
            remedy = f"Set needs to one of {', '.join(get_args(Need))}."
        elif not all(callable(each) or isinstance(each, str) for each in self.values):
            remedy = "Give as its value a function of the step, or the name of a field."
        elif len(weights) > 1 or not all(callable(each) or each in _WEIGHTS for each in weights):
            remedy = 'Set sum_over or mean_over, to "fish", "biomass", "schools" or a function.'
        elif (weights or self.cutoff) and self.per != "school":
            remedy = "Only a value per school can have sum_over, mean_over or a cutoff."
        elif self.mean_over and Over(self.over_record) is not Over.MEAN:
            remedy = "With mean_over, a record is a mean. Remove over_record, or use sum_over."
        elif len(self.terms) != _SUMS.get(self.over, 1):
            remedy = "Give one value. For a weighted mean, set mean_over."
        else:
            return
        raise InputError(Problem(f"the output {self.meaning!r} is wrongly declared", remedy))

    @property
    def over(self) -> Over:
        return Over.RATIO if self.mean_over else Over(self.over_record)

    @property
    def rows(self) -> str | None:
        """The dimension after `time`, unless the measure is a map or a single number."""
        return self.stages or _ROWS[self.per]

    @property
    def values(self) -> tuple[Any, ...]:
        return self.value if isinstance(self.value, tuple) else (self.value,)

    @property
    def weight(self) -> Quantity | None:
        weight = self.mean_over or self.sum_over
        return _WEIGHTS[weight] if isinstance(weight, str) else weight

    @property
    def terms(self) -> list[Term]:
        """What a step adds to the record. Measures that have a term in common share its sum."""
        weight = (self.weight,) if self.weight else ()
        return [(*weight, value) for value in self.values] + [weight] * bool(self.mean_over)

    @property
    def groupings(self) -> tuple[str, ...]:
        """Those that it can be split by."""
        if self.per == "school" and not self.stages:
            return tuple(GROUPINGS)
        return ("cell",) if self.per in ("resource", "fishery") else ()

    def allows(self, groupings: tuple[str, ...]) -> bool:
        known = len(set(groupings) & set(self.groupings)) == len(groupings)
        return known and "region" not in groupings[:-1]
