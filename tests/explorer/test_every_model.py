"""Every view of every model in Chromium. Each model is compiled twice, so this takes minutes."""

import os

import pytest
from playwright.sync_api import expect

from tests.explorer.browser import Server

pytestmark = pytest.mark.skipif(
    not os.environ.get("OSMOSE_EXPLORE_ALL"), reason="slow: set OSMOSE_EXPLORE_ALL=1"
)


def test_a_move_and_a_closure_are_answered_in_every_view(any_model, open_tab, tmp_path):
    with Server(any_model, "--spin-up", 8, "--years", 14, "--replicates", 2) as server:
        tab = open_tab(server, 2)
        tab[".lever input"].first.fill("1.5")
        if tab["#closing"].count():
            tab.drag((0.3, 0.2), (0.6, 0.45))
        tab.settle(2)
        tab.wait_for_film()
        assert tab["#status"].inner_text() == "2 replicates of 6 years"
        assert tab.change("Total catch (t a year)") != "no change"
        tab.keep("More fishing")
        for view, part in tab.VIEWS.items():
            tab.view(view)
            expect(tab[part].first).to_be_visible()
            tab.page.screenshot(path=tmp_path / f"{view}.png")
        assert tab.download("#archive").startswith(b"PK")
        assert "Traceback" not in server.log, server.log
