"""The triangle method, and its variational blend with optimum interpolation (Narkhedkar and Sinha 2008)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import Delaunay, QhullError

from isopleth.arrays import Floats
from isopleth.errors import InputError
from isopleth.methods.synoptic.optimum import Interpolator, OptimumInterpolation, OptimumSurface
from isopleth.methods.synoptic.space import Space, merge_coincident
from isopleth.methods.synoptic.surface import Derivatives, Scheme, Surface

# The grid of the variational blend: its greatest size, and how many station spacings it reaches beyond the stations.
_MOST_CELLS_ACROSS = 320
_MARGIN_SPACINGS = 4


@dataclass(frozen=True, kw_only=True)
class Triangle(Scheme):
    """Analyses a field and its gradient together, from the planes through triangles of stations.

    Each Delaunay triangle gives a value and a gradient at its centroid, which optimum interpolation then spreads.
    Triangles with an angle under ``least_angle`` degrees are dropped. If none is left, the stations' own values are
    spread, and derivatives come from differences.
    """

    least_angle: float = 15.0

    def __post_init__(self) -> None:
        self._require_numbers("least_angle")

    def _fit(self, space: Space, departures: Floats, first_guess: float) -> Surface:
        centroids, values, gradients = triangles(space, departures, self.least_angle)
        if not len(values):
            surface = OptimumInterpolation()._fit(space, departures, first_guess)
            surface.parameters |= {"triangles": 0}
            return surface
        return _TriangleSurface(space, self, centroids, values, gradients, first_guess)


def triangles(space: Space, values: Floats, least_angle: float) -> tuple[Floats, Floats, Floats]:
    """Triangulate the stations, and fit a plane through the three of each triangle that is not too thin.

    Returns the centroids, with the plane's value there (equation 7) and its gradient as a vector of the space.
    """
    ground_columns = 3 if space.geographic else 2
    if space.stations.shape[1] > ground_columns:
        raise InputError("Triangles need positions in two dimensions. Leave out the third.")
    points, values = merge_coincident(space.stations, values)
    try:
        corners = Delaunay(space.flat(points)).simplices
    except (QhullError, ValueError):  # under three stations, or all on a line
        corners = np.empty((0, 3), int)
    edges = points[np.roll(corners, -1, axis=1)] - points[corners]
    units = edges / np.linalg.norm(edges, axis=2, keepdims=True)
    cosines = -(units * np.roll(units, 1, axis=1)).sum(axis=2)
    kept = (cosines <= np.cos(np.radians(max(least_angle, 0.01)))).all(axis=1)
    corners = corners[kept]
    sides = edges[kept, :2]
    rises = np.diff(values[corners], axis=1)[..., None]
    gradients = (sides.swapaxes(1, 2) @ np.linalg.solve(sides @ sides.swapaxes(1, 2), rises))[..., 0]
    centroids = space.moved(points[corners].mean(axis=1), np.zeros(1))  # a step of nothing lifts them to the surface
    return centroids, values[corners].mean(axis=1), gradients


class _TriangleSurface(Surface):
    def __init__(
        self, space: Space, settings: Triangle, centroids: Floats, values: Floats, gradients: Floats, first_guess: float
    ) -> None:
        super().__init__(space, first_guess)
        self._median_gradient = np.median(gradients, axis=0)  # a tiny triangle can have a wild one

        def interpolator(columns: Floats) -> Interpolator:
            settled = OptimumInterpolation().settled(space, centroids, columns)
            return Interpolator(space, settled, centroids, columns)

        self._values = interpolator(values[:, None])
        self._gradients = interpolator(gradients - self._median_gradient)
        self.parameters = {"least_angle": settings.least_angle, "triangles": len(values)}

    def derivatives(self, points: ArrayLike) -> Derivatives:
        """The interpolated gradient, and its divergence as the Laplacian (equation 12)."""
        embedded = self._space.embed(points)
        step = self._space.spacing / 5
        gradient = self.gradient_vectors(embedded)
        axes = self._space.directions(embedded)

        def along(axis: Floats, sign: int) -> Floats:
            """The gradient's component along an axis, one step ahead or behind."""
            moved = self._space.moved(embedded, sign * step * axis)
            vectors = self.gradient_vectors(moved)
            (east, north) = self._space.directions(moved)
            return np.sum([(vectors * each).sum(axis=1) * (each * axis).sum(axis=1) for each in (east, north)], axis=0)

        divergence = np.sum([along(axis, 1) - along(axis, -1) for axis in axes], axis=0) / (2 * step)
        return Derivatives(np.column_stack([(gradient * axis).sum(axis=1) for axis in axes]), divergence)

    def gradient_vectors(self, embedded: Floats) -> Floats:
        """The gradient at embedded points, as vectors of the space."""
        return self._median_gradient + self._gradients.at(embedded)

    def _departures(self, embedded: Floats) -> Floats:
        return self._values.at(embedded)[:, 0]


