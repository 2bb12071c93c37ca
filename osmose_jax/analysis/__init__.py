"""Statistics on the results of a run or a sweep. Each subject is a module of this package."""
