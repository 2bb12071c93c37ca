"""Draw the README's figure with a plot function of the report.

Usage: python examples/overview_figure.py docs/figures/overview.png
"""

import io
import sys

from PIL import Image

import osmose_jax
from osmose_jax.output import plots

results = osmose_jax.run(osmose_jax.load("shin-cury-2001-refit"), years=60, replicates=40)
figure = plots.time_series(results, "biomass")

# A palette of 256 colours makes the file a third of the size.
drawn = io.BytesIO()
figure.savefig(drawn, format="png", dpi=140)
image = Image.open(drawn).convert("RGB").quantize(256, dither=Image.Dither.NONE)
image.save(sys.argv[1] if sys.argv[1:] else "overview.png", optimize=True)
