"""What the experiments of Shin & Cury 2001 share: options, published figures and reporting."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib.figure
import numpy as np
import xarray as xr

import osmose_jax
from osmose_jax.analysis import stability
from osmose_jax.analysis.inference import estimate

REFERENCE, REDUNDANT, PAIR = "shin-cury-2001", "shin-cury-2001-redundant", "shin-cury-2001-pair"
# What turns any of those into the reading of the preset shin-cury-2001-refit.
REFIT = {
    "reproduction.ageing.first": "true",
    "carryingcapacity.weight.age": "1",
    "mortality.starvation.rate.max": 10,
    "growth.age0.weight": "growing",
    "population.initialization.spectrum.intercept": 25,
}
FISHED = {"mortality.fishing.rate.sp0": 5}
STRUCTURE = {"output.variables": "spawning_biomass,recruits,abundance_by_age,abundance_by_size"}
TOLERANCE = 0.2  # a published figure counts as reproduced when ours is within this share of it

# Mean biomass (t) and CV.
TABLE_II = {
    "species1": (1.868e7, 2.089),
    "species2": (1.812e7, 0.326),
    "species3": (1.327e7, 0.382),
    "species4": (2.036e7, 0.339),
    "species5": (7.239e6, 1.061),
    "species6": (1.096e7, 1.085),
    "species7": (8.891e6, 1.058),
    "total": (9.753e7, 0.348),
}
TABLE_II_EXPECTED_CV = 0.439
TABLE_III = {
    "species1": (1.519e7, 1.392),
    "species1b": (1.533e7, 1.279),
    "species2": (2.592e7, 0.315),
    "species3": (1.313e7, 0.397),
    "species4": (2.305e7, 0.378),
    "species5": (6.322e6, 0.792),
    "species6": (1.012e7, 0.691),
    "species7": (7.735e6, 0.776),
    "total": (1.167e8, 0.286),
}
FISHED_TOTAL = {"total": (9.887e7, 0.313)}
FISHED_TWINS = {"species1": 1.028e7, "species1b": 1.681e7}


@dataclass
class Experiment:
    """The options of one script, and the table of published and simulated figures that it makes."""

    name: str
    out: Path
    replicates: int
    years: int
    quick: bool
    settings: dict[str, Any]
    seed: int
    rows: list[tuple[str, str, str, str]] = field(default_factory=list)

    @classmethod
    def from_command_line(
        cls, name: str, description: str | None, arguments: list[str] | None, replicates: int = 100
    ) -> "Experiment":
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--out", type=Path, default=Path("results/shin-cury"))
        parser.add_argument("--replicates", type=int, help=f"default: {replicates}")
        parser.add_argument("--seed", type=int, default=1, help="the settings were fitted with 0")
        parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
        parser.add_argument("--first", action="store_true", help=f"read the paper as {REFERENCE}")
        parser.add_argument("--quick", action="store_true", help="a short trial of the script")
        options = parser.parse_args(arguments)
        options.out.mkdir(parents=True, exist_ok=True)
        settings = {} if options.first else dict(REFIT)
        settings |= dict(setting.partition("=")[::2] for setting in options.set)
        replicates = options.replicates or (3 if options.quick else replicates)
        years = 50 if options.quick else 200
        return cls(name, options.out, replicates, years, options.quick, settings, options.seed)

    def load(self, preset: str, overrides: dict[str, Any] | None = None) -> osmose_jax.Model:
        length = {"simulation.time.nyear": self.years}
        return osmose_jax.load(preset, self.settings | length | (overrides or {}))

    def run(self, preset: str, overrides: dict[str, Any] | None = None) -> xr.Dataset:
        model = self.load(preset, overrides)
        return osmose_jax.run(model, replicates=self.replicates, seed=self.seed, progress=True)

    def sweep(self, preset: str, design: list[dict[str, Any]], **options: Any) -> xr.Dataset:
        options = {"replicates": self.replicates, "seed": self.seed, "progress": True} | options
        return osmose_jax.sweep(self.load(preset), design=design, **options)

    def compare(self, what: str, published: float, values: xr.DataArray, unit: float = 1) -> None:
        """Add a published number beside the mean of `values` over the replicates."""
        holds = abs(float(values.mean()) / published - 1) <= TOLERANCE
        self.claim(what, f"{published / unit:#.3g}", interval(values / unit), holds)

    def compare_table(self, table: dict[str, tuple[float, float]], statistics: xr.Dataset) -> None:
        for name, (biomass, _) in table.items():
            self.compare(
                f"Biomass, {name} (1e7 t)", biomass, part(statistics, "biomass", name), 1e7
            )
        for name, (_, cv) in table.items():
            self.compare(f"CV, {name}", cv, part(statistics, "cv", name))

    def claim(self, what: str, published: str, ours: str, holds: Any) -> None:
        """Add a row. `holds` is None where the paper gives nothing to compare with."""
        verdict = "" if holds is None else "reproduced" if holds else "not reproduced"
        self.rows.append((what, published, ours, verdict))

    def save(self, figure: matplotlib.figure.Figure, name: str) -> None:
        figure.savefig(self.out / f"shin-cury-{name}.png", dpi=90)

    def report(self, *further_tables: str) -> None:
        """Print the tables, and write them to NAME.md."""
        table = markdown(("", "Paper", "Here (95% interval)", ""), self.rows)
        title = f"{self.replicates} replicates of {self.years} years"
        text = "\n\n".join([title, table, *further_tables])
        (self.out / f"{self.name}.md").write_text(f"{text}\n", encoding="utf-8")
        print(text)


def variability(results: xr.Dataset) -> xr.Dataset:
    """Return the paper's statistics, whose sums run from the first year."""
    return stability.variability(results, burn_in=0)


