"""The catalogue of outputs. A variable is a measure, optionally split by a grouping."""

import enum
from dataclasses import dataclass
from typing import Literal, TypeAlias

# When a school is classed: before the step, after its growth, or as `Events.end` has it. The last
# two differ only in the 2001 model, which records its stocks after spawning.
Moment: TypeAlias = Literal["start", "grown", "end"]
Need: TypeAlias = Literal[
    "trophic_level", "diet", "predators", "resources", "fisheries", "energy", "genetics", "economy"
]


class Over(enum.Enum):
    """How the steps of a record are combined."""

    MEAN = "mean"
    TOTAL = "sum"
    LAST = "last step"
    RATIO = "weighted mean"  # of two quantities, each summed
    RATE = "sum of rates"
    SHARE = "share"  # per cent along the last axis
    VARIANCE = "variance"  # from the sums of squares, of values and of weights
    DIVERSITY = "diversity"  # 1 - the sum of the squared shares along the last axis, which goes


@dataclass(frozen=True)
class Measure:
    units: str
    meaning: str
    over: Over
    quantities: tuple[str, ...]  # properties of `recording.census.Census`
    moment: Moment = "end"
    axis: str | None = None  # a further dimension of its own, or several with spaces between
    rows: Literal["species", "resource", "predator_stage", "prey"] = "species"
    groupings: tuple[str, ...] | None = None  # None for any
    needs: Need | None = None
    covers_background: bool = False


def _stock(units: str, meaning: str, quantity: str) -> Measure:
    return Measure(units, meaning, Over.MEAN, (quantity,), covers_background=True)


def _caught(units: str, meaning: str, quantity: str) -> Measure:
    return Measure(units, meaning, Over.TOTAL, (quantity,), "grown", covers_background=True)


def _by_fishery(meaning: str, quantity: str, units: str = "t") -> Measure:
    return Measure(
        units, meaning, Over.TOTAL, (quantity,), "start", "fishery",
        needs="fisheries", covers_background=True,
    )  # fmt: skip


def _resource(meaning: str, over: Over, quantity: str) -> Measure:
    return Measure(
        "t", meaning, over, (quantity,), rows="resource", groupings=("cell",), needs="resources"
    )


def _by_diet_stage(units: str, meaning: str, over: Over, quantity: str) -> Measure:
    return Measure(
        units, meaning, over, (quantity,), "grown", "prey", "predator_stage", (), needs="diet"
    )


def _energy(units: str, meaning: str, weighted: str, weight: str) -> Measure:
    return Measure(units, meaning, Over.RATIO, (weighted, weight), needs="energy")


def _genetic(units: str, meaning: str, over: Over, axis: str, *quantities: str) -> Measure:
    return Measure(units, meaning, over, quantities, axis=axis, needs="genetics")


_BY_MASS = "g^(1-beta)"
ENERGY_FLOWS = ("ingested", "lost", "maintenance", "growth", "gonads", "deficit")

