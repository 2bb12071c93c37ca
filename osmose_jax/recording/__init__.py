"""From the events of each step to records, labelled variables and the files that hold them."""

from osmose_jax.recording.fishmip import write_fishmip_files
from osmose_jax.recording.labels import to_dataset
from osmose_jax.recording.restart import restart_steps, write_restart
from osmose_jax.recording.results import ResultsWriter, open_results, write_results
from osmose_jax.recording.sampling import sample, sample_start

__all__ = [
    "ResultsWriter",
    "open_results",
    "restart_steps",
    "sample",
    "sample_start",
    "to_dataset",
    "write_fishmip_files",
    "write_restart",
    "write_results",
]
