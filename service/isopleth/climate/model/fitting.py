"""Fitting an element's model to the whole archive."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from isopleth.arrays import Floats, Ints
from isopleth.climate.adjustment import adjusted_normals
from isopleth.climate.departures import ratio
from isopleth.climate.model import calibration
from isopleth.climate.model.parameters import LocalClimate, Model, Records, Weather
from isopleth.climate.model.predictors import Predictors, Scaling
from isopleth.climate.model.scales import Scale
from isopleth.climate.model.seasonal import Seasonal, SeasonalField, fit_seasonal
from isopleth.climate.model.weather import fit_weather
from isopleth.climate.network import History, Series, Stations
from isopleth.climate.normals import YEAR, Climatology
from isopleth.methods.kriging.covariance import Sites
from isopleth.notes import UnavailableError, note
from isopleth.periods import Kind, Period
from isopleth.places import Places
from isopleth.progress import SILENT, Progress
from isopleth.quantities import Element

# A standard or imported normal is what is to be modelled, not a sample of it: it counts as a very long record.
_YEARS_OF_A_NORMAL = 100
# The least that a standard deviation needs, in each calendar month.
_FEWEST_YEARS = 5
_FEWEST_DAYS = 45
_DAYS_IN_MONTH = 30.4


def fit_model(
    element: Element,
    stations: Stations,
    series: Series,
    days: History | None,
    climatology: Climatology,
    *,
    surroundings: Callable[[Places], Predictors],
    land: Places,
    lapse_rate: float,
    progress: Progress = SILENT,
) -> Model:
    """Learn an element's normals at any place, and how its months vary.

    ``series`` should be free of gross errors. ``days`` only set the level of an archive that has no months. ``land`` is
    a sample of the places that the model is to serve.
    """
    steps = progress.track(range(4), f"Modelling {element.name}")
    next(steps)
    normals, years = _first_normals(element, series, days, stations, climatology)
    rows = np.flatnonzero(np.isfinite(normals).all(axis=1) & (stations.kind != "dummy"))
    if not len(rows):
        raise UnavailableError(note("nothing-to-model", element=element.name))
    places = stations.places[rows]
    scale = Scale(element.is_total, lapse_rate)
    predictors = surroundings(places)
    scaling = Scaling.of(predictors, surroundings(land))
    sites = scaling.sites(places.plane, predictors)
    modelled = scale.modelled(normals[rows], places.elevation)
    expected = fit_seasonal(sites, modelled, years[rows], scale.usual_spreads.normals, thorough=True)

    next(steps)
    own_normals = scale.normals(expected.own, places.elevation)
    records = Records(
        ids=np.array(stations.ids, str)[rows],
        places=places,
        months=np.round(12 * years[rows]).astype(int),
        own=expected.own,
        unseen=expected.unseen,
        noise_factor=np.ones(len(rows)),
    )
    months = Series(series.first_year, series.values[rows]).as_history()
    deviation = _deviations(scale, scaling.for_weather(sites), months, "month", own_normals)
    has_normals = bool(np.isfinite(climatology.monthly[rows]).all(axis=1).any())
    unfitted_weather = Weather((), np.ones(12))
    model = Model(element.name, has_normals, scale, scaling, records, expected.field, deviation, unfitted_weather)
    weather_sites = model.weather_sites(sites, expected.unseen)

    next(steps)
    model = replace(model, monthly=_weather(scale, weather_sites, months, "month", own_normals))
    next(steps)
    model = _calibrated(model, weather_sites, months, "month")
    next(steps, None)
    return model


def with_daily_weather(
    model: Model, stations: Stations, days: History, surroundings: Callable[[Places], Predictors]
) -> Model:
    """Add to a model how single days vary. ``days`` has a row for each of ``stations``."""
    records = model.records
    scale = model.scale
    rows = [stations.index[station] for station in records.ids.tolist()]
    days = History(days.values[rows], days.times)
    sites = model.scaling.sites(records.places.plane, surroundings(records.places))
    weather_sites = model.weather_sites(sites, records.unseen)
    own_normals = scale.normals(records.own, records.places.elevation)
    model = replace(
        model,
        daily=_weather(scale, weather_sites, days, "day", own_normals),
        daily_deviation=_deviations(scale, model.scaling.for_weather(sites), days, "day", own_normals),
        autocorrelation=_autocorrelations(scale, model.scaling.for_weather(sites), days, own_normals),
    )
    return _calibrated(model, weather_sites, days, "day")


def _first_normals(
    element: Element, series: Series, days: History | None, stations: Stations, climatology: Climatology
) -> tuple[Floats, Floats]:
    """Gather the normals to fit to, and the years behind each.

    Here even a record of one month gets one, to be trusted accordingly.
    """
    normals = climatology.monthly
    reported = np.isfinite(series.values)
    years = reported.sum(axis=(1, 2)) / 12
    is_whole = np.isfinite(normals.sum(axis=1))
    if not reported.any() and not is_whole.any() and days:
        return _normals_from_days(element, days), np.full(len(stations), 1 / 12)
    if reported.any() and not (is_whole & (years > 0)).any():
        normals = np.where(is_whole[:, None], normals, _stand_ins(element, series.values, years))
    lacking = (years > 0) & np.isnan(normals).any(axis=1)
    if lacking.any():
        theirs = np.where(reported[lacking].any(axis=0), series.values, np.nan)
        adjusted = adjusted_normals(theirs, stations.places.plane, normals, is_total=element.is_total, fewest_months=1)
        normals = np.where(lacking[:, None], adjusted, normals)
    is_standard_or_imported = is_whole & (climatology.basis[:, YEAR] != "adjusted")
    return normals, np.where(is_standard_or_imported, _YEARS_OF_A_NORMAL, years)


def _normals_from_days(element: Element, days: History) -> Floats:
    """For an archive with no months: the level of all the days, for every month of each station that has any."""
    has_days = np.isfinite(days.values).sum(axis=1) > 0
    daily_level = float(np.nanmean(days.values))
    level = 30 * daily_level if element.is_total else daily_level
    return np.where(has_days[:, None], np.full(12, level), np.nan)


def _stand_ins(element: Element, values: Floats, years: Floats) -> Floats:
    """For an archive too short for normals: the fullest records' own levels, with the network's yearly cycle."""
    fullest = years >= 0.9 * years.max()
    present = np.isfinite(values[fullest])
    cycle = ratio(np.nansum(values[fullest], axis=(0, 1)), present.sum(axis=(0, 1)))
    cycle = np.nan_to_num(cycle, nan=float(np.nanmean(cycle)))
    own = np.nansum(values[fullest], axis=(1, 2))
    usual = np.where(present, cycle, 0).sum(axis=(1, 2))
    normals = np.full((len(values), 12), np.nan)
    if element.is_total:
        normals[fullest] = np.outer(np.nan_to_num(ratio(own, usual), nan=1), cycle)
    else:
        normals[fullest] = np.add.outer((own - usual) / present.sum(axis=(1, 2)), cycle)
    return normals


def _against_normals(scale: Scale, history: History, kind: Kind, normals: Floats) -> tuple[Floats, Ints]:
    """The normal that goes with each value, and each time's calendar month."""
    periods = [Period.numbered(kind, time) for time in history.times.tolist()]
    month = np.array([period.first.month - 1 for period in periods], int)
    if kind == "day" and scale.is_total:
        return normals[:, month] / _DAYS_IN_MONTH, month
    return normals[:, month], month


