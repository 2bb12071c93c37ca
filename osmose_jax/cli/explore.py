"""`osmose-jax explore`."""

import dataclasses
import importlib.util
import logging
import os
import threading
import webbrowser
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from osmose_jax.cli import options, studies
from osmose_jax.cli.options import option
from osmose_jax.errors import InputError, Problem

REPLICATES = 10  # enough to tell a change from noise, and few enough to wait for


@dataclass(frozen=True)
class Simulation(options.Simulation):
    years: Annotated[
        int | None, option("--years", "N", "The last year [default: 30 after the spin-up].")
    ] = None


@dataclass(frozen=True)
class Branching(studies.Branching):
    replicates: Annotated[
        int | None,
        option("--replicates", "R", "[default: one for each set of --posterior-from, or 10]"),
    ] = None


def command(
    config: options.Config,
    port: Annotated[
        int, option("--port", "N", "Port on this machine [default: any free one].")
    ] = 0,
    no_browser: Annotated[bool, option("--no-browser", None, "Only print the address.")] = False,
    *,
    branching: Branching,
    simulation: Simulation,
) -> None:
    """Ask "what if" on a page in the browser, and watch the sea answer."""
    if not all(map(importlib.util.find_spec, ("shiny", "tomli_w"))):
        remedy = "Install the extra osmose-jax[explore]: in its clone, pip install '.[explore]'"
        raise InputError(Problem("the page needs Shiny and tomli-w", remedy))
    from osmose_jax.advice import LiveStudy
    from osmose_jax.config import with_overrides
    from osmose_jax.explorer import app, closures, saving

    model, settings = simulation.load(config), list(simulation.settings or ())
    if neutral := closures.neutral_keys(model):
        model = with_overrides(model, neutral)
        settings += [f"{key}={value}" for key, value in neutral.items()]
    if branching.replicates is None and branching.posterior_from is None:
        branching = dataclasses.replace(branching, replicates=REPLICATES)
    given = {
        "--set": settings,
        "--process": simulation.processes or (),
        "--from": [branching.spin_up],
        "--posterior-from": [branching.posterior_from],
    }
    words = [
        str(x) for flag, values in given.items() for value in values if value for x in (flag, value)
    ]

    def announce(address: str) -> None:
        print(address, flush=True)
        logging.getLogger("osmose_jax").info("The page is at this address. Ctrl-C stops it.")
        if not no_browser:  # a browser in the terminal would hold the server up
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with LiveStudy(
        model, years=simulation.years, backend=simulation.backend, **vars(branching)
    ) as study:
        app.serve(study, _title(config), saving.command(study, config, words), port, announce)


def _title(config: str) -> str:
    """A main file is known by its folder."""
    path = Path(os.path.abspath(os.path.expanduser(config)))
    return (path.parent if path.is_file() else path).name
