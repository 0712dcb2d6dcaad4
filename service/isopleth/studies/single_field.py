"""``analyse``: from a file of reports and a first guess to an analysis, and its diagnostics. It needs no home."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from isopleth.analysis.single_field import Analysis, FirstGuess, Reports, gross_errors, scores, withheld
from isopleth.answers import Answer
from isopleth.arrays import Floats
from isopleth.errors import InputError, quoted
from isopleth.methods.mclain import KM_PER_DEGREE
from isopleth.methods.synoptic.optimum import OptimumInterpolation
from isopleth.methods.synoptic.schemes import scheme_named
from isopleth.methods.synoptic.surface import Scheme
from isopleth.methods.synoptic.weighted import GEOMETRIC_WEIGHTS, SemivariogramSurface
from isopleth.progress import Progress
from isopleth.readers.gridded import Gridded, is_netcdf, read_geotiff
from isopleth.readers.netcdf import open_netcdf
from isopleth.readers.reports import ReportFile, read_reports
from isopleth.readers.table import ReadOptions

SWEEPS = {
    "theta": ("multiquadric", np.geomspace(1e-5, 1, 11)),
    "c": ("multiquadric", np.geomspace(1e-5, 0.1, 9)),
    "epsilon": ("variational", np.geomspace(1, 1e8, 9)),
}
# From the first guess's unit to the reports': the same, Pa to hPa, the reverse, geopotential to height, and K to °C.
_CONVERSIONS = ((1, 0), (0.01, 0), (100, 0), (1 / 9.80665, 0), (1, -273.15))


@dataclass(frozen=True)
class Request:
    """``vertical`` makes height a third dimension, with this many km for each metre."""

    path: Path
    first_guess: Path | None = None
    variable: str | None = None
    time: datetime | None = None
    level: float | None = None
    vertical: float | None = None
    checks: bool = True
    settings: Mapping[str, Any] = field(default_factory=dict)


class Case:
    """The reports of one time and level that lie under the first guess and pass the gross-error check."""

    def __init__(self, request: Request, options: ReadOptions, progress: Progress) -> None:
        self._request, self._progress, whole = request, progress, read_reports(request.path, options)
        self.level = _chosen(
            request.path, "level", sorted(set(whole.levels[np.isfinite(whole.levels)].tolist())), request.level
        )
        self._series = whole if np.isnan(whole.levels).all() else whole[whole.levels == self.level]
        self.time = _chosen(request.path, "time", sorted(set(self._series.times.tolist()) - {None}), request.time)
        rows = self._series[(self._series.times == self.time) | (self._series.times == None)]  # noqa: E711
        guess = self._first_guess(rows) if request.first_guess else None
        if guess and (outside := np.isnan(guess.at(rows.lonlat))).any():
            progress.warn(
                f"{outside.sum():,} stations lie beyond the first guess, and are left out: {_some(rows.ids[outside])}."
            )
            rows = rows[~outside]
        self.reports = Reports(self.positions(rows, request.path), rows.values, guess)
        gross = gross_errors(self.reports) if request.checks else {}
        for row, expected in gross.items():
            progress.warn(
                f"{request.path}, line {rows.lines[row]}: station {quoted(rows.ids[row])} is left out. It has "
                f"{rows.values[row]:g} where its neighbours suggest {expected:.1f}."
            )
        is_kept = ~np.isin(np.arange(len(rows.ids)), list(gross))
        self.ids, self.reports = rows.ids[is_kept], self.reports[is_kept]

    def positions(self, rows: ReportFile, path: Path) -> Floats:
        if not self._request.vertical:
            return rows.lonlat
        if (lacking := np.isnan(rows.elevation)).any():
            raise InputError(f"{path}, line {rows.lines[lacking][0]}: --vertical needs every elevation_m. Fill it in.")
        return np.column_stack([rows.lonlat, self._request.vertical * rows.elevation])

    def scheme(self, method: str) -> Scheme:
        """Optimum interpolation learns its correlations from the file's other times, if it has enough."""
        if method != "oi" or self._request.settings or self.reports.guess or self._request.vertical:
            return scheme_named(method, self._request.settings)
        _, first, station = np.unique(self._series.ids.astype(str), return_index=True, return_inverse=True)
        time = np.unique(self._series.times.astype(str), return_inverse=True)[1]
        if len(first) * (time.max() + 1) > 20 * len(time):  # ships, or stations that seldom report twice
            return OptimumInterpolation()
        table = np.full((len(first), time.max() + 1), np.nan)
        table[station, time] = self._series.values
        return OptimumInterpolation.from_series(
            self._series.lonlat[first], table - np.nanmean(table, axis=0), geographic=True
        )

    def scored(self, methods: Sequence[str]) -> Answer:
        return self._table("method", [(m, self.scheme(m)) for m in methods])

    def swept(self, setting: str) -> Answer:
        method, values = SWEEPS[setting]
        settings = (
            {"preset": "paper"} if method == "multiquadric" and not self._request.settings else self._request.settings
        )
        return self._table(
            setting, [(float(f"{v:.3g}"), scheme_named(method, {**settings, setting: v})) for v in values.tolist()]
        )

    def weights(self) -> Answer:
        """The semivariogram's weights beside the geometric ones, by distance as a share of the largest radius."""
        surface = Analysis(self.scheme("semivariogram"), self.reports).surface
        assert isinstance(surface, SemivariogramSurface)
        shares, count = np.linspace(0, 1, 21), len(surface.weights)
        km = shares * max(surface.parameters["radii"])
        names = [f"semivariogram_{180 * n // count}" for n in range(count)] if count > 1 else ["semivariogram"]
        curves = [np.interp(km, surface.distances, row) for row in surface.weights] + [
            w(shares) for w in GEOMETRIC_WEIGHTS.values()
        ]
        return Answer(
            ["distance", "km", *names, *GEOMETRIC_WEIGHTS], np.column_stack([shares, km, *curves]).round(6).tolist()
        )

    def _table(self, heading: str, schemes: Sequence[tuple[object, Scheme]]) -> Answer:
        rows, reports = [], self.reports
        for label, scheme in self._progress.track(schemes, "Withholding stations"):
            fit, held = (
                scores(reports, found)
                for found in (Analysis(scheme, reports).at(reports.positions).value, withheld(scheme, reports))
            )
            rows.append(
                [label, *(v if np.isfinite(v) else None for v in (*fit.values(), *held.values())), len(reports.values)]
            )
        return Answer([heading, *(f"{kind}_{name}" for kind in ("fit", "withheld") for name in fit), "n"], rows)

    def _first_guess(self, rows: ReportFile) -> FirstGuess:
        path = self._request.first_guess
        assert path
        gridded = self._guess_grid(path)
        guessed = gridded.nine_point(rows.lonlat)
        if np.isnan(guessed).all():
            raise InputError(f"{path} covers none of the stations. Check that it is the right file.")
        gaps = [abs(np.nanmedian(guessed * factor + offset - rows.values)) for factor, offset in _CONVERSIONS]
        (factor, offset), spread = (
            _CONVERSIONS[int(np.argmin(gaps))],
            rows.values.std() + 0.02 * abs(np.median(rows.values)),
        )
        if min(gaps) > 3 * spread:
            raise InputError(
                f"{path} is about {np.nanmedian(guessed):g} at the stations, which report about "
                f"{np.median(rows.values):g}. Check --variable and --level."
            )
        if (factor, offset) != (1, 0):
            self._progress.warn(
                f"{path} is in another unit, and is multiplied by {factor:.4g} and shifted by {offset:g}."
            )
        gridded, centre = (
            replace(gridded, values=gridded.values * factor + offset),
            rows.lonlat[np.isfinite(guessed)][:1],
        )
        cells_per_degree = np.linalg.norm(gridded.locate(centre + np.array([0, 0.01])) - gridded.locate(centre)) / 0.01
        return FirstGuess(gridded.nine_point, float(KM_PER_DEGREE / max(cells_per_degree, 0.1)))

    def _guess_grid(self, path: Path) -> Gridded:
        if not is_netcdf(path):
            return read_geotiff(path)
        with open_netcdf(path, self._request.variable, self.level) as source:
            times = [time.replace(tzinfo=None) for time in source.times]
            if len(times) == 1 and self.time not in (None, times[0]):  # as with persistence
                self._progress.warn(f"{path} is for {times[0]:%Y-%m-%dT%H:%M}, and is used as it is.")
            return source.mean_of([times.index(_chosen(path, "time", times, self.time)) if times[1:] else 0])


def _chosen(path: Path, what: str, present: Sequence[Any], wanted: Any) -> Any:
    """The one that is wanted, or the only one. A file that does not say is taken to have it."""
    if wanted in present or not present or (wanted is None and len(present) == 1):
        return present[0] if wanted is None and present else wanted
    shown = [f"{each:%Y-%m-%dT%H:%M}" if what == "time" else f"{each:g}" for each in present]
    listed = ", ".join(shown) if len(shown) <= 8 else f"{shown[0]} to {shown[-1]}"
    raise InputError(
        f"{path} has {'several' if wanted is None else 'other'} {what}s: {listed}. Choose one with --{what}."
    )


def _some(ids: np.ndarray) -> str:
    return ", ".join(map(quoted, ids[:5].tolist())) + (" and others" if len(ids) > 5 else "")
