"""The length of the run, the types of species, and Java's seeds."""
