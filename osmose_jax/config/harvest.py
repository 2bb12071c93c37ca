"""The `harvest.*` keys: a multiplier on fishing, and rules that set it year by year."""

import dataclasses
from collections.abc import Callable

import numpy as np

from osmose_jax.config import fishing_pressure
from osmose_jax.config.common import basics, dates
from osmose_jax.config.keys.advice import KEYS, RULES
from osmose_jax.config.lookup.reader import Reader, section
from osmose_jax.config.modern.fleets.given import by_fleet, fleet_numbers
from osmose_jax.model import Model
from osmose_jax.model.harvest import HarvestParams, QuotaParams, Rule, RuleParams

START = "harvest.start.year"
_BY_SPECIES = [key.name.split(".", 1)[1][:-4] for key in KEYS if key.name.endswith(".sp#")]
_SETTINGS = [name for name in _BY_SPECIES if name not in ("rule", "multiplier")]
_OF_ANY_RULE = ("implementation.cv", "change.max")
_READS = {
    Rule.NONE: (),
    Rule.CONSTANT_F: ("f", *_OF_ANY_RULE),
    Rule.CONSTANT_CATCH: ("catch", "f.max", *_OF_ANY_RULE),
    Rule.HOCKEY_STICK: ("f", "f.min", "trigger", "limit", "lag", "observation.cv", *_OF_ANY_RULE),
}
_SAME_RATE = 1e-6  # relative; sums of float32 rates are no closer to the F that they came from


def with_harvest(reader: Reader, build: Callable[[Reader], Model]) -> Model:
    """Return the model that `build` reads, with its multipliers and rules if it has any."""
    model = _described(build, reader)
    if not (given := _given_keys(reader)):
        return model
    multiplier, rule = _values(reader, "multiplier"), _rules(reader)
    _warn_of_idle_keys(reader, rule)
    if "rule" not in given:
        harvest = HarvestParams(_single(multiplier)) if "multiplier" in given else None
        return dataclasses.replace(model, harvest=harvest)

    values = {name: _values(reader, name, rule) for name in _SETTINGS}
    start = dates.year(reader, START)
    reader.require()
    table = fishing_pressure.yearly_rates(model)
    usual, sets_own_f = table * multiplier, ~np.isnan(values["f"])
    values["f"] = np.where(sets_own_f, values["f"], usual[start % len(usual)])
    is_shared = shared_quotas(reader, model)
    _warn_of_idle_multipliers(reader, model, (rule != Rule.NONE) & sets_own_f & ~is_shared, start)
    fished_before = np.asarray(table.any(axis=0) & (start > 0))
    if rates := _own_rates(reader, model, rule, values["f"], fished_before):
        # Before the rule starts, a species that was not fished stays so.
        multiplier = multiplier * usual.any(axis=0)
        model = _described(build, Reader(reader.configuration.with_overrides(rates)))
        table = fishing_pressure.yearly_rates(model)
    _check(reader, model, rule, values, table, start, is_shared)
    reader.require()
    rules = _rule_params(model, rule, values, table, usual, start)
    if rules.quota is not None and is_shared.any():
        only = bool(is_shared[rule == Rule.CONSTANT_CATCH].all())
        quota = dataclasses.replace(rules.quota, is_shared=is_shared, are_all_shared=only)
        rules = dataclasses.replace(rules, quota=quota)
    return dataclasses.replace(model, harvest=HarvestParams(_single(multiplier), rules))


def rule_names(model: Model) -> list[str]:
    """Return the rule of each focal species."""
    return [RULES[rule] for rule in _rules(Reader(model.description.configuration))]


def multipliers(model: Model) -> np.ndarray:
    return _values(Reader(model.description.configuration), "multiplier")


def shared_quotas(reader: Reader, model: Model) -> np.ndarray:
    """Return whether each species has a quota, and is caught by a fleet that may stop at quotas."""
    if not fleet_numbers(reader):
        return np.zeros(model.structure.species, bool)
    may_stop = np.array([word is not None for word in by_fleet(reader, "harvest.stop")])
    is_caught = (fishing_pressure.is_caught(model) & may_stop).any(axis=1)
    return is_caught & (_rules(reader) == Rule.CONSTANT_CATCH)


def place_of(reader: Reader, name: str, rank: int) -> tuple[str, int | None]:
    """Return the key, and its index, from which a species takes a setting."""
    return _key(reader, name, basics.focal_species(reader)[rank])


