"""The releases of Java OSMOSE, and the 2001 model, each as a set of named behaviours.

This is the only place that compares version numbers. Other code asks `reader.release` or
`configuration.release` for a behaviour, or asks the reader whether the release reads a key.
The sentence of each behaviour goes into the manual: `python -m osmose_jax.config.differences`.
"""

import functools
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

from osmose_jax.model.conventions import FileStyle, Sampling

Version = tuple[int, ...]  # such as (4, 3, 3); () for the 2001 model
Dialect = Literal["classic", "osmose3", "osmose4"]


@dataclass(frozen=True, kw_only=True)
class Release:
    """What one release does. The defaults are those of OSMOSE 3.0."""

    version: Version = (3, 0, 0)
    dialect: Dialect = "osmose3"  # selects the tables of keys and the builder
    reported_version: Version | None = (3, 3, 3)  # `Description.osmose_version`; None: `version`
    is_java: bool = True  # so a value that Java would let pass is read as Java reads it
    additional_mortality: str = "mortality.natural"  # the stem of its keys

    # Files
    includes_once_per_key: Annotated[
        bool, "A key that has included one parameter file includes no other."
    ] = False
    paths_from_own_file: Annotated[
        bool, "A path starts from the file that has its key, and then from the main file."
    ] = False
    output_from_own_file: Annotated[
        bool, "`output.dir.path` starts from the file that has it, not from the main file."
    ] = False
    series_may_end_with_run: Annotated[
        bool, "A series may have one value for each step of a run that ends within a year."
    ] = False
    includes_last_year: Annotated[bool, "A `lastYear` key includes that year."] = False
    infers_counts: Annotated[
        bool, "The number of fisheries and the records in a year of forcing may be left out."
    ] = False

    # Species and grid
    has_species_types: Annotated[bool, "A species is focal, background or a resource."] = False
    types_by_count: Annotated[
        bool, "Without `species.type.sp#`, the numbers of species decide the types."
    ] = True
    stages_by_species: Annotated[bool, "Each species may have its own measure of stage."] = False
    has_csv_grid: Annotated[bool, "The grid may be given by a CSV mask."] = True
    netcdf_grid_first: Annotated[bool, "A NetCDF grid overrules `grid.java.classname`."] = False
    missing_mask_is_land: Annotated[bool, "A cell of a CSV mask with no number is land."] = False

    # First schools
    biomass_method_skips_file: Annotated[
        bool, "`population.initialization.method` set to `biomass` turns the file of schools off."
    ] = True
    restart_resets_clock: Annotated[bool, "A run from a restart file starts at step 0."] = False
    size_classes_replace_seeding: Annotated[
        bool, "A run that starts from size classes is not seeded, unless that is asked for."
    ] = False
    truncates_entry_age: Annotated[
        bool, "The age of fish that enter by length class is rounded down to a step."
    ] = False

    # Movement
    map_includes_last_age: Annotated[bool, "A CSV map includes its last age."] = False
    walks_by_previous_step: Annotated[
        bool, "A school's previous map is that of the last step. Earlier releases use year 0's."
    ] = False
    walk_leaves_cell: Annotated[bool, "A school that walks on a map leaves its cell."] = False
    has_gradient_movement: Annotated[bool, "Schools may follow the gradient of a map."] = False
    skips_maps_of_others: Annotated[
        bool, "A CSV map for a name that is not a focal species' is passed over."
    ] = False
    skips_weights_on_land: Annotated[bool, "No school is placed on a map's land cells."] = False

    # Feeding
    matrix_by_position: Annotated[
        bool, "The accessibility matrix is read by position, not by its labels."
    ] = True
    sorts_matrix_labels: Annotated[bool, "The labels of a species are sorted by bound."] = False
    swaps_size_ratios: Annotated[bool, "Size ratios in the wrong order are swapped."] = False
    ration_has_exponent: Annotated[
        bool, "The ration goes by weight to the power `species.beta.sp#`, even without a budget."
    ] = False
    largest_accessible_share: Annotated[
        float, "A resource's constant accessibility of 1 or more counts as {}."
    ] = 0.99
    background_is_idle: Annotated[
        bool, "Background species neither eat, nor are eaten or caught."
    ] = False
    background_classes_keep_shares: Annotated[
        bool, "Java keeps each background class at its share of the biomass, as osmose-jax does."
    ] = False

    # Growth and reproduction
    limits_length: Annotated[bool, "Growth stops at `species.lmax.sp#`."] = True
    matures_by_age: Annotated[
        bool, "An age at maturity is tested as an age, not as the mean length at that age."
    ] = False
    seasons_in_one_file: Annotated[bool, "One file may hold all the spawning seasons."] = True
    needs_sex_ratio: Annotated[bool, "A species that spawns needs a sex ratio."] = True
    needs_seeding_biomass: Annotated[bool, "Every species needs a seeding biomass."] = True
    schools_for_all_or_none: Annotated[
        bool, "`simulation.nschool.sp#` counts only if every species has it."
    ] = True

    # Mortality and fishing
    larval_rate_per_year: Annotated[bool, "The larval rate is per year, not per step."] = False
    scales_species_effort: Annotated[
        bool, "A species' map of effort is scaled to a mean of 1, and a cell may be part protected."
    ] = False
    areas_bind_fisheries: Annotated[
        bool, "By default, osmose-jax applies protected areas to fisheries. Java never does."
    ] = False
    season_before_first_period: Annotated[
        Literal["read backwards", "closed", "wrapped round"] | None,
        "Before a fishery's first period, its season is {}.",
    ] = None
    spare_period_factors: Annotated[
        Literal["ignored", "an error", "ignored with a warning"] | None,
        "Factors for fishing periods beyond the run are {}.",
    ] = None
    has_domed_selectivity: Annotated[bool, "Selectivity has the types 4 to 7 and 9."] = False
    least_selectivity: Annotated[float, "By default, a selectivity below {} counts as 0."] = 0.0
    selectivity_follows_time: Annotated[
        bool, "Java's bell-shaped selectivity follows its parameters in time, as osmose-jax's does."
    ] = False
    averages_yield: Annotated[
        bool, "Java's yield is a record's mean, with discards. That of osmose-jax is its landings."
    ] = False

    # The energy budget
    budget_form: Annotated[str, "The energy budget is that of OSMOSE {}."] = ""  # "": not built
    budget_has_own_ration: Annotated[
        bool, "A budget's ration is `predation.ingestion.rate.max.bioen.sp#`."
    ] = False
    budget_needs_exponent: Annotated[bool, "A budget needs `species.beta.sp#`."] = False
    budget_egg_is_1_cm: Annotated[bool, "Under a budget, an egg is 1 cm long."] = False
    gonad_gain_by_density: Annotated[
        bool, "The gonad's gain is multiplied by `species.maturity.eta.sp#`."
    ] = False
    has_lite_budget: Annotated[bool, "A species may have the lite budget."] = False
    genetics_needs_budget: Annotated[
        bool, "Genetics without a budget is an error, and not merely ignored."
    ] = False

    # Outputs
    sampling: Sampling = field(default_factory=Sampling)
    file_style: FileStyle = field(default_factory=FileStyle)
    # Replaces those two in a model with no fisheries and no background species.
    plain_outputs: tuple[Sampling, FileStyle] | None = None

    @property
    def name(self) -> str:
        return release_name(self.version)

    @property
    def title(self) -> str:
        """For people. Every model of OSMOSE 3 runs as in 3.3.3, whatever its files' release."""
        version = self.version if self.version >= (4,) else self.osmose_version
        return f"OSMOSE {release_name(version)}" if version else "Shin & Cury (2001)"

    @property
    def osmose_version(self) -> Version:
        """The release whose conventions the results say that they follow."""
        return self.version if self.reported_version is None else self.reported_version

    def is_within(self, since: Version = (), until: Version = ()) -> bool:
        """For the tables of keys: whether this is `since` or later, and before `until`, if set."""
        return since <= self.version and (not until or self.version < until)

    def awaits(self, since: Version) -> bool:
        """For the tables of keys: whether `since` is a later release of the same major version."""
        return self.version < since and self.version[:1] == since[:1]


