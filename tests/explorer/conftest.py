import os

import pytest

from osmose_jax.config.loading import presets
from tests.config.v4.small import Folder
from tests.explorer.browser import CHROMIUM, Server, Tab, chromium

REPLICATES = 5
TITLE = "<b onclick=x>bay & co"


@pytest.fixture(params=[*presets(), "west_florida", "benguela", "OSMOSE_CHANNEL"])
def any_model(request):
    """The name of a preset, or the path of one of Java's configurations."""
    if (name := request.param).isupper():
        return os.environ.get(name) or pytest.skip(f"{name} is not set")
    return name if name in presets() else request.getfixturevalue(name)


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not installed")
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def bay(tmp_path_factory):
    """A model with two species and two fleets, in a folder whose name looks like markup."""
    (folder := tmp_path_factory.mktemp("explorer") / TITLE).mkdir()
    return Folder(folder).write({"mortality.subdt": 1, "population.seeding.year.max": 4})


@pytest.fixture(scope="module")
def server(bay):
    options = (
        "--spin-up",
        4,
        "--years",
        10,
        "--replicates",
        REPLICATES,
        "--set",
        "species.K.sp0=1.3",
    )
    with Server(bay, *options) as started:
        yield started
        assert "Traceback" not in started.log, started.log


@pytest.fixture
def open_tab(browser):
    """Every page must end without an error, and without having asked another address."""
    tabs = []

    def opened(server, replicates=REPLICATES, **options):
        tabs.append(Tab(browser, server.address, **{"reduced_motion": "reduce"} | options))
        if replicates:
            tabs[-1].settle(replicates)
        return tabs[-1]

    yield opened
    for tab in tabs:
        tab.page.context.close()
    assert [fault for tab in tabs for fault in tab.faults] == []
