"""The preset `trawl-bank`: herring, whiting and cod, fished by a trawl, nets and a seine."""

import pytest

from osmose_jax import InputError, load

PRESET, STEPS, CELLS = "trawl-bank", 12, 44
QUOTA = {"harvest.rule.sp2": "constant-catch", "harvest.catch.sp2": 500}
STOPPING = QUOTA | {"harvest.stop": "first-quota"}


def bank(overrides=None):
    return load(PRESET, overrides)


def refusal(overrides, preset=PRESET):
    with pytest.raises(InputError) as caught:
        load(preset, overrides)
    return str(caught.value)


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]
