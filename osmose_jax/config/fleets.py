"""Give a model its closures and fleets, and tie the fleets to its harvest rules."""

import dataclasses

import numpy as np
from jaxtyping import Bool

from osmose_jax.config import fishing_pressure, harvest
from osmose_jax.config.common.basics import focal_species
from osmose_jax.config.focal import FocalSpecies
from osmose_jax.config.lookup.reader import Reader
from osmose_jax.config.modern.fleets import behaviour, keys, money
from osmose_jax.config.modern.fleets.closures import describe_closures, read_closures
from osmose_jax.config.modern.fleets.given import (
    are_recorded,
    by_fleet,
    fleet_numbers,
    given,
    javas,
    money_keys,
    place_of,
    ranks_named,
    require_fleets,
)
from osmose_jax.model import Model
from osmose_jax.model.fleets import FleetParams, MoneyParams, SharingParams, Stop
from osmose_jax.model.harvest import Rule

_SHARES, _STOP = "harvest.shares.sp#", "harvest.stop"
_SHARE_TOLERANCE = 0.011  # on their sum: thirds are often written with two decimals


def with_fleets(reader: Reader, model: Model) -> Model:
    """Fleets are switched on by any of their outputs or keys. A multiplier only scales a table."""
    for place in javas(reader, keys.DRAFTS):
        message = "only drafts of Java's economic module read this key, so its meaning is unknown"
        reader.error(*place, message, "Remove it.")
    rows = (keys.TARGETS, *keys.QUOTAS, *keys.CHOICE, *keys.ENTRY)
    require_fleets(reader, places := (*given(reader, rows), *money_keys(reader)))
    grid, fleets = model.description.grid, None
    closures = reader.attempt(read_closures, grid)
    if fleet_numbers(reader):
        choice = reader.attempt(behaviour.read_choice)
        if places or choice or are_recorded(model):
            fleets = FleetParams(
                catches=fishing_pressure.is_caught(model),
                targets=reader.attempt(_targets, model),
                choice=choice,
                sharing=reader.attempt(_sharing, model),
                money=reader.attempt(_money, model),
                entry=reader.attempt(behaviour.read_entry),
            )
    if closures is None and fleets is None:
        return model
    params = dataclasses.replace(model.params, closures=closures, fleets=fleets)
    return dataclasses.replace(model, params=params)


def describe_fleets(model: Model) -> list[str]:
    """Return the lines that `check` adds for closures and shared quotas."""
    reader, names = Reader(model.description.configuration), model.description
    lines = describe_closures(reader, names.grid) if model.params.closures else []
    if sharing := model.params.fleets and model.params.fleets.sharing:
        for species, binds in zip(names.species, sharing.binds, strict=True):
            fleets = ", ".join(np.compress(binds, names.fisheries))
            lines += [f"Quota of {species}: shared by {fleets}"] * bool(fleets)
    return lines


def _money(reader: Reader, model: Model) -> MoneyParams | None:
    params = money.read_money(reader, model.description.grid)
    if params is not None and params.demand is None:
        is_landed = fishing_pressure.is_landed(model)
        for rank, index in enumerate(focal_species(reader)):
            if is_landed[rank].any() and not reader.has(money.PRICE, index):
                message = "a species that is landed has no price, so it earns nothing"
                reader.warn(
                    money.PRICE, index, message, f"It is {model.description.species[rank]}."
                )
    return params


def _targets(reader: Reader, model: Model) -> Bool[np.ndarray, "species fleet"]:
    key, is_caught = keys.TARGETS.name, fishing_pressure.is_caught(model)
    targets, species = np.zeros_like(is_caught), model.description.species
    rules, multiplier = _rules(model), harvest.multipliers(model)
    steers = (rules != Rule.NONE) & ~harvest.shared_quotas(reader, model)
    for fleet, number in enumerate(fleet_numbers(reader)):
        ranks = ranks_named(reader, key, number, FocalSpecies(model).species)
        for rank in ranks:
            if not is_caught[rank, fleet]:
                message = f"{model.description.fisheries[fleet]} does not catch {species[rank]}"
                reader.error(key, number, message, "Name a species that it catches.")
            elif not steers[rank]:
                message = f"no harvest rule sets the fishing of {species[rank]}"
                remedy = f"Give it a rule. A quota that is shared through {_STOP} is none."
                reader.error(key, number, message, remedy)
        targets[ranks, fleet] = True
        differs = steers | (multiplier != multiplier[ranks[:1] or 0])
        if ranks and (passed := is_caught[:, fleet] & ~targets[:, fleet] & differs).any():
            message = "the fleet follows its targets, and no other species' rule or multiplier"
            remedy = f"That concerns {', '.join(np.compress(passed, species))}."
            reader.warn(key, number, message, remedy)
    return targets


