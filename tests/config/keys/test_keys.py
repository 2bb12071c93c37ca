from pathlib import Path

import numpy as np
import pytest

from osmose_jax.config.keys import TABLES, key_table, table_module
from osmose_jax.config.keys.__main__ import reference
from osmose_jax.config.lookup.values import outside_range


def test_the_key_reference_is_current():
    page = (Path(__file__).parents[3] / "docs/keys.md").read_text("utf-8")
    assert page == reference(), "run: python -m osmose_jax.config.keys > docs/keys.md"


@pytest.mark.parametrize("dialect", TABLES)
def test_tables_have_no_duplicates_and_their_defaults_are_valid(dialect):
    for module in map(table_module, TABLES[dialect]):
        assert len({key.name.lower() for key in module.KEYS}) == len(module.KEYS)
    for key in key_table(dialect).keys.values():
        if key.kind in ("integer", "real") and isinstance(key.default, int | float):
            assert not outside_range(np.array(key.default), key), key.name
        if key.kind == "choice" and isinstance(key.default, str):
            assert key.default in key.choices, key.name
