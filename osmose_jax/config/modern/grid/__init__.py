"""The grid and its land mask."""