# fmt: off
MEASURES = {
    "biomass": _stock("t", "biomass", "biomass"),
    "abundance": _stock("fish", "number of fish", "abundance"),
    "yield": _caught("t", "landings, valued as Java OSMOSE does", "landed_mass"),
    "yield_abundance": _caught("fish", "number of fish landed", "landed"),
    "catch": _caught("t", "all landings, at the weight of the fish when caught", "catch"),
    "mean_size": Measure(
        "cm", "mean length, weighted by numbers", Over.RATIO, ("total_length", "abundance")),
    "mean_weight": Measure("kg", "mean weight", Over.RATIO, ("kilograms", "abundance")),
    "trophic_level": Measure(
        "1", "mean trophic level, weighted by biomass", Over.RATIO, ("total_level", "biomass"),
        needs="trophic_level"),
    "yield_mean_size": Measure(
        "cm", "mean length of the fish landed", Over.RATIO, ("landed_length", "landed"), "grown"),
    "yield_trophic_level": Measure(
        "1", "mean trophic level of the landings", Over.RATIO, ("landed_level", "landed_mass"),
        "grown", needs="trophic_level"),
    "production": Measure("t", "body growth of the survivors", Over.TOTAL, ("growth",), "grown"),
    "spawning_biomass": Measure("t", "biomass of mature fish", Over.MEAN, ("mature_biomass",)),
    "eggs": Measure("eggs", "eggs spawned", Over.TOTAL, ("eggs",), groupings=()),
    "egg_abundance": Measure(
        "eggs", "eggs that survive a step", Over.MEAN, ("living_eggs",), "grown"),
    "recruits": Measure(
        "fish", "fish that reach the recruitment age", Over.TOTAL, ("recruits",), "grown"),
    "feeding_success": Measure(
        "1", "mean share of the maximum ration that a school ate", Over.RATIO,
        ("success", "surviving_schools"), "grown"),
    "schools": Measure("schools", "living schools", Over.LAST, ("living_schools",)),
    "starting_schools": Measure(
        "schools", "schools at the start of a step", Over.MEAN, ("starting_schools",), "start"),
    "dead_schools": Measure(
        "schools", "schools that died out", Over.TOTAL, ("dead_schools",), "grown"),
    "deaths": Measure("fish", "fish that died", Over.TOTAL, ("deaths",), "start", "cause"),
    "dead_biomass": Measure(
        "t", "biomass that died", Over.TOTAL, ("dead_biomass",), "start", "cause"),
    "additional_deaths": Measure(
        "fish", "deaths from additional mortality in schools that live on", Over.TOTAL,
        ("additional_deaths",), "grown"),
    "additional_dead_biomass": Measure(
        "t", "biomass lost to additional mortality by schools that live on", Over.TOTAL,
        ("additional_mass",), "grown"),
    "age_at_death": Measure(
        "years", "mean age of the fish that died", Over.RATIO, ("death_ages", "deaths"),
        "start", "cause"),
    "mortality": Measure(
        "per record", "instantaneous mortality rate", Over.RATE,
        ("deaths", "all_deaths", "survivors"), "start", "cause"),
    "predation_mortality": Measure(
        "per record", "predation mortality rate due to each predator", Over.RATE,
        ("kills", "all_deaths", "survivors"), "start", "predator", needs="predators"),
    "eaten": Measure(
        "t", "biomass lost to each predator", Over.TOTAL, ("eaten_by",), "start", "predator",
        needs="predators", covers_background=True),
    "diet": Measure(
        "t", "biomass eaten of each prey", Over.TOTAL, ("diet",), "grown", "prey",
        needs="diet", covers_background=True),
    "diet_matrix": _by_diet_stage(
        "%", "share of each prey in the diet, weighted by numbers", Over.SHARE, "diet_shares"),
    "predator_pressure": _by_diet_stage(
        "t", "biomass eaten by the predators that live on", Over.TOTAL, "diet"),
    "prey_biomass": Measure(
        "t", "biomass in the domain at the start of a step", Over.MEAN, ("located_biomass",),
        "start", rows="prey", groupings=()),
    "landings": _by_fishery("landings of each fishery", "landings"),
    "discards": _by_fishery("discards of each fishery", "discards"),
    "landings_abundance": _by_fishery("fish landed by each fishery", "landed_fish", "fish"),
    "discards_abundance": _by_fishery("fish discarded by each fishery", "discarded_fish", "fish"),
    "resource_biomass": _resource("resource biomass before predation", Over.MEAN, "resource"),
    "resource_eaten": _resource("resource biomass eaten", Over.TOTAL, "resource_eaten"),
    "energy": Measure(
        "t", "energy budget of the survivors in the domain", Over.TOTAL, ("energy_flows",),
        axis="flow", needs="energy"),
    "maturity_age": _energy("years", "mean age at maturity", "maturity_ages", "mature_fish"),
    "maturity_size": _energy("cm", "mean length at maturity", "maturity_lengths", "mature_fish"),
    "gonad_share": _energy("1", "share of net energy for the gonads", "gonad_shares", "abundance"),
    "gonad_index": _energy("1", "gonad weight over body weight", "gonad_indices", "abundance"),
    "somatic_weight": _energy("g", "mean weight without the gonads", "body_grams", "abundance"),
    "lifetime_ingestion": _energy("g", "food eaten since birth", "lifetime_grams", "abundance"),
    "fecundity": Measure("eggs", "eggs from the gonads", Over.TOTAL, ("laid",), needs="energy"),
    "largest_size": Measure(
        "cm", "length of the longest fish", Over.MEAN, ("longest",), groupings=(), needs="energy"),
    **{name: _energy(f"{_BY_MASS}/year", f"mean {words} of a fish", f"fish_{part}", "fish_inside")
       for name, words, part in (("ingestion", "ingestion", "ingestion"),
                                 ("maintenance", "maintenance", "maintenance"),
                                 ("net_energy", "net energy", "net"))},
    **{f"school_{name}": _energy(
           f"{_BY_MASS}/step", f"{name.replace('_', ' ')} of a fish, as a mean of the schools",
           f"schools_{name.removesuffix('_energy')}", "schools_inside")
       for name in ("ingestion", "maintenance", "net_energy")},
    **{f"{stage}_net_energy": _energy(
           f"{_BY_MASS}/step", f"net energy of a fish, as a mean of the {stage} schools",
           f"{stage}_net", f"{stage}_schools")
       for stage in ("larval", "grown", "juvenile", "mature")},
    "trait_mean": _genetic(
        "1", "mean genetic value of each trait", Over.RATIO, "trait",
        "trait_sums", "fish_by_trait"),
    "trait_variance": _genetic(
        "1", "genetic variance of each trait", Over.VARIANCE, "trait",
        "squared_deviations", "deviations", "fish_by_trait"),
    "parent_trait": _genetic(
        "1", "mean genetic value of the parents, weighted by eggs", Over.RATIO, "trait",
        "parent_traits", "eggs_by_trait"),
    "newborn_trait": _genetic(
        "1", "mean genetic value of the new schools", Over.RATIO, "trait",
        "newborn_traits", "newborn_by_trait"),
    "allele_frequency": _genetic(
        "%", "frequency of each allele", Over.SHARE, "locus allele", "allele_copies"),
    "expected_heterozygosity": _genetic(
        "1", "chance that two alleles differ", Over.DIVERSITY, "locus", "allele_copies"),
    "observed_heterozygosity": _genetic(
        "1", "share of heterozygous fish", Over.RATIO, "locus", "heterozygotes", "fish_by_locus"),
    "accessible_biomass": Measure(
        "t", "biomass that each fleet selects, summed over the steps", Over.TOTAL,
        ("accessible",), "start", "fleet", needs="economy"),
    "harvested_biomass": Measure(
        "t", "biomass that each fleet landed or discarded", Over.TOTAL, ("harvested",),
        "start", "fleet", needs="economy"),
}
# fmt: on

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
LIFE_STAGES = ("eggs", "pre-recruits", "recruits")
STAGES_BY_MATURITY = ("eggs", "juveniles", "adults")  # those of OSMOSE 4.4
_EACH_STEP = "step"


