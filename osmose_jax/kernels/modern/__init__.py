"""The processes of OSMOSE 3 and 4, one a file."""
