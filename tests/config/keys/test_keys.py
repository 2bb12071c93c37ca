import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from osmose_jax.config.keys import MODERN_TABLES, TABLES, key_table, table_module
from osmose_jax.config.keys.__main__ import reference
from osmose_jax.config.lookup.values import outside_range
from osmose_jax.model.releases import release_of


def test_the_key_reference_is_current():
    page = (Path(__file__).parents[3] / "docs/keys.md").read_text("utf-8")
    assert page == reference(), "run: python -m osmose_jax.config.keys > docs/keys.md"


@pytest.mark.parametrize(
    "version", [(), (3, 3, 3), (4,), (4, 2, 2), (4, 2, 3), (4, 3), (4, 3, 3), (4, 4)]
)
def test_a_release_has_one_row_for_a_key_and_its_default_is_valid(version):
    release = release_of(version)
    own = (table_module(name) for name in TABLES[release.dialect] if not name.startswith("keys."))
    rows = [key for x in own for key in x.KEYS if release.is_within(key.since, key.until)]
    assert set(Counter(key.name.lower() for key in rows).values()) == {1}
    for key in key_table(release).keys.values():
        if key.kind in ("integer", "real") and isinstance(key.default, int | float):
            assert not outside_range(np.array(key.default), key), key.name
        if key.kind == "choice" and isinstance(key.default, str):
            assert key.default in key.choices, key.name


def test_the_keys_of_a_subject_are_read_without_jax():
    code = f"""
import sys
from osmose_jax.config.keys import table_module
assert all(table_module(name).KEYS for name in {("classic.keys", *MODERN_TABLES)})
assert "jax" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[3])
