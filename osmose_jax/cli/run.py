"""`osmose-jax run`."""

from osmose_jax.cli import options


def command(
    config: options.Config = options.DEFAULT_PRESET,
    *,
    replicates: options.Replicates = None,
    seed: options.Seed = 0,
    posterior_from: options.PosteriorFrom = None,
    simulation: options.Simulation,
    writing: options.Writing,
) -> None:
    """Simulate an ensemble of a configuration or a preset."""
    from osmose_jax.cli.closing import carry_out
    from osmose_jax.config.replicates import count_sets, with_posterior
    from osmose_jax.runtime.api import new_run
    from osmose_jax.runtime.storage.folders import Locks

    destination = writing.destination()
    model = simulation.load(config)
    if posterior_from is not None:
        model = with_posterior(model, posterior_from)
        replicates = count_sets(model) if replicates is None else replicates
    run = new_run(model, replicates, seed, simulation.compute(), destination)
    with Locks() as locks:
        carry_out(run, locks)