def markdown(header: tuple[str, ...], rows: Sequence[tuple[str, ...]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ("---",) * len(header), *rows])


def part(statistics: xr.Dataset, name: str, species: str) -> xr.DataArray:
    """Return `biomass` or `cv` of one species, or of the "total"."""
    if species == "total":
        return statistics[f"total_{name}"]
    return statistics[name].sel(species=species, drop=True)


def bounds(values: xr.DataArray) -> xr.DataArray:
    """Return the mean over replicates and the ends of its interval, along the first axis."""
    name = values.name or "values"
    estimates = estimate(values.to_dataset(name=name))[name]
    return estimates.sel(estimate=["mean", "low", "high"]).transpose("estimate", ...)


def interval(values: xr.DataArray) -> str:
    mean, low, high = (f"{value:#.3g}".rstrip(".") for value in bounds(values).values)
    return "-" if mean == "nan" else mean if low == "nan" else f"{mean} ({low} to {high})"


def count(happened: xr.DataArray) -> str:
    return f"{int(happened.sum())} of {happened.size}"


def new_figure(columns: int = 1, rows: int = 1, **options: Any) -> tuple[Any, Any]:
    size = (9 if columns < 3 else 11, 1 + 2.8 * rows)
    figure = matplotlib.figure.Figure(size, layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def plot_biomass(axes: Any, biomass: xr.DataArray, title: str) -> None:
    """Draw each species of one replicate, and their total, on a log scale."""
    for name in biomass["species"].values:
        axes.plot(biomass["time"], biomass.sel(species=name), linewidth=0.7, label=name)
    axes.plot(biomass["time"], biomass.sum("species"), "k", linewidth=1.4, label="total")
    axes.set(yscale="log", xlabel="Year", ylabel="Biomass (t)", title=title)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def plot_table(table: dict[str, tuple[float, float]], statistics: xr.Dataset, title: str) -> Any:
    """Return a figure of a published table beside our means and their intervals."""
    figure, panels = new_figure(2, sharey=True)
    for column, (name, label) in enumerate({"biomass": "Mean biomass (t)", "cv": "CV"}.items()):
        mean, low, high = np.transpose([bounds(part(statistics, name, row)) for row in table])
        axes = panels[column]
        axes.errorbar(mean, list(table), xerr=[mean - low, high - mean], fmt="o", label="here")
        axes.plot([row[column] for row in table.values()], list(table), "kx", label="paper")
        axes.set(xlabel=label, xscale="log" if name == "biomass" else "linear")
    panels[0].invert_yaxis()
    panels[0].legend()
    figure.suptitle(title)
    return figure
