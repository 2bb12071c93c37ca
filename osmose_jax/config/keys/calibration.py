"""Keys that only `osmose-jax calibrate` reads."""

from osmose_jax.config.keys import Key

TITLE = "Calibration"

KEYS = (
    Key("calibration.biomass.min.sp#", "real", "`penalty.collapse` counts biomass below it.",
        unit="t", minimum=0, default=0.0, status="unused"),
    Key("calibration.biomass.max.sp#", "real", "`penalty.outburst` counts biomass above it.",
        unit="t", above=0, infinite=True, default=float("inf"), status="unused"),
    Key("species.egg.stage.duration.sp#", "real", "The first stage of `penalty.mortality.caddy`.",
        unit="day", above=0, default=2.0, status="unused"),
)  # fmt: skip
