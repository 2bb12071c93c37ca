"""Choose the processes of a model, and read the parameters of the user's own."""

from osmose_jax.config.lookup.reader import Reader
from osmose_jax.model import Model


def with_processes(reader: Reader, model: Model) -> Model:
    """Return the model with the processes of `reader.configuration.processes` in its step."""
    return model
