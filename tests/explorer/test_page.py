"""Chromium works the page of a real `osmose-jax explore`. The tests share one server."""

import http.client
import io
import json
import shlex
import subprocess
import sys
import time
import tomllib
import zipfile
from urllib.parse import urlsplit
from xml.etree import ElementTree

import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from playwright.sync_api import expect

from tests.advice.stock import SETTINGS
from tests.explorer.browser import Server, Tab
from tests.explorer.conftest import REPLICATES, TITLE
from tests.tiny import write_rows

LARVAE = "mortality.additional.larva.rate.sp0"
MARKUP = '<img src=x onerror="alert(1)"> = [a]'


@pytest.fixture(scope="module")
def first_tab(browser, server):
    return Tab(browser, server.address, reduced_motion="reduce")


@pytest.fixture
def tab(first_tab):
    """One page, which is put back as it was, since loading another takes seconds."""
    first_tab.settle(REPLICATES)
    yield first_tab
    first_tab["#reset"].click()
    for view in ("Biomass", "Map"):
        first_tab.view(view)
    assert first_tab.faults == []


def pixels(tab):
    return tab["#sea"].evaluate("canvas => canvas.toDataURL()")


def test_a_slider_is_answered_in_every_view(tab):
    assert tab["h1"].inner_text() == TITLE
    assert tab[".change"].count() == 0
    tab.move("Fleets: trawl", 0)
    tab.settle(REPLICATES)
    assert tab["#answer polygon"].count() == 2 * 4  # two bands for two totals and two species
    tab.view("Catch")
    expect(tab["h3"]).to_contain_text("Catch")
    assert tab.change("cod") == "▼ \u2212100%"
    tab.view("Who gains")
    expect(tab["#gains tr:has(th:text-is('cod'))"]).to_contain_text("▼ \u2212100%")
    expect(tab["#gains tr:has(th:text-is('trawl'))"]).to_contain_text("▼ \u2212100%")
    tab.view("Food web")
    expect(tab["#web svg"]).to_contain_text("of the diet of cod")
    tab.view("Sizes")
    expect(tab["#sizes polyline"]).to_have_count(2)

    tab["#reset"].click()
    tab.set_key("sprat larva", LARVAE, "3.0001")
    tab.view("Biomass")
    tab.settle(REPLICATES)
    expect(tab["#answer"]).to_contain_text("within noise")


def test_the_map_plays_and_a_closure_keeps_the_chosen_gear_out(tab):
    tab.wait_for_film()
    first = pixels(tab)
    tab["#play"].click()
    expect(tab["#date"]).not_to_have_text("Year 1, Jan")
    tab["#play"].click()
    assert pixels(tab) != first

    tab["#every"].click()
    tab.page.get_by_role("checkbox", name="trawl").check()
    tab["#sea"].focus()  # the cursor is in the third row and column, and goes to the north-west
    for key in ("Space", "ArrowUp", "ArrowUp", "ArrowLeft", "ArrowLeft", "Space"):
        tab.page.keyboard.press(key)
    tab.settle(REPLICATES)
    (saved,) = tomllib.loads(tab.download("#scenario_file").decode()).values()
    corners = [[-0.5, 0.5], [-0.5, 3.5], [2.5, 0.5], [2.5, 3.5]]
    assert sorted(saved["closure.polygon.cl0"]) == corners
    assert saved["closure.fleets.cl0"] == ["trawl"]

    def colours(layer):
        """Of a cell within the closure and of one outside it, without the hatching."""
        before = tab["#sea"].get_attribute("data-films")
        tab["#layer"].select_option(label=f"Fishing effort: {layer}")
        expect(tab["#sea"]).not_to_have_attribute("data-films", before)
        picture = Image.open(io.BytesIO(tab.download("#picture"))).convert("RGB")
        left, width, height = json.loads(tab["#sea"].get_attribute("data-cell"))
        boxes = [
            (
                left + width * (x + 0.2),
                height * (y + 0.2),
                left + width * (x + 0.8),
                height * (y + 0.8),
            )
            for x, y in ((1, 1), (3, 3))
        ]
        return [max(picture.crop(box).getcolors(10**5))[1] for box in boxes]

    tab.wait_for_film()
    closed, fished = colours("trawl")
    assert closed == (255, 255, 217) != fished  # the colour of none
    assert len(set(colours("seine"))) == 1

    tab.drag((0.5, 0.3), (0.6, 0.4))
    expect(tab["#sea"]).to_have_attribute("data-blocks", "2")
    tab["#reopen"].click()
    expect(tab["#scenario_file"]).to_have_attribute("aria-disabled", "true")


