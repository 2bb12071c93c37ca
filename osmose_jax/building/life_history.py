"""Fills in the traits that are missing, each with its source, and refuses those that conflict."""

import math
from collections.abc import Sequence

from osmose_jax.analysis import life_history as relations
from osmose_jax.building.columns import BENTHOPELAGIC, PELAGIC
from osmose_jax.building.traits import Species
from osmose_jax.errors import InputError, Problem

DEFAULT = "DEFAULT"
USUAL = f"{DEFAULT}: a usual value in published OSMOSE models"
CHOSEN = f"{DEFAULT}: a choice of osmose-jax"
DENSITY = 10.0  # t/km2 of all species together, where the table has no biomass
TROPICS = 20.0  # degrees
_FROESE = f"{DEFAULT}: Froese & Binohlan (2000)"


def complete(community: Sequence[Species], latitude: float, area: float) -> None:
    """Give every species all its traits, or raise the problems of all of them."""
    problems: list[Problem] = []
    for species in community:
        try:
            for part in (_size, _growth, _maturity, _mortality, _feeding, _fishing):
                part(species)
            _spawning(species, latitude)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    _biomass(community, area)


def weight_at(species: Species, length: float) -> float:
    return species["a"] * length ** species["b"]


def length_of(species: Species, weight: float) -> float:
    return (weight / species["a"]) ** (1 / species["b"])


def length_at(species: Species, age: float) -> float:
    return -species["linf"] * math.expm1(-species["k"] * (age - species["t0"]))


def age_at(species: Species, length: float) -> float:
    return species["t0"] - math.log1p(-length / species["linf"]) / species["k"]


def stock_of(species: Species) -> float:
    """Return its biomass (t), roughly if only that of its spawners is known."""
    return species.get("biomass") or 1.5 * species["ssb"]


def _size(species: Species) -> None:
    if "b" in species and "a" not in species:
        length = species.get("linf", species.get("lmax", 30.0))
        species.fill("a", 0.01 * length ** (3 - species["b"]), f"{DEFAULT}: 0.01 L^3 g when grown")
    for name, value in (("a", 0.01), ("b", 3.0)):
        species.fill(name, value, f"{DEFAULT}: a fish of the usual shape, Froese (2006)")
    given = next((name for name in ("linf", "winf", "lmax") if name in species), None)
    if given is None:
        raise species.error("linf", "it has no size", "Give linf or lmax in cm, or w_inf in g.")
    if given == "winf":
        species.fill("linf", length_of(species, species["winf"]), "from the asymptotic weight")
    elif given == "lmax":
        species.fill("linf", 10**0.044 * species["lmax"] ** 0.9841, f"{_FROESE}, from lmax")
    length = species["linf"]
    weight = weight_at(species, length)
    if not 0.015 < weight / (0.01 * length**3) < 15:
        message = f"with these a and b, a fish of {length:.4g} cm weighs {weight:.3g} g"
        raise species.error("a", message, "They must give grams from centimetres; a is about 0.01.")
    if not 1 / 30 < species.get("winf", weight) / weight < 30:
        message = f"it is {species['winf']:g} g, but a fish of {length:g} cm weighs {weight:.3g} g"
        raise species.error("winf", message, "Give weights in grams and lengths in centimetres.")
    if not 0.5 <= length <= 2500:
        raise species.error(given, f"it gives a length of {length:.3g} cm", "Give it in grams.")


def _growth(species: Species) -> None:
    length = species["linf"]
    if "lifespan" in species:
        species.fill("k", 3 / species["lifespan"], f"{DEFAULT}: 3 / lifespan, Taylor (1958)")
    rate = 5.35 / 3 * weight_at(species, length) ** -0.25
    species.fill("k", rate, f"{DEFAULT}: from the asymptotic weight, Andersen (2019)")
    # The index of growth performance of Pauly & Munro (1984) is under 5 even in billfish.
    if not 0.3 < (index := math.log10(species["k"] * length**2)) < 5.2:
        pace = "slowly" if index < 1 else "fast"
        message = f"no fish grows so {pace}: to {length:.4g} cm, with a k of {species['k']:g}"
        remedy = "Give lengths in centimetres, weights in grams and k for a year."
        raise species.error("winf" if species.traits["linf"].source else "linf", message, remedy)
    origin = -(10**-0.3922) * length**-0.2752 * species["k"] ** -1.038
    species.fill("t0", origin, f"{DEFAULT}: Pauly (1979)")


def _maturity(species: Species) -> None:
    length, blamed = species["linf"], "lmat"
    if "lmat" not in species and "wmat" in species:
        blamed = "wmat"
        species.fill("lmat", length_of(species, species["wmat"]), "from the weight at maturity")
    elif "lmat" not in species and "age_mat" in species:
        blamed = "age_mat"
        species.fill("lmat", length_at(species, species["age_mat"]), "from the age at maturity")
    usual = 10**-0.0782 * length**0.8979
    if (early := length_at(species, 0.6 * species.get("lifespan", math.inf))) < usual:
        species.fill("lmat", early, f"{CHOSEN}, the length at 60% of its life")
    species.fill("lmat", usual, f"{_FROESE}, from linf")
    if not 0.05 * length < (mature := species["lmat"]) < length:
        message = (
            f"it would mature at {mature:.3g} cm, and its asymptotic length is {length:.4g} cm"
        )
        raise species.error(blamed, message, "Correct one of the two, or their units.")
    age = age_at(species, mature)
    years = max(round(3 / species["k"] + species["t0"]), math.ceil(1.5 * age), 1)
    species.fill("lifespan", min(years, 200), f"{DEFAULT}: the age at 95% of linf, Taylor (1958)")
    if age >= species["lifespan"]:
        message = (
            f"it never reaches maturity: it needs {age:.1f} years to grow to {mature:.3g} cm, "
            f"and lives for {species['lifespan']:g}"
        )
        raise species.error("lifespan", message, "Correct its lifespan, k or length at maturity.")
    if species["t0"] >= 0.4 * species["lifespan"]:
        raise species.error("t0", "it would not grow for much of its life", "Correct t0.")
    species.fill("age_mat", max(age, 0.25), "from the length at maturity")


