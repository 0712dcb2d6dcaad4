"""An element's normals: the stored ones if nothing behind them has changed, else computed and stored."""

from collections.abc import Collection

from isopleth.archive import climatologies, observations
from isopleth.archive.connection import lock_until_commit
from isopleth.climate import normals
from isopleth.climate.baseline import FEWEST_YEARS, Baseline
from isopleth.climate.normals import Climatology
from isopleth.climate.screening import screened
from isopleth.derived.holdings import Holdings
from isopleth.elements import Element
from isopleth.fingerprints import fingerprint
from isopleth.periods import FIRST_YEAR, parse_period


def find_climatology(holdings: Holdings, element: Element) -> Climatology:
    stations, home = holdings.stations(), holdings.home
    with home.engine.begin() as connection:
        history = observations.changes_by_month(connection, element.name, holdings.as_of)
        last_year = _last_year_of_history(history, wanted_baseline(holdings))
        key = fingerprint(
            normals.VERSION,
            element.name,
            home.settings.analysis.normal_period,
            {month: change for month, change in history.items() if month // 12 <= last_year},
            holdings.station_ids,
            stations.places.lonlat,
            stations.county,
            holdings.imported_normals(element),
            holdings.imported_indices(element),
        )
        lock_until_commit(connection, key)
        if stored := climatologies.load_climatology(connection, key, holdings.station_ids):
            return stored
        with home.progress.stage(f"Computing {element.name} normals"):
            computed = compute_climatology(holdings, element)
            climatologies.save_climatology(connection, element.name, key, computed, holdings.station_ids)
        return computed


def compute_climatology(holdings: Holdings, element: Element) -> Climatology:
    stations, wanted = holdings.stations(), wanted_baseline(holdings)
    with holdings.home.engine.connect() as connection:
        history = observations.changes_by_month(connection, element.name, holdings.as_of)
    series = holdings.series(element, last_year=_last_year_of_history(history, wanted))
    return normals.compute_climatology(
        element,
        screened(element, series, stations.places.plane),
        stations,
        holdings.home.region.layout,
        imported=holdings.imported_normals(element),
        imported_indices=holdings.imported_indices(element),
        wanted=wanted,
    )


def wanted_baseline(holdings: Holdings) -> Baseline | None:
    setting = holdings.home.settings.analysis.normal_period
    return None if setting == "auto" else Baseline(parse_period(setting).first.year, parse_period(setting).last.year)


def _last_year_of_history(months: Collection[int], wanted: Baseline | None) -> int:
    """The year still being reported is left out, so that a new month does not alter the earlier ones' inputs.

    Where the normals are an average of the whole span, a year joins them with its December.
    """
    years = {month // 12 for month in months}
    latest = max(years, default=FIRST_YEAR)
    period_end = wanted.last_year if wanted else latest // 10 * 10
    if wanted or sum(period_end - 30 < year <= period_end for year in years) >= 24:
        return latest - 1 if latest > period_end else latest
    return latest - 1 if len(years) > FEWEST_YEARS and 12 * latest + 11 not in months else latest
