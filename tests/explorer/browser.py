"""Starts `osmose-jax explore` and Chromium, and works the page as a user would."""

import contextlib
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PATIENCE = 200_000  # ms, enough for a compilation on a busy machine
# The browser can reach nothing but loopback.
OFFLINE = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
SETTLED = """(replicates) => {
    const failure = document.querySelector(".failed #status");
    if (failure) throw failure.textContent;
    const answer = document.querySelector("#curves > div")?.dataset;
    return answer?.move === document.body.dataset.move && answer?.replicates >= replicates;
}"""


class Server(contextlib.AbstractContextManager):
    """The command, in a process of its own."""

    def __init__(self, *arguments, folder=ROOT):
        self._log = tempfile.TemporaryFile("w+")  # noqa: SIM115
        command = [
            sys.executable,
            "-m",
            "osmose_jax",
            "explore",
            *map(str, arguments),
            "--no-browser",
        ]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=self._log, text=True, cwd=folder
        )
        self.address = self.process.stdout.readline().strip()
        assert self.address.startswith("http://127.0.0.1:"), self.log

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read()

    def interrupt(self):
        """Press Ctrl-C, and return what the command then prints."""
        self.process.send_signal(signal.SIGINT)
        return self.process.communicate(timeout=60)[0]

    def seconds(self):
        """Of processor time so far."""
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / 100

    def megabytes(self):
        return int(Path(f"/proc/{self.process.pid}/statm").read_text().split()[1]) * 4096 / 2**20

    def __exit__(self, *_):
        try:
            if self.process.poll() is None:
                self.interrupt()
        finally:
            self.process.kill()
            self._log.close()


@contextlib.contextmanager
def chromium():
    expect.set_options(timeout=PATIENCE / 4)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=[*OFFLINE, "--disable-gpu"]
        )
        yield browser
        browser.close()


class Tab:
    """One open page. `faults` lists its scripts' errors, and any request to another address."""

    # Each view, and a part that it shows once it has an answer.
    VIEWS = {
        "Map": "#sea", "Who gains": "#gains table", "Food web": "#web circle",
        "Sizes": "#sizes svg[role]", "Compare": "#kept table",
    }  # fmt: skip

    def __init__(self, browser, address, width=1366, height=768, **options):
        self.page = page = browser.new_page(viewport={"width": width, "height": height}, **options)
        self.faults = []
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", lambda line: line.type == "error" and self.faults.append(line.text))
        page.on(
            "request",
            lambda ask: ask.url.startswith((address, "data:")) or self.faults.append(ask.url),
        )
        page.goto(address)

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def slider(self, label):
        return self.page.get_by_role("slider", name=label, exact=True)

    def move(self, label, value):
        self.slider(label).fill(str(value))

    def view(self, name):
        self.page.get_by_role("radio", name=name).check()

    def settle(self, replicates):
        """Wait for the answer to the last move, with so many replicates."""
        self.page.wait_for_function(SETTLED, arg=replicates, polling=50)

    def wait_for_film(self):
        self["#sea[data-frames]:not([data-frames='0'])"].wait_for()

    def change(self, name):
        """Return what the panel of a species says of its change."""
        return self[f"figcaption:has(b:text-is('{name}')) .change"].inner_text()

    def drag(self, start, end):
        """Between two places on the map, given as shares of its width and height."""
        box, mouse = self["#sea"].bounding_box(), self.page.mouse
        for (x, y), act in ((start, mouse.down), (end, mouse.up)):
            mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
            act()

    def set_key(self, words, key, value):
        self["#search"].fill(words)
        self[f"#found [data-key='{key}']"].click()
        self.type_value(key, value)

    def type_value(self, key, value):
        self[f"[id='key-{key}']"].fill(value)
        self.page.keyboard.press("Enter")

    def keep(self, name):
        self["#name"].fill(name)
        self["#name"].press("Enter")

    def download(self, selector):
        with self.page.expect_download() as started:
            self[selector].click()
        return Path(started.value.path()).read_bytes()
