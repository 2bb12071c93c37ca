"""The layers of a water column, and sums and means over a range of depths."""

import re
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int

from osmose_jax.building.ocean.layout import Layout, numbers
from osmose_jax.building.ocean.request import BOTTOM, SURFACE, Depth
from osmose_jax.building.ocean.units import metres_in
from osmose_jax.building.ocean.windows import Window

Values = Float[np.ndarray, "record level cell"]  # NaN where there is no water


@dataclass(frozen=True, eq=False)
class Column:
    """The layers in the file's order. The last axis has one entry if all cells are alike."""

    top: Float[np.ndarray, "level cell"]  # m below the surface
    bottom: Float[np.ndarray, "level cell"]
    origin: str  # where these depths come from

    def __getitem__(self, levels: slice) -> "Column":
        return Column(self.top[levels], self.bottom[levels], self.origin)

    @property
    def order(self) -> Int[np.ndarray, " level"]:
        """The levels from the surface down."""
        return np.argsort(np.nansum(self.top + self.bottom, axis=1), kind="stable")

    def levels(self, depth: Depth) -> slice:
        """Return the levels that a range needs: those above it too, as they show where land is."""
        if depth == SURFACE:
            return slice(int(self.order[0]), int(self.order[0]) + 1)
        needed = np.r_[self.order[0], np.flatnonzero((self.top < depth.bottom).any(axis=1))]
        return slice(int(needed.min()), int(needed.max()) + 1)

    def total(self, values: Values, depth: Depth, by_volume: bool) -> np.ndarray:
        """Return the amount under a square metre. It is 0 where the floor is above the range."""
        wet = ~np.isnan(values)
        metres = self._metres(wet, depth)
        thickness = self.bottom - self.top
        weights = metres if by_volume else metres / np.where(thickness > 0, thickness, 1)
        return np.where(wet.any(axis=1), np.nansum(values * weights, axis=1), np.nan)

    def mean(self, values: Values, depth: Depth) -> np.ndarray:
        """Return the mean by thickness. Where the floor is above the range, take the bottom."""
        wet = ~np.isnan(values)
        metres = self._metres(wet, depth)
        metres = np.where(metres.any(axis=1, keepdims=True), metres, self._metres(wet, BOTTOM))
        total = metres.sum(axis=1)
        return np.nansum(values * metres, axis=1) / np.where(total > 0, total, np.nan)

    def _metres(self, wet: np.ndarray, depth: Depth) -> np.ndarray:
        within = np.minimum(self.bottom, depth.bottom) - np.maximum(self.top, depth.top)
        if depth in (SURFACE, BOTTOM):
            order = self.order if depth == SURFACE else self.order[::-1]
            first = order[wet[:, order].argmax(axis=1)]
            wet = wet & (np.arange(len(order))[:, None] == first[:, None])
        return wet * np.fmax(within, 0)


def column_of(layout: Layout, window: Window) -> Column | None:
    """Return None for a single layer of unknown thickness."""
    variables, name = layout.dataset.variables, _depth_name(layout)
    levels = layout.variable.sizes[layout.vertical] if layout.vertical else 1
    attrs = variables[name].attrs if name else {}
    kind = str(attrs.get("standard_name", ""))
    if levels > 1 and (layout.vertical == "s_rho" or re.match("ocean_(s|sigma)_coordinate", kind)):
        return _following_terrain(layout, window, name, levels)
    thickness = layout.field("thkcello", "e3t", "e3t_0") if levels > 1 else None
    if thickness is not None and thickness.ndim == 3:  # with the thinner cells at the floor
        metres = np.nan_to_num(window.read(thickness)) * metres_in(
            "thickness", {"units": "m"} | thickness.attrs, layout.how
        )
        order = np.argsort(np.abs(variables[name].values)) if name else np.arange(levels)
        bottom = metres[order].cumsum(axis=0)[np.argsort(order)]
        return Column(bottom - metres, bottom, "the file's thicknesses")
    bounds = variables.get(attrs.get("bounds"))
    if name and bounds is not None and bounds.size == 2 * levels:
        edges = np.sort(np.abs(numbers(bounds)).reshape(-1, 2)) * metres_in(name, attrs, layout.how)
        return Column(edges[:, :1], edges[:, 1:], "the file's bounds")
    if levels == 1:
        return None
    if not name:
        message = f"the file gives no depths for its axis {layout.vertical}"
        raise layout.error(message, "Add them, or cut the file down to one layer.")
    centres = np.abs(numbers(variables[name])) * metres_in(name, attrs, layout.how)
    return _around(centres[:, None], None, "edges half-way between the file's levels")


