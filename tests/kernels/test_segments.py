"""The sum that accelerators use, run on the CPU."""

import numpy as np
import pytest

from osmose_jax.kernels.segments import FEW_SUMS, Sparse, sum_by, sum_in_any_order, written_out

COUNTS = [7, FEW_SUMS + 1]


def terms(count):
    """Segments from 1e-25 to 1e25, a column with both signs, and schools that are left out."""
    rng = np.random.default_rng(0)
    segment = rng.integers(-1, count + 1, 2000).astype(np.int32)
    scale = np.logspace(-25, 25, count + 2)[segment, None]
    values = np.exp(rng.normal(0, 3, (2000, 2))) * scale
    values[::3, 1] *= -1
    return values.astype(np.float32), np.where(segment == 2, -1, segment)


@pytest.mark.parametrize("count", COUNTS)
def test_it_is_accurate_and_depends_on_neither_order_nor_free_slots(count):
    values, segment = terms(count)
    inside = segment == np.arange(count)[:, None]
    exact, size = inside @ values.astype(float), inside @ np.abs(values, dtype=float)
    found = np.asarray(sum_in_any_order(values, segment, count))
    assert (np.abs(found - exact) <= 2e-7 * size).all()
    assert (np.abs(sum_by(values, segment, count) - exact) <= 1e-5 * size).all()
    padded = np.pad(values[::-1], ((0, 48), (0, 0))), np.pad(segment[::-1], (0, 48))
    np.testing.assert_array_equal(sum_in_any_order(*padded, count), found)


@pytest.mark.parametrize("count", COUNTS)
def test_a_value_that_is_not_finite_shows_in_its_own_segment_alone(count):
    values, segment = terms(count)
    values[:3, 0], segment[:3] = [np.inf, np.nan, np.nan], [0, 1, -1]
    found = np.asarray(sum_in_any_order(values, segment, count))
    assert np.argwhere(~np.isfinite(found)).tolist() == [[0, 0], [1, 0]]


@pytest.mark.parametrize("count", COUNTS)
def test_a_sparse_table_has_the_sums_of_the_whole_one(count):
    values, segment = terms(count)
    first = np.arange(len(values), dtype=np.int32) % 5
    column = np.stack([first, (first + 2) % 5])
    whole = np.zeros((len(values), 5), np.float32)
    np.put_along_axis(whole, column.T, values, axis=1)
    sparse, inside = Sparse(values.T, column, 5), segment == np.arange(count)[:, None]
    np.testing.assert_array_equal(written_out(sparse), whole)
    error = sum_by(sparse, segment, count) - inside @ whole.astype(float)
    assert (np.abs(error) <= 1e-5 * (inside @ np.abs(whole, dtype=float))).all()
