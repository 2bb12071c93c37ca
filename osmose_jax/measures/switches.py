"""Java's switches, gathered from the measures that declare them."""

from osmose_jax.measures.catalogue import MEASURES
from osmose_jax.model.variables import Variable


def _gathered() -> dict[str, tuple[Variable, ...]]:
    switches: dict[str, tuple[Variable, ...]] = {}
    for name, measure in MEASURES.items():
        for switch, suffix in measure.java.switches.items():
            switches[switch] = (*switches.get(switch, ()), Variable.of(name, suffix))
    return switches


# The variables that each `output.X.enabled` records. With --csv they also go to Java's files.
SWITCHES = _gathered()
# The same for OSMOSE 4's switches that write a table as a NetCDF file.
NETCDF_TWINS = {
    f"{switch}.netcdf": SWITCHES[switch]
    for measure in MEASURES.values()
    for switch in measure.java.twins
}


def has_java_file(switch: str) -> bool:
    return any(MEASURES[each.measure_name].java.file(each) for each in SWITCHES[switch])
