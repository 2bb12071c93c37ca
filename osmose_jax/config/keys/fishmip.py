"""Keys of FishMIP's files."""

from osmose_jax.config.keys import Key
from osmose_jax.model.fishmip import GROUPS, REFERENCE_YEARS

TITLE = "FishMIP's files"

UNNAMED = "unnamed"


def _part(name: str, meaning: str, default: str = UNNAMED) -> Key:
    return Key(f"output.fishmip.{name}", "text", f"In the file names: {meaning}.", default=default)


KEYS = (
    Key("output.fishmip.enabled", "boolean", "Write FishMIP's files, in `OUT/fishmip`.",
        default=False),
    Key("output.fishmip.group.sp#", "choice", "Where FishMIP counts the species.",
        choices=GROUPS, default=None),
    Key("output.fishmip.group.plk#", "choice", "The same for a plankton group of OSMOSE 3.",
        choices=GROUPS, default=None),
    Key("output.fishmip.forced.include", "boolean", "Also count the background species, and the "
        "resources above trophic level 1.", default=False),
    Key("output.fishmip.protocol", "choice", "Sets the form of the file names, and the time axis.",
        choices=tuple(REFERENCE_YEARS), default="ISIMIP3b"),
    _part("model", "this model", "osmose-jax"),
    _part("climate.forcing", "the climate model, such as gfdl-esm4"),
    _part("bias.adjustment", "the adjustment of its bias (ISIMIP3b only)", "nobasd"),
    _part("climate.scenario", "the climate scenario, such as ssp585"),
    _part("soc.scenario", "the scenario of fishing, such as histsoc or nat"),
    _part("sens.scenario", "the sensitivity scenario", "default"),
    _part("region", "the sea, such as north-sea"),
    Key("output.fishmip.institution", "text", "An attribute that ISIMIP asks for.", default=None),
    Key("output.fishmip.contact", "text", "Another one, as NAME <EMAIL>.", default=None),
)  # fmt: skip
