"""What is made from finished results: Java's files, plots and the report."""

from osmose_jax.output.java import existing_java_files, write_java_files
from osmose_jax.recording import write_fishmip_files

__all__ = ["existing_java_files", "write_fishmip_files", "write_java_files"]
