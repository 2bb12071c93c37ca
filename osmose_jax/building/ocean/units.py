"""From the unit that a file states to wet weight, degrees Celsius or the model's unit of oxygen."""

import functools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from osmose_jax.building.ocean.request import Kind, Reading, refusal

WET_PER_CARBON = 10.0  # g/g, as FishMIP's protocol has it
CARBON_PER_NITROGEN = 106 / 16  # mol/mol (Redfield)
OXYGEN_UNIT = "mmol m-3"

_GRAMS_A_MOLE = {"carbon": 12.011, "nitrogen": 14.007, "oxygen": 31.999}
_MOLES_A_LITRE = 1 / 22.392  # of oxygen gas, at 0 degrees and one atmosphere
_SEA_WATER = 1025.0  # kg/m3

# A unit may name its matter, as in "mmol N m-3" or "gC/m2". To a parser, C and N are other units.
_MATTER = re.compile(
    r"(?:(?<=mol)|(?<=mole)|(?<=moles)|(?<=g)|(?<=gram)|(?<=grams)|(?<![a-z]))[ _-]*\(?"
    r"(?:(?P<carbon>C|(?i:carbon))|(?P<nitrogen>N|(?i:nitrogen))|(?P<oxygen>O_?2|(?i:oxygen))|"
    r"(?P<wet>(?i:wet(?:[ _]?(?:weight|mass))?|ww))|(?P<other>(?i:chl(?:-?a)?|dw|dry)|P|Si|Fe))"
    r"\)?(?![A-Za-z])"
)
_DESCRIBED = {  # in a standard_name or a long_name; the first that fits counts
    "other": r"chloroph|expressed as (?:iron|phosph|silic)|\b(?:iron|phosphorus|silicon)\b|\bdry\b",
    "carbon": r"\bcarbon\b",
    "nitrogen": r"\bnitrogen\b",
    "wet": r"\bwet\b",
}
# CMIP's and ISIMIP's tables define these names as carbon, and MARBL ends such names with C.
_CARBON_NAMES = re.compile(
    r"(?:phyc|zooc|zmicro|zmeso|zmisc|phy(?:diat|diaz|calc|pico|misc))(?:os|[-_]vint)?|[a-z]+C"
)
_CELSIUS = re.compile(r"(?:deg(?:rees?)?|°)?[ _.]*(?:c|cel[sc]ius|centigrade)", re.I)
_KELVIN = re.compile(r"(?:deg(?:rees?)?|°)?[ _.]*(?:k|kelvins?)", re.I)
_EXAMPLES = {"biomass": "mmol C m-3", "temperature": "degC", "oxygen": OXYGEN_UNIT}


class UnitError(ValueError):
    """Its arguments are a message and a remedy."""


class Conversion(NamedTuple):
    """A value becomes factor * value + offset."""

    factor: float
    offset: float = 0.0
    steps: str = ""  # each factor, in words
    by_volume: bool = False  # biomass that has yet to be multiplied by metres of water
    doubt: str = ""


def conversion(name: str, attrs: Mapping[str, Any], kind: Kind, reading: Reading) -> Conversion:
    """Biomass becomes g of wet weight a square metre, which is t/km2, or a cubic metre."""
    unit = unit_of(name, attrs, reading)
    remedy = f'State it, as in --units {name}="{_EXAMPLES[kind]}".'
    if not unit:
        raise UnitError("the file gives it no unit", remedy)
    if kind == "temperature":
        found = _temperature(unit)
    elif kind == "oxygen":
        found = _oxygen(unit, reading.oxygen_unit or OXYGEN_UNIT)
    else:
        found = _biomass(name, unit, attrs, reading)
    if found is None:
        what = "biomass by area or by volume" if kind == "biomass" else kind
        message = f"{unit!r} is not a unit of {what}"
        raise UnitError(message, f"Is it the right variable? If the unit is wrong: {remedy}")
    return found


def unit_of(name: str, attrs: Mapping[str, Any], reading: Reading) -> str:
    return str(reading.units.get(name) or attrs.get("units") or attrs.get("unit") or "").strip()


def metres_in(name: str, attrs: Mapping[str, Any], reading: Reading) -> float:
    """Return the size of the unit of a depth."""
    unit = unit_of(name, attrs, reading)
    if (metres := _size(unit.lower(), "m")) is None:
        message = f"its depths, {name}, " + (f"are in {unit!r}" if unit else "have no unit")
        raise UnitError(message, f"State a unit of length, as in --units {name}=m.")
    return metres


def _temperature(unit: str) -> Conversion | None:
    if _CELSIUS.fullmatch(unit):
        return Conversion(1.0, 0.0, f"{unit}, unchanged")
    if _KELVIN.fullmatch(unit):
        return Conversion(1.0, -273.15, f"{unit} - 273.15 = degrees Celsius")
    return None


