"""The keys of a user's process are read and checked like those of OSMOSE."""

import copy
import pickle
from dataclasses import dataclass

import pytest

from osmose_jax import InputError
from osmose_jax.config import Configuration, Key
from osmose_jax.config.loading import main_file
from osmose_jax.config.lookup.audit import audit_keys
from osmose_jax.config.lookup.reader import Reader

RATE = Key("parasite.rate.sp#", "real", "Deaths.", unit="1/year", minimum=0)


@dataclass(frozen=True)
class Declares:
    keys: tuple = (RATE,)
    name: str = "parasites"


def read(overrides=None, processes=(Declares(),), path=None):
    return Configuration.read(path or main_file("west-florida"), overrides, processes=processes)


def test_the_key_takes_overrides_and_edits_and_survives_every_copy():
    first = read({"Parasite.Rate.sp1": 0.5}).with_overrides({"parasite.rate.sp1[scale]": 3})
    for configuration in (
        first,
        copy.copy(first),
        pickle.loads(pickle.dumps(first)),
        first.with_overrides({"osmose.version": "3.3.3"}),
        Configuration.from_archive(first.to_archive(), processes=first.processes),
    ):
        assert configuration.processes == (Declares(),)
        assert Reader(configuration).get("parasite.rate.sp#", 1) == 1.5


def test_the_key_belongs_to_that_configuration_alone():
    read()
    with pytest.raises(InputError, match="there is no such key"):
        read({"parasite.rate.sp1": 0.5}, ())


def test_a_bad_value_and_a_near_miss_are_named():
    reader = Reader(read({"parasite.rate.sp1": -1}))
    reader.get("parasite.rate.sp#", 1)
    assert "at least 0" in str(*reader.problems)
    with pytest.raises(InputError, match=r"The nearest key is parasite\.rate\.sp1"):
        read({"parasite.rat.sp1": 0.5})


def test_a_key_that_resembles_those_of_a_later_release_is_still_read(tmp_path):
    (tmp_path / "main.csv").write_text("osmose.version;4.3.3\nspecies.growth.stunting.sp0;0.25\n")
    key = Key("species.growth.stunting.sp#", "real", "Lost growth.")
    reader = Reader(read(processes=[Declares((key,))], path=tmp_path / "main.csv"))
    audit_keys(reader)
    assert reader.get(key.name, 0) == 0.25
    assert reader.trace.warnings == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ((Key("species.K.sp#", "real", ""),), "OSMOSE already has this key"),
        ((Key("species.k.sp3", "real", ""),), "OSMOSE already has this key"),
        ((Key("parasite.#.rate", "real", ""),), "cannot be the name of a key"),
        ((Key("parasite.load", "float", ""),), "not a kind of key"),
        (("parasite.load",), "is not a Key"),
        ((Key(RATE.name, "integer", ""),), "process parasites declares this key too"),
    ],
)
def test_a_wrong_declaration_names_its_process(keys, words):
    with pytest.raises(InputError, match=f"process worms: .*{words}"):
        read(processes=[Declares(), Declares(keys, "worms")])


def test_two_processes_may_share_a_key():
    assert read(processes=[Declares(), Declares(name="worms")]).keys.find("parasite.rate.sp0")
