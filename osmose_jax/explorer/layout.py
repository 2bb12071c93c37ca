"""The page as it is before any answer. Every control is one of the browser's own."""

import json
from collections.abc import Iterable, Mapping
from importlib import resources
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from matplotlib import colormaps

from osmose_jax.config.lookup.reader import Reader
from osmose_jax.explorer import closures, films
from osmose_jax.explorer.charts import NAMES
from osmose_jax.explorer.drafts import CLOSURE, GENERAL
from osmose_jax.explorer.food_web import MOST_GROUPS
from osmose_jax.explorer.levers import ALL_FISHING, ALL_PLANKTON, FISHING, Lever
from osmose_jax.explorer.sessions import LONGEST_NAME, Explorer
from osmose_jax.output.report.page import Content, tag

VIEWS = {"map": "Map", "gains": "Who gains", "web": "Food web", "sizes": "Sizes", "kept": "Compare"}
MANY = 15  # sliders of a group, beyond which it gets a filter
_FEW = 4  # more sliders of plankton are folded away at first


def markup(*elements: Element) -> str:
    """Elements are trees, in which no name can become markup."""
    return "".join(ElementTree.tostring(each, "unicode", method="html") for each in elements)


def page(explorer: Explorer, title: str) -> str:
    """Return the document, with a place for Shiny's scripts."""
    style = resources.files("osmose_jax.output.report").joinpath("style.css").read_text("utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{title}: osmose-jax explore"),
        Element("meta", name="shiny-dependency-placeholder", content=""),
        tag("link", rel="icon", href="data:,"),
        tag("style", style),
        tag("link", rel="stylesheet", href="explorer.css"),
        tag("script", src="controls.js", type="module"),
    )
    main = tag("main", _controls(explorer), _answer(explorer), _views(explorer))
    return "<!doctype html>\n" + markup(
        tag("html", head, tag("body", _header(title), main), lang="en")
    )


def _header(title: str) -> Element:
    status = tag(
        "div",
        tag("p", "Starting…", id="status", role="status"),
        tag("progress", id="progress", max="1", **{"aria-label": "Progress"}),
        css="status",
    )
    names = tag("div", tag("p", "osmose-jax · explore", css="kind"), tag("h1", title))
    downloads = (
        tag(
            "a",
            text,
            id=name,
            href="",
            download="",
            css="shiny-download-link button",
            **{"aria-disabled": "true"},
        )
        for name, text in (("scenario_file", "Save scenarios"), ("archive", "Figures and tables"))
    )
    return tag("header", names, status, *downloads)


def _controls(explorer: Explorer) -> Element:
    groups: dict[str, list[Lever]] = {}
    for lever in explorer.controls.levers.values():
        groups.setdefault(lever.group, []).append(lever)
    search = tag(
        "details",
        tag("summary", "Any other key"),
        tag("div", id="keys"),
        _field(
            "search",
            "Search by description",
            type="search",
            placeholder="growth, larval mortality…",
        ),
        tag("div", id="found", css="shiny-html-output"),
        open="",
    )
    keep = tag(
        "form",
        _field("name", "Name of this scenario", type="text", maxlength=str(LONGEST_NAME)),
        tag("button", "Keep"),
        _message("name"),
        tag("p", id="kept-as", css="note", role="status"),
        id="keep",
    )
    heading = tag("div", tag("h2", "What if…"), _button("reset", "Reset"), css="bar")
    sliders = (_group(name, levers) for name, levers in groups.items())
    body = tag("div", _message(GENERAL), *sliders, search, css="scroll")
    return tag("section", heading, body, keep, id="controls", **{"aria-label": "What if"})


def _group(name: str, levers: list[Lever]) -> Element:
    masters = [_slider(x, "lever all") for x in levers if x.name in (ALL_FISHING, ALL_PLANKTON)]
    members = [_slider(x, "lever") for x in levers if x.name not in (ALL_FISHING, ALL_PLANKTON)]
    if len(members) > MANY:
        finder = {"aria-label": f"Find among {name}", "placeholder": f"Find among {len(members)}…"}
        members = [
            tag("input", type="search", css="filter", **finder),
            tag("div", *members, css="long"),
        ]
    if masters and name != FISHING and len(levers) > _FEW:
        members = [tag("details", tag("summary", "Each group"), *members, css="inner")]
    return tag("details", tag("summary", name), *masters, *members, open="")


def _slider(lever: Lever, css: str) -> Element:
    scale = lever.scale
    numbers = {"min": scale.least, "max": scale.most, "step": scale.step, "value": scale.rest}
    attributes = {name: f"{value:g}" for name, value in numbers.items()}
    attributes |= {"data-reading": scale.reading, "aria-label": f"{lever.group}: {lever.label}"}
    attributes |= {"aria-describedby": f"message-{lever.name}", "autocomplete": "off"}
    slider = tag("input", type="range", id=lever.name, **attributes)
    label = tag("label", lever.label, title=lever.label, **{"for": lever.name})
    return tag("div", label, slider, tag("span", css="reading"), _message(lever.name), css=css)