def _described(build: Callable[[Reader], Model], reader: Reader) -> Model:
    model = build(reader)
    description = dataclasses.replace(model.description, configuration=reader.configuration)
    return dataclasses.replace(model, description=description)


@section
def _given_keys(reader: Reader) -> frozenset[str]:
    """Return the names that any key sets, and refuse those of species that the model lacks."""
    given, focal = {"start.year"} if reader.has(START) else set(), basics.focal_species(reader)
    for name in _BY_SPECIES:
        indices = reader.indices(key := f"harvest.{name}.sp#")
        for index in set(indices) - set(focal):
            remedy = "Indices count from 0; `osmose-jax check` lists the species."
            reader.error(key, index, f"the model has no focal species sp{index}", remedy)
        if indices or reader.has(f"harvest.{name}") or any(reader.has(key, k) for k in focal):
            given.add(name)
    return frozenset(given)


def _key(reader: Reader, name: str, index: int) -> tuple[str, int | None]:
    """Return the species' own key, or that of all species if it alone is set."""
    own, shared = f"harvest.{name}.sp#", f"harvest.{name}"
    return (shared, None) if reader.has(shared) and not reader.has(own, index) else (own, index)


def _rules(reader: Reader) -> np.ndarray:
    names = [reader.get(*_key(reader, "rule", index)) for index in basics.focal_species(reader)]
    reader.require()
    return np.array([RULES.index(name) for name in names], np.int32)


def _values(reader: Reader, name: str, rules: np.ndarray | None = None) -> np.ndarray:
    """Return a number for each species: NaN if it is unset, and 0 if the rule does not read it."""
    values = [
        reader.get(*_key(reader, name, index))
        if rules is None or name in _READS[Rule(rules[rank])]
        else 0
        for rank, index in enumerate(basics.focal_species(reader))
    ]
    return np.array(values, float)


def _warn_of_idle_keys(reader: Reader, rules: np.ndarray) -> None:
    message, focal = "this key has no effect, as no rule reads it", basics.focal_species(reader)
    if reader.has(START) and not rules.any():
        reader.warn(START, None, message, "Set harvest.rule.sp#.")
    for name in _SETTINGS:
        keys = [_key(reader, name, index) for index in focal]
        read = {key for key, rule in zip(keys, rules, strict=True) if name in _READS[Rule(rule)]}
        readers = " or ".join(RULES[rule] for rule, names in _READS.items() if name in names)
        for key in dict.fromkeys(keys):
            if key not in read and reader.has(*key):
                reader.warn(*key, message, f"It needs harvest.rule.sp# to be {readers}.")


def _warn_of_idle_multipliers(
    reader: Reader, model: Model, is_ruled: np.ndarray, start: int
) -> None:
    """A rule with a catch or an F of its own takes no notice of the multiplier."""
    for rank, index in enumerate(basics.focal_species(reader)):
        if is_ruled[rank] and reader.get(*(key := _key(reader, "multiplier", index))) != 1:
            name, first = model.description.species[rank], dates.dates(reader).year(start)
            message = f"from {first} a rule sets the fishing of {name}, without this factor"
            reader.warn(*key, message, "Change the rule's F or catch, or set the rule to none.")


def _own_rates(
    reader: Reader, model: Model, rules: np.ndarray, target: np.ndarray, fished_before: np.ndarray
) -> dict[str, float | None]:
    """Return overrides that put a rule's F in the fishing tables, where no earlier year needs them.

    A constant F then gives the bits of a plain run at that F, and an unfished species has seasons
    and a selectivity for its rule to scale.
    """
    overrides: dict[str, float | None] = {}
    for rank, index in enumerate(basics.focal_species(reader)):
        key = fishing_pressure.rate_key(reader, model, index)
        if rules[rank] == Rule.NONE or key is None or fished_before[rank]:
            continue
        overrides[key.replace("#", str(index))] = None
        overrides[fishing_pressure.RATE.replace("#", str(index))] = target[rank] or 1.0
    return overrides