def _sharing(reader: Reader, model: Model) -> SharingParams | None:
    if not (places := given(reader, keys.QUOTAS)):
        return None
    is_shared, is_landed = harvest.shared_quotas(reader, model), fishing_pressure.is_landed(model)
    binds, stops = is_landed & is_shared[:, None], by_fleet(reader, _STOP)
    _check_quotas(reader, model, is_shared, binds)
    for index in set(reader.indices(_SHARES)) - set(np.compress(is_shared, focal_species(reader))):
        message = "this key has no effect, as the species has no quota that fleets share"
        remedy = f"Give it the rule constant-catch, and a fleet that catches it a {_STOP}.fsh#."
        reader.warn(_SHARES, index, message, remedy)
    if not is_shared.any():
        remedy = f"Set {_STOP}, and give a species that the fleet catches the rule constant-catch."
        for place in (each for each in places if each[0] != _SHARES):
            reader.warn(*place, "this key has no effect, as the fleets share no quota", remedy)
        return None
    for number, stop, bound in zip(fleet_numbers(reader), stops, binds.any(axis=0), strict=True):
        if stop and not bound and (place := place_of(reader, _STOP, number))[1] is not None:
            message = "the fleet lands no species that has a quota, so it never stops"
            reader.warn(*place, message, "A quota is the rule constant-catch.")
    shares = [_shares(reader, model, rank, lands) for rank, lands in enumerate(binds)]
    return SharingParams(
        share=np.array([np.ones(len(stops)) if x is None else x for x in shares], np.float32),
        is_pooled=np.array([each is None for each in shares]),
        binds=binds,
        stop=np.array([keys.STOPS.index(x) if x else Stop.AVOIDS for x in stops], np.int32),
        discards_excess=np.array(by_fleet(reader, "harvest.overquota")) == "discard",
    )


def _check_quotas(reader: Reader, model: Model, is_shared: np.ndarray, binds: np.ndarray) -> None:
    rates = fishing_pressure.summed_rates(model)
    for rank in np.flatnonzero(is_shared).tolist():
        name, place = model.description.species[rank], harvest.place_of(reader, "catch", rank)
        if not binds[rank].any():
            message = f"no fleet can land the quota of {name}: those that catch it discard it all"
            reader.error(*place, message, "Lower its share in the matrix of discards.")
        elif not rates[:, rank].any() and reader.get(*place):
            message = f"no fleet can catch the quota of {name}: those that would have no effort"
            reader.warn(*place, message, "Their rates, multipliers or maps are 0.")


def _shares(reader: Reader, model: Model, rank: int, lands: np.ndarray) -> np.ndarray | None:
    index, fleets = focal_species(reader)[rank], model.description.fisheries
    if not lands.any() or (shares := reader.get(_SHARES, index)) is None:
        return None
    name, order = model.description.species[rank], f"The fleets are {', '.join(fleets)}."
    if len(shares) != len(fleets):
        message = f"there are {len(shares)} shares for {len(fleets)} fleets"
        reader.error(_SHARES, index, message, f"Give one to each, with 0 for none. {order}")
        return None
    if abs(shares.sum() - 1) > _SHARE_TOLERANCE:
        message = f"the shares of the quota of {name} add up to {shares.sum():.6g}, not to 1"
        reader.error(_SHARES, index, message, f"Correct them. {order}")
        return None
    if (idle := (shares > 0) & ~lands).any():
        message = f"{fleets[idle.argmax()]} has a share of the quota of {name}, but cannot land it"
        reader.error(_SHARES, index, message, f"Give it 0, or some catchability. {order}")
    return shares / shares.sum()


def _rules(model: Model) -> np.ndarray:
    rules = model.harvest and model.harvest.rules
    return rules.rule if rules else np.zeros(model.structure.species, int)
