"""What depends on the declared release, beyond the spelling of keys."""

from osmose_jax.config.common.basics import focal_species
from osmose_jax.config.lookup.reader import Reader, section

BEHAVES_AS = (4, 3, 3)


@section
def check_release(reader: Reader) -> None:
    """The default of the sex ratio is that of 4.4: earlier releases have none."""
    key = "species.sexratio.sp#"
    for index in () if reader.is_44 else focal_species(reader):
        if reader.has("species.relativefecundity.sp#", index) and not reader.entry(key, index):
            reader.report(reader.missing(key, index))