def _mortality(species: Species) -> None:
    rate = relations.natural_mortality(species["lifespan"])
    species.fill("m", rate, f"{DEFAULT}: from the lifespan, Then et al. (2015)")


def _feeding(species: Species) -> None:
    length = species["linf"]
    species.fill("habitat", PELAGIC if length < 30 else BENTHOPELAGIC, f"{CHOSEN}, by its size")
    species.fill("ration", 3.5, USUAL)
    smallest, largest = (
        (500.0, 8.0) if species["habitat"] == PELAGIC and length < 45 else (100.0, 3.5)
    )
    source = USUAL
    if "beta" in species:  # mizer's kernel is log-normal in the ratio of weights
        middle, spread = species["beta"] ** (1 / 3), math.exp(2 * species.get("sigma", 2.0) / 3)
        smallest, largest = max(middle * spread, 50.0), max(middle / spread, 3.0)
        source = (
            "from beta and 2 sigma, but at least 50 for the smallest prey and 3 for the largest"
        )
    species.fill("smallest_prey_ratio", smallest, source)
    species.fill("largest_prey_ratio", largest, source)
    if species["smallest_prey_ratio"] <= species["largest_prey_ratio"]:
        name = (
            "largest_prey_ratio"
            if species.traits["smallest_prey_ratio"].source
            else "smallest_prey_ratio"
        )
        remedy = (
            "Each is the predator's length over the prey's, so the smallest prey has the larger."
        )
        raise species.error(name, "no prey fits between the two ratios", remedy)


def _fishing(species: Species) -> None:
    if species.get("catch") and not species.get("f"):
        species.traits.pop("f", None)
        species.fill("f", 0.2, "a start, to be tuned to the catch")
    species.fill("f", 0.0, f"{DEFAULT}: no fishing")
    if "knife_edge_size" in species:
        species.fill("l50", length_of(species, species["knife_edge_size"]), "from knife_edge_size")
    species.fill("l50", species["lmat"], f"{CHOSEN}, the length at maturity")
    species.fill("l25", 0.9 * species["l50"], f"{CHOSEN}, 90% of l50")
    if species["l50"] >= species["linf"] and species["f"]:
        message = f"it is caught from {species['l50']:.3g} cm, a length that it never reaches"
        raise species.error("l50", message, "Give it in centimetres.")
    if species["l25"] >= species["l50"]:
        raise species.error("l25", "l25 is not below l50", "Correct one of the two.")


def _spawning(species: Species, latitude: float) -> None:
    if ("spawning_start" in species) != ("spawning_end" in species):
        remedy = "Give both spawning_start and spawning_end, as months from 1 to 12."
        raise species.error("spawning_start", "its spawning season has only one end", remedy)
    months = (1, 12) if abs(latitude) < TROPICS else (3, 6) if latitude > 0 else (9, 12)
    for name, month in zip(("spawning_start", "spawning_end"), months, strict=True):
        species.fill(name, month, f"{CHOSEN}, spring or in the tropics all year")
    species.fill("fecundity", 1000.0, USUAL)
    species.fill("egg_size", min(0.1, species["linf"] / 20), USUAL)
    if species["egg_size"] >= species["lmat"]:
        raise species.error("egg_size", "it is born larger than it matures", "Give it in cm.")


def _biomass(community: Sequence[Species], area: float) -> None:
    """A species without a biomass gets less, the larger it is."""
    known = [each for each in community if "biomass" in each or "ssb" in each]
    level = DENSITY * area / sum(each["linf"] ** -0.6 for each in community)
    if known:
        logs = [math.log(stock_of(each) * each["linf"] ** 0.6) for each in known]
        level = math.exp(sum(logs) / len(logs)) / 2
        densest = max(known, key=stock_of)
        if (density := stock_of(densest) / area) > 2000:
            message = f"that is {density:,.0f} t for each km2 of this sea"
            name = "biomass" if "biomass" in densest else "ssb"
            raise densest.error(name, message, "Give it in tonnes, and check the box.")
    for each in community:
        if "ssb" not in each:
            each.fill("biomass", level * each["linf"] ** -0.6, f"{CHOSEN}, by its size")
        if (fish := 1e6 * stock_of(each) / weight_at(each, each["lmat"])) < 100:
            message = f"that is only about {fish:.0f} grown fish, too few to persist"
            name = "biomass" if "biomass" in each else "ssb"
            raise each.error(name, message, "Give tonnes in the whole sea, or write (t/km2).")
