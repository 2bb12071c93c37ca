"""How soon the page of `explore` answers a move, in Chromium, which shares the cores.

    python -m benchmarks.explore [CONFIG] [--rounds 9] [--pictures FOLDER] [explore's options]

The targets for west-florida on two cores are 1 s to the first curve, and 4 s to ten replicates of
30 years. A time runs from the slider's event to the frame that shows the answer, by the browser's
own clock. Each round asks for a new value, while the map plays. The first move is not counted.
With --pictures, the script also draws a closure, and saves a picture of every view.
"""

import argparse
import statistics
import sys
from pathlib import Path

from tests.explorer.browser import Server, Tab, chromium

TARGETS = {"first curve": 1.0, "all replicates": 4.0}
TIMED_MOVE = """async ([slider, value, replicates]) => {
    const shown = (count) => new Promise((done) => {
        const watcher = new MutationObserver(look);
        watcher.observe(document.getElementById("curves"), {childList: true});
        look();
        function look() {
            const answer = document.querySelector("#curves > div").dataset;
            if (answer.move !== document.body.dataset.move || answer.replicates < count) return;
            watcher.disconnect();
            requestAnimationFrame(() => setTimeout(() => done(performance.now())));
        }
    });
    const start = performance.now();
    slider.value = value;
    slider.dispatchEvent(new Event("input", {bubbles: true}));
    return (await Promise.all([shown(1), shown(replicates)])).map((end) => (end - start) / 1000);
}"""


def save_pictures(tab: Tab, replicates: int, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if tab["#closing"].count():
        tab.drag((0.3, 0.2), (0.6, 0.45))
    tab.settle(replicates)
    tab.wait_for_film()
    for view, part in tab.VIEWS.items():
        tab.view(view)
        tab[part].first.wait_for()
        tab.page.screenshot(path=folder / f"{view.lower().replace(' ', '-')}.png")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", nargs="?", default="west-florida")
    parser.add_argument("--rounds", type=int, default=9, choices=range(1, 20), metavar="N")
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--pictures", type=Path)
    options, others = parser.parse_known_args()
    replicates, times = options.replicates, []
    with (
        Server(options.config, "--replicates", replicates, *others) as server,
        chromium() as browser,
    ):
        tab = Tab(browser, server.address)
        tab.settle(replicates)
        slider = tab[".lever input"].first.element_handle()
        for move in range(options.rounds + 1):
            tab.wait_for_film()
            times.append(tab.page.evaluate(TIMED_MOVE, [slider, 1.05 + move / 20, replicates]))
        if options.pictures:
            save_pictures(tab, replicates, options.pictures)
        print(f"The server holds {server.megabytes():.0f} MiB. Errors of the page: {tab.faults}")
    is_met = True
    for (name, target), seconds in zip(TARGETS.items(), zip(*times[1:], strict=True), strict=True):
        spread = f"{min(seconds):.2f} to {max(seconds):.2f}"
        print(f"{name}: {statistics.median(seconds):.2f} s ({spread}); the target is {target:g}")
        is_met &= statistics.median(seconds) <= target
    return int(bool(tab.faults) or (options.config == "west-florida" and not is_met))


if __name__ == "__main__":
    sys.exit(main())
