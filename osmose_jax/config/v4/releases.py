"""What depends on the declared release, beyond the spelling of keys."""

from osmose_jax.config.common.basics import focal_species
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.budget import has_budget

BEHAVES_AS = (4, 3, 3)
FROM_RELEASE_NOTES = (4, 4)  # this release and later ones were not compared with Java

_VERSION = "osmose.version"
_SIZE_OVERLAP = [f"simulation.{word}.computePercent.legacy" for word in ("resources", "resource")]


@section
def check_release(reader: Reader) -> None:
    """Say how a release other than 4.3.3 is read, and refuse what it has that is not built."""
    if reader.version >= FROM_RELEASE_NOTES:
        message = (
            "support for OSMOSE 4.4 follows its release notes only, not a comparison with Java"
        )
        detail = "Larval mortality is read per year. The model is otherwise that of 4.3.3."
        reader.warn(_VERSION, None, message, detail)
        _refuse_new_meanings(reader)
    else:
        _require_sex_ratios(reader)
    for key in _SIZE_OVERLAP:
        if not reader.get(key):
            message = "the log-scale size overlap of OSMOSE 4.4 is not built"
            reader.error(key, None, message, "Set it to true.")
    for index in reader.indices(key := "species.is.enabled.sp#"):
        if not reader.get(key, index):
            message = "switching a species off, as OSMOSE 4.4 does, is not built"
            reader.error(key, index, message, "Set its seeding and initial biomass to 0.")


def _refuse_new_meanings(reader: Reader) -> None:
    for index in reader.indices(key := "species.beta.sp#"):
        if reader.get(key, index) != 1 and not has_budget(reader):
            message = "a ration that is not proportional to weight (OSMOSE 4.4) is not built"
            reader.error(key, index, message, "Set it to 1.")
    for index in reader.indices(key := "species.lmax.sp#"):
        reader.warn(key, index, "this limit on growth is applied, but OSMOSE 4.4 may not have it")


def _require_sex_ratios(reader: Reader) -> None:
    """The key's default is that of 4.4: earlier releases have none."""
    key = "species.sexratio.sp#"
    for index in focal_species(reader):
        if reader.has("species.relativefecundity.sp#", index) and not reader.entry(key, index):
            reader.report(reader.missing(key, index))