def _weather(scale: Scale, sites: Sites, history: History, kind: Kind, normals: Floats) -> Weather:
    """Fit the covariances of a history's anomalies."""
    usual, month = _against_normals(scale, history, kind, normals)
    spread = scale.usual_spreads.anomalies * (3 if kind == "day" else 1)
    return fit_weather(sites, scale.anomalies(history.values, usual), month, spread)


def _calibrated(model: Model, sites: Sites, history: History, kind: Kind) -> Model:
    """Scale the variances of the monthly or daily weather, and then its stated errors, to what the history shows."""
    if not len(history.times):
        return model
    weather, noise_factor = calibration.tuned(_at_records(model, sites, model.records.own), history, kind)
    if kind == "day":
        model = replace(model, daily=weather)
    else:
        model = replace(model, monthly=weather, records=replace(model.records, noise_factor=noise_factor))
    own = _at_records(model, sites, model.records.own)
    unseen = _at_records(model, sites, model.records.unseen)
    weather = calibration.with_errors_calibrated(weather, own, unseen, history, kind)
    return replace(model, daily=weather) if kind == "day" else replace(model, monthly=weather)


def _at_records(model: Model, sites: Sites, modelled: Seasonal) -> LocalClimate:
    """The climate at the stations that the model was fitted to, given these figures for them."""
    normals = model.scale.normals(modelled, model.records.places.elevation)
    return LocalClimate(model, sites, modelled, normals, model.records.noise_factor)