_2001 = Release(
    version=(),
    dialect="classic",
    reported_version=None,
    is_java=False,
    sampling=Sampling(
        after_spawning=True,
        yield_is_catch=True,
        losses_skip_dead_schools=False,
        yield_map_as_stock=False,
        has_diet_stages=False,
    ),
    file_style=FileStyle(has_restart_files=False),
)
_3_0 = Release()
_3_2 = replace(_3_0, version=(3, 2, 0), biomass_method_skips_file=False, seasons_in_one_file=False)
_4_0 = replace(
    _3_2,
    version=(4, 0, 0),
    dialect="osmose4",
    reported_version=(4, 3, 3),
    additional_mortality="mortality.additional",
    includes_once_per_key=True,
    output_from_own_file=True,
    series_may_end_with_run=True,
    infers_counts=True,
    has_species_types=True,
    stages_by_species=True,
    missing_mask_is_land=True,
    truncates_entry_age=True,
    background_is_idle=True,
    matures_by_age=True,
    areas_bind_fisheries=True,
    season_before_first_period="read backwards",
    spare_period_factors="ignored",
    sampling=Sampling(
        weighs_before_growth=True,
        yield_map_as_stock=False,
        cutoff_in_every_table=True,
        cutoff_by_length=True,
        class_below_minimum=True,
        eggs_until_first_feeding=True,
        ageing_is_a_cause=True,
    ),
    file_style=FileStyle(
        drops_punctuation=True,
        indicators_in_one_folder=True,
        catches_by_class_per_step=False,
        eight_causes=True,
        diets_by_interval=True,
        plankton_as_resources=True,
        chooses_netcdf_format=True,
    ),
    plain_outputs=(Sampling(weighs_before_growth=True), FileStyle(drops_punctuation=True)),
)
_4_3 = replace(
    _4_0,
    version=(4, 3, 0),
    paths_from_own_file=True,
    types_by_count=False,
    netcdf_grid_first=True,
    matrix_by_position=False,
    averages_yield=True,
    plain_outputs=None,
)
_4_3_2 = replace(_4_3, version=(4, 3, 2), averages_yield=False)
_4_3_3 = replace(
    _4_3_2,
    version=(4, 3, 3),
    reported_version=None,
    includes_last_year=True,
    infers_counts=False,
    has_csv_grid=False,
    map_includes_last_age=True,
    walks_by_previous_step=True,
    swaps_size_ratios=True,
    background_is_idle=False,
    scales_species_effort=True,
    season_before_first_period="closed",
    spare_period_factors="an error",
    budget_form="4.3.3",
    budget_has_own_ration=True,
    budget_needs_exponent=True,
    sampling=replace(_4_3_2.sampling, after_ageing=True),
)
_4_4 = replace(
    _4_3_3,
    version=(4, 4, 0),
    restart_resets_clock=True,
    size_classes_replace_seeding=True,
    walk_leaves_cell=True,
    has_gradient_movement=True,
    skips_maps_of_others=True,
    skips_weights_on_land=True,
    sorts_matrix_labels=True,
    ration_has_exponent=True,
    largest_accessible_share=0.9999,
    background_classes_keep_shares=True,
    limits_length=False,
    needs_sex_ratio=False,
    needs_seeding_biomass=False,
    schools_for_all_or_none=False,
    larval_rate_per_year=True,
    areas_bind_fisheries=False,
    season_before_first_period="wrapped round",
    spare_period_factors="ignored with a warning",
    has_domed_selectivity=True,
    least_selectivity=1e-6,
    selectivity_follows_time=True,
    budget_form="4.4",
    budget_has_own_ration=False,
    budget_needs_exponent=False,
    budget_egg_is_1_cm=True,
    gonad_gain_by_density=True,
    has_lite_budget=True,
    genetics_needs_budget=True,
    sampling=replace(
        _4_3_3.sampling,
        catch_counts_dead_schools=True,
        prey_after_movement=True,
        stages_by_maturity=True,
        mortality_by_region=True,
    ),
    file_style=replace(
        _4_3_3.file_style,
        drops_punctuation=False,
        splits_fishery_file=True,
        spells_fecundity=True,
        restarts_count_from_spinup=True,
    ),
)

