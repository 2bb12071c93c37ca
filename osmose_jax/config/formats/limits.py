"""Upper limits on the input, far above real models, so that a wrong file is refused at once."""

TEXT_BYTES = 64 * 2**20  # one parameter file or table
NETCDF_BYTES = 2 * 2**30  # one NetCDF file that has to be held whole
ARRAY_VALUES = 500_000_000  # read at once, or in one table of parameters built from the input
INCLUDE_DEPTH = 20
PARAMETER_FILES = 1_000
GRID_CELLS = 1_000_000  # land included
SPECIES = 500  # and as many resources
SCHOOLS_PER_SPAWNING = 100_000
SCHOOLS = 50_000_000  # of one replicate: spawned within a lifetime, entering at once, or in a file
STEPS_PER_YEAR = 366
YEARS = 100_000
LIFESPAN_YEARS = 500
WALK_RANGE = 50  # cells

# Above these nothing is refused, but it stays on the disk.
HELD_FILE_BYTES = 32 * 2**20  # the NetCDF files of one key
HELD_FORCING_BYTES = 64 * 2**20  # at sea, of one kind: all the resources, or the temperature
