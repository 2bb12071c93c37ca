"""What all tabs share, and the scenario that one tab is following."""

import asyncio
import contextlib
import threading
import time
from concurrent.futures import CancelledError
from dataclasses import dataclass, field

import xarray as xr

from osmose_jax.advice import Branch, LiveStudy
from osmose_jax.analysis.studies import BASELINE
from osmose_jax.errors import InputError
from osmose_jax.explorer import films
from osmose_jax.explorer.drafts import Controls, Draft, Reading

UNNAMED = "What if"
MOST_KEPT, LONGEST_NAME = 8, 60
_RESERVED = (BASELINE, "limits", "spawning_limits", "this scenario")
# While replicates are arriving, comparing and drawing them must leave the cores to the model.
_LOOK_SECONDS, _STATISTICS_SHARE = 0.8, 0.15  # between two updates at least; of a core at most
_FILM_SECONDS = 4.0  # for which a film waits for the last replicate


@dataclass(eq=False)
class Scenario:
    """A branch, and the latest that is known of it."""

    reading: Reading
    branch: Branch
    findings: xr.Dataset | None = None  # with the baseline first
    film: Branch | None = None
    footage: xr.Dataset | None = None
    _next_look: float = 0.0
    _born: float = field(default_factory=time.monotonic)

    @property
    def replicates(self) -> int:
        return 0 if self.findings is None else self.findings.sizes["replicate"]

    @property
    def is_complete(self) -> bool:
        return self.replicates == self.branch.replicates

    @property
    def may_be_filmed(self) -> bool:
        """The curves come first."""
        is_slow = self.replicates > 0 and time.monotonic() > self._born + _FILM_SECONDS
        return self.is_complete or is_slow

    def catch_up(self, study: LiveStudy) -> None:
        """Take in what has finished since the last call."""
        ready, began = min(self.branch.finished, study.baseline.finished), time.monotonic()
        if ready > self.replicates and (ready == study.replicates or began > self._next_look):
            self.findings = study.compare({UNNAMED: self.branch})
            self._next_look = began + max(
                _LOOK_SECONDS, (time.monotonic() - began) / _STATISTICS_SHARE
            )
        if (film := self.film) is not None and film.finished:
            self.footage, self.film = film.results(), None

    def drop_film(self) -> None:
        if (film := self.film) is not None:
            film.cancel()
        self.film = self.footage = None


@dataclass(eq=False)
class Explorer:
    """The study, its baseline and the scenarios that have been kept."""

    study: LiveStudy
    kept: dict[str, Scenario] = field(default_factory=dict)
    tabs: set["Tab"] = field(default_factory=set)
    spun_up: float = 0.0  # as a share
    is_ready: bool = False
    failure: Exception | None = None

    def __post_init__(self) -> None:
        self.controls = Controls(self.study)
        self.baseline = Scenario(Reading(Draft()), self.study.baseline)
        self.catching_up = threading.Lock()

    def spin_up(self) -> None:
        try:
            self.study.spin_up(lambda share: setattr(self, "spun_up", share))
            self.is_ready = True
        except CancelledError:
            pass
        except Exception as error:  # the page says so, and the command when it ends
            self.failure = error

    def keep(self, name: str, scenario: Scenario) -> None:
        """Keep a scenario under a name, in place of any that had it."""
        name = " ".join(name.split())
        if not scenario.reading.overrides:
            raise InputError("Change something first: this is the baseline.")
        if not (name and name.isprintable() and len(name) <= LONGEST_NAME):
            raise InputError(f"Give it a name of up to {LONGEST_NAME} letters.")
        if name.lower() in _RESERVED:
            raise InputError(f"The name {name} is taken. Choose another.")
        if name not in self.kept and len(self.kept) == MOST_KEPT:
            raise InputError(f"{MOST_KEPT} scenarios are kept already. Remove one first.")
        self._replace(name, scenario)

    def remove(self, name: str) -> None:
        self._replace(name, None)

    def release(self, scenario: Scenario) -> None:
        """Stop whatever part of a scenario nobody is waiting for."""
        if scenario is not self.baseline and all(tab.scenario is not scenario for tab in self.tabs):
            scenario.drop_film()
            if scenario not in self.kept.values():
                scenario.branch.cancel()

    def _replace(self, name: str, scenario: Scenario | None) -> None:
        earlier = self.kept.get(name)
        # A new dictionary, since other threads may be reading the old one.
        changed = self.kept | {name: scenario}
        self.kept = {key: value for key, value in changed.items() if value is not None}
        if earlier is not None:
            self.release(earlier)
        for tab in self.tabs:
            tab.wake()


