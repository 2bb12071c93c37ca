"""The variables of FishMIP, and what a model needs to write them.

The source is the ISIMIP3 protocol (ISI-MIP/isimip-protocol-3), sector marine-fishery_regional.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

FOLDER = "fishmip"
GROUPS = ("pelagic", "demersal")
WEIGHT_BINS = (1.0, 10.0, 100.0, 1e3, 1e4, 1e5)  # g; lower bounds, the last bin being open
REFERENCE_YEARS = {"ISIMIP3a": 1901, "ISIMIP3b": 1601}  # of the time axis, by protocol

_LENGTHS = (
    ("30cm", "Small", "<30cm", (0, 30)),
    ("30to90cm", "Medium", ">=30cm and <90cm", (30, 90)),
    ("90cm", "Large", ">=90cm", (90, math.inf)),
)


class Consumer(NamedTuple):
    """A species that the files count."""

    name: str
    kind: str  # its dimension in the results: "species", "background" or "resource"
    group: str | None  # one of `GROUPS`
    linf: float | None  # cm


class Output(NamedTuple):
    """One variable, and so one file."""

    name: str
    long_name: str
    is_catch: bool
    by_weight: bool = False
    group: str | None = None
    lengths: tuple[float, float] | None = None  # of L infinity, in cm; the upper one is left out

    def counts(self, consumer: Consumer) -> bool | None:
        """Whether it includes a consumer, or None if that cannot be told."""
        if self.is_catch and consumer.kind == "resource":
            return False
        if self.group is None:
            return True
        if consumer.group != self.group:
            return None if consumer.group is None else False
        if self.lengths is None:
            return True
        return None if consumer.linf is None else self.lengths[0] <= consumer.linf < self.lengths[1]


def _outputs(is_catch: bool) -> list[Output]:
    letter, word = ("c", "Catch") if is_catch else ("b", "Biomass")
    outputs = []
    for group in GROUPS:
        title = group.capitalize()
        total = f"Total {title} {word}" + " Density" * (not is_catch)
        outputs.append(Output(f"t{group[0]}{letter}", total, is_catch, group=group))
        for suffix, size, limits, lengths in _LENGTHS:
            long_name = f"{word} Density of {size} {title}s {limits}"
            name = f"{letter}{group[0]}{suffix}"
            outputs.append(Output(name, long_name, is_catch, group=group, lengths=lengths))
    return outputs


OUTPUTS = (
    Output("tcb", "Total Consumer Biomass Density", False),
    Output("tcblog10", "Total Consumer Biomass Density in log10 Weight Bins", False, True),
    *_outputs(False),
    Output("tc", "Total Catch (all commercial functional groups / size classes)", True),
    Output("tclog10", "Total Catch in log10 Weight Bins", True, True),
    *_outputs(True),
)


@dataclass(frozen=True)
class FishMIP:
    """The settings of `output.fishmip.*`. Compiled code does not read them."""

    protocol: str  # a key of `REFERENCE_YEARS`
    experiment: str  # the part of a file's name before its variable
    region: str
    consumers: tuple[Consumer, ...]
    attributes: tuple[tuple[str, str], ...] = ()  # of every file

    @property
    def outputs(self) -> list[Output]:
        """Those for which no mark is missing."""
        return [each for each in OUTPUTS if None not in map(each.counts, self.consumers)]

    def file_name(self, variable: str, years: str) -> str:
        return f"{self.experiment}_{variable}_{self.region}_monthly_{years}.nc"