def _centred(scale: Scale, history: History, kind: Kind, normals: Floats) -> tuple[Floats, Floats]:
    """Departures from each station's own mean for the calendar month, and a matrix that sums them by that month."""
    usual, month = _against_normals(scale, history, kind, normals)
    departures = history.values / usual if scale.is_total else history.values - usual
    by_month = np.eye(12)[month]
    means = ratio(np.nan_to_num(departures) @ by_month, np.isfinite(departures) @ by_month)
    return departures - means[:, month], by_month


def _deviations(scale: Scale, sites: Sites, history: History, kind: Kind, normals: Floats) -> SeasonalField | None:
    """Model the logarithm of each calendar month's standard deviation. None if no record is long enough."""
    centred, by_month = _centred(scale, history, kind, normals)
    counts = np.isfinite(centred) @ by_month
    fewest = _FEWEST_DAYS if kind == "day" else _FEWEST_YEARS
    freedom = np.where(counts >= fewest, counts - 1, np.nan)
    variances = np.maximum(np.nan_to_num(centred) ** 2 @ by_month / freedom, 1e-6)
    # The logarithm of a sample's variance runs low by about 1 / freedom.
    log_deviations = (np.log(variances) + 1 / freedom) / 2
    values_a_month = 30 if kind == "day" else 1
    return _field(sites, log_deviations, years=counts.mean(axis=1) / values_a_month)


def _autocorrelations(scale: Scale, sites: Sites, days: History, normals: Floats) -> SeasonalField | None:
    """Model Fisher's z of the correlation between one day and the next. None if no record is long enough."""
    centred, by_month = _centred(scale, days, "day", normals)
    paired = np.isfinite(centred[:, 1:] + centred[:, :-1])
    today = np.where(paired, centred[:, 1:], 0)
    yesterday = np.where(paired, centred[:, :-1], 0)
    by_month = by_month[1:]  # a pair belongs to the month of its second day
    counts = paired @ by_month
    sizes = np.sqrt((today**2 @ by_month) * (yesterday**2 @ by_month))
    correlations = np.clip(ratio(today * yesterday @ by_month, sizes), -0.99, 0.99)
    fisher_z = np.arctanh(np.where(counts >= _FEWEST_DAYS, correlations, np.nan))
    return _field(sites, fisher_z, years=counts.mean(axis=1) / 30)


def _field(sites: Sites, monthly: Floats, years: Floats) -> SeasonalField | None:
    """Fit a field to the stations that have a figure for all twelve months, if any has."""
    rows = np.isfinite(monthly).all(axis=1)
    if not rows.any():
        return None
    return fit_seasonal(sites[rows], monthly[rows], years[rows], usual_spread=0.1, thorough=False).field
