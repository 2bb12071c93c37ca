"""`osmose-jax run`."""

from osmose_jax.cli import options


def command(
    config: options.Config = options.DEFAULT_PRESET,
    years: options.Years = None,
    replicates: options.Replicates = None,
    seed: options.Seed = 0,
    settings: options.Set = None,
    backend: options.Backend = "auto",
    out: options.Out = None,
    csv: options.Csv = False,
    overwrite: options.Overwrite = False,
    checkpoint: options.Checkpoint = None,
    checkpoint_every: options.CheckpointEvery = None,
) -> None:
    """Simulate an ensemble of a configuration or a preset."""
    from osmose_jax.cli.closing import carry_out
    from osmose_jax.runtime.api import new_destination
    from osmose_jax.runtime.engine.settings import Ensemble
    from osmose_jax.runtime.ensemble import Run
    from osmose_jax.runtime.storage.folders import Locks

    destination = new_destination(out, overwrite, csv, checkpoint, checkpoint_every)
    model = options.load_model(config, settings, years)
    run = Run(model, Ensemble.of(model, replicates, seed, backend), destination)
    with Locks() as locks:
        carry_out(run, locks)
