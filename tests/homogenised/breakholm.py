"""Smallholm with a longer record and more stations, most of which have planted breaks."""

import random

import numpy as np

from isopleth.archive import changes
from isopleth.archive.break_rulings import add_break_ruling
from isopleth.periods import parse_period
from tests.smallholm import MEAN, days, height, months, truth

YEARS = range(1991, 2022)
PAST = "1993-07"
DAY = "1993-07-10"
PRODUCTS = ["rainfall", "rainfall-percent", "rainfall-percentile", "spi-3", MEAN, "temperature-anomaly"]
PLACES = {
    f"S{4 * row + column:02}": (round(53.1 + 0.2 * row, 2), round(-8.85 + 0.53 * column + 0.03 * row, 2))
    for row in range(5)
    for column in range(4)
}
BREAKS = {
    f"S{station:02}": f"{2000 + order}-{1 + 5 * order % 12:02}"
    for order, station in enumerate([0, 2, 15, 10, 17, 3, 5, 12, 19, 7, 14, 1, 13, 18])
}
"""The first month after each break. Before it, the station read too warm and caught too little rain."""
TOO_WARM = 1.5
SHARE_CAUGHT = 0.75
MOVED, MOVED_ON, OLD_PLACE = "S08", "2004-05", (53.5, -8.05)
"""This station came down some 370 m from the ridge, and measured truly at both sites."""
BRIEF, BRIEF_PLACES = "B", ((53.8, -8.0), (53.8, -8.9))
"""This one moved as far, but has only three reports, all from the ridge."""


def place_in(station, period):
    return OLD_PLACE if station == MOVED and period < MOVED_ON else PLACES[station]


def true_value(station, element, period):
    """What a station would have measured at its last site, with its last instruments."""
    return float(truth(element, period, PLACES[station][1]))


def true_normal(station, element, month):
    return np.mean([true_value(station, element, f"{year}-{month:02}") for year in range(1991, 2021)])


def reported(station, element, period):
    value = float(truth(element, period, place_in(station, period)[1]))
    noise = random.Random(f"{station} {element} {period}").uniform(-1, 1)
    is_before = period < BREAKS.get(station, "")
    if element == MEAN:
        return round(value + 0.15 * noise + TOO_WARM * is_before, 2)
    return round(value * (1 + 0.03 * noise) * (SHARE_CAUGHT if is_before else 1), 2)


def filled(home):
    home.configure(products=PRODUCTS, lapse_rate=6)
    sites = [(name, place, "", "") for name, place in PLACES.items() if name != MOVED]
    for name, old, new in ((MOVED, OLD_PLACE, PLACES[MOVED]), (BRIEF, *BRIEF_PLACES)):
        sites += [(name, old, "", "2004-04-30"), (name, new, f"{MOVED_ON}-01", "")]
    rows = [(name, name, *place, height(place[1]), opened, closed) for name, place, opened, closed in sites]
    home.load("stations", "station_id,name,latitude,longitude,elevation_m,opened,closed", rows)
    periods = [*months(YEARS[0], YEARS[-1]), *days(PAST)]
    values = {
        (station, element, period): reported(station, element, period)
        for station in PLACES
        for element in ("rainfall", MEAN)
        for period in periods
    }
    for month in ("1993-06", PAST, "1993-08"):
        values[BRIEF, MEAN, month] = round(float(truth(MEAN, month, BRIEF_PLACES[0][1])), 2)
    home.report(values)
    return home


def rule_on_break(home, station, element, action, month):
    with home.open() as opened, opened.engine.begin() as connection:
        change = changes.record_change(connection, changes.Source("correction", "ruling", None, "tester", "a test"))
        add_break_ruling(connection, change, station, element, action, parse_period(month).number, None)
