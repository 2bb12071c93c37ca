"""The HTML page. It is built as a tree of elements, so no text can become markup."""

import base64
import math
from collections.abc import Sequence
from importlib import resources
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from matplotlib.figure import Figure

from osmose_jax.output.plots.style import WIDTH, compact
from osmose_jax.output.report.svg import svg_text

# The browser itself then refuses any script, and anything from outside the file.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"

Content = Element | str


def tag(name: str, *content: Content, css: str = "", **attributes: str) -> Element:
    element = Element(name, attributes | ({"class": css} if css else {}))
    for part in content:
        if not isinstance(part, str):
            element.append(part)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + part
        else:
            element.text = (element.text or "") + part
    return element


class Page:
    """A heading with key figures, then sections, each of which gets a link in the menu."""

    def __init__(self, title: str) -> None:
        self.title, self.kind, self.summary = title, "", ""
        self._cards, self._main = tag("dl", css="cards"), tag("main")
        self._sections: dict[str, Element] = {}

    def card(self, label: str, value: str, note: str = "", alert: bool = False) -> None:
        parts = tag("dt", label), tag("dd", value), tag("dd", note, css="note")
        self._cards.append(tag("div", *parts, css="alert" if alert else ""))

    def add(self, section: str, *content: Element) -> None:
        """Append to a section, which begins with its first content."""
        if section not in self._sections:
            anchor = section.lower().replace(" ", "-")
            self._sections[section] = tag("section", tag("h2", section), id=anchor)
            self._main.append(self._sections[section])
        self._sections[section].extend(content)

    def html(self) -> str:
        style = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
        head = tag(
            "head",
            tag("meta", charset="utf-8"),
            Element("meta", {"http-equiv": "Content-Security-Policy", "content": POLICY}),
            Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
            tag("title", f"{self.title}: osmose-jax report"),
            tag("link", rel="icon", href="data:,"),
            tag("style", style),
        )
        kind = tag("p", f"osmose-jax · {self.kind}", css="kind")
        header = tag("header", kind, tag("h1", self.title), tag("p", self.summary), self._cards)
        links = (tag("a", name, href=f"#{s.get('id')}") for name, s in self._sections.items())
        root = tag("html", head, tag("body", header, tag("nav", *links), self._main), lang="en")
        return f"<!doctype html>\n{ElementTree.tostring(root, 'unicode', method='html')}\n"


def picture(figure: Figure, caption: str = "") -> Element:
    heading = figure.texts[0].get_text().replace(r"\$", "$")
    width, height = (f"{100 * inches:.0f}" for inches in figure.get_size_inches())
    source = _data("image/svg+xml", svg_text(figure))
    image = tag("img", src=source, alt=heading, width=width, height=height)
    if figure.get_figwidth() > WIDTH:  # it scrolls, so that its labels keep their size
        image.set("style", f"min-width: {width}px")
    return tag("figure", tag("div", image, css="scroll"), tag("figcaption", caption))


def table(header: Sequence[str], rows: Sequence[Sequence[Content]], words: int = 1) -> Element:
    """The first `words` columns hold text, and the others numbers."""

    def row(cell: str, values: Sequence[Content]) -> Element:
        return tag("tr", *(tag(cell, v, css="n" * (i >= words)) for i, v in enumerate(values)))

    body = tag("tbody", *(row("td", values) for values in rows))
    return tag("div", tag("table", tag("thead", row("th", header)), body), css="scroll rows")


def folded(summary: str, *content: Element) -> Element:
    return tag("details", tag("summary", summary), *content)


def note(*content: Content) -> Element:
    return tag("p", *content, css="note")


def download(name: str, text: str) -> Element:
    return tag("a", name, download=name, href=_data("text/csv", text))


def number(value: float) -> str:
    """Three significant digits, or all those before the point."""
    if not math.isfinite(value):
        return "-"
    if 999.5 <= abs(value) < 1e10:
        return f"{value:,.0f}"
    return f"{value:#.3g}".rstrip(".") if 1e-3 <= abs(value) < 1e3 else compact(value)


def tonnes(value: float) -> str:
    return f"{number(value / 1e6)} million t" if value >= 1e6 else f"{number(value)} t"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _data(kind: str, text: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(text.encode('utf-8', 'replace')).decode()}"
