"""Finding a key's value: versions, overrides, types, and the audit of keys that nobody read."""
