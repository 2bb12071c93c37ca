"""The energy budget, in the forms of OSMOSE 4.3.3 and 4.4."""

import math

import numpy as np

from osmose_jax.config.common.basics import (
    focal_species,
    nearest_step,
    species_of_type,
    steps_per_year,
)
from osmose_jax.config.common.series import as_float32, stacked
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.growth.curves import TONNES_PER_GRAM, allometry, lifespans
from osmose_jax.config.modern.modules import physics
from osmose_jax.config.modern.modules.budget import GENETICS, SWITCH, has_budget, ration_key
from osmose_jax.config.modern.reproduction.spawning import spawning_season
from osmose_jax.config.modern.simulation.species import consumers
from osmose_jax.errors import InputError
from osmose_jax.model import Grid
from osmose_jax.model.energy import (
    BOLTZMANN,
    KELVIN,
    REFERENCE_CELSIUS,
    EnergyParams,
    MigrantGrowth,
    OxygenResponse,
    ThermalDome,
    ThermalWindow,
    Traits,
)
from osmose_jax.model.modern import GrowthParams

_EXPONENT = "species.beta.sp#"
_LARVAL_RATIO = "predation.coef.ingestion.rate.max.larvae.bioen.sp#"
_NET_RATE = "predation.c.bioen.sp#"
_JUVENILE_WEIGHT = "species.weight.at.larvae.growth.threshold.age.sp#"
_ASSIMILATION = "species.bioen.assimilation.sp#"
_CRITICAL = "predation.efficiency.critical.sp#"
_MAINTENANCE = "species.bioen.maint.energy.c_m.sp#"
_MOST_MAINTENANCE = 1e6  # by mass and year, as for the ration


@section
def refuse_older_forms(reader: Reader) -> None:
    if has_budget(reader) and not reader.release.budget_form:
        message = (
            "the bioenergetics of releases before 4.3.3 are not built: they have another response "
            "to temperature, oxygen limits the food eaten, and maintenance, the gonads' share and "
            "oxidative mortality follow other equations"
        )
        remedy = "Renaming the keys is not enough. Fit the parameters of 4.3.3, or run it in Java."
        raise InputError(reader.problem(SWITCH, None, message, remedy))


@section
def weights_and_lifespans(reader: Reader) -> GrowthParams:
    """A budget needs no growth curve."""
    species = focal_species(reader)
    lifespan, weight = reader.attempt(lifespans), reader.attempt(allometry, species)
    reader.require()
    unused = np.zeros(len(species), np.float32)
    return GrowthParams(lifespan, unused[:, None], unused, unused, *weight)


@section
def read_energy(reader: Reader, grid: Grid | None, traits: tuple[str, ...] | None) -> EnergyParams:
    """Read the budget of a model whose genetic `traits` are these; None without genetics."""
    species, per_year, attempt = focal_species(reader), steps_per_year(reader), reader.attempt

    def each(key: str) -> np.ndarray:
        return as_float32(reader.each(key, species))

    fields = ("temperature", *["oxygen"] * reader.get("simulation.bioen.fo2.enabled"))
    ratio, density = each(_LARVAL_RATIO), each("species.bioen.maturity.eta.sp#")
    parts = {
        "traits": attempt(_traits),
        "exponent": attempt(_exponents),
        "larval_age": attempt(_larval_ages),
        "larval_ration": (ratio - 1) * each(_NET_RATE),
        "assimilation": each(_ASSIMILATION),
        "temperature": grid and attempt(physics.physical_field, "temperature", grid),
        "layer": attempt(physics.layers, fields),
        "spawned_share": attempt(_spawned_shares),
        "females": as_float32(reader.each("species.sexratio.sp#", species, 0.5)),
        "dome": attempt(_dome),
        "window": attempt(_window),
        "oxygen": attempt(_oxygen, grid) if "oxygen" in fields else None,
        "migrants": grid and attempt(_migrants, grid),
    }
    upkeep, foraging = [attempt(_upkeep, index) for index in species], attempt(_foraging, traits)
    reader.require()
    if reader.release.budget_egg_is_1_cm:
        message = "as in Java 4.4, an egg is 1 cm long until the larva first grows"
        reader.warn(SWITCH, None, message, "Its length decides what it can eat, and what eats it.")
    maintenance, activation = as_float32(upkeep).T
    return EnergyParams(
        **parts,
        larval_ratio=ratio,
        maintenance=maintenance / np.float32(per_year),
        maintenance_activation=activation.copy(),
        foraging=as_float32(foraging[0] / per_year),
        foraging_slope=as_float32(foraging[1]),
        gonad_density=density,
        gonad_gain=density if reader.release.gonad_gain_by_density else np.ones_like(density),
        steps_per_year=per_year,
    )


