"""The Shiny application: it passes a page's moves to its `Tab`, and the answers back."""

import asyncio
import dataclasses
import json
import logging
import threading
import traceback
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from shiny import App, Inputs, Outputs, Session, reactive, render, req, ui

from osmose_jax.advice import LiveStudy
from osmose_jax.explorer import films, layout, saving, views
from osmose_jax.explorer.drafts import Draft
from osmose_jax.explorer.server import serve_until_interrupted
from osmose_jax.explorer.sessions import UNNAMED, Explorer, Scenario, Tab
from osmose_jax.output.report.page import note

PAUSE_SECONDS = 0.03  # between two looks at a run that is under way
logger = logging.getLogger("osmose_jax")


def serve(
    study: LiveStudy, title: str, command: str, port: int, ready: Callable[[str], None]
) -> None:
    """Serve the page until Ctrl-C. `ready` gets its address, before the spin-up has ended."""
    explorer = Explorer(study)

    def connect(input: Inputs, output: Outputs, session: Session) -> None:
        _Page(Tab(explorer), command, session)

    app = App(
        ui.page_html(layout.page(explorer, title)),
        connect,
        static_assets=Path(__file__).parent / "static",
    )
    spinning = threading.Thread(target=explorer.spin_up, name="osmose-jax-spin-up")

    def begin(address: str) -> None:
        spinning.start()
        ready(address)

    try:
        serve_until_interrupted(app, port, begin)
    finally:
        if kept := {name: each.reading.overrides for name, each in explorer.kept.items()}:
            print(saving.toml_text(kept, command), flush=True)  # in case they were not saved
        study.close()
        if spinning.is_alive():
            spinning.join()
    if explorer.failure is not None:
        raise explorer.failure


