import jax
import numpy as np


def assert_same_model(model, expected):
    assert model.structure == expected.structure
    assert model.description.species == expected.description.species
    bare = model.without_description(), expected.without_description()
    jax.tree.map(np.testing.assert_array_equal, *bare)


def warnings_of(model):
    return "\n".join(map(str, model.description.warnings))
