"""The models that the speed benchmarks time."""

import os
from pathlib import Path

DATA = Path(os.environ.get("OSMOSE_REFERENCE_DATA", Path(__file__).parents[2] / "shared"))
WEST_FLORIDA = DATA / "configs/west-florida/osm_all-parameters.csv"
BENGUELA = DATA / "configs/benguela-v4/osmose-ben_seeding.R"
# The folder of the eastern English Channel model, as in the tests of Java OSMOSE 4.
CHANNEL = Path(os.environ.get("OSMOSE_CHANNEL", DATA / "configs/eec")) / "eec_all-parameters.csv"
# The folder that experiments/java/biscay_folder.py makes.
BISCAY = Path(os.environ.get("OSMOSE_BISCAY", DATA / "configs/biscay")) / "biscay-4.3.3.csv"

SPIN_UP, YEARS = 10, 30  # years that are left out, and years that are timed


def _switches(names: str, value: str) -> dict[str, str]:
    return {f"output.{name}.enabled": value for name in names.split()}


BIOMASS_AND_YIELD = _switches(
    "abundance.byAge mortality mortality.perSpecies.byAge size size.catch TL TL.catch "
    "biomass.byTL diet.composition diet.pressure",
    "false",
)
ITERATIVE = {"mortality.algorithm": "iterative"}
# The outputs of Benguela's reference ensemble.
BENGUELA_OUTPUTS = {
    "output.start.year": "0",
    "output.recordfrequency.ndt": "24",
    "output.diet.stage.structure": "age",
    **_switches("abundance size tl diet.composition mortality nschool", "true"),
    **_switches("restart fishery", "false"),
}

CASES: dict[str, tuple[Path | str, dict[str, str]]] = {
    "west-florida": (WEST_FLORIDA, BIOMASS_AND_YIELD),
    "west-florida-outputs": (WEST_FLORIDA, {}),
    "west-florida-iterative": (WEST_FLORIDA, {**BIOMASS_AND_YIELD, **ITERATIVE}),
    "benguela": (BENGUELA, BENGUELA_OUTPUTS),
    "channel": (CHANNEL, {"output.start.year": "0"}),
    "biscay": (BISCAY, {}),
    "biscay-genetics": (BISCAY, {"simulation.genetic.enabled": "true"}),
    "biscay-schools": (BISCAY, {"simulation.nschool": "45", "mortality.subdt": "10"}),
    "shin-cury-2001": ("shin-cury-2001", {}),
    "west-florida-preset": ("west-florida", {}),
}
