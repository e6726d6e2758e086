"""Which nodes of a hazard map stand for each site, and with what weights.

Places are arrays of shape (n, 2): latitude and longitude in degrees.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quakeworth.core._compile import inlined, kernel
from quakeworth.core._values import Floats

_EARTH_RADIUS_KM = 6371.0
_NEAR_KM = 2.0
# Nodes farther apart than this are separate sites, not a grid.
_WIDEST_CELL_DEGREES = 1.0 + 1e-6
_NO_WEIGHT = 1e-7


class Located(NamedTuple):
    """Up to four nodes for each site, as (sites, 4). A site off the grid has no weight on any."""

    nodes: NDArray[np.int64]
    weights: Floats

    @property
    def placed(self) -> NDArray[np.bool_]:
        return np.asarray(self.weights @ np.ones(self.weights.shape[1]) > 0)

    def take(self, rows: NDArray[np.int64] | NDArray[np.bool_]) -> "Located":
        return Located(self.nodes[rows], self.weights[rows])


def distances_km(places: Floats, latitude: float, longitude: float) -> Floats:
    return arc_km(np.linalg.norm(on_sphere(places) - on_sphere(np.array([[latitude, longitude]])), axis=1))


def locate(nodes: Floats, sites: Floats) -> Located:
    """Each site's grid cell, else its triangle, else a node close by."""
    # Counting longitude from one of the nodes keeps a map in one piece across the date line.
    flat_nodes, flat_sites = (
        np.column_stack([places[:, 0], (places[:, 1] - nodes[0, 1] + 180) % 360 - 180]).round(7)
        for places in (nodes, sites)
    )
    found = _in_cells(flat_nodes, flat_sites)
    left = np.flatnonzero(~found.placed)
    if left.size:
        found.nodes[left, :3], found.weights[left, :3] = _in_triangles(flat_nodes, flat_sites[left])
        left = left[~found.weights[left].any(axis=1)]
    if left.size:
        from scipy.spatial import KDTree

        chords, found.nodes[left, 0] = KDTree(on_sphere(nodes)).query(on_sphere(sites[left]))
        found.weights[left, 0] = arc_km(np.asarray(chords)) <= _NEAR_KM
    found.weights[found.weights < _NO_WEIGHT] = 0
    found.weights[:] /= np.maximum(found.weights.sum(axis=1, keepdims=True), _NO_WEIGHT)
    return found


def on_sphere(places: Floats) -> Floats:
    north, east = np.radians(places).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def arc_km(chords: Floats) -> Floats:
    return np.asarray(2 * _EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1)))


def _in_cells(nodes: Floats, sites: Floats) -> Located:
    (rows, row_of), (columns, column_of) = (np.unique(axis, return_inverse=True) for axis in nodes.T)
    keys = (row_of * columns.size + column_of).astype(np.int64)
    order = np.argsort(keys).astype(np.int64)
    return Located(*_cell_corners(rows, columns, keys[order], order, np.ascontiguousarray(sites)))


@inlined
def _count_up_to(values: NDArray[Any], limit: float) -> int:
    """Of sorted values, by a bisection that does not branch on them."""
    low, size = 0, values.size
    while size > 1:
        half = size // 2
        low += half * (values[low + half - 1] <= limit)
        size -= half
    return int(low + (values[low] <= limit))


@inlined
def _between_lines(lines: Floats, position: float) -> tuple[int, int, float, bool]:
    """The grid lines on both sides, the share of the second, and whether the position is in a cell."""
    below = max(_count_up_to(lines, position) - 1, 0)
    above = below if lines[below] == position else min(below + 1, lines.size - 1)
    width = lines[above] - lines[below]
    is_inside = lines[0] <= position <= lines[-1] and width <= _WIDEST_CELL_DEGREES
    return below, above, (position - lines[below]) / (width if width > 0 else 1.0), is_inside


@kernel
def _cell_corners(
    rows: Floats, columns: Floats, keys: NDArray[np.int64], nodes: NDArray[np.int64], sites: Floats
) -> tuple[NDArray[np.int64], Floats]:
    """`keys` number the crossings of rows and columns that have `nodes`, in order. A cell needs all its corners."""
    corners, weights = np.zeros((len(sites), 4), np.int64), np.zeros((len(sites), 4))
    is_full = keys.size == rows.size * columns.size
    for site in range(len(sites)):
        south, north, up, in_rows = _between_lines(rows, sites[site, 0])
        west, east, across, in_columns = _between_lines(columns, sites[site, 1])
        is_whole = in_rows and in_columns
        for corner in range(4):
            key = (north if corner > 1 else south) * columns.size + (east if corner % 2 else west)
            at = key if is_full and keys[key] == key else max(_count_up_to(keys, key) - 1, 0)
            corners[site, corner], is_whole = nodes[at], is_whole and keys[at] == key
        for corner in range(4 * is_whole):
            weights[site, corner] = (up if corner > 1 else 1 - up) * (across if corner % 2 else 1 - across)
    return corners, weights


def _in_triangles(nodes: Floats, sites: Floats) -> Located:
    from scipy.spatial import Delaunay

    if len(nodes) < 3 or np.linalg.matrix_rank(nodes - nodes[0], tol=1e-6) < 2:
        return Located(np.zeros((len(sites), 3), np.int64), np.zeros((len(sites), 3)))
    mesh = Delaunay(nodes)
    triangles = mesh.find_simplex(sites)
    corners, transform = mesh.simplices[triangles].astype(np.int64), mesh.transform[triangles]
    shares = np.einsum("nij,nj->ni", transform[:, :2], sites - transform[:, 2])
    usable = (triangles >= 0) & (np.ptp(nodes[corners], axis=1).max(axis=1) <= _WIDEST_CELL_DEGREES)
    return Located(corners, np.where(usable[:, np.newaxis], np.column_stack([shares, 1 - shares.sum(axis=1)]), 0.0))
