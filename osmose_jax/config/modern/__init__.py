"""The sections that OSMOSE 3 and 4 share, one process a module."""
