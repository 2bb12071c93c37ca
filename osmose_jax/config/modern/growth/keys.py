"""Keys of lifespans, growth curves and weights."""

import math

from osmose_jax.config.formats import limits
from osmose_jax.config.keys import FROM_4_4, OSMOSE_3, OSMOSE_4, Key, read_by
from osmose_jax.config.modern.key_sets import LONGEST, OF_OSMOSE_4, ignored

TITLE = "Growth"

_CURVES = tuple(f"fr.ird.osmose.process.growth.{x}Growth" for x in ("VonBertalanffy", "Gompertz"))

KEYS: tuple[Key, ...] = (
    Key("species.lifespan.sp#", "real", "Lifespan.",
        unit="year", above=0, maximum=limits.LIFESPAN_YEARS),
    Key("species.lInf.sp#", "real", "Asymptotic length.", unit="cm", above=0, maximum=LONGEST),
    Key("species.K.sp#", "real", "Von Bertalanffy growth rate.", unit="1/year", above=0),
    Key("species.t0.sp#", "real", "Von Bertalanffy age at length 0.", unit="year"),
    Key("species.vonbertalanffy.threshold.age.sp#", "real", "Growth is linear up to this age.",
        unit="year", minimum=0, default=1.0),
    Key("species.lmax.sp#", "real", "Growth stops at this length.",
        unit="cm", above=0, infinite=True, default=math.inf),
    Key("species.length2weight.condition.factor.sp#", "real", "c in weight = c * length^b.",
        unit="g/cm^b", above=0, maximum=1e6),
    Key("species.length2weight.allometric.power.sp#", "real", "b in weight = c * length^b.",
        above=0, maximum=6),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_3,
    Key("species.delta.lmax.factor.sp#", "real", OF_OSMOSE_4, default=2, status="ignored"),
    Key("growth.java.classname.sp#", "text", OF_OSMOSE_4, default=None, status="ignored"),
)  # fmt: skip

KEYS += read_by(
    OSMOSE_4,
    Key("species.delta.lmax.factor.sp#", "real", "Growth on a full ration, over the mean growth.",
        minimum=0, maximum=1e3, default=2.0),
    Key("growth.java.classname.sp#", "choice", "Growth curve.",
        choices=_CURVES, default=_CURVES[0]),
    Key("growth.exponential.lstart.sp#", "real", "Gompertz growth: length of the larva at age 0.",
        unit="cm", above=0),
    Key("growth.exponential.ke.sp#", "real", "Rate of the larva's exponential growth.",
        unit="1/year", above=0),
    Key("growth.exponential.thr.age.sp#", "real", "Age at which exponential growth ends.",
        unit="year", minimum=0),
    Key("growth.gompertz.thr.age.sp#", "real", "Age at which the Gompertz curve begins.",
        unit="year", minimum=0),
    Key("growth.gompertz.linf.sp#", "real", "Asymptotic length of the Gompertz curve.",
        unit="cm", above=0, maximum=1e5),
    Key("growth.gompertz.kg.sp#", "real", "Rate of the Gompertz curve.", unit="1/year", above=0),
    Key("growth.gompertz.tg.sp#", "real", "Age at the inflexion of the Gompertz curve.",
        unit="year"),
)  # fmt: skip

KEYS += read_by(
    FROM_4_4,
    Key("species.growth.model.sp#", "text", "Growth curve: `VonBertalanffy` or `Gompertz`.",
        default="VonBertalanffy"),
    Key("simulation.growth.byWeight", "boolean",
        "Food decides the gain in weight, not the gain in length.", default=False),
    Key("species.growth.predation.success.disabled.sp#", "boolean",
        "The species follows its growth curve whatever it eats.", default=False),
    ignored("predation.success.disabled.sp#", "Use species.growth.predation.success.disabled.sp#."),
)  # fmt: skip
