"""The bioenergetic, genetic and economic modules of OSMOSE 4."""
