"""What a process does to the sea, against closed forms, and what it is told when it errs."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import osmose_jax
from osmose_jax import InputError
from osmose_jax.processes import Field, Key, Process
from osmose_jax.schedules import Buffers, initial_buffers
from osmose_jax.state import NOWHERE, Cause

BUFFERS = Buffers(64, 16)
FISH, STEPS = 1e6, 24
DISEASE, POISON = len(Cause), len(Cause) + 1
# Nothing is eaten, and only the additional mortality of cod and of their eggs is left.
CALM = {
    "predation.ingestion.rate.max.sp0": 1e-9,
    "predation.ingestion.rate.max.sp3": 1e-9,
    "mortality.starvation.rate.max.sp3": 0,
    "mortality.additional.rate.sp3": 0.3 * STEPS,
    "mortality.additional.larva.rate.sp3": 0.5,
    "mortality.out.rate.sp3": 0.1 * STEPS,
}


def process(stage, action, **declared):
    methods = {"stage": stage, "__call__": lambda self, sea, params: action(sea)}
    return type(f"In{stage.title()}", (Process,), methods | declared)()


def one_step(model, backend="auto", buffers=BUFFERS):
    def first_step(model):
        return osmose_jax.step(model, osmose_jax.init(model, buffers=buffers), backend=backend)

    return jax.jit(first_step)(model)


def refusal(main, *processes, overrides=None):
    with pytest.raises(InputError) as caught:
        model = osmose_jax.load(main, overrides, processes=processes)
        jax.eval_shape(lambda: osmose_jax.step(model, osmose_jax.init(model, buffers=BUFFERS)))
    return str(caught.value)


def with_hazards(sea):
    sea = sea.with_hazard("disease", 0.2).with_hazard("poison", 0.1).with_hazard("disease", 0.2)
    return sea.with_hazard("fishing", 0.05).with_hazard("poison", -1.0)


# A cod in the domain, an egg, and a cod that has left.
THREE_COD = [
    process("arrive", lambda sea: sea.add_schools(1, jnp.array([30, 0, 30]), FISH, 20.0)),
    process("move", lambda sea: sea.set(cell=jnp.pad(jnp.array([0, 1, NOWHERE]), (0, 61)))),
    process("hazards", with_hazards, causes=["disease", "poison"]),
    process("hazards", lambda sea: sea, name="no_fisheries", replaces="fishing"),
]


def test_named_rates_compete_as_in_baranovs_equation(small, backend):
    model = osmose_jax.load(small, CALM, processes=THREE_COD)
    assert model.structure.causes == ("disease", "poison")
    _, events = one_step(model, backend)
    usual = np.array([0.3, 0.5, 0.1])
    total = usual + 0.4 + 0.1 + 0.05
    per_rate = FISH * -np.expm1(-total) / total
    deaths, close = np.array(events.deaths[:, :3]), {"rtol": 1e-5}
    np.testing.assert_allclose(events.end.abundance[:3], FISH * np.exp(-total), **close)
    np.testing.assert_allclose(deaths[DISEASE], 0.4 * per_rate, **close)
    np.testing.assert_allclose(deaths[POISON], 0.1 * per_rate, **close)
    np.testing.assert_allclose(deaths[Cause.FISHING], 0.05 * per_rate, **close)
    np.testing.assert_allclose(deaths[Cause.ADDITIONAL], [1, 1, 0] * usual * per_rate, **close)
    np.testing.assert_allclose(deaths[Cause.OUT], [0, 0, 1] * usual * per_rate, **close)
    landed = deaths[Cause.FISHING] * events.start.weight[:3]
    np.testing.assert_allclose(events.catch[:3], landed, **close)


def test_every_fish_of_the_2001_model_is_accounted_for():
    processes = [
        process("hazards", with_hazards, causes=["disease", "poison"]),
        process("grow", lambda sea: sea.kill("poison", 0.25)),
    ]
    model = osmose_jax.load("shin-cury-2001-pair", processes=processes)
    _, events = one_step(model, buffers=initial_buffers(model))
    left, deaths = np.array(events.survivors.abundance), np.array(events.deaths)
    np.testing.assert_allclose(left + deaths.sum(axis=0), events.start.abundance, rtol=1e-5)
    many = left > 1e4
    np.testing.assert_allclose(
        deaths[POISON, many], deaths[DISEASE, many] / 4 + left[many] / 3, rtol=1e-4
    )


class Draws(Process):
    stage = "move"
    fields = {"first": Field(), "second": Field(), "tag": Field(start=7, dtype=int)}

    def __call__(self, sea, params):
        return sea.set(first=sea.uniform(), second=sea.normal(), tag=sea["tag"] + 1)


def test_draws_are_fresh_and_depend_on_no_buffer_and_no_other_process(small):
    many = process("arrive", lambda sea: sea.add_schools(0, 5, jnp.full(2000, FISH), 5.0))
    other = process("arrive", lambda sea: sea.set(x=sea.uniform()), name="x", fields={"x": Field()})

    def own(slots, *others):
        model = osmose_jax.load(small, processes=[many, *others, Draws()])
        state = osmose_jax.init(model, buffers=Buffers(slots, 512))
        return jax.jit(lambda: osmose_jax.step(model, state)[1].end.own)()

    drawn, again = own(2048), own(4096, other)
    first, second = (np.array(drawn[name][:2000]) for name in ("first", "second"))
    np.testing.assert_array_equal(first, again["first"][:2000])
    assert (drawn["tag"][:2000] == 8).all()
    # Each bound is four standard errors.
    assert abs(first.mean() - 0.5) < 0.026 and abs(np.corrcoef(first, second)[0, 1]) < 0.09
    assert abs(second.mean()) < 0.09 and abs(second.std() - 1) < 0.064


def test_a_new_school_starts_its_fields_afresh_in_a_slot_that_another_had(small):
    doomed = process("arrive", lambda sea: sea.add_schools(0, 2 * STEPS - 1, FISH, 5.0))
    state, events = one_step(osmose_jax.load(small, processes=[doomed, Draws()]))
    assert (events.end.age[0], events.end.own["tag"][0]) == (2 * STEPS - 1, 8)
    assert state.schools.alive[0] and (state.schools.age[0], state.schools.own["tag"][0]) == (0, 7)


def test_values_go_from_schools_to_cells_and_species_and_back(small):
    def count(sea):
        by_cell = sea.total(sea["abundance"], "cell")
        return sea.set(fish=sea.total(sea["abundance"]), neighbours=sea.by_school(by_cell, "cell"))

    fields = {"fish": Field("species"), "neighbours": Field()}
    model = osmose_jax.load(
        small, processes=[*THREE_COD[:2], process("hazards", count, fields=fields)]
    )
    state = osmose_jax.init(model, buffers=BUFFERS)

    @jax.jit
    def fields_after_a_step():
        events = osmose_jax.step(model, state)[1]
        return events.own["fish"], events.end.own["neighbours"]

    fish, neighbours = fields_after_a_step()
    assert list(fish) == [0, 3 * FISH]
    assert list(neighbours[:4]) == [FISH, FISH, 0, 0]


def test_keys_by_species_follow_the_numbers_of_the_focal_species(small):
    keys = [Key("lice.rate.sp#", "real", "Lice.", minimum=0, default=1)]
    lice = process("move", lambda sea: sea, name="lice", keys=keys)
    model = osmose_jax.load(small, {"lice.rate.sp3": 4}, processes=[lice])
    assert list(model.process_params["lice"]["lice.rate.sp#"]) == [1, 4]
    assert "lice.rate.sp0" in refusal(small, lice, overrides={"lice.rate.sp0": -1})
    assert "lice.rate.sp0" in refusal(small, lice, overrides={"lice.rat.sp0": 1})


def test_a_process_takes_the_place_of_the_one_it_replaces_and_others_follow_the_usual(small):
    processes = [
        process("hazards", lambda sea: sea, name="nets", replaces="fishing"),
        process("hazards", lambda sea: sea, name="lice"),
    ]
    model = osmose_jax.load(small, processes=processes)
    names = [each.name for each in model.structure.processes if each.stage == "hazards"]
    assert names == ["larval_mortality", "additional_mortality", "lice", "nets"]


def test_other_attributes_make_another_program_and_other_values_of_keys_do_not(small):
    class Hosted(Draws):
        keys = [Key("lice.rate", "real", "Lice.", default=1)]

        def __init__(self, host):
            self.host = host

    def layout(process, rate=1):
        return jax.tree.structure(osmose_jax.load(small, {"lice.rate": rate}, processes=[process]))

    lice = Hosted(0)
    first = layout(lice)
    assert first == layout(Hosted(0), rate=2)
    lice.host = 1
    assert first != layout(lice)


def idle(sea):
    return sea


MISTAKES = {
    "is not a process": Draws,
    "its stage is 'eat'": process("eat", idle),
    "it does nothing": type("Idle", (Process,), {"stage": "move"})(),
    "another process has this name": process("move", idle, name="movement"),
    "it cannot replace 'ageing'": process("age", idle, replaces="ageing"),
    "another stage than": process("move", idle, replaces="growth"),
    "'predation' cannot name": process("hazards", idle, causes=["predation"]),
    "`causes` is a text": process("hazards", idle, causes="lice"),
    "'length' cannot name a field": process("move", idle, fields={"length": Field()}),
    "is per 'fish'": process("move", idle, fields={"load": Field("fish")}),
    "is malformed": process("move", idle, fields={"load": 0.0}),
    "a method `read`": process("move", idle, keys=[Key("lice.kind", "text", "", default="a")]),
    "returned no sea": process("move", lambda sea: None),
    "'load' cannot be set": process("move", lambda sea: sea.set(load=1)),
    "which count the fish": process("move", lambda sea: sea.set(abundance=1)),
    "'success' is not known at this stage": process("move", lambda sea: sea["success"]),
    "one value for each school": process("move", lambda sea: sea.set(length=jnp.ones(2))),
    "values of type int": process("move", lambda sea: sea.set(cell=0.5)),
    "'eggs' can be set in 'spawn'": process("age", lambda sea: sea.set(eggs=0)),
    "Later, use `sea.kill`": process("grow", lambda sea: sea.with_hazard("additional", 1)),
    "Declare it with `causes": process("hazards", lambda sea: sea.with_hazard("lice", 1)),
    "can be added in 'arrive'": process("age", lambda sea: sea.add_schools(0, 0, 1, 1)),
    "'eggs' is not known": process("spawn", idle, replaces="spawning"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_gets_a_clear_error(small, message):
    assert message in refusal(small, MISTAKES[message])


@pytest.mark.parametrize(
    ("preset", "name"),
    [("west-florida", "spend_energy"), ("warming-bay", "grow"), ("warming-bay", "is_mature")],
)
def test_a_replacement_that_would_not_be_called_is_refused(preset, name):
    with pytest.raises(InputError, match=f"never calls '{name}'"):
        osmose_jax.step(osmose_jax.load(preset), None, processes={name: idle})


@pytest.mark.parametrize("preset", ["shin-cury-2001-pair", "west-florida", "warming-bay"])
def test_every_other_replacement_is_called(preset):
    model, called = osmose_jax.load(preset), set()
    usual = getattr(osmose_jax.schedules, model.structure.schedule).Processes()
    unused = {"west-florida": ["spend_energy", "spawn_gonads"]}
    unused["warming-bay"] = ["grow", "is_mature", "spawn"]
    names = {each.name for each in dataclasses.fields(usual)} - {*unused.get(preset, ())}

    def spy(name):
        return lambda *arguments: called.add(name) or getattr(usual, name)(*arguments)

    spies = {name: spy(name) for name in names}
    jax.eval_shape(lambda: osmose_jax.step(model, osmose_jax.init(model), processes=spies))
    assert called == names
