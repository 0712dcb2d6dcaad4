"""Questions about the network: how well it covers the region, what to close, and where to open."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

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

_CANDIDATES = 2500
_CELLS_PER_STATION = 40
_MOST_WEIGHTS = 40_000_000
_GAP_IN_SPACINGS = 1.5
_MOST_CLOSURES_MARKED = 10


class _Location(NamedTuple):
    """A proposed place, as the columns of a table give it."""

    latitude: float
    longitude: float
    elevation_m: float | None
    county: str


class Plan:
    """A network in one month, to ask what it covers and how it could be changed.

    It has the given sites, or else the stations that reported, less those it is ``without``. Each question marks the
    places in its answer, and ``draw`` then numbers them on a map.
    """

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
        self._atlas = derived.get(model_of(element))
        self._marked = self._region.cells[:0]
        if sites is None:
            rows = np.flatnonzero(np.isfinite(snapshot.reported(element, self._period).values))
            histories = [snapshot.histories[snapshot.station_ids[row]] for row in rows]
        else:
            histories = list(site_histories(sites).values())
        if unknown := set(without) - {history[0].station for history in histories}:
            raise InputError(f"{quoted(min(unknown))} is not in this network, so it cannot be left out. Check the id.")
        self._sites = [
            site_on(history, self._period.middle) for history in histories if history[0].station not in without
        ]
        if not self._sites:
            raise NoDataError(
                f"No station is left that reported {element.name} for {self._period}. Choose another month."
            )
        self._places = snapshot.locate(self._sites)
        ids = [site.station for site in self._sites]
        self._coverage = Coverage(self._atlas.at_points(self._places, ids), self._period)

    def coverage(self) -> Answer:
        """Give the expected error and the representativity in each area.

        Representativity is 1 - RMSE / D: the share of the month's uncertainty that the network removes.
        """
        areas = self._snapshot.home.areas
        shares = [None if np.isnan(share) else share for share in areas.means(self._representativity).tolist()]
        errors = np.sqrt(areas.means(self._rmse**2)).tolist()
        rows = zip(self._region.area_names.values(), errors, shares, strict=True)
        return Answer(["area", "rmse", "representativity"], list(rows))

    def closing(self) -> Answer:
        """Say what closing each station alone would cost, at its site and over the region. The costliest is first."""
        if len(self._sites) < 2:
            raise NoDataError("The network has one station, and nothing would be left without it.")
        land = self._sample(min(_CELLS_PER_STATION * len(self._sites) + _CANDIDATES, _MOST_WEIGHTS // len(self._sites)))
        at_site, rise = self._coverage.closing(self._atlas.at(land))
        order = np.argsort(-rise)
        percent = self._rmse_change_percent(self._mean_square + rise)
        self._marked = self._places[order[:_MOST_CLOSURES_MARKED]]
        rows = [(self._sites[i].station, self._sites[i].name, float(at_site[i]), float(percent[i])) for i in order]
        return Answer(["station_id", "name", "rmse_at_site", "region_rmse_change_percent"], rows)

    def opening(self, count: int) -> Answer:
        """Propose the places where new stations would lower the region's error most.

        Each row's change is that of the new stations so far, together.
        """
        land = self._sample(_CANDIDATES)
        chosen, gains = self._coverage.opening(self._atlas.at(land), count)
        self._marked = land[chosen]
        changes = self._rmse_change_percent(self._mean_square - gains.cumsum()).tolist()
        rows = [
            (rank, *location, change)
            for rank, (location, change) in enumerate(zip(self._marked_locations(), changes, strict=True), 1)
        ]
        return Answer(["rank", *_Location._fields, "region_rmse_change_percent"], rows)

    def dummies(self, count: int) -> Answer:
        """Propose points in the gaps that McLain's method would have to bridge, as a file for ``import dummies``."""
        if not self._atlas.model.has_normals:
            raise NoDataError(f"Dummies need normals, and {self._element.name} has none. Import three years or more.")
        stations = self._snapshot.stations(self._period)
        has_normal = np.isfinite(self._derived.get(normals_of(self._element)).annual)
        estimated = has_normal & is_estimated(self._element, stations)
        support = np.concatenate([self._places.plane, stations.places.plane[estimated]])
        gap = _GAP_IN_SPACINGS * (station_spacing(self._places.plane) or 0)
        if not self._element.has_county_indices:
            gap /= 2
        self._marked = self._region.cells[widest_gaps(support, self._region.cells.plane, gap, count)]
        columns = ["station_id", "name", *_Location._fields, "element", "annual_normal"]
        if not len(self._marked):
            return Answer(columns, [])
        normals = combine_months(self._element, self._atlas.at(self._marked).normals).round(1).tolist()
        ids = (f"{self._element.name}-dummy-{number}" for number in range(1, len(stations) + count + 1))
        free_ids = (station for station in ids if station not in stations.index)
        rows = [
            (station, f"Dummy in {location.county}", *location, self._element.name, normal)
            for station, location, normal in zip(free_ids, self._marked_locations(), normals, strict=False)
        ]
        return Answer(columns, rows)

    def draw(self, path: Path, marked_as: str) -> None:
        """Map the network over its representativity or, where that is unknown, over its expected error.

        ``marked_as`` is the sentence that explains the numbered places.
        """
        from isopleth.publish import classes, pictures, wording
        from isopleth.publish.layers import Marks
        from isopleth.publish.maps import Caption

        heading = self._element.wording.heading
        key = f"Dots are stations. {marked_as if len(self._marked) else ''}"
        if np.isfinite(self._representativity).all():
            values = 100 * self._representativity
            shading = classes.plain_classes(values, "YlGn", (0.03, 0.75))
            title = f"{heading} network: representativity"
            unit = "%"
            key = f"Representativity is 1 − RMSE / standard deviation, for a month of ordinary weather. {key}"
        else:
            values = self._rmse
            shading = classes.plain_classes(values)
            title = f"{heading} network: expected error"
            unit = self._element.unit
        subtitle = [self._region.name, wording.stations(len(self._sites)), self._period.title]
        credit_line = wording.credit_line(self._snapshot.home.settings.publishing.credits)
        caption = Caption(title, ", ".join(filter(None, subtitle)), unit, [key, credit_line])
        marks = [Marks(self._places.lonlat)]
        if len(self._marked):
            marks.append(Marks(self._marked.lonlat, [str(number + 1) for number in range(len(self._marked))]))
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

    def _rmse_change_percent(self, mean_square: Floats) -> Floats:
        return 100 * (np.sqrt(np.maximum(mean_square, 0) / self._mean_square) - 1)

    def _sample(self, size: int) -> Places:
        inland = self._region.area_cells[WHOLE_REGION]
        return self._region.cells[np.sort(np.random.default_rng(0).permutation(inland)[:size])]

    def _marked_locations(self) -> list[_Location]:
        marked = self._marked
        counties, _ = self._region.nearest_county(marked.lonlat)
        return [
            _Location(
                latitude=round(latitude, 4),
                longitude=round(longitude, 4),
                elevation_m=None if np.isnan(height) else round(height),
                county=self._region.county_names[county],
            )
            for (longitude, latitude), height, county in zip(
                marked.lonlat.tolist(), marked.elevation.tolist(), counties.tolist(), strict=True
            )
        ]


def _fullest_recent_month(snapshot: Snapshot, element: Element) -> Period:
    """Choose the latest month with nearly as many reports as the year's best. The last may not be all in yet."""
    months = snapshot.reported_months(element)
    if not months:
        raise NoDataError(f"No station has reported monthly {element.name}. Import the observations first.")
    recent = snapshot.history(element, "month", range(months[-1] - 11, months[-1] + 1))
    counts = np.isfinite(recent.values).sum(axis=0)
    return Period.numbered("month", int(recent.times[counts >= 0.9 * counts.max()][-1]))
