"""What each part of the page shows of an answer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, tostring

import numpy as np
import xarray as xr

from osmose_jax.advice import LiveStudy
from osmose_jax.analysis.structure import size_spectrum
from osmose_jax.analysis.studies import FEWEST_TO_TEST
from osmose_jax.errors import InputError, counted
from osmose_jax.explorer import charts, food_web, tables
from osmose_jax.explorer.changes import changes
from osmose_jax.explorer.drawing import legend
from osmose_jax.explorer.keys import Catalogue
from osmose_jax.explorer.sessions import Scenario, Tab
from osmose_jax.output.report.page import Content, note, tag


@dataclass(frozen=True, eq=False)
class Answer:
    """A scenario at one moment. It is drawn while more replicates arrive."""

    study: LiveStudy
    scenario: Scenario
    move: int
    findings: xr.Dataset
    kept: Mapping[str, xr.Dataset]

    @property
    def is_changed(self) -> bool:
        return bool(self.scenario.reading.overrides)

    @property
    def replicates(self) -> int:
        return self.findings.sizes["replicate"]

    @property
    def burn_in(self) -> int:
        return self.study.end - self.study.window

    @property
    def _last_years(self) -> str:
        return "the last year" if self.study.window == 1 else f"the last {self.study.window} years"

    def curves(self, variable: str, by_change: bool) -> list[Element]:
        others = {name: each for name, each in self.kept.items() if each is not self.findings}
        curves = charts.Curves(self.findings, self.is_changed, others, list(self.kept))
        text = "Years after the change. " * (self.study.model.dates.start is None)
        text += f"Lines are means of {counted(self.replicates, 'replicate')}"
        text += f", and bands span them all. {self._meaning() * self.is_changed}"
        whole = tag(
            "div",
            curves.legend(),
            tag("div", *curves.totals(), css="totals"),
            tag("h3", f"{charts.NAMES[variable]} by species ({charts.UNITS[variable]})"),
            tag("div", *curves.species(variable, by_change), css="panels"),
            note(text),
        )
        whole.attrib |= {"data-move": str(self.move), "data-replicates": str(self.replicates)}
        return [whole]

    def gains(self) -> list[Element]:
        hint = (
            []
            if self.is_changed
            else [note("This is the baseline. Move a slider to see who gains.")]
        )
        return [*hint, *tables.gains(self.findings), note(self._meaning())]

    def web(self, footage: xr.Dataset, focus: str | None) -> list[Element]:
        biomass = changes(self.findings, "biomass")
        least = food_web.LEAST_IN_FOCUS if focus else food_web.LEAST_SHARE
        text = (
            f"A line is {least:g}% or more of a predator's diet, and wider for more, in one "
            "replicate. Circles grow with biomass. Squares are plankton and other forced groups."
        )
        return [food_web.food_web(footage, self.burn_in, biomass, focus), note(text)]

    def sizes(self) -> list[Element]:
        shown = {"Baseline": (self.study.baseline, charts.USUAL)}
        if self.is_changed:
            shown["This scenario"] = self.scenario.branch, charts.PRESENT
        spectra = [
            (size_spectrum(x.results(self.replicates), self.burn_in), look)
            for x, look in shown.values()
        ]
        slope = changes(self.findings, "size_spectrum_slope").popitem()[1]
        text = f"All species together, in {self._last_years}."
        if np.isfinite(slope.usual + slope.value):
            text += f" From 10 cm on, the slope is {slope.value:.2f}"
            text += f", and {slope.usual:.2f} in the baseline." if self.is_changed else "."
        key = legend({name: look for name, (_, look) in shown.items()})
        return [key, charts.spectrum(spectra), note(text)]

    def compared(self, variable: str) -> list[Element]:
        columns = dict(self.kept)
        if self.is_changed and all(each is not self.findings for each in columns.values()):
            columns["This scenario"] = self.findings
        return [tables.side_by_side(columns, variable), note(self._meaning())] if columns else []

    def figures(self, footage: xr.Dataset | None) -> dict[str, str]:
        """Return as SVG files the figures that the report of a study lacks."""
        parts = {"size-spectrum.svg": self.sizes()}
        if footage is not None:
            parts["food-web.svg"] = self.web(footage, None)
        drawn = {name: next(x for x in each if x.tag == "svg") for name, each in parts.items()}
        return {name: tostring(svg, "unicode") for name, svg in drawn.items()}

    def _meaning(self) -> str:
        return (
            f"A change compares {self._last_years} with the baseline's. "
            "▲ and ▼ mark one that the model's noise does not explain, which takes "
            f"{FEWEST_TO_TEST} replicates to tell."
        )


def kept_list(names: list[str], command: str) -> list[Element]:
    items = []
    for name in names:
        buttons = (
            tag(
                "button",
                word,
                type="button",
                **{f"data-{word.lower()}": name, "aria-label": f"{word} {name}"},
            )
            for word in ("Open", "Remove")
        )
        items.append(tag("li", tag("b", name), *buttons, css="bar"))
    hint = (
        [] if names else [note("Name a scenario and press Keep, to compare it with others here.")]
    )
    words = [part for word in command.split(" ") for part in (" ", tag("span", word))]
    how = "Save scenarios to the folder where you started. This command then repeats them:"
    return [*hint, tag("ul", *items), note(how), tag("pre", *words[1:], id="command")]


def found(catalogue: Catalogue, query: str) -> list[Element]:
    if not query.strip():
        return []
    offers, count = catalogue.search(query)
    buttons = []
    for offer in offers:
        parts: list[Content] = [tag("b", f"{offer.subject}: ")] if offer.subject else []
        parts += [offer.meaning, tag("code", offer.key)]
        buttons.append(tag("button", *parts, type="button", **{"data-key": offer.key}))
    if not count:
        return [note("No key that a scenario can change here has these words.")]
    more = note(f"And {count - len(offers):,} more. Add a word, such as the name of a species.")
    return [*buttons, *[more] * (count > len(offers))]


def status(tab: Tab) -> dict[str, Any]:
    """Return what the header says: the work that is under way, and how far it is."""
    explorer, scenario = tab.explorer, tab.scenario
    study, share = explorer.study, None
    years = counted(study.end - study.start, "year")
    if (failure := tab.failure) is not None:
        cause = (
            failure if isinstance(failure, InputError) else f"{type(failure).__name__}: {failure}"
        )
        text = f"The run has failed: {cause}"
    elif not explorer.is_ready:
        share = explorer.spun_up
        text = f"Spinning up: year {share * study.start:.0f} of {study.start}"
        text = text if share else "Compiling the model, and starting its spin-up"
    elif not scenario.is_complete:
        share = (scenario.branch.progress + study.baseline.progress) / 2
        share = scenario.branch.progress if study.baseline.progress == 1 else share
        text = f"Running {years}: {scenario.replicates} of {study.replicates} replicates"
    else:
        text = f"{counted(study.replicates, 'replicate')} of {years}"
    if refused := len(tab.reading.errors):
        text += f", without {counted(refused, 'refused change')}"
    complete = all(each.is_complete for each in (scenario, *explorer.kept.values()))
    has_scenarios = bool(explorer.kept or scenario.reading.overrides)
    return {
        "move": tab.move,
        "text": text,
        "share": None if share is None else round(share, 3),
        "failed": failure is not None,
        "errors": tab.reading.errors | ({"name": tab.name_error} if tab.name_error else {}),
        "warnings": tab.reading.warnings,
        "keptAs": [name for name, each in explorer.kept.items() if each is scenario],
        "canSave": has_scenarios,
        "canDownload": has_scenarios and complete,
        "filming": scenario.film and round(scenario.film.progress, 2),
    }
