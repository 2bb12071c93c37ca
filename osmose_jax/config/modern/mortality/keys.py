"""Keys of larval, additional and starvation mortality."""

from typing import Any

from osmose_jax.config.keys import (
    BEFORE_4_3_3,
    FROM_4_3_3,
    FROM_4_4,
    OSMOSE_3,
    OSMOSE_4,
    Key,
    Rename,
    known_to,
    read_by,
)
from osmose_jax.config.modern.key_sets import LARGEST_LOG, UNCOMPARED, ignored, refused, shift

TITLE = "Natural mortality"

_MISSPELT = "Java ignores this key, and so does osmose-jax. The key that is read has `bytDt`."
_LARVAL_UNIT = "1/step; 1/year from 4.4"


def _factors(prefix: str) -> tuple[Key, ...]:
    factor: dict[str, Any] = {"minimum": 0, "maximum": 1e9}
    return (
        shift(prefix, "sp#"),
        Key(f"{prefix}.multiplier.sp#", "real", "Factor on that rate.", default=1.0, **factor),
        Key(f"{prefix}.seasonality.sp#", "reals", "Factor on it at each step of the year, or of "
            "the run; unset: 1.", default=None, **factor),
        Key(f"{prefix}.seasonality.file.sp#", "series", "The same from a file; has priority.",
            default=None, **factor),
    )  # fmt: skip


def _files(prefix: str) -> tuple[Key, ...]:
    return (
        Key(f"{prefix}.bytDt.file.sp#", "series", "Instead of all these, the rate at each step.",
            unit="1/step", minimum=0, default=None),
        ignored(f"{prefix}.byDt.file.sp#", "The key that is read has `bytDt`."),
    )  # fmt: skip


KEYS: tuple[Key, ...] = (
    Key("mortality.subdt", "integer", "Sub-steps of the stochastic algorithm.",
        minimum=1, maximum=1000, default=10),
    Key("mortality.starvation.rate.max.sp#", "real", "Starvation rate with no food.",
        unit="1/year", minimum=0),
    Key("mortality.out.rate.sp#", "real", "Mortality rate out of the domain.",
        unit="1/year", minimum=0, default=0.0),
)  # fmt: skip

KEYS += read_by(
    BEFORE_4_3_3,
    Key("mortality.algorithm", "choice", "How causes of death compete.",
        choices=("stochastic", "iterative"), default="stochastic", lenient=True, until=(4, 2, 2)),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_3,
    Key("mortality.natural.larva.rate.sp#", "real", "Larval mortality rate, applied once to eggs.",
        unit="1/step", minimum=0, default=0.0),
    Key("mortality.natural.larva.rate.bytDt.file.sp#", "series",
        "The same at each step; has priority.", unit="1/step", minimum=0, default=None),
    Key("mortality.natural.larva.rate.seasonality.sp#", "series",
        "Factor on larval mortality at each step; unset: 1. Not in Java 3.",
        minimum=0, maximum=1e9, default=None),
    Key("mortality.natural.rate.sp#", "real", "Additional mortality rate.",
        unit="1/year", minimum=0),
    Key("mortality.natural.rate.bytDt.file.sp#", "series", "The same at each step; has priority.",
        unit="1/step", minimum=0, default=None),
    Key("mortality.natural.rate.byDt.byAge.file.sp#", "path",
        "The same by step and age class; has priority over all.",
        unit="1/step", minimum=0, default=None),
    Key("mortality.natural.rate.byDt.bySize.file.sp#", "path", "The same by step and length class.",
        unit="1/step", minimum=0, default=None),
    Key("mortality.natural.spatial.distrib.file.sp#", "path",
        "Map of factors on additional mortality.", default=None),
    Key("mortality.natural.rate.byDt.file.sp#", "path", _MISSPELT, default=None, status="ignored"),
    Key("mortality.natural.larva.rate.byDt.file.sp#", "path", _MISSPELT,
        default=None, status="ignored"),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_4,
    Key("mortality.additional.larva.rate.sp#", "reals", "Larval mortality rate.",
        unit=_LARVAL_UNIT, minimum=0),
    *_files("mortality.additional.larva.rate"),
    Key("mortality.additional.rate.sp#", "reals", "Additional mortality rate.",
        unit="1/year", minimum=0),
    *_files("mortality.additional.rate"),
    Key("mortality.additional.rate.byDt.byAge.file.sp#", "path", "Or by step and age class.",
        unit="1/step", minimum=0, default=None),
    Key("mortality.additional.rate.byDt.bySize.file.sp#", "path", "Or by step and length class.",
        unit="1/step", minimum=0, default=None),
    Key("mortality.additional.spatial.distrib.file.sp#", "path",
        "Map of factors on additional mortality.", default=None),
    Key("simulation.larval.files.yearly", "boolean", "Whether files of larval rates are per year, "
        "not per step; unset: per year for a file whose median is above 25. Not in Java.",
        default=None),
)  # fmt: skip

KEYS += read_by(
    FROM_4_3_3,
    ignored("mortality.algorithm", "The algorithm is stochastic.", default="stochastic"),
    *_factors("mortality.additional.larva.rate"),
    *_factors("mortality.additional.rate"),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    Key("mortality.additional.neonate.rate.sp#", "reals", "The larval rate under another name.",
        unit=_LARVAL_UNIT, minimum=0),
    *_factors("mortality.additional.neonate.rate"),
    Key("mortality.additional.rate.log.sp#", "reals", "Instead of the additional rate, its natural "
        "logarithm.", maximum=LARGEST_LOG, default=None),
    Key("mortality.additional.larva.referencedensity.sp#", "real", "Spawning biomass that halves "
        f"the survival of eggs; unset or negative: none. {UNCOMPARED}", unit="t", default=None),
    refused("mortality.additional.larva.rate.log.sp#", "Larval mortality as a logarithm is"),
)  # fmt: skip

RENAMES = known_to(
    OSMOSE_3,
    Rename((), "mortality.additional.*", "mortality.natural.*"),  # OSMOSE 4's, for overrides
)

RENAMES += known_to(
    OSMOSE_4,
    Rename((4, 2, 5), "mortality.natural.*", "mortality.additional.*"),
)
