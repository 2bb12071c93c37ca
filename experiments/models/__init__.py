"""Small made-up models, which Java runs too, and the means to write changed copies of them.

`three_species` is for OSMOSE 3, with 12 steps a year. `sprat_and_cod` is for OSMOSE 4.4, with 24
steps a year and two fisheries. Both lie on the same 16 cells of sea.
"""

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
SEA = np.loadtxt(HERE / "three_species/mask.csv", delimiter=";") >= 0  # the north is in row 0
SPECIES = ("Anchovy", "Mackerel", "Hake")  # of three_species


def write_rows(path: Path, rows: Iterable[Iterable[object]]) -> Path:
    path.write_text("".join(";".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    return path


def copy_model(name: str, folder: Path | str, changes: Mapping[str, object]) -> Path:
    """Copy a model into `folder`, and return its main file. A change to None removes the key."""
    shutil.copytree(HERE / name, folder, dirs_exist_ok=True)
    main = Path(folder, "parameters.csv")
    keys = dict(line.split(";", 1) for line in main.read_text("utf-8").splitlines()) | changes
    return write_rows(main, (row for row in keys.items() if row[1] is not None))


def calm_three_species(folder: Path | str, changes: Mapping[str, object]) -> Path:
    """Copy `three_species` with less predation among fish, so that its replicates differ less."""
    main = copy_model("three_species", folder, changes)
    fish = [(prey, 0.02, 0.02, 0.02) for prey in SPECIES]
    plankton = [(prey, 0.8, 0.8, 0.8) for prey in ("Copepods", "Krill")]
    write_rows(main.with_name("accessibility.csv"), [("", *SPECIES), *fish, *plankton])
    return main