class Tab:
    """Follows the newest draft of one page. Drafts that arrive meanwhile replace each other."""

    def __init__(self, explorer: Explorer) -> None:
        self.explorer, self.scenario = explorer, explorer.baseline
        self.reading = self.scenario.reading
        self.move = 0  # the page's number for the draft that `scenario` answers
        self._asked: tuple[int, Draft] | None = None
        self.name_error = ""
        self._name: str | None = None  # under which the newest draft is to be kept
        self._fault: Exception | None = None
        self._wants_film = False
        self._woken = asyncio.Event()
        explorer.tabs.add(self)

    @property
    def is_settled(self) -> bool:
        """Whether the scenario is that of the newest draft."""
        return self._asked is None

    @property
    def failure(self) -> BaseException | None:
        branches = self.explorer.study.baseline, self.scenario.branch, self.scenario.film
        return next(
            (x.error for x in branches if x and x.error), self.explorer.failure or self._fault
        )

    def ask(self, move: int, draft: Draft) -> None:
        self._asked, self._fault, self.name_error = (move, draft), None, ""
        self.wake()

    def keep_as(self, name: str) -> None:
        self._name = name
        self.wake()

    def give_up(self, error: Exception) -> None:
        """Do nothing more until the next move."""
        self._asked, self._fault = None, error

    def want_film(self, wanted: bool) -> None:
        self._wants_film = wanted
        self.wake()

    def wake(self) -> None:
        self._woken.set()

    def close(self) -> None:
        self.explorer.tabs.discard(self)
        self.explorer.release(self.scenario)

    async def advance(self, pause: float) -> None:
        """Wait until there may be news, and take them in. With nothing running, wait for a move."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._woken.wait(), pause if self._is_busy() else None)
        self._woken.clear()
        if (asked := self._asked) is not None:
            self._follow(*await asyncio.to_thread(self.explorer.controls.read, asked[1]))
            self.move = asked[0]
            if self._asked is asked:
                self._asked = None
        if self._name is not None and self.is_settled:
            self._keep(self._name)
        if self.explorer.is_ready and self.is_settled and self._fault is None:
            await asyncio.to_thread(self._catch_up)

    def _keep(self, name: str) -> None:
        self._name, self.name_error = None, ""
        try:
            self.explorer.keep(name, self.scenario)
        except InputError as error:
            self.name_error = str(error)

    def _follow(self, reading: Reading, branch: Branch) -> None:
        """A scenario that is known already is not run again."""
        explorer, earlier = self.explorer, self.scenario
        known = explorer.baseline, earlier, *explorer.kept.values()
        alike = (each for each in known if each.reading.identity == reading.identity)
        self.scenario, self.reading = next(alike, None) or Scenario(reading, branch), reading
        explorer.release(earlier)

    def _watched(self) -> list[Scenario]:
        return [self.scenario, *self.explorer.kept.values(), self.explorer.baseline]

    def _unfilmed(self) -> list[Scenario]:
        wanted = (self.explorer.baseline, self.scenario) if self._wants_film else ()
        return [each for each in wanted if each.footage is None]

    def _catch_up(self) -> None:
        study = self.explorer.study
        with self.explorer.catching_up:
            for scenario in self._watched():
                scenario.branch.start()
                scenario.catch_up(study)
            for scenario in self._unfilmed():
                if scenario.film is None and scenario.may_be_filmed:
                    scenario.film = films.film_of(study, scenario.branch).start()

    def _is_busy(self) -> bool:
        explorer = self.explorer
        if self._fault or explorer.failure or explorer.study.baseline.error:
            return False
        waiting = [each for each in self._watched() if not each.is_complete]
        unseen = [each for each in self._unfilmed() if not (each.film and each.film.error)]
        return not self.is_settled or any(not each.branch.error for each in waiting + unseen)
