"""Draw the README's chart from the times that against_java.py wrote with --figures.

python benchmarks/speed_chart.py docs/figures/speed.json docs/figures/speed.png
"""

import json
import sys
from pathlib import Path

from matplotlib.figure import Figure

NAMES = {
    "west-florida": "West Florida",
    "west-florida-outputs": "West Florida, with diets and mortality",
    "west-florida-iterative": "West Florida, iterative algorithm",
    "benguela": "Southern Benguela",
    "channel": "Eastern English Channel",
    "biscay": "Bay of Biscay, bioenergetics",
    "biscay-genetics": "Bay of Biscay, genetics",
    "biscay-schools": "Bay of Biscay, 45 schools",
}
COLOURS = {"native": "#0b6e99", "xla": "#8fb8cc"}


def draw(times: dict[str, dict[str, float]]) -> Figure:
    bars = [
        (case, backend) for backend in COLOURS for case in NAMES if backend in times.get(case, {})
    ]
    figure = Figure(figsize=(8.5, 1 + 0.4 * len(bars)), layout="constrained")
    axes = figure.subplots()
    for case, backend in bars:
        java, ours = times[case]["java"], times[case][backend]
        name = NAMES[case] + (", pure JAX" if backend == "xla" else "")
        bar = axes.barh(name, java / ours, height=0.65, color=COLOURS[backend])
        label = f"{java / ours:.0f} times ({ours:.1f} ms against {java:,.0f})"
        axes.bar_label(bar, [label], padding=5, fontsize=9)
    axes.invert_yaxis()
    axes.set_xlim(0, 1.6 * axes.get_xlim()[1])
    axes.set_xlabel("Times faster than Java OSMOSE: one core, one simulated year")
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(axis="y", length=0)
    return figure


if __name__ == "__main__":
    source, target = map(Path, sys.argv[1:])
    draw(json.loads(source.read_text())).savefig(target, dpi=130)