@dataclass(frozen=True, kw_only=True)
class Variational(Scheme):
    """The field nearest to optimum interpolation's in value, and to the triangles' in gradient (equation 13).

    ``epsilon`` weighs the gradient. It is a squared length, in km² on the Earth: features smaller than its root follow
    the triangles. The default is the square of half the stations' spacing.
    """

    epsilon: float | None = None
    least_angle: float = 15.0

    def __post_init__(self) -> None:
        self._require_numbers("least_angle")

    def _fit(self, space: Space, departures: Floats, first_guess: float) -> Surface:
        triangle = Triangle(least_angle=self.least_angle)._fit(space, departures, first_guess)
        if not isinstance(triangle, _TriangleSurface):
            return triangle
        standard = OptimumInterpolation()._fit(space, departures, first_guess)
        return _BlendedSurface(space, standard, triangle, self.epsilon or (space.spacing / 2) ** 2, first_guess)


def blend(standard: Floats, rises: tuple[Floats, Floats], step: float, epsilon: Floats | float) -> Floats:
    """Blend a field's values with a gradient from elsewhere, on a grid of square cells.

    This solves equation 15, ``laplacian(P) - P / epsilon = div(G) - standard / epsilon``.

    ``rises`` are what the gradient ``G`` says that the field gains from each cell to the next, along each axis. The
    edges take the natural condition, that the slope across them is ``G``'s. With one ``epsilon`` the cosine transform
    solves this outright; where the map's scale makes it vary, it speeds up conjugate gradients.
    """
    value_weight = np.broadcast_to(step**2 / np.asarray(epsilon), standard.shape)

    def outflow(gains: tuple[Floats, ...]) -> Floats:
        return -np.sum([np.diff(each, axis=axis, prepend=0, append=0) for axis, each in enumerate(gains)], axis=0)

    def operator(flat: Floats) -> Floats:
        field = flat.reshape(standard.shape)
        return (value_weight * field + outflow((np.diff(field, axis=0), np.diff(field, axis=1)))).ravel()

    rows, columns = (2 - 2 * np.cos(np.pi * np.arange(size) / size) for size in standard.shape)
    spectrum = value_weight.mean() + rows[:, None] + columns

    def inverse(flat: Floats) -> Floats:
        return fft.idctn(fft.dctn(flat.reshape(standard.shape), norm="ortho") / spectrum, norm="ortho").ravel()

    misfit = outflow(tuple(rise - np.diff(standard, axis=axis) for axis, rise in enumerate(rises)))
    shape = (standard.size, standard.size)
    system = LinearOperator(shape, operator, dtype=float)
    preconditioner = LinearOperator(shape, inverse, dtype=float)
    solution, _ = cg(system, misfit.ravel(), rtol=1e-9, maxiter=200, M=preconditioner)
    change = solution.reshape(standard.shape)
    # The mean change is zero in theory, but ill fixed if epsilon is huge.
    return standard + change - np.average(change, weights=value_weight)


class _BlendedSurface(Surface):
    def __init__(
        self, space: Space, standard: OptimumSurface, triangle: _TriangleSurface, epsilon: float, first_guess: float
    ) -> None:
        super().__init__(space, first_guess)
        flat = space.flat(space.stations)
        margin = _MARGIN_SPACINGS * space.spacing
        self._standard = standard
        self._corner = flat.min(axis=0) - margin
        extent = np.ptp(flat, axis=0) + 2 * margin
        self._step = max(space.spacing / 4, float(extent.max()) / _MOST_CELLS_ACROSS)
        shape = tuple((extent / self._step).astype(int) + 2)
        nodes = self._corner + self._step * np.indices(shape).reshape(2, -1).T
        embedded = space.from_flat(nodes)
        field = standard._departures(embedded).reshape(shape)
        gradients = triangle.gradient_vectors(embedded).reshape(*shape, -1)

        def rise_along(axis: int) -> Floats:
            midway = (np.delete(gradients, 0, axis) + np.delete(gradients, -1, axis)) / 2
            steps = np.diff(embedded.reshape(*shape, -1), axis=axis)
            return (midway * steps).sum(axis=2)

        epsilon_on_map = epsilon * space.map_scale(nodes).reshape(shape) ** 2
        blended = blend(field, (rise_along(0), rise_along(1)), self._step, epsilon_on_map)
        self._change = ndimage.spline_filter(blended - field, mode="nearest")
        self.parameters = triangle.parameters | {"epsilon": epsilon}

    def _departures(self, embedded: Floats) -> Floats:
        position = ((self._space.flat(embedded) - self._corner) / self._step).T
        change = ndimage.map_coordinates(self._change, position, mode="nearest", prefilter=False)
        return self._standard._departures(embedded) + change
