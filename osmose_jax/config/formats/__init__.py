"""File formats: text, tables, parameter files, NetCDF and archives. Nothing here knows a key."""