def _check(
    reader: Reader,
    model: Model,
    rules: np.ndarray,
    values: dict[str, np.ndarray],
    rates: np.ndarray,
    start: int,
    is_shared: np.ndarray,
) -> None:
    year = model.structure.steps_per_year
    years = np.arange(start, -(-model.description.steps // year))
    if not len(years) and rules.any():
        reader.warn(START, None, "the run ends before the rules start", "Lower it, or run longer.")
    for rank, index in enumerate(basics.focal_species(reader)):
        name, own = model.description.species[rank], {k: v[rank] for k, v in values.items()}
        idle = years[rates[years % len(rates), rank] == 0]
        if rules[rank] != Rule.NONE and fishing_pressure.fished_by_catch(model)[rank]:
            message = f"{name} is fished by catches, and a rule scales a rate"
            remedy = "Give it a fishing rate, and the rule constant-catch to keep its catch."
            reader.error(*_key(reader, "rule", index), message, remedy)
        elif is_shared[rank]:
            if reader.has(*(key := _key(reader, "f.max", index))) and key[1] is not None:
                message = "this key has no effect, as a shared quota never raises effort"
                reader.warn(*key, message, "Set harvest.multiplier.fsh# for that.")
        elif own["catch"] > 0 and not rates[:, rank].any():
            message = f"nothing fishes {name}, so no fleet can catch its quota"
            remedy = "Give it a fishing rate, or a fishery with some effort and catchability."
            reader.error(*_key(reader, "rule", index), message, remedy)
        elif len(idle) and own["f"] + own["catch"] > 0:
            when = dates.dates(reader).year(idle[0])
            message = f"nothing fishes {name} in {when}, so a rule has nothing to scale"
            remedy = f"Give it some fishing in every year from {START} on."
            reader.error(*_key(reader, "rule", index), message, remedy)
        if own["limit"] > own["trigger"]:
            message = f"the limit of {name} is above its trigger, {own['trigger']:g} t"
            reader.error(*_key(reader, "limit", index), message, "Lower it.")
        if own["f.min"] > own["f"]:
            message = f"the lowest F of {name} is above its target F, {own['f']:g}"
            reader.error(*_key(reader, "f.min", index), message, "Lower it, or set harvest.f.sp#.")
        if rules[rank] == Rule.HOCKEY_STICK and own["f"] == 0:
            message = f"the target F of {name} is 0, so it is never fished"
            reader.warn(*_key(reader, "rule", index), message, "Set harvest.f.sp#.")


def _rule_params(
    model: Model,
    rule: np.ndarray,
    values: dict[str, np.ndarray],
    table: np.ndarray,
    usual: np.ndarray,
    start: int,
) -> RuleParams:
    target, has_quota = values["f"], rule == Rule.CONSTANT_CATCH
    table = np.where(np.isclose(table, target, rtol=_SAME_RATE, atol=0), target, table)
    return RuleParams(
        rule=rule,
        start=np.array(min(start * model.structure.steps_per_year, 2**31 - 1), np.int32),
        table_rate=_single(table),
        usual_rate=_single(usual),
        target_rate=_single(target),
        min_rate=_single(values["f.min"]),
        limit=_single(values["limit"]),
        trigger=_single(values["trigger"]),
        lag=values["lag"].astype(np.int32),
        max_change=_single(values["change.max"]),
        observation_error=_single(np.sqrt(np.log1p(values["observation.cv"] ** 2))),
        implementation_error=_single(np.sqrt(np.log1p(values["implementation.cv"] ** 2))),
        quota=_quota(model, values, has_quota, len(table)) if has_quota.any() else None,
    )


def _quota(
    model: Model, values: dict[str, np.ndarray], has_quota: np.ndarray, years: int
) -> QuotaParams:
    """The shares of a species without a quota stay 0."""
    shape = years * model.structure.steps_per_year, model.structure.species
    season, share_of_rest, first = np.zeros(shape, np.float32), np.zeros(shape, np.float32), 0
    for block in fishing_pressure.step_rates(model):
        rates = block[..., has_quota]
        rest = rates[:, ::-1].cumsum(axis=1)[:, ::-1]
        steps = slice(first, first + rates[..., 0].size)
        first = steps.stop
        for shares, total in ((season, rest[:, :1]), (share_of_rest, rest)):
            shares[steps, has_quota] = np.concatenate(rates / np.where(total > 0, total, 1))
    return QuotaParams(_single(values["catch"]), _single(values["f.max"]), season, share_of_rest)


def _single(values: np.ndarray) -> np.ndarray:
    return values.astype(np.float32)