def _answer(explorer: Explorer) -> Element:
    order = {"model": "In the model's order", "change": "Largest change first"}
    many = len(explorer.study.model.description.species) > MOST_GROUPS
    bar = tag(
        "div",
        _choice("variable", "What the curves show", NAMES),
        _menu("order", "Order of the species", dict(reversed(order.items())) if many else order),
        css="bar",
    )
    curves = tag(
        "div", tag("div", id="curves", css="shiny-html-output"), css="scroll", tabindex="0"
    )
    return tag("section", bar, curves, id="answer", **{"aria-label": "Curves"})


def _views(explorer: Explorer) -> Element:
    species = explorer.study.model.description.species
    whole = "The whole web" if len(species) < MOST_GROUPS else "The largest groups"
    focus = _menu(
        "focus", "Part of the web", {"": whole} | {str(k): x for k, x in enumerate(species)}
    )
    own = {
        "map": _map(explorer),
        "web": [tag("div", focus, css="bar")],
        "kept": [_output("kept_list")],
    }
    panes = [
        tag(
            "div",
            *own.get(name, ()),
            *[_output(name)] * (name != "map"),
            css="pane scroll",
            id=f"{name}-pane",
            tabindex="0",
        )
        for name in VIEWS
    ]
    return tag(
        "section", _choice("view", "View", VIEWS), *panes, id="views", **{"aria-label": "The sea"}
    )


def _map(explorer: Explorer) -> list[Element]:
    model = explorer.study.model
    colours = colormaps["YlGnBu"](range(256), bytes=True)[:, :3].tolist()
    sea = closures.outline(model) | {"colours": colours, "canClose": closures.can_close(model)}
    layer = tag("select", id="layer", **{"aria-label": "What the map shows"})
    for title, labels in films.layers(model).items():
        layer.append(tag("optgroup", *_options(labels), label=title))
    side = _menu("side", "Whose sea", {"scenario": "This scenario", "baseline": "Baseline"})
    described = {
        "aria-label": "Map of the sea",
        "aria-describedby": "drawing",
        "data-sea": json.dumps(sea),
    }
    return [
        tag("div", layer, side, css="bar"),
        tag(
            "div",
            tag("canvas", id="sea", tabindex="0", role="application", **described),
            id="frame",
        ),
        tag(
            "div",
            _button("play", "Pause"),
            tag("input", type="range", id="moment", min="0", max="0", **{"aria-label": "Time"}),
            tag("span", id="date"),
            _button("picture", "PNG", title="Download this picture"),
            css="bar",
        ),
        _closure(explorer),
    ]


def _closure(explorer: Explorer) -> Element:
    model = explorer.study.model
    if not closures.can_close(model):
        return tag(
            "p",
            "The map shows one replicate. This model has no closures.",
            css="note",
            id="drawing",
        )
    fleets = model.description.fisheries
    ways = {k: f"Effort {v}" for k, v in closures.DISPLACEMENTS.items() if fleets or k != "choice"}
    usual = Reader(model.description.configuration).get(closures.DISPLACEMENT)
    effort = _menu("effort", "What becomes of the closed effort", {usual: ways[usual]} | ways)
    boxes = [
        tag("label", tag("input", type="checkbox", value=x, checked="", autocomplete="off"), x)
        for x in fleets
    ]
    gears = [
        tag(
            "fieldset",
            tag("legend", "Closed to", _button("every", "all or none")),
            *boxes,
            id="gears",
        )
    ] * bool(fleets)
    how = "Drag on the map to close an area to fishing. By keyboard, use the arrows and Space."
    bar = tag("div", effort, _button("undo", "Undo"), _button("reopen", "Open all"), css="bar")
    return tag(
        "div", tag("p", how, css="note", id="drawing"), bar, *gears, _message(CLOSURE), id="closing"
    )


def _output(name: str) -> Element:
    return tag("div", id=name, css="shiny-html-output")


def _message(control: str) -> Element:
    return tag("p", css="message", id=f"message-{control}", **{"aria-live": "polite"})


def _button(name: str, text: Content, **attributes: str) -> Element:
    return tag("button", text, id=name, type="button", **attributes)


def _field(name: str, label: str, **attributes: str) -> Element:
    attributes = {"placeholder": label, "aria-label": label, "autocomplete": "off"} | attributes
    return tag("input", id=name, **attributes)


def _options(labels: Mapping[str, str]) -> Iterable[Element]:
    return (tag("option", label, value=value) for value, label in labels.items())


def _menu(name: str, label: str, labels: Mapping[str, str]) -> Element:
    return tag("select", *_options(labels), id=name, autocomplete="off", **{"aria-label": label})


def _choice(name: str, label: str, labels: Mapping[str, str]) -> Element:
    """Radio buttons that look like tabs, of which Shiny reports the chosen one."""
    alike = {"type": "radio", "name": name, "autocomplete": "off"}
    inputs = [Element("input", alike, value=value) for value in labels]
    inputs[0].set("checked", "")
    buttons = (
        tag("label", each, tag("span", text))
        for each, text in zip(inputs, labels.values(), strict=True)
    )
    return tag(
        "div",
        *buttons,
        id=name,
        css="shiny-input-radiogroup tabs",
        role="radiogroup",
        **{"aria-label": label},
    )
