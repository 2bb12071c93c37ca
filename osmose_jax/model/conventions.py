"""How a release of Java samples the schools and writes its files. The defaults are OSMOSE 3's."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """When the schools are looked at, and which of them count."""

    after_spawning: bool = False  # stocks include the new age class, and the parents have aged
    after_ageing: bool = False  # the cohort that reaches its lifespan is no longer in the stocks
    weighs_before_growth: bool = False  # biomass uses the weight at the start of the step
    yield_is_catch: bool = False  # otherwise the fish landed are weighed after growth
    losses_skip_dead_schools: bool = True  # as do catches and diets, if a school died in the step
    catch_counts_dead_schools: bool = False  # and each fishery's catch is weighed after growth
    yield_map_as_stock: bool = True  # the map of yield has the cutoff, and counts dead schools
    prey_after_movement: bool = False  # `prey_biomass` sees new eggs and returning migrants
    cutoff_in_every_table: bool = False  # otherwise only in the totals and maps of stocks
    cutoff_by_length: bool = False  # as well as by age
    class_below_minimum: bool = False  # regular classes gain one from 0, and one above `max`
    has_diet_stages: bool = True
    eggs_until_first_feeding: bool = False  # otherwise the egg stage lasts one step
    stages_by_maturity: bool = False  # otherwise by recruitment to the fishery
    ageing_is_a_cause: bool = False  # of death
    mortality_by_region: bool = False  # the table of mortality is repeated for each region


@dataclass(frozen=True, kw_only=True)
class FileStyle:
    """The names and layouts of the output files, and when restart files are written."""

    indicators_in_one_folder: bool = False  # biomass and abundance by class, whatever the class
    catches_by_class_per_step: bool = True  # otherwise per record
    eight_causes: bool = False  # foraging, discards and ageing have columns; Mnat becomes Madd
    diets_by_interval: bool = False  # "Cod in [0, 10[" for "Cod < 10"; dietMatrixDistribBy<Class>
    plankton_as_resources: bool = False  # by that name, and with columns in some tables by class
    chooses_netcdf_format: bool = False  # otherwise always NetCDF 3
    drops_punctuation: bool = False  # _ and - are taken out of the names of species
    splits_fishery_file: bool = False  # yieldByFisheryBySpecies replaces yieldByFishery
    spells_fecundity: bool = False  # otherwise "fecondity"
    has_restart_files: bool = True
    restarts_count_from_spinup: bool = False  # otherwise from step 0, and its last year has files
