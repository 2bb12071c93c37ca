"""Many points of one model: designs, their evaluation here or on a cluster, and their files."""
