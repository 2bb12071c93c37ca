"""The names of outputs. A variable is a measure, optionally split by groupings."""

import enum
from dataclasses import dataclass


class Over(enum.Enum):
    """How the steps of a record are combined."""

    MEAN = "mean"
    TOTAL = "sum"
    LAST = "last step"
    RATIO = "weighted mean"  # of two quantities, each summed
    RATE = "sum of rates"  # from the sums of deaths by cause, of all deaths and of survivors
    SHARE = "share"  # per cent along the last axis
    VARIANCE = "variance"  # from the sums of squares, of values and of weights
    DIVERSITY = "diversity"  # 1 - the sum of the squared shares along the last axis, which goes


# The dimensions that each grouping adds.
GROUPINGS = {
    "age": ("age_class",),
    "size": ("size_class",),
    "weight": ("weight_class",),
    "trophic_level": ("trophic_class",),
    "life_stage": ("life_stage",),
    "market_class": ("market_class",),  # of the economic module
    "cell": ("row", "column"),
    "region": ("region",),  # the last one, as a school may be in several
}
# The groupings whose bounds are in `output.distrib.*`, with their words in Java's keys and files.
CLASS_WORDS = {"size": "Size", "age": "Age", "trophic_level": "TL", "weight": "Weight"}
LIFE_STAGES = ("eggs", "pre-recruits", "recruits")
STAGES_BY_MATURITY = ("eggs", "juveniles", "adults")
BACKGROUND = "background_"  # prefixes the twin of a variable that holds the background species
_EACH_STEP = "step"


@dataclass(frozen=True)
class Variable:
    """One output, named MEASURE[_by_GROUPING]...[_by_step]. `measures` declares each measure."""

    measure_name: str
    groupings: tuple[str, ...] = ()
    each_step: bool = False  # the steps of a record are kept apart

    @classmethod
    def named(cls, name: str) -> "Variable":
        measure_name, *parts = name.split("_by_")
        each_step = parts[-1:] == [_EACH_STEP]
        return cls(measure_name, tuple(parts[:-1] if each_step else parts), each_step)

    @classmethod
    def of(cls, measure_name: str, suffix: str) -> "Variable":
        return cls.named(f"{measure_name}_{suffix}" if suffix else measure_name)

    @property
    def name(self) -> str:
        return "_by_".join([self.measure_name, *self.groupings, *[_EACH_STEP] * self.each_step])

    @property
    def suffix(self) -> str:
        """What follows the measure's name, such as "by_age_by_step"."""
        return self.name[len(self.measure_name) + 1 :]

    @property
    def classes(self) -> tuple[str, ...]:
        """The groupings that put each school in one class at most."""
        return tuple(grouping for grouping in self.groupings if grouping != "region")


ALWAYS = tuple(map(Variable, ("biomass", "abundance", "yield", "mean_size")))