@section
def _exponents(reader: Reader) -> np.ndarray:
    if reader.release.budget_needs_exponent:
        for index in consumers(reader):
            if not reader.has(_EXPONENT, index):
                reader.report(reader.missing(_EXPONENT, index))
    return as_float32(reader.each(_EXPONENT, consumers(reader), 1.0))


@section
def _traits(reader: Reader) -> Traits:
    """Java takes a background species' rate as one for each step, and its grams as tonnes."""
    species, key = focal_species(reader), ration_key(reader)
    imax = reader.each(key, consumers(reader))
    for position, index in enumerate(species_of_type(reader, "background"), len(species)):
        factor = steps_per_year(reader) * TONNES_PER_GRAM ** (1 - _exponents(reader)[position])
        imax[position] *= factor
        message = "as in Java, a background species' ration is not the yearly rate that it seems"
        reader.warn(key, index, message, f"It eats {factor:.3g} times what a focal species would.")
    norm = (reader.each(f"species.bioen.maturity.{x}.sp#", species) for x in ("r", "m0", "m1"))
    return Traits(as_float32(imax), *map(as_float32, norm))


@section
def _larval_ages(reader: Reader) -> np.ndarray:
    key, per_year = "species.larvae.growth.threshold.age.sp#", steps_per_year(reader)
    return nearest_step(reader.each(key, focal_species(reader), 1 / per_year), per_year)


def _is_lite(reader: Reader, index: int) -> bool:
    key = "species.bioenergetics.model.sp#"
    lite = reader.get(key, index) != "full"
    if lite and not reader.release.has_lite_budget:
        reader.error(key, index, "the lite budget came with OSMOSE 4.4", "Set it to full.")
    return lite


@section
def _upkeep(reader: Reader, index: int) -> tuple[float, float]:
    """Return the yearly maintenance by mass at the reference temperature, and its activation."""
    if _is_lite(reader, index):
        ration = reader.get(ration_key(reader), index)
        return reader.get(_ASSIMILATION, index) * reader.get(_CRITICAL, index) * ration, 0.0
    activation = reader.get("species.bioen.maint.e.maint.sp#", index)
    arrhenius = math.exp(-activation / (BOLTZMANN * (REFERENCE_CELSIUS + KELVIN)))
    rate = reader.get(_MAINTENANCE, index) * arrhenius
    if rate > _MOST_MAINTENANCE:
        message = f"a fish of 1 g would burn {rate:.3g} g a year at {REFERENCE_CELSIUS:g} degrees"
        reader.error(_MAINTENANCE, index, message, "Check it against its activation energy.")
    return rate, activation


@section
def _dome(reader: Reader) -> ThermalDome | None:
    species = focal_species(reader)
    if not reader.get("simulation.bioen.phit.enabled"):
        return None
    keys = [f"species.bioen.mobilized.{name}.sp#" for name in ("e.mobi", "e.D", "Tp")]
    rows = []
    for index in species:
        flat = _is_lite(reader, index)
        rise, fall, peak = (0, 1, 0) if flat else (reader.get(key, index) for key in keys)
        if fall <= rise:
            message = f"it must be above {keys[0][:-1]}{index}, or the curve has no peak"
            reader.error(keys[1], index, message, "Raise it.")
        rows.append((rise, fall - rise, peak))  # in float64, as the two may agree to five digits
    return ThermalDome(*map(as_float32, zip(*rows, strict=True)))