@dataclass(frozen=True)
class Variable:
    """One output, named MEASURE[_by_GROUPING]...[_by_step]."""

    measure_name: str
    groupings: tuple[str, ...] = ()
    each_step: bool = False  # the steps of a record are kept apart

    @classmethod
    def named(cls, name: str) -> "Variable":
        """Raise KeyError if there is no such variable."""
        measure_name, *parts = name.split("_by_")
        each_step = parts[-1:] == [_EACH_STEP]
        groupings = tuple(parts[:-1] if each_step else parts)
        allowed = MEASURES[measure_name].groupings
        known = GROUPINGS if allowed is None else allowed
        if len(set(groupings) & set(known)) < len(groupings) or "region" in groupings[:-1]:
            raise KeyError(name)
        return cls(measure_name, groupings, each_step)

    @property
    def name(self) -> str:
        return "_by_".join([self.measure_name, *self.groupings, *[_EACH_STEP] * self.each_step])

    @property
    def classes(self) -> tuple[str, ...]:
        """The groupings that put each school in one class at most."""
        return tuple(grouping for grouping in self.groupings if grouping != "region")

    @property
    def measure(self) -> Measure:
        return MEASURES[self.measure_name]


ALWAYS = tuple(map(Variable, ("biomass", "abundance", "yield", "mean_size")))
