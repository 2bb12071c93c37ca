"""Makes the forcing of a small model count as long."""

import contextlib
from unittest import mock

from osmose_jax.config.common import forcing
from osmose_jax.config.formats import limits, netcdf


@contextlib.contextmanager
def counted_as_long(file_bytes=0):
    """Files stay on the disk, and are read by their paths, a few records at a time."""
    with (
        mock.patch.multiple(limits, HELD_FILE_BYTES=file_bytes, HELD_FORCING_BYTES=0),
        mock.patch.multiple(forcing, BLOCK_BYTES=400, SLAB_BYTES=1000),
        mock.patch.object(netcdf, "_PADDED_BYTES", 1000),
    ):
        yield