@section
def _window(reader: Reader) -> ThermalWindow | None:
    species = focal_species(reader)
    applies = np.array([_is_lite(reader, index) for index in species])
    if not applies.any():
        return None
    rows = np.tile([-1.0, 0.0, 1.0], (len(species), 1))
    rows[applies] = reader.map(_window_of, np.compress(applies, species).tolist())
    return ThermalWindow(applies, *map(as_float32, rows.T))


def _window_of(reader: Reader, index: int) -> tuple[float, float, float]:
    """Place the response's two zeros so that it is the critical success at tmin and at tmax."""
    low, best, high = (
        reader.get(f"species.temperature.{name}.sp#", index) for name in ("tmin", "topt", "tmax")
    )
    critical = reader.get(_CRITICAL, index)
    if not low < best < high:
        message = "it must lie between tmin and tmax"
        reader.error("species.temperature.topt.sp#", index, message, "Correct one of the three.")
    reader.require()
    at_low, at_high = (critical / (1 - critical) * (limit - best) ** 2 for limit in (low, high))
    skew = (at_high - at_low) / (high - low)
    span = high - low + skew
    below = (math.sqrt(span**2 + 4 * at_low) - span) / 2
    return low - below, best, high + below + skew


@section
def _oxygen(reader: Reader, grid: Grid | None) -> OxygenResponse:
    species = focal_species(reader)
    constants = (as_float32(reader.each(f"species.oxygen.{x}.sp#", species)) for x in ("c1", "c2"))
    field = reader.attempt(physics.physical_field, "oxygen", grid) if grid else None
    return OxygenResponse(field, *constants)  # type: ignore[arg-type]


@section
def _foraging(reader: Reader, traits: tuple[str, ...] | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the yearly rate, and its slope in the trait imax."""
    species, key = focal_species(reader), "species.bioen.forage.{}_for.sp#".format
    nothing = np.zeros(len(species))
    if traits is None:
        only_k1 = [reader.has(key("k1"), i) and not reader.has(key("k"), i) for i in species]
        rates = map(reader.get, (key("k1" if only else "k") for only in only_k1), species)
        return np.array(list(rates)), nothing
    if "imax" in traits:
        return reader.each(key("k1"), species), reader.each(key("k2"), species)
    message = "as in Java, there is no foraging mortality, because imax is not among the traits"
    remedy = "Declare imax.trait.mean.sp# and its other keys; the variances may be 0."
    reader.warn(GENETICS, None, message, remedy)
    return nothing, nothing


@section
def _migrants(reader: Reader, grid: Grid) -> MigrantGrowth | None:
    species, migrates = focal_species(reader), physics.leaves_domain(reader, grid)
    if not migrates.any():
        return None
    years, grams = (
        _larval_ages(reader) // steps_per_year(reader),
        reader.each(_JUVENILE_WEIGHT, species),
    )
    for index in np.compress(migrates & (grams == 0), species):
        message = "without this weight, the species does not grow while it is out of the domain"
        reader.warn(_JUVENILE_WEIGHT, int(index), message, "Java fails in this case. Set it.")
    return MigrantGrowth(*map(as_float32, (years, grams, reader.each(_NET_RATE, species))))


@section
def _spawned_shares(reader: Reader) -> np.ndarray:
    species = focal_species(reader)
    seasons = reader.map(spawning_season, species)
    for index, season in zip(species, seasons, strict=True):
        if season.max() > 1:
            message = "a school cannot spawn more than its whole gonad in a step"
            reader.error("reproduction.season.file.sp#", index, message, "Use shares up to 1.")
    return stacked(reader, seasons)
