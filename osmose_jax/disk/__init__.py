"""Users' paths, and files that are whole or absent. Quick to import, and open to every part."""

from osmose_jax.disk.files import PARTIAL, atomic_file, prove_writable, publish, write_errors
from osmose_jax.disk.paths import PathLike, shell_word, user_path

__all__ = [
    "PARTIAL",
    "PathLike",
    "atomic_file",
    "prove_writable",
    "publish",
    "shell_word",
    "user_path",
    "write_errors",
]
