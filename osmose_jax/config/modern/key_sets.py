"""Keys that several subjects have in the same form."""

from typing import Any

from osmose_jax.config.keys import Key, Spelling

LONGEST = 1e5  # cm
HEAVIEST = 1e15  # t
LARGEST_LOG = 30
METRICS = ("age", "size", "weight", "tl")
UNCOMPARED = "From the published 4.4.0; not compared with Java."
OF_OSMOSE_4 = "OSMOSE 3 ignores this key, and so does osmose-jax. It belongs to OSMOSE 4."


def named_in_4_4(*names: str, so: str = "larval rates are per step") -> tuple[Spelling, ...]:
    """Return a key's names from 4.4 on. In older files they suggest a wrong `osmose.version`."""
    warning = f"this is a key of OSMOSE 4.4, but osmose.version is older, so {so}"
    return tuple(Spelling(name, (4, 4), warning) for name in names)


def refused(name: str, what: str, instead: str = "Remove the key") -> Key:
    meaning = f"{what} not built. {instead}, or run this model in Java."
    return Key(name, "text", meaning, default=None, status="refused")


def ignored(name: str, remedy: str, default: Any = None) -> Key:
    meaning = f"Java ignores this key, and so does osmose-jax. {remedy}"
    return Key(name, "text", meaning, default=default, status="ignored")


def unused(meaning: str, *names: str) -> list[Key]:
    return [Key(name, "text", meaning, default=None, status="unused") for name in names]


def calendar(prefix: str, suffix: str) -> tuple[Key, ...]:
    return (
        Key(f"{prefix}.steps.{suffix}", "integers",
            "Steps of the year when it applies, from 0; unset: all.", minimum=0, default=None),
        Key(f"{prefix}.years.{suffix}", "integers", "Years when it applies; has priority.",
            unit="year", minimum=0, default=None),
        Key(f"{prefix}.initialYear.{suffix}", "integer",
            "Its first year: a count from 0, or a calendar year.",
            unit="year", minimum=0, default=0),
        Key(f"{prefix}.lastYear.{suffix}", "integer", "Its last year, included.",
            unit="year", minimum=0, default=None),
    )  # fmt: skip


def netcdf_maps(prefix: str) -> tuple[Key, ...]:
    return (
        Key(f"{prefix}.netcdf.enabled", "boolean", "All these maps are NetCDF files, not CSV.",
            default=False),
        Key(f"{prefix}.variable.map#", "text", "Variable of a NetCDF map."),
        Key(f"{prefix}.nsteps.year.map#", "integer", "Its records in a year.", minimum=1),
    )  # fmt: skip


def varying_matrix(prefix: str, suffix: str, **limit: Any) -> tuple[Key, ...]:
    return (
        Key(f"{prefix}.file.{suffix}", "path", f"One of several matrices, if `{prefix}.file` is "
            "unset.", default=None, minimum=0, **limit),
        *calendar(prefix, suffix),
        ignored(f"{prefix}.finalYear.{suffix}", f"Use {prefix}.lastYear.{suffix}."),
    )  # fmt: skip


def shift(prefix: str, suffix: str) -> Key:
    meaning = f"Years when `{prefix}.{suffix}` goes on to its next value."
    return Key(
        f"{prefix}.shift.{suffix}", "integers", meaning, unit="year", minimum=0, default=None
    )


def selectivity(stem: str, suffix: str) -> tuple[Key, ...]:
    def parameter(name: str, meaning: str, unit: str = "") -> tuple[Key, ...]:
        prefix = f"{stem}.selectivity.{name}"
        return (
            Key(f"{prefix}.{suffix}", "reals", meaning, unit=unit, minimum=0),
            shift(prefix, suffix),
            Key(f"{prefix}.file.{suffix}", "series", "The same at each step; has priority.",
                unit=unit, minimum=0, default=None),
        )  # fmt: skip

    return (
        *parameter("type", "Curve: 0 knife edge, 1 logistic, 2 Gaussian, 3 log-normal. From "
                   "4.4, 4 to 7 double normal, 9 steps."),
        *parameter("l50", "Length at the edge, the midpoint or the median of the curve.", "cm"),
        *parameter("l75", "Length at the upper quartile of the curve.", "cm"),
        *parameter("l25", "Types 4 to 7: lower quartile of the rising side.", "cm"),
        *parameter("plateau", "Types 5 to 7: width of the top of the curve, from `l50`.", "cm"),
        *parameter("l1", "Types 6 and 7: length from which the curve stays level.", "cm"),
        *parameter("l0", "Type 7: length below which nothing is caught.", "cm"),
        Key(f"{stem}.selectivity.breaks.{suffix}", "reals",
            "Type 9: lengths at which selectivity changes.", unit="cm", minimum=0),
        Key(f"{stem}.selectivity.values.{suffix}", "reals", "Type 9: selectivity below the first "
            "break, then from each break on.", minimum=0, maximum=1e9),
        *parameter("a50", "First age that is caught. If set, length plays no part.", "year"),
        Key(f"{stem}.selectivity.tiny.{suffix}", "real", "A smaller selectivity counts as 0; "
            "unset: 0, or 1e-6 from 4.4.", minimum=0, maximum=1, default=None),
    )  # fmt: skip
