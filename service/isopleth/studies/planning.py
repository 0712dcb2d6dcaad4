"""Questions about the network: how well it covers the region, what to close, and where to open."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from isopleth.analysis.representativity import Coverage, widest_gaps
from isopleth.answers import Answer
from isopleth.areas import WHOLE_REGION
from isopleth.arrays import Floats
from isopleth.climate.departures import combine_months
from isopleth.climate.estimates import is_estimated
from isopleth.climate.model.statistics import statistics
from isopleth.climate.network import site_histories, site_on
from isopleth.derived.models import model_of
from isopleth.derived.normals import normals_of
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.errors import InputError, NoDataError, quoted
from isopleth.methods.mclain import station_spacing
from isopleth.periods import Period
from isopleth.places import Places
from isopleth.quantities import Element
from isopleth.records import Site

_CANDIDATES, _CELLS_PER_STATION = 2500, 40
_MOST_WEIGHTS = 40_000_000
_GAP_IN_SPACINGS = 1.5


class Plan:
    """A network in one month: the given sites, or else the stations that reported, less those it is ``without``."""

    def __init__(
        self,
        derived: Derived,
        element: Element,
        period: Period | None,
        sites: list[Site] | None,
        without: Sequence[str],
    ) -> None:
        snapshot = derived.snapshot
        self._derived = derived
        self._snapshot = snapshot
        self._element = element
        self._region = snapshot.home.region
        self._period = period or _fullest_recent_month(snapshot, element)
        self._atlas, self._marked = derived.get(model_of(element)), self._region.cells[:0]
        if sites is None:
            rows = np.flatnonzero(np.isfinite(snapshot.reported(element, self._period).values))
            histories = [snapshot.histories[snapshot.station_ids[row]] for row in rows]
        else:
            histories = list(site_histories(sites).values())
        if strangers := set(without) - {history[0].station for history in histories}:
            raise InputError(
                f"{quoted(min(strangers))} is not in this network, so it cannot be left out. Check the id."
            )
        self._sites = [
            site_on(history, self._period.middle) for history in histories if history[0].station not in without
        ]
        if not self._sites:
            raise NoDataError(
                f"No station is left that reported {element.name} for {self._period}. Choose another month."
            )
        self._places, ids = snapshot.locate(self._sites), [site.station for site in self._sites]
        self._coverage = Coverage(self._atlas.at_points(self._places, ids), self._period)

    def coverage(self) -> Answer:
        """Representativity is 1 - RMSE / D: the share of the month's uncertainty that the network removes."""
        areas, names = self._snapshot.home.areas, self._region.area_names.values()
        shares = [None if np.isnan(share) else share for share in areas.means(self._representativity).tolist()]
        rows = zip(names, np.sqrt(areas.means(self._rmse**2)).tolist(), shares, strict=True)
        return Answer(["area", "rmse", "representativity"], list(rows))

    def closing(self) -> Answer:
        if len(self._sites) < 2:
            raise NoDataError("The network has one station, and nothing would be left without it.")
        land = self._sample(min(_CELLS_PER_STATION * len(self._sites) + _CANDIDATES, _MOST_WEIGHTS // len(self._sites)))
        at_site, rise = self._coverage.closing(self._atlas.at(land))
        order, percent = np.argsort(-rise), self._percent(self._mean_square + rise)
        self._marked = self._places[order[:10]]
        rows = [(self._sites[i].station, self._sites[i].name, float(at_site[i]), float(percent[i])) for i in order]
        return Answer(["station_id", "name", "rmse_at_site", "region_rmse_change_percent"], rows)

    def opening(self, count: int) -> Answer:
        """The change is that of the new stations so far, together."""
        land = self._sample(_CANDIDATES)
        chosen, gains = self._coverage.opening(self._atlas.at(land), count)
        self._marked, changes = land[chosen], self._percent(self._mean_square - gains.cumsum()).tolist()
        rows = [
            (rank, *place, change)
            for rank, (place, change) in enumerate(zip(self._described(), changes, strict=True), 1)
        ]
        return Answer(["rank", "latitude", "longitude", "elevation_m", "county", "region_rmse_change_percent"], rows)

    def dummies(self, count: int) -> Answer:
        """Points in the gaps that McLain's method would have to bridge, as a file for ``import dummies``."""
        if not self._atlas.model.has_normals:
            raise NoDataError(f"Dummies need normals, and {self._element.name} has none. Import three years or more.")
        stations, has_normal = (
            self._snapshot.stations(self._period),
            np.isfinite(self._derived.get(normals_of(self._element)).annual),
        )
        estimated = has_normal & is_estimated(self._element, stations)
        support = np.concatenate([self._places.plane, stations.places.plane[estimated]])
        gap = (
            _GAP_IN_SPACINGS
            * (station_spacing(self._places.plane) or 0)
            / (1 if self._element.has_county_indices else 2)
        )
        self._marked = self._region.cells[widest_gaps(support, self._region.cells.plane, gap, count)]
        columns = ["station_id", "name", "latitude", "longitude", "elevation_m", "county", "element", "annual_normal"]
        if not len(self._marked):
            return Answer(columns, [])
        normals = combine_months(self._element, self._atlas.at(self._marked).normals).round(1).tolist()
        names = (f"{self._element.name}-dummy-{number}" for number in range(1, len(stations) + count + 1))
        ids = (name for name in names if name not in stations.index)
        rows = [
            (station, f"Dummy in {place[-1]}", *place, self._element.name, normal)
            for station, place, normal in zip(ids, self._described(), normals, strict=False)
        ]
        return Answer(columns, rows)

    def draw(self, path: Path, marked_as: str) -> None:
        from isopleth.publish import classes, pictures, wording
        from isopleth.publish.layers import Marks
        from isopleth.publish.maps import Caption

        is_share = bool(np.isfinite(self._representativity).all())
        values = 100 * self._representativity if is_share else self._rmse
        meaning = (
            "Representativity is 1 − RMSE / standard deviation, for a month of ordinary weather. " if is_share else ""
        )
        caption = Caption(
            f"{self._element.wording.heading} network: {'representativity' if is_share else 'expected error'}",
            ", ".join(
                filter(None, [self._region.name, wording.counted(len(self._sites), "station"), self._period.title])
            ),
            "%" if is_share else self._element.unit,
            [
                f"{meaning}Dots are stations. {marked_as if len(self._marked) else ''}",
                wording.credit_line(self._snapshot.home.settings.publishing.credits),
            ],
        )
        marks = [Marks(self._places.lonlat)]
        if len(self._marked):
            marks.append(Marks(self._marked.lonlat, [str(number + 1) for number in range(len(self._marked))]))
        shading = classes.plain_classes(values, "YlGn", (0.03, 0.75)) if is_share else classes.plain_classes(values)
        pictures.write_map(path, self._region, values, shading, caption, marks)

    @cached_property
    def _rmse(self) -> Floats:
        return self._coverage.rmse(self._atlas.at(self._region.cells))

    @cached_property
    def _representativity(self) -> Floats:
        cells = self._region.cells
        deviation = statistics(self._atlas, cells, self._atlas.at(cells).normals)["deviation"]
        return np.maximum(1 - self._rmse / deviation[:, self._period.first.month - 1], 0)

    @property
    def _mean_square(self) -> float:
        areas = self._snapshot.home.areas
        return float(areas.by_id(areas.means(self._rmse**2))[WHOLE_REGION])

    def _percent(self, mean_square: Floats) -> Floats:
        return 100 * (np.sqrt(np.maximum(mean_square, 0) / self._mean_square) - 1)

    def _sample(self, size: int) -> Places:
        inland = self._region.area_cells[WHOLE_REGION]
        return self._region.cells[np.sort(np.random.default_rng(0).permutation(inland)[:size])]

    def _described(self) -> list[tuple[float, float, float | None, str]]:
        counties = self._region.nearest_county(self._marked.lonlat)[0].tolist()
        return [
            (
                round(latitude, 4),
                round(longitude, 4),
                None if np.isnan(height) else round(height),
                self._region.county_names[county],
            )
            for (longitude, latitude), height, county in zip(
                self._marked.lonlat.tolist(), self._marked.elevation.tolist(), counties, strict=True
            )
        ]


def _fullest_recent_month(snapshot: Snapshot, element: Element) -> Period:
    """The last month may not be all in yet."""
    months = snapshot.reported_months(element)
    if not months:
        raise NoDataError(f"No station has reported monthly {element.name}. Import the observations first.")
    recent = snapshot.history(element, "month", range(months[-1] - 11, months[-1] + 1))
    counts = np.isfinite(recent.values).sum(axis=0)
    return Period.numbered("month", int(recent.times[counts >= 0.9 * counts.max()][-1]))
