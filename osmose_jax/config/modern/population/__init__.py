"""The first schools, and those that enter the domain."""