def test_a_bad_value_gets_its_message_and_the_page_goes_on(tab):
    message = tab[f"[id='message-{LARVAE}']"]
    tab.move("Fishing: cod", 0)
    tab.set_key("sprat larva", LARVAE, "-1")
    expect(message).to_contain_text("-1 is out of range")
    tab.settle(REPLICATES)
    assert "without 1 refused change" in tab["#status"].inner_text()
    assert tab.change("cod") != "no change"
    tab.type_value(LARVAE, "sea.csv")
    expect(message).to_contain_text("Give a number")
    tab.type_value(LARVAE, "3.5")
    expect(message).to_be_empty()
    tab.keep("limits")
    expect(tab["#message-name"]).to_contain_text("is taken")


def test_the_saved_command_gives_the_numbers_of_the_page_bit_for_bit(tab, tmp_path):
    tab.move("Fishing: All fishing", 2)
    tab.move("Plankton: All plankton", 0.7)
    tab.keep(MARKUP)
    expect(tab["#kept-as"]).to_contain_text(MARKUP)
    tab["#reset"].click()
    tab.move("Fleets: trawl", 0.35)
    tab.drag((0.3, 0.3), (0.6, 0.6))
    tab.set_key("sprat larva", LARVAE, "3.25")
    tab.settle(REPLICATES)
    tab.wait_for_film()
    shown = tab.change("cod")
    tab.view("Compare")
    expect(tab["#kept thead th"]).to_have_text(["Biomass of", MARKUP, "This scenario"])
    assert tab["img"].count() == 0

    (tmp_path / "scenarios.toml").write_bytes(tab.download("#scenario_file"))
    expect(tab["#archive"]).to_have_attribute("aria-disabled", "false")
    zipfile.ZipFile(io.BytesIO(tab.download("#archive"))).extractall(page := tmp_path / "page")
    command = tab["#command"].text_content()
    assert f"# {command}\n" in (tmp_path / "scenarios.toml").read_text()
    words = [sys.executable, "-m", "osmose_jax", *shlex.split(command)[1:]]
    subprocess.run(words, cwd=tmp_path, check=True)
    again = tmp_path / "study"
    xr.testing.assert_equal(*(xr.load_dataset(each / "study.nc") for each in (page, again)))
    assert (page / "scenarios.csv").read_bytes() == (again / "scenarios.csv").read_bytes()
    table = pd.read_csv(again / "scenarios.csv", index_col=[0, 1, 2])
    percent = table["percent"]["What if", "biomass", "cod"]
    assert f"{abs(percent):.{int(abs(percent) < 9.95)}f}%" in shown
    assert (page / "report.html").exists()
    for name in ("food-web.svg", "size-spectrum.svg"):
        assert ElementTree.parse(page / name).getroot().tag.endswith("svg")

    tab.page.get_by_role("button", name=f"Open {MARKUP}").click()
    expect(tab.slider("Plankton: All plankton")).to_have_value("0.7")
    expect(tab["#sea"]).to_have_attribute("data-blocks", "0")
    tab.page.get_by_role("button", name=f"Remove {MARKUP}").click()
    expect(tab["#kept_list li"]).to_have_count(0)


def test_two_tabs_keep_their_own_moves_through_a_reload_and_share_what_is_kept(
    tab, server, open_tab
):
    other = open_tab(server)
    tab.set_key("sprat larva", LARVAE, "3.5")
    tab.move("Fishing: cod", 0)
    other.move("Fishing: cod", 3)
    for each in (tab, other):
        each.settle(REPLICATES)
    answers = tab.change("cod"), other.change("cod")
    assert answers[0] != answers[1]
    tab.page.reload()
    tab.settle(REPLICATES)
    assert (tab.change("cod"), other.change("cod")) == answers
    assert tab.slider("Fishing: cod").input_value() == "0"
    expect(tab[f"[id='key-{LARVAE}']"]).to_have_value("3.5")
    other.keep("Threefold")
    other.page.close()
    tab.view("Compare")
    expect(tab["#kept thead"]).to_contain_text("Threefold")
    tab.page.get_by_role("button", name="Remove Threefold").click()
    expect(tab["#kept_list li"]).to_have_count(0)


def test_the_keyboard_reaches_every_control_and_each_has_a_name(tab):
    tab["h1"].click()
    reached = set()
    for _ in range(32):
        tab.page.keyboard.press("Tab")
        reached.add(tab.page.evaluate("document.activeElement.id || document.activeElement.name"))
    assert reached >= {
        "scenario_file",
        "fishing",
        "fleet-5",
        "search",
        "name",
        "variable",
        "view",
        "sea",
    }
    assert not [x for x in tab["main"].aria_snapshot().splitlines() if x.strip(" :") in NAMELESS]
    tab.slider("Fishing: sprat").press("ArrowRight")
    expect(tab.slider("Fishing: sprat")).to_have_attribute("aria-valuetext", "105%")
    tab.page.get_by_role("radio", name="Map").press("ArrowRight")
    expect(tab["#gains table"].first).to_be_visible()


