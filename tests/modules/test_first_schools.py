"""Schools that do not hatch: those of size classes, of restart files and of immigration."""

import jax
import numpy as np

import osmose_jax
from osmose_jax.kernels.modern import genetics, immigration
from osmose_jax.recording.restart import write_restart
from osmose_jax.state import Buffers
from tests.modules.bay import NO_GENES, PRESET, bay, each, params_of

CLASSES = {"population.initialization.relativebiomass.enabled": True}
for stem, value in {
    "biomass": 1000, "size": "2;6;70;71", "relativebiomass": "0.5;0;0.5", "age": "0.5;1;3",
    "nschool": "8;0;8",
}.items():  # fmt: skip
    CLASSES |= each(f"population.initialization.{stem}", value)


def started(model):
    buffers = Buffers(64, 0)
    return jax.jit(lambda model: osmose_jax.init(model, buffers=buffers))(model)


def living(state):
    return jax.tree.map(lambda rows: np.asarray(rows)[state.schools.alive], state.schools)


def test_first_schools_get_genes_and_gonads_which_a_restart_file_keeps(tmp_path):
    state = started(bay(CLASSES))
    fish = living(state)
    np.testing.assert_array_equal(fish.mature, fish.length >= 70)
    r = np.array([1.2, 0.9, 0.6])[fish.species]
    np.testing.assert_allclose(fish.reserves.gonad, fish.mature * r * fish.weight, 1e-6)
    assert len(np.unique(fish.genes.alleles, axis=0)) == len(fish.age) == 48

    file = write_restart(bay(CLASSES), state, 0, tmp_path)
    model = osmose_jax.load(PRESET, NO_GENES | {"population.initialization.file": str(file)})
    again = living(started(model))
    np.testing.assert_array_equal(again.mature, fish.mature)
    np.testing.assert_allclose(again.reserves.gonad, fish.reserves.gonad, 1e-6)


def test_immigrants_draw_genes(tmp_path):
    (tmp_path / "in.csv").write_text("step;20\n" + "".join(f"{step};50\n" for step in range(24)))
    keys = {"simulation.incoming.flux.enabled": True, "species.lInf.sp1": 40}
    keys |= {"species.K.sp1": 0.4, "species.t0.sp1": 0}
    params = params_of(bay(keys | {"flux.incoming.byDt.bySize.file.sp1": str(tmp_path / "in.csv")}))
    state = started(bay())

    @jax.jit
    def enter(before):
        after, _ = immigration.admit(before, 0, params.influx)
        most, effects = params.genetics.most_new_schools, state.allele_effects
        return genetics.genes_of_arrivals(after, before, most, state.key, effects, params.genetics)

    entered = enter(state.schools)
    markers = entered.genes.value[entered.alive, 2]
    assert len(np.unique(markers)) == len(markers) == 10
    assert not entered.genes.value[~entered.alive].any()