def _oxygen(unit: str, wanted: str) -> Conversion | None:
    if (target := _oxygen_moles(wanted)) is None:
        remedy = "Write mmol m-3, umol kg-1, ml l-1 or mg l-1."
        raise refusal("--oxygen-unit", f"{wanted!r} is not a unit of oxygen", remedy)
    if (source := _oxygen_moles(unit)) is None:
        return None
    return Conversion(source / target, 0.0, f"{unit} x {source / target:.6g} = {wanted}")


def _oxygen_moles(unit: str) -> float | None:
    """Return the moles in a cubic metre for one of the unit."""
    bare, matter = _without_matter(unit)
    if matter not in ("", "oxygen"):
        return None
    if re.fullmatch(r"ml\s*(?:/\s*l|\.?l\^?-1)", bare, re.I):  # which has no dimension
        return _MOLES_A_LITRE
    for base, moles in (("mol/m**3", 1), ("mol/kg", _SEA_WATER)):
        if size := _size(bare, base):
            return size * moles
    return (size := _size(bare, "g/m**3")) and size / _GRAMS_A_MOLE["oxygen"]


def _biomass(name: str, unit: str, attrs: Mapping[str, Any], reading: Reading) -> Conversion | None:
    bare, matter = _without_matter(unit)
    bases = [(amount, per) for per in ("m**2", "m**3") for amount in ("mol", "g")] + [("mol", "kg")]
    sizes = ((_size(bare, f"{amount}/{per}"), amount, per) for amount, per in bases)
    size, amount, per = next((each for each in sizes if each[0]), (None, "", ""))
    if size is None:
        return None
    matter, doubt = matter or _described_matter(name, attrs), ""
    if not matter and reading.wet_per_carbon is not None:
        matter, doubt = "carbon", "it is taken for carbon, as --wet-per-carbon is given"
    if matter in ("", "other", "oxygen") or (matter, amount) == ("wet", "mol"):
        message = "it is not carbon, nitrogen or wet weight"
        if not matter:
            message = f"{unit!r} does not say whether it is carbon, nitrogen or wet weight"
        remedy = f'Name one in the unit, as in --units {name}="mmol C m-3", "mmol N m-3" or '
        raise UnitError(message, remedy + '"g wet m-2", or choose another variable.')

    factors = [(size, f"to {amount}/{per.replace('**', '')}")]
    if per == "kg":
        factors.append((_SEA_WATER, "kg of water a m3"))
    if matter == "nitrogen":
        if amount == "g":
            factors.append((1 / _GRAMS_A_MOLE["nitrogen"], "mol a g of nitrogen"))
        factors.append((reading.carbon_per_nitrogen or CARBON_PER_NITROGEN, "carbon per nitrogen"))
    if matter == "nitrogen" or amount == "mol":
        factors.append((_GRAMS_A_MOLE["carbon"], "g a mol of carbon"))
    if matter != "wet":
        factors.append((reading.wet_per_carbon or WET_PER_CARBON, "wet weight per carbon"))
    factor, steps = 1.0, unit
    for number, meaning in factors:
        factor, steps = factor * number, f"{steps} x {number:.6g} ({meaning})"
    steps += f" = {factor:.6g} g/{'m2' if per == 'm**2' else 'm3'} of wet weight"
    return Conversion(factor, 0.0, steps, per != "m**2", doubt)


def _without_matter(unit: str) -> tuple[str, str]:
    found = _MATTER.search(unit)
    return (_MATTER.sub(" ", unit, 1).strip(), found.lastgroup or "") if found else (unit, "")


def _described_matter(name: str, attrs: Mapping[str, Any]) -> str:
    for title in ("standard_name", "long_name"):
        words = str(attrs.get(title, "")).lower().replace("_", " ")
        for matter, pattern in _DESCRIBED.items():
            if re.search(pattern, words):
                return matter
    if "chl" in name.lower():
        return "other"
    return "carbon" if _CARBON_NAMES.fullmatch(name) else ""


@functools.cache
def _size(unit: str, base: str) -> float | None:
    """Return how many of `base` are in one `unit`, or None if they measure different things."""
    # Pint wants m**-3 where CF writes m-3 or m^-3, and a product where it writes a full stop.
    text = re.sub(r"(?<=[a-zA-Z])(?<![0-9.][eE])\^?\{?([-+]?[0-9])\}?(?![0-9])", r"**\1", unit)
    text = re.sub(r"\.(?=\s*[a-zA-Z])|_", " ", text)
    text = re.sub(r"\bmMol\b", "mmol", re.sub(r"\btons?\b", "tonne", text))  # not the short ton
    if not re.fullmatch(r"(?:[\w\s./()µμ⁻-]|\*\*-?[0-9](?![0-9]|\s*\*\*)|\*(?!\*)){1,60}", text):
        return None
    try:
        size = float(_registry().Quantity(text).to(base).magnitude)
    except Exception:  # its parser raises errors of many kinds
        return None
    return size if size > 0 else None


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
