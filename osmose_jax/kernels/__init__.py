"""One process a file: pure functions on arrays that know nothing of keys, files or versions."""