# Each holds until the next. Releases between them differ only in the keys that they read.
RELEASES = (_2001, _3_0, _3_2, _4_0, _4_3, _4_3_2, _4_3_3, _4_4)

_KNOWN_TO_JAVA_3 = ((3, 0, 0), (3, 1, 0), (3, 2, 0), (3, 3, 0), (3, 3, 3))


@functools.lru_cache(maxsize=64)
def release_of(version: Version) -> Release:
    """Return the release of a version. Like Java 3, take a number that it never had for 3.0."""
    version = (*version, 0, 0)[:3] if version else ()
    if version and version < _4_0.version and version not in _KNOWN_TO_JAVA_3:
        version = _3_0.version
    return replace([one for one in RELEASES if one.version <= version][-1], version=version)


def release_name(version: Version) -> str:
    return ".".join(map(str, version))


def span_in_words(since: Version, until: Version) -> str:
    """Return "3", "from 4.4" or "before 4.3.3", and nothing for all the releases of Java."""
    first, end = ((*x, 0)[:2] if x[2:] in ((), (0,)) else x for x in (since, until))
    is_oldest = since <= _3_0.version
    if not until:
        return "" if is_oldest else f"from {release_name(first)}"
    if is_oldest:
        return "3" if end == (4, 0) else f"before {release_name(end)}"
    return f"from {release_name(first)}, before {release_name(end)}"
