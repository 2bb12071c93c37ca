"""A field of the model, or one layer of it, as the sum of its sources."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from osmose_jax.building.ocean import bias
from osmose_jax.building.ocean.destination import Destination, Target
from osmose_jax.building.ocean.request import COLUMN, SURFACE, Depth, Link, refusal, years_text
from osmose_jax.building.ocean.sources import Files, Source
from osmose_jax.errors import counted


@dataclass(eq=False)
class Field:
    """Values are densities (t/km2) for biomass. It keeps the sums that the figure shows."""

    target: Target
    layer: int
    parts: list[tuple[Source, float]]  # each with its share
    destination: Destination
    correction: bias.Correction | None = None
    corrected: str = ""  # how, in words
    total_map: np.ndarray | float = 0.0
    # By year: means over the sea at each step, of the source, of it regridded, and of the result.
    series: dict[int, np.ndarray] = field(default_factory=dict)
    within: float = 0.0  # the source's integral over the model's sea, summed over those years

    @property
    def title(self) -> str:
        is_biomass = self.target.kind == "biomass"
        return self.target.name if is_biomass else f"{self.target.name}, layer {self.layer}"

    def year(self, year: int) -> np.ndarray:
        """Return the values by step and sea cell."""
        area, steps = self.destination.sea.area, self.destination.steps
        regridded, own = np.zeros((steps, len(area))), np.zeros(steps)
        for source, share in self.parts:
            found = source.year(year, steps)
            regridded += share * found.values
            own += share * found.within / np.where(found.wet_area > 0, found.wet_area, np.nan)
            self.within += share * found.within.mean()
        values = self.correction(regridded) if self.correction else regridded
        self.total_map = self.total_map + values.mean(axis=0)
        self.series[year] = np.array([own, *(np.array([regridded, values]) @ area / area.sum())])
        return values

    def correct(self, baseline: range | None) -> None:
        """From now on, give the model's present forcing on average over these years."""
        place, target = self.destination, self.target
        present = place.present(target, "--correct-bias compares the files with it.")
        if (layers := present.layers) and self.layer >= layers:
            message = f"the model's {target.name} has {counted(layers, 'layer')} to compare with"
            raise refusal("--correct-bias", message, "Ask for no more layers than that.")
        own = bias.present_years(present, place.steps, place.start, baseline)
        wanted = np.asarray(sum(present.year(year, place.steps, self.layer) for year in own))
        wanted = wanted / len(own) / (place.sea.area if target.kind == "biomass" else 1)
        years = baseline or range(1)
        found = np.asarray(sum(map(self.year, years))) / len(years)
        weights = place.sea.area * ~np.isnan(wanted)
        means = [np.nansum(each * weights) / (weights.sum() or 1) for each in (found, wanted)]
        if target.kind == "temperature":
            self.correction, change = bias.shifting(found, wanted), f"{means[1] - means[0]:+.3g}"
        else:
            self.correction = bias.scaling(found, wanted)
            change = f"x {means[1] / means[0]:.3g}" if means[0] else "from nothing"
        whose = "forcing" if len(own) == 1 else f"forcing in years {years_text(own)} of its run"
        when = years_text(baseline) if baseline else "the year"
        self.corrected = f"{change} on the whole, so that {when} matches the model's own {whose}"
        self.total_map, self.series, self.within = 0.0, {}, 0.0
        for source, _ in self.parts:
            source.forget_map()


def fields_of(
    links: list[Link], depths: dict[str, list[Depth]], files: Files, destination: Destination
) -> list[Field]:
    """Sources of one biomass add up. Those of temperature or oxygen are its layers, in order."""
    by_target: dict[Target, list[tuple[Source, float]]] = {}
    used = set()
    for link in links:
        target = destination.target(link.target)
        if link.share != 1 and target.kind != "biomass":
            raise refusal("--variable", f"{target.name} cannot take a share", "Remove it.")
        named = (
            x for x in depths if x.casefold() in (target.name.casefold(), link.target.casefold())
        )
        used.add(name := link.source if link.source in depths else next(named, ""))
        own = depths.get(name, [COLUMN if target.kind == "biomass" else SURFACE])
        if len(own) > 1 and target.kind == "biomass":
            remedy = "Say which field each is for, as in --depth temperature=bottom."
            raise refusal("--depth", f"{target.name} is given {len(own)} ranges", remedy)
        for depth in own:
            source = Source(files, link.source, target.kind, depth)
            by_target.setdefault(target, []).append((source, link.share))
    for name in depths.keys() - used:
        message = f"that of {name!r} applies to nothing" if name else "one applies to nothing"
        raise refusal("--depth", message, "Name a source or a target of --variable, or remove it.")
    return [*_layered(by_target, destination)]


def _layered(
    by_target: dict[Target, list[tuple[Source, float]]], destination: Destination
) -> Iterator[Field]:
    for target, parts in by_target.items():
        if target.kind == "biomass":
            yield Field(target, 0, parts, destination)
            continue
        if len(parts) < (needed := destination.layers_needed()):
            message = f"the species live in {needed} layers, but {target.name} gets {len(parts)}"
            remedy = (
                f"Give one range for each, as in --depth {target.name}=surface --depth "
                f"{target.name}=bottom, or one --variable for each, or change species.zlayer.sp#."
            )
            raise refusal("--depth", message, remedy)
        yield from (Field(target, at, [part], destination) for at, part in enumerate(parts))
