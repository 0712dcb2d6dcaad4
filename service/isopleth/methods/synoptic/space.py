"""Where points are: on a plane, or on the Earth.

On the Earth, positions become vectors in km from its centre. Distances and directions are then right on any
continent, at a pole and across the date line, and no scheme needs to know the difference.
"""

import numpy as np
from numpy.typing import ArrayLike

from isopleth.arrays import Floats
from isopleth.errors import InputError
from isopleth.methods.mclain import station_spacing

EARTH_KM = 6371.0


class Space:
    """The geometry of one analysis, which turns positions into vectors whose distances are Euclidean.

    ``stations`` holds the stations so embedded, and ``spacing`` their typical distance apart. A third column of
    positions is one more dimension, in the same unit or in km.
    """

    def __init__(self, stations: ArrayLike, geographic: bool) -> None:
        self.geographic = geographic
        self._columns = np.shape(stations)[-1] if np.ndim(stations) == 2 else 2
        self.stations = self.embed(stations)
        if geographic:
            up = self.stations[:, :3].mean(axis=0) + 1e-6
            east, north = _east_and_north(up[None])
            self._frame = np.vstack([east, north, up / np.linalg.norm(up)])
        self.spacing = station_spacing(self.flat(self.stations)) or 1.0

    def embed(self, points: ArrayLike) -> Floats:
        """Check a caller's positions, and turn them into this space's vectors. On a plane they stay as they are."""
        array = np.asarray(points, dtype=float)
        if array.ndim != 2 or array.shape[1] != self._columns or self._columns not in (2, 3):
            raise InputError(
                f"Positions have shape {array.shape}. Stations and places both need (n, 2), or both (n, 3)."
            )
        if not np.isfinite(array).all() or (self.geographic and (np.abs(array[:, 1]) > 90).any()):
            raise InputError("Some positions are NaN, or off the Earth. Give longitude first, and then latitude.")
        if not self.geographic:
            return array
        east, north = np.radians(array[:, :2]).T
        on_sphere = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        return np.column_stack([EARTH_KM * on_sphere, array[:, 2:]])

    def along_ground(self, straight: Floats) -> Floats:
        """Turn straight distances between embedded points into distances along the Earth's surface."""
        return 2 * EARTH_KM * np.arcsin(np.minimum(straight / (2 * EARTH_KM), 1)) if self.geographic else straight

    def flat(self, embedded: Floats) -> Floats:
        """Project embedded points on a map that keeps angles: on the Earth, stereographic about the stations."""
        if not self.geographic:
            return embedded[:, :2]
        local = embedded[:, :3] @ self._frame.T / np.linalg.norm(embedded[:, :3], axis=1, keepdims=True)
        return 2 * EARTH_KM * local[:, :2] / np.maximum(1 + local[:, 2:], 1e-3)

    def from_flat(self, flat: Floats) -> Floats:
        """Embed points of the map that ``flat`` draws, at ground level."""
        if not self.geographic:
            return flat
        scale = self.map_scale(flat)[:, None]
        return np.column_stack([flat / scale, EARTH_KM * (2 / scale - 1)]) @ self._frame

    def map_scale(self, flat: Floats) -> Floats:
        """A length on the map, over the same on the ground."""
        if not self.geographic:
            return np.ones(len(flat))
        return 1 + (flat**2).sum(axis=1) / (2 * EARTH_KM) ** 2

    def directions(self, embedded: Floats) -> tuple[Floats, Floats]:
        """Unit vectors to the east and to the north at each point."""
        if self.geographic:
            east, north = _east_and_north(embedded[:, :3])
        else:
            east, north = np.eye(2)[:, None].repeat(len(embedded), axis=1)
        padding = ((0, 0), (0, embedded.shape[1] - east.shape[1]))  # they are level in any further dimension
        return np.pad(east, padding), np.pad(north, padding)

    def moved(self, embedded: Floats, step: Floats) -> Floats:
        """Move embedded points by a short step, keeping them on the Earth's surface."""
        moved = embedded + step
        if self.geographic:
            moved[:, :3] *= EARTH_KM / np.linalg.norm(moved[:, :3], axis=1, keepdims=True)
        return moved


def as_lonlat(embedded: Floats) -> Floats:
    """The longitudes and latitudes, in degrees, of points embedded on the Earth."""
    x, y, z = embedded[:, :3].T
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))


def merge_coincident(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The distinct positions among the points, and the mean of the values at each."""
    distinct, position = np.unique(points, axis=0, return_inverse=True)
    return distinct, np.bincount(position.ravel(), values) / np.bincount(position.ravel())


def _east_and_north(vectors: Floats) -> tuple[Floats, Floats]:
    longitude = np.arctan2(vectors[:, 1], vectors[:, 0])
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(vectors))])
    return east, np.cross(vectors / np.linalg.norm(vectors, axis=1, keepdims=True), east)
