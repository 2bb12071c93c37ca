"""How a release of Java samples the schools and writes its files. The defaults are OSMOSE 3's."""

from dataclasses import dataclass
from typing import Annotated


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """When the schools are looked at, and which of them count."""

    after_spawning: Annotated[
        bool, "Stocks are sampled after spawning, with the new age class."
    ] = False
    after_ageing: Annotated[
        bool, "Stocks are sampled after ageing, without the cohort that ends its life."
    ] = False
    weighs_before_growth: Annotated[bool, "Biomass uses the weight before growth."] = False
    yield_is_catch: Annotated[
        bool, "`yield` equals `catch`, and does not use the weight after growth."
    ] = False
    losses_skip_dead_schools: Annotated[
        bool, "Catches, diets and additional deaths leave out the schools that died."
    ] = True
    catch_counts_dead_schools: Annotated[
        bool, "Catches, unless by age, count those schools, and use the weight after growth."
    ] = False
    yield_map_as_stock: Annotated[
        bool, "The map of yield has the cutoff, and counts the schools that died."
    ] = True
    prey_after_movement: Annotated[
        bool, "`prey_biomass` is sampled after movement, with new eggs and migrants."
    ] = False
    cutoff_in_every_table: Annotated[
        bool, "The cutoff applies to stocks and yields in every grouping."
    ] = False
    cutoff_by_length: Annotated[bool, "The cutoff may be a length as well as an age."] = False
    class_below_minimum: Annotated[
        bool, "Regular classes gain one from 0 to `min`, and one above `max`."
    ] = False
    has_diet_stages: Annotated[bool, "Diets may be recorded by stage."] = True
    eggs_until_first_feeding: Annotated[
        bool, "The egg stage lasts until first feeding, not one step."
    ] = False
    stages_by_maturity: Annotated[
        bool, "Life stages split at maturity, not at recruitment to the fishery."
    ] = False
    ageing_is_a_cause: Annotated[
        bool, "The end of the lifespan is the cause of death `ageing`."
    ] = False
    mortality_by_region: Annotated[
        bool, "The table of mortality is also recorded for each region."
    ] = False


@dataclass(frozen=True, kw_only=True)
class FileStyle:
    """The names and layouts of the output files, and when restart files are written."""

    indicators_in_one_folder: Annotated[
        bool, "Biomass and abundance by class go to the one folder `Indicators`."
    ] = False
    catches_by_class_per_step: Annotated[
        bool, "Files of catches by class are per step, not per record."
    ] = True
    eight_causes: Annotated[
        bool, "Files of mortality have columns for foraging, discards and ageing."
    ] = False
    diets_by_interval: Annotated[
        bool, "Files of diets label a stage as `Cod in [0, 10[`, not as `Cod < 10`."
    ] = False
    plankton_as_resources: Annotated[
        bool, "Files call plankton resources, and give them columns in tables by class."
    ] = False
    chooses_netcdf_format: Annotated[
        bool, "`output.netcdf.format` applies. Otherwise files are NetCDF 3."
    ] = False
    drops_punctuation: Annotated[bool, "Output files drop _ and - from the names of species."] = (
        False
    )
    splits_fishery_file: Annotated[
        bool, "`yieldByFisheryBySpecies` takes the place of `yieldByFishery`."
    ] = False
    spells_fecundity: Annotated[
        bool, "The files of fecundity are so spelt, and not `fecondity`."
    ] = False
    has_restart_files: Annotated[bool, "Restart files can be written."] = True
    restarts_count_from_spinup: Annotated[
        bool, "Restart files are counted from the end of the spin-up, not from step 0."
    ] = False