NAMELESS = {f"- {role}" for role in ("slider", "button", "combobox", "textbox", "checkbox", "img")}


def test_fifty_quick_moves_leave_no_memory_behind_and_an_idle_server(tab, server):
    def flurry(count):
        script = """async ([slider, count]) => {
            for (let move = 0; move < count; move++) {
                slider.value = (1 + move % 19) / 20;
                slider.dispatchEvent(new Event("input", {bubbles: true}));
                await new Promise((done) => setTimeout(done, 25));
            }
        }"""
        tab.page.evaluate(script, [tab.slider("Fishing: cod").element_handle(), count])
        tab.settle(REPLICATES)
        tab.wait_for_film()
        return server.megabytes(), tab["*"].count(), tab.change("cod")

    memory, elements, answer = flurry(12)
    later_memory, *same = flurry(50)  # it ends at the same value
    assert same == [elements, answer]
    assert later_memory < memory + 15
    before = server.seconds()
    time.sleep(2)
    assert server.seconds() - before < 0.05


def status_of(server, path=None, method="GET", **headers):
    address = urlsplit(server.address)
    connection = http.client.HTTPConnection("127.0.0.1", address.port, timeout=30)
    try:
        path = address.path if path is None else path.replace("TOKEN", address.path.strip("/"))
        connection.request(
            method, path, headers={k.replace("_", "-"): v for k, v in headers.items()}
        )
        return connection.getresponse().status
    finally:
        connection.close()


def test_only_its_own_page_with_the_token_is_served(server):
    own = server.address.rsplit("/", 2)[0]
    port = urlsplit(own).port
    assert status_of(server) == status_of(server, Host=f"localhost:{port}") == 200
    assert status_of(server, "/TOKEN") == 307
    for path in ("/", "/explorer.css", "/TOKENx/", "/%C3%A9/"):
        assert status_of(server, path) == 403
    assert status_of(server, Host=f"other.invalid:{port}") == 403
    assert status_of(server, method="POST") == 403
    assert status_of(server, "/TOKEN/../server.py") == 404
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
    upgrade["Sec_WebSocket_Key"] = "A" * 22 + "=="
    assert status_of(server, "/TOKEN/websocket/", Origin=own, **upgrade) == 101
    assert status_of(server, "/websocket/", Origin=own, **upgrade) == 403
    assert status_of(server, "/TOKEN/websocket/", **upgrade) == 403
    for origin in ("http://other.invalid", f"http://127.0.0.1:{port + 1}", "null"):
        assert status_of(server, Origin=origin) == 403
        assert status_of(server, "/TOKEN/websocket/", Origin=origin, **upgrade) == 403


def test_108_species_stay_readable_show_progress_and_outlast_the_server(open_tab, tmp_path):
    keys = {key: value for key, value in SETTINGS.items() if "cutoff" not in key}
    keys |= {"simulation.nspecies": 108, "species.lifespan": 4, "grid.nlon": 3}
    for k in range(108):
        keys |= {key.replace("sp0", f"sp{k}"): keys[key] for key in keys if key.endswith("sp0")}
        keys[f"species.name.sp{k}"] = f"Fish of kind {k}"
    with Server(
        write_rows(tmp_path / "many.csv", keys.items()),
        "--spin-up",
        2,
        "--years",
        8,
        "--replicates",
        5,
    ) as many:
        tab = open_tab(many, replicates=0)
        tab.view("Who gains")  # which spares the compilation of a film
        expect(tab["#progress"]).to_be_visible()
        tab.settle(5)
        expect(tab["#progress"]).to_be_hidden()
        tab[".filter"].fill("kind 77")
        assert tab[".long .lever:visible"].count() == 1
        tab.move("Fishing: Fish of kind 77", 0)
        tab.settle(5)
        panels = tab[".panels figure"]
        assert panels.count() == 108
        assert "Fish of kind 77" in panels.first.inner_text()  # the largest change comes first
        assert panels.first.bounding_box()["width"] > 150
        expect(tab["#gains table"].first.locator("tbody tr")).to_have_count(109)
        assert tab.page.evaluate("document.documentElement.scrollHeight <= innerHeight")
        tab.keep("Spared")
        expect(tab["#kept-as"]).to_contain_text("Spared")

        printed = many.interrupt()
        assert many.process.returncode == 0, many.log
        assert tomllib.loads(printed) == {"Spared": {"harvest.multiplier.sp77": 0}}
    expect(tab["#status"]).to_contain_text("The server has stopped")
    expect(tab.slider("Fishing: All fishing")).to_be_disabled()
    assert panels.count() == 108
