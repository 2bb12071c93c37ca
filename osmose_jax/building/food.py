"""The food that is not simulated, and who can eat whom."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from osmose_jax.building.columns import DEMERSAL, HABITATS, LAYERS, PELAGIC
from osmose_jax.building.life_history import DENSITY, stock_of
from osmose_jax.building.recipe import Recipe
from osmose_jax.building.traits import Species, java_name, matching
from osmose_jax.config.formats.tables import plain

LARVAL_YEARS = 0.25  # until this age every species lives among the plankton
# The accessible share of a prey, by how many layers of the water lie between it and its predator.
OF_FISH, OF_RESOURCES = (0.8, 0.4, 0.1), (1.0, 0.5, 0.1)


@dataclass(frozen=True)
class Resource:
    name: str
    size: tuple[float, float]  # cm
    trophic_level: float
    habitat: str
    density: float  # t/km2, unless it has `variables`
    accessibility: float = 0.5
    variables: tuple[str, ...] = ()  # of the files of an ocean model
    is_default: bool = False


# For a sea that has `DENSITY` of fish.
DEFAULTS = (
    Resource("Phytoplankton", (0.0002, 0.02), 1.0, PELAGIC, 25, 0.02),
    Resource("SmallZooplankton", (0.002, 0.2), 2.0, PELAGIC, 20, 0.25),
    Resource("LargeZooplankton", (0.2, 2.0), 2.5, PELAGIC, 15, 0.25),
    Resource("Micronekton", (2.0, 20.0), 3.2, PELAGIC, 2, 0.25),
    Resource("SmallBenthos", (0.05, 1.0), 2.2, DEMERSAL, 20, 0.15),
    Resource("LargeBenthos", (1.0, 10.0), 2.5, DEMERSAL, 10, 0.15),
)


def read_resources(recipe: Recipe, community: Sequence[Species], area: float) -> list[Resource]:
    """Return the recipe's groups, then the default ones whose layer and sizes those leave open."""
    given = [_given(recipe, name) for name in recipe.get("plankton", default={})]
    if bool(recipe.get("forcing", "files")) != any(each.variables for each in given):
        message = "the files under [forcing] and the variables of a [plankton.NAME] go together"
        raise recipe.error("forcing", message, "Give both, or neither.")
    level = sum(map(stock_of, community)) / area / DENSITY
    resources = given + [
        replace(usual, density=usual.density * level, is_default=True)
        for usual in DEFAULTS
        if not any(
            plain(each.name) == plain(usual.name)
            or (
                each.habitat == usual.habitat
                and each.size[0] <= np.sqrt(np.prod(usual.size)) <= each.size[1]
            )
            for each in given
        )
    ]
    return [
        replace(x, name=f"Other{x.name}") if matching(community, x.name) else x for x in resources
    ]


def _given(recipe: Recipe, name: str) -> Resource:
    entries = recipe.get("plankton", name)

    def refuse(message: str, remedy: str) -> Exception:
        return recipe.error(f"plankton.{name}", message, remedy)

    size, habitat = (
        entries.get("size", (0, 0)),
        HABITATS.get(plain(entries.get("habitat", PELAGIC))),
    )
    if not java_name(name):
        raise refuse("Java cannot read this name", "Use the letters A to Z.")
    if size[0] >= size[1]:
        raise refuse("it has no range of lengths", "Give size = [least, most], in cm.")
    if ("density" in entries) == ("variables" in entries):
        raise refuse("it needs one source of biomass", "Give its density in t/km2, or variables.")
    if habitat is None:
        raise refuse(f"{entries['habitat']!r} is no habitat", f"Use {', '.join(LAYERS)}.")
    if (share := entries.get("accessibility", 0.5)) >= 1:
        raise refuse("its accessibility is a share", "Give one below 1.")
    level = entries.get("trophic_level", 1.0 if size[1] <= 0.02 else 2.2)
    density, variables = entries.get("density", 0.0), tuple(entries.get("variables", ()))
    return Resource(java_name(name), tuple(size), level, habitat, density, share, variables)


def accessibility(
    community: Sequence[Species], resources: Sequence[Resource], reach: np.ndarray
) -> np.ndarray:
    """Return prey by predator: each species' larvae and then its older fish, then the resources.

    `reach` multiplies the column of each species' older fish.
    """
    fish = np.array([LAYERS.index(x) for each in community for x in (PELAGIC, each["habitat"])])
    others = np.array([LAYERS.index(each.habitat) for each in resources])
    matrix = np.vstack([
        np.take(OF_FISH, np.abs(fish[:, None] - fish)),
        np.take(OF_RESOURCES, np.abs(others[:, None] - fish)),
    ])  # fmt: skip
    matrix[:, 1::2] *= reach
    return matrix
