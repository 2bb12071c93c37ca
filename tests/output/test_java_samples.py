"""Names, headers, row order and times, against files that Java wrote."""

import jax
import numpy as np

import osmose_jax
from osmose_jax import recording
from osmose_jax.output import write_java_files

YEARS = 30


def write_files(config, switches, overrides, folder):
    """The values do not matter here, so nothing is simulated."""
    switched_on = {f"output.{switch}.enabled": "true" for switch in switches}
    model = osmose_jax.load(config, overrides | switched_on)
    shapes = jax.eval_shape(
        lambda: recording.sample(model, osmose_jax.step(model, osmose_jax.init(model))[1])
    )
    sums = {name: np.zeros((1, YEARS, *x.shape), np.float32) for name, x in shapes.items()}
    results = recording.to_dataset(model, sums, np.arange(1, YEARS + 1))
    return {path.name: path for path in write_java_files(model, folder, results)}


def outline(path):
    """Return the header lines, and the labels and the length of each row."""
    header, *rows = path.read_text().splitlines()[1:]
    labels = 2 if header.split(",")[1].strip('"') in ("Age", "TL", "Prey") else 1
    cells = [row.split(",") for row in rows]
    return [header, *(row if not row[0] else (row[:labels], len(row)) for row in cells)]


def test_west_florida(reference_data, west_florida, tmp_path):
    ours = write_files(west_florida, ["abundance", "nschool"], {}, tmp_path)
    folder = reference_data / "reference/west-florida/java-output"
    samples = list(folder.rglob("*.csv"))
    assert len(ours) == len(samples) + 2 * 11  # the samples have one species' mortality
    for sample in samples:
        assert outline(tmp_path / sample.relative_to(folder)) == outline(sample), sample.name


def test_benguela(reference_data, benguela, tmp_path):
    yearly = {"output.start.year": 0, "output.recordfrequency.ndt": 24}
    ours = write_files(benguela, ["size", "diet.composition", "mortality"], yearly, tmp_path)
    samples = list((reference_data / "reference/benguela-v4/java-output").glob("*.csv"))
    assert samples
    assert "ben_yieldByFishery_Simu0.nc" in ours
    for sample in samples:
        assert outline(ours[sample.name]) == outline(sample), sample.name
