"""A scenario's change from the baseline, as the page words it."""

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import xarray as xr

from osmose_jax.analysis.studies import FEWEST_TO_TEST, compared
from osmose_jax.output.report.page import tag


@dataclass(frozen=True)
class Change:
    """One quantity of a scenario, beside the baseline's."""

    usual: float
    value: float
    percent: float
    is_clear: bool
    is_tested: bool  # whether there are enough replicates to tell

    @property
    def size(self) -> float:
        """For sorting. A rise from nothing has no percentage."""
        return self.percent if math.isfinite(self.percent) else 1e9 * (self.value > self.usual)

    def badge(self) -> Element:
        """Say the change by a sign and words, and not by colour alone."""
        if self.value == self.usual:
            return tag("span", "no change", css="change same")
        amount = "from none"
        if math.isfinite(self.percent):
            amount = f"{self.percent:+,.{int(abs(self.percent) < 9.95)}f}%".replace("-", "\u2212")
        if self.is_clear:
            mark, kind = ("▲", "gain") if self.value > self.usual else ("▼", "loss")
            return tag("span", f"{mark} {amount}", css=f"change {kind}")
        doubt = "within noise" if self.is_tested else "not yet sure"
        return tag("span", f"{amount} ", tag("small", doubt), css="change noise")


def changes(findings: xr.Dataset, variable: str) -> dict[str, Change]:
    """Return the changes of the second scenario, by the species or fleet."""
    own, is_tested = compared(findings, variable), findings.sizes["replicate"] >= FEWEST_TO_TEST
    columns = *own["value"].values[:2], own["percent"].values[1], own["clear"].values[1]
    rows = zip(own["component"].values.tolist(), *(each.tolist() for each in columns), strict=True)
    return {
        name: Change(usual, value, percent, clear, is_tested)
        for name, usual, value, percent, clear in rows
    }