class _Page:
    """One open page."""

    def __init__(self, tab: Tab, command: str, session: Session) -> None:
        self._tab, self._explorer = tab, tab.explorer
        self._command, self._session = command, session
        self._input, self._study = session.input, tab.explorer.study
        self._answer, self._names = reactive.value[Any](None), reactive.value[Any]([])
        self._footage, self._usual_footage = reactive.value[Any](None), reactive.value[Any](None)
        self._sent: dict[str, Any] = {}
        self._parts: dict[reactive.Value, list[Any]] = {}
        self._listen()
        self._draw()
        self._following = asyncio.create_task(self._follow())
        session.on_ended(self._end)

    def _end(self) -> None:
        self._following.cancel()
        self._tab.close()

    def _listen(self) -> None:
        for name in ("draft", "view", "add_key", "keep", "open", "remove"):
            self._on(name, getattr(self, f"_on_{name}"))
        reactive.effect(self._send_film)

    def _on(self, name: str, act: Callable[[str], Any]) -> None:
        @reactive.effect
        @reactive.event(self._input[name])
        async def _() -> None:
            await act(str(self._input[name]()))

    async def _on_draft(self, text: str) -> None:
        try:
            message = json.loads(text)
            move, draft = int(message["move"]), Draft.of(message)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            return
        self._tab.ask(move, draft)

    async def _on_view(self, view: str) -> None:
        self._tab.want_film(view in ("map", "web"))

    async def _on_add_key(self, key: str) -> None:
        if offer := self._explorer.controls.catalogue.get(key):
            label = f"{offer.subject}: {offer.meaning}" if offer.subject else offer.meaning
            details = {"value": offer.value, "choices": offer.choices, "unit": offer.row.unit}
            await self._session.send_custom_message("key", {"key": key, "label": label, **details})

    async def _on_keep(self, name: str) -> None:
        self._tab.keep_as(name)

    async def _on_open(self, name: str) -> None:
        if scenario := self._explorer.kept.get(name):
            draft = dataclasses.asdict(scenario.reading.draft)
            await self._session.send_custom_message("draft", draft | {"name": name})
            for key in draft["keys"]:
                await self._on_add_key(key)

    async def _on_remove(self, name: str) -> None:
        self._explorer.remove(name)

    async def _follow(self) -> None:
        while True:
            await self._publish()
            try:
                await self._tab.advance(PAUSE_SECONDS)
            except Exception as error:
                logger.error("the page has met a fault:\n%s", traceback.format_exc())
                self._tab.give_up(error)

    async def _publish(self) -> None:
        tab, explorer = self._tab, self._explorer
        if (status := views.status(tab)) != self._sent:
            self._sent = status
            await self._session.send_custom_message("status", status)
        scenario, baseline = tab.scenario, explorer.baseline
        kept = {name: x.findings for name, x in explorer.kept.items() if x.findings is not None}
        # Each value, and the objects that it is made of.
        news: dict[reactive.Value, tuple[Any, list[Any]]] = {
            self._names: (list(explorer.kept), [explorer.kept]),
            self._footage: (scenario.footage, [scenario.footage]),
            self._usual_footage: (baseline.footage, [baseline.footage]),
        }
        if tab.is_settled and (findings := scenario.findings) is not None:  # or the last one stays
            answer = views.Answer(self._study, scenario, tab.move, findings, kept)
            news[self._answer] = answer, [tab.move, findings, explorer.kept, *kept.values()]
        for place, (_, parts) in list(news.items()):
            if list(map(id, parts)) == list(map(id, self._parts.get(place, []))):
                del news[place]
        if news:
            async with reactive.lock():
                for place, (value, parts) in news.items():
                    place.set(value)
                    self._parts[place] = parts
                await reactive.flush()

    async def _send_film(self) -> None:
        usual, model, layer = self._usual_footage(), self._study.model, self._input.layer()
        shown = usual if self._input.side() == "baseline" else self._footage()
        is_known = any(layer in list(group) for group in films.layers(model).values())
        if shown is None or usual is None or not is_known:
            await self._session.send_custom_message("film", {})
        else:
            await self._session.send_custom_message(
                "film", films.frames(model, shown, usual, layer)
            )

    def _draw(self) -> None:
        given, species = self._input, self._study.model.description.species

        def variable() -> str:
            return "yield" if given.variable() == "yield" else "biomass"

        def answer(view: str | None = None) -> views.Answer:
            req(view is None or view == given.view(), cancel_output=True)
            req(self._answer(), cancel_output=True)
            return self._answer()

        def web() -> list[Element]:
            shown, footage = answer("web"), self._footage()
            focus = {str(rank): name for rank, name in enumerate(species)}.get(str(given.focus()))
            return (
                [note("Following a replicate…")] if footage is None else shown.web(footage, focus)
            )

        self._show("curves", lambda: answer().curves(variable(), given.order() == "change"))
        self._show("gains", lambda: answer("gains").gains())
        self._show("web", web)
        self._show("sizes", lambda: answer("sizes").sizes())
        self._show("kept", lambda: answer("kept").compared(variable()))
        self._show("kept_list", lambda: views.kept_list(self._names(), self._command))
        self._show(
            "found", lambda: views.found(self._explorer.controls.catalogue, str(given.search()))
        )
        output = self._session.output
        for name, file, make in (
            ("scenario_file", saving.FILE, self._file),
            ("archive", "scenarios.zip", self._archive),
        ):
            output(id=name)(render.download_link(make, filename=file))

    def _show(self, name: str, elements: Callable[[], Sequence[Element]]) -> None:
        @self._session.output(id=name, suspend_when_hidden=False)
        @render.ui
        def _() -> Any:
            return ui.HTML(layout.markup(*elements()))

    def _scenarios(self) -> dict[str, Scenario]:
        """Return those that are kept, and the present one if it is another."""
        scenarios, present, name = dict(self._explorer.kept), self._tab.scenario, UNNAMED
        if present.reading.overrides and present not in scenarios.values():
            while name in scenarios:
                name += " too"
            scenarios[name] = present
        return scenarios

    def _toml(self) -> str:
        scenarios = {name: each.reading.overrides for name, each in self._scenarios().items()}
        return saving.toml_text(scenarios, self._command)

    def _file(self) -> Iterator[str]:
        yield self._toml()

    async def _archive(self) -> AsyncIterator[bytes]:
        branches = {name: each.branch for name, each in self._scenarios().items()}
        files = {saving.FILE: self._toml()}
        with reactive.isolate():
            answer, footage = self._answer(), self._footage()
        if answer is not None:
            files |= await asyncio.to_thread(answer.figures, footage)
        yield await asyncio.to_thread(saving.archive, self._study, branches, files)
