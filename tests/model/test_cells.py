"""Corners and areas of cells, against closed forms."""

import numpy as np
import pytest

import osmose_jax
from osmose_jax.model import Grid
from osmose_jax.model.cells import EARTH_RADIUS, corners_around, grid_corners, on_sphere
from tests.tiny import write_tiny


def zone(south, north, degrees):
    return EARTH_RADIUS**2 * np.radians(degrees) * np.diff(np.sin(np.radians([south, north])))[0]


@pytest.mark.parametrize("columns", [[-4.5, -3.5, -2.5], [178.5, 179.5, -179.5], [359.5, 0.5, 1.5]])
@pytest.mark.parametrize("rows", [[41.0, 43.0], [43.0, 41.0]])
def test_a_regular_grid_has_the_area_of_its_zone(rows, columns):
    longitude, latitude = np.meshgrid(columns, rows)
    corners = grid_corners(Grid(np.ones((2, 3), bool), latitude, longitude))
    assert corners.areas().sum() == pytest.approx(zone(40, 44, 3), rel=1e-12)
    np.testing.assert_allclose(corners.longitude.mean(axis=-1), longitude)


def test_a_rotated_grid_keeps_its_areas():
    longitude, latitude = np.meshgrid(np.arange(8) * 0.25, np.arange(6) * 0.25)
    x, y, z = np.moveaxis(on_sphere(latitude, longitude + 60), -1, 0)
    y, z = (y - z) / 2**0.5, (y + z) / 2**0.5  # by 45 degrees about the x axis
    moved = corners_around(np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x)) + 128)
    np.testing.assert_allclose(moved.areas(), corners_around(latitude, longitude).areas(), 1e-4)


def test_a_grid_of_keys_knows_the_size_of_its_cells(tmp_path):
    grid = osmose_jax.load(write_tiny(tmp_path)).description.grid
    assert grid_corners(grid).areas().sum() == pytest.approx(zone(40, 44, 5))
    lone = Grid(np.ones((1, 1), bool), np.array([[42.0]]), np.array([[0.0]]), (4, 5))
    assert grid_corners(lone).areas().item() == pytest.approx(zone(40, 44, 5))
    assert np.isnan(corners_around(lone.latitude, lone.longitude).areas()).all()
