"""The columns of a table of species: ours, FishBase's and mizer's, with their units and ranges."""

from typing import NamedTuple


class Column(NamedTuple):
    unit: str  # empty for a pure number
    least: float
    most: float
    spellings: tuple[str, ...] = ()  # besides its name. Case and punctuation do not count.


def _stages(name: str, column: Column) -> dict[str, Column]:
    return {name: column, f"juvenile_{name}": column._replace(spellings=())}


NAME = ("species", "species_name", "name", "common_name", "scientific_name", "sciname", "taxon",
        "stock", "group")  # fmt: skip
HABITAT = ("habitat", "DemersPelag", "layer")
NUMBERS = {
    "linf": Column("cm", 0.5, 2500, ("Loo", "L∞", "linfinity", "TLinfinity", "asymptotic_length")),
    "lmax": Column("cm", 0.5, 2500, ("l_max_fishbase", "max_length", "maximum_length", "Length")),
    "winf": Column("g", 1e-3, 5e7, ("Winfinity", "W∞", "w_max")),
    # mizer's own column k is a cost of activity, so k_vb comes first.
    "k": Column("1/year", 0.005, 20, ("k_vb", "growth_rate")),
    "t0": Column("year", -15, 3, ("to", "tzero")),
    "a": Column("", 1e-9, 1e3, ("lw_a", "a_lw")),
    "b": Column("", 1.5, 4.5, ("lw_b", "b_lw")),
    "lmat": Column("cm", 0.2, 2500, ("Lm", "Lm50", "length_at_maturity", "maturity_length")),
    "wmat": Column("g", 1e-4, 5e7),
    "age_mat": Column("year", 0.05, 100, ("tm", "tmat", "amat", "age_at_maturity")),
    "lifespan": Column("year", 0.5, 200, ("tmax", "LongevityWild", "longevity", "max_age", "amax")),
    "m": Column("1/year", 0, 20, ("natural_mortality",)),
    "fecundity": Column("1/g", 1e-6, 1e6, ("relative_fecundity",)),
    "egg_size": Column("cm", 0.01, 300),
    "spawning_start": Column("month", 1, 12),
    "spawning_end": Column("month", 1, 12),
    "ration": Column("1/year", 0.1, 100),
    "smallest_prey_ratio": Column("", 1, 1e7),
    "largest_prey_ratio": Column("", 1, 1e7),
    "beta": Column("", 1, 1e15),
    "sigma": Column("", 0.01, 20),
    "biomass": Column("t", 1e-3, 1e10, ("total_biomass", "biomass_observed")),
    "ssb": Column("t", 1e-3, 1e10, ("spawning_biomass",)),
    "catch": Column("t", 0, 1e9, ("catches", "yield", "landings", "yield_observed")),
    "f": Column("1/year", 0, 5, ("fishing_mortality", "fbar")),
    "l25": Column("cm", 0.1, 2500),
    "l50": Column("cm", 0.1, 2500, ("lc", "length_at_capture")),
    "knife_edge_size": Column("g", 1e-4, 5e7),
    **_stages("depth_min", Column("m", 0, 11000, ("min_depth", "DepthRangeShallow"))),
    **_stages("depth_max", Column("m", 0, 11000, ("max_depth", "DepthRangeDeep"))),
    **_stages("lat_min", Column("degrees", -90, 90, ("min_lat", "latitude_min"))),
    **_stages("lat_max", Column("degrees", -90, 90, ("max_lat", "latitude_max"))),
}
IN_GRAMS = ("biomass_observed", "yield_observed")  # mizer's, unless the header says otherwise
OF_THE_STOCK = ("biomass", "ssb", "catch", "f")  # of which a species cannot have several estimates

PER_AREA = ("t/km2", "g/m2", "tkm-2", "t/km2/year", "t/km2/yr")
_TONNES = {
    "t": 1,
    "tonnes": 1,
    "tonne": 1,
    "tons": 1,
    "kt": 1e3,
    "1000t": 1e3,
    "kg": 1e-3,
    "g": 1e-6,
}
_YEARS = ("year", "years", "yr", "y", "a")
# What a value in a stated unit is multiplied by.
FACTORS: dict[str, dict[str, float]] = {
    "cm": {"cm": 1, "mm": 0.1, "m": 100, "cmtl": 1, "tl": 1},
    "g": {"g": 1, "kg": 1e3, "t": 1e6, "mg": 1e-3},
    "t": {f"{name}{per}": factor for name, factor in _TONNES.items()
          for per in ("", *(f"/{year}" for year in _YEARS))},
    "year": dict.fromkeys(_YEARS, 1) | {"months": 1 / 12, "month": 1 / 12, "days": 1 / 365.25},
    "1/year": {form.format(year): 1 for year in _YEARS
               for form in ("1/{}", "/{}", "{}-1", "per{}", "a{}")},
    "m": {"m": 1, "metres": 1, "meters": 1, "km": 1e3},
}  # fmt: skip

PELAGIC, BENTHOPELAGIC, DEMERSAL = LAYERS = ("pelagic", "benthopelagic", "demersal")
HABITATS = {
    **dict.fromkeys(("pelagic", "pelagicneritic", "pelagicoceanic", "epipelagic", "mesopelagic",
                     "bathypelagic"), PELAGIC),
    **dict.fromkeys(("benthopelagic", "reefassociated", "reef"), BENTHOPELAGIC),
    **dict.fromkeys(("demersal", "bathydemersal", "benthic"), DEMERSAL),
}  # fmt: skip