def _depth_name(layout: Layout) -> str | None:
    dims = (layout.vertical,) if layout.vertical else ()
    for name in (layout.vertical, *layout.named, *(layout.dataset.variables if dims else ())):
        axis = layout.dataset.variables.get(name)
        if axis is not None and axis.dims == dims:
            marked = "positive" in axis.attrs or "depth" in str(name).lower()
            if name == layout.vertical or marked:
                return str(name)
    return None


def _around(centres: np.ndarray, floor: np.ndarray | None, origin: str) -> Column:
    order = np.argsort(np.nansum(centres, axis=1), kind="stable")
    line = centres[order]
    middles = (line[:-1] + line[1:]) / 2
    floor = 2 * line[-1] - middles[-1] if floor is None else floor
    # A file that was cut below the surface does not reach it.
    reaches = line[0] <= line[1] - line[0]
    edges = np.vstack([np.where(reaches, 0, 2 * line[0] - middles[0]), middles, floor])
    return Column(edges[:-1][np.argsort(order)], edges[1:][np.argsort(order)], origin)


def _following_terrain(layout: Layout, window: Window, name: str | None, levels: int) -> Column:
    """ROMS's two transforms, and plain sigma, under a flat sea surface (CF, appendix D)."""
    attrs = layout.dataset.variables[name].attrs if name else {}
    kind = str(attrs.get("standard_name", ""))
    terms = dict(re.findall(r"(\w+):\s*(\w+)", str(attrs.get("formula_terms", ""))))
    s = layout.constant(name or "s_rho", "sc_r")
    if s is None or not (np.abs(s) <= 1).all():
        s = (np.arange(levels) + 0.5) / levels - 1
    is_sigma = kind == "ocean_sigma_coordinate"
    curve = s if is_sigma else layout.constant(terms.get("C", "Cs_r"), "Cs_r", "Cs_rho")
    critical = 0 if is_sigma else layout.constant(terms.get("depth_c", "hc"), "hc")
    floor = layout.field(terms.get("depth", "h"), "h")
    if floor is None or critical is None or np.size(curve) != levels:
        message = "its layers follow the sea floor, but h, hc or Cs_r is missing"
        raise layout.error(message, "Name the model's grid file too, or a file that has them.")
    h, hc = window.read(floor), float(np.ravel(critical)[0])
    transform = layout.constant("Vtransform")
    if transform is None:  # the first transform needs hc to be less than every depth
        is_new = kind.endswith("g2") or layout.constant("VertCoordType") == "NEW"
        transform = 2 if is_new or (not kind.endswith("g1") and hc > np.nanmin(floor.values)) else 1
    transform = int(np.ravel(transform)[0])

    def depths(s: np.ndarray, curve: np.ndarray) -> np.ndarray:
        s, curve = np.reshape(s, (-1, 1)), np.reshape(curve, (-1, 1))
        return -(
            hc * s + (h - hc) * curve if transform == 1 else h * (hc * s + h * curve) / (hc + h)
        )

    origin = "sigma levels" if is_sigma else f"the s-coordinate, with Vtransform {transform}"
    at_edges = layout.constant("Cs_w")
    if np.size(at_edges) == levels + 1 and s[0] < s[-1] and at_edges[-1] - at_edges[0] > 0.999:
        edges = depths(np.linspace(-1, 0, levels + 1), at_edges)
        return Column(edges[1:], edges[:-1], origin)
    is_whole = np.min(s) - np.abs(np.diff(s)).max() < -1  # or the deep levels were cut off
    return _around(depths(s, curve), h if is_whole else None, origin)
