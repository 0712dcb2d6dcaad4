"""Oldland: a small invented home that holds one of everything that a release can store.

Its reports end in October 2021. It is made only through commands, so any release can make it.
"""

import calendar
import csv
import math
import random

import numpy as np
import shapely

from tests.support import write_geojson, write_geotiff

EDITED_LINE = "Issued by the Oldland Weather Office."
"""What the home's own bulletin.html says, and the built-in one does not."""

RERUN_MONTH = "2021-09"
SPARSE_MONTH = "2021-10"
MCLAIN_MONTH = "2021-04"
QUEUED_MONTH = "2021-03"
SEASON = "2021-JJA"
NEXT_MONTH = "2021-11"

RUNS = {
    QUEUED_MONTH: ["--grids-only"],
    MCLAIN_MONTH: ["--method", "mclain", "--product", "rainfall"],
    SEASON: ["--grids-only"],
    RERUN_MONTH: [],
    SPARSE_MONTH: [],
}
"""The periods that were run, each with its options."""

ACCEPTED_FROM_DAYS = {"station_id": "D1", "element": "rainfall", "year": 2021, "month": 5}
"""The month that was made from days and accepted, before one of its days was corrected."""

# The id, longitude and latitude of each station. D1 reports days, and X1 only maxima and minima.
_PLACES = {
    "A1": (-8.90, 53.10),
    "A2": (-8.62, 53.16),
    "A3": (-8.35, 53.08),
    "A4": (-8.10, 53.14),
    "A5": (-8.86, 53.45),
    "A6": (-8.58, 53.40),
    "A7": (-8.31, 53.47),
    "A8": (-8.08, 53.38),
    "A9": (-8.72, 53.28),
    "C1": (-8.22, 53.26),
    "D1": (-8.45, 53.27),
    "X1": (-8.95, 53.30),
}
_MONTHLY = [station for station in _PLACES if station.startswith("A")]
_THERMOMETERS = ["A1", "A4", "A5", "A8"]
_MONTHS = "station_id,year,month,element,value,flag"


def make_home(cli, folder):
    """Make the home, with its input files in ``folder``. Gives the operator's token."""
    cli("init", *region_options(folder))
    cli.configure(publisher="Oldland Weather Office", settle_seconds=0)
    _copy_templates(cli)
    _add_stations(cli, folder)
    _add_reports(cli, folder)
    _revise_and_rule(cli, folder)
    _publish(cli)
    return cli("token", "add", "Aoife").out.strip()


def region_options(folder):
    """The options of ``init``: three counties that rise to the east, and a lake. East has no stations."""
    counties = {
        "West": shapely.box(-9, 53, -8.5, 53.55),
        "Mid": shapely.box(-8.5, 53, -8, 53.55),
        "East": shapely.box(-8, 53, -7, 53.55),
    }
    lakes = {"Lough": shapely.box(-8.5, 53.32, -8.4, 53.37)}
    longitudes = -9.2 + 0.1 * (np.arange(24) + 0.5)
    heights = np.tile([_height(longitude) for longitude in longitudes], (10, 1))
    return [
        *("--counties", write_geojson(folder / "counties.geojson", counties)),
        *("--lakes", write_geojson(folder / "lakes.geojson", lakes)),
        *("--elevation", write_geotiff(folder / "terrain.tif", heights, -9.2, 53.8, 0.1)),
        *("--name", "Oldland", "--resolution", 8, "--credit", "Invented data"),
        *("--normal-period", "2011-2020", "--first-month", NEXT_MONTH),
    ]


def write_next_month(path):
    """Write the reports of the month after the home's last."""
    rows = [(station, 2021, 11, "rainfall", _rainfall(station, 2021, 11), "") for station in _MONTHLY]
    rows += [(station, 2021, 11, "temperature", _temperature(station, 2021, 11), "") for station in _THERMOMETERS]
    return _write(path, _MONTHS, rows)


def _copy_templates(cli):
    cli("templates")
    bulletin = cli.home / "templates/bulletin.html"
    bulletin.write_text(bulletin.read_text().replace("<footer>", f"<footer>\n  <p>{EDITED_LINE}</p>"))


def _add_stations(cli, folder):
    rows = [
        (station, f"Baile {station}", latitude, longitude, _height(longitude), 2000, "reporting")
        for station, (longitude, latitude) in _PLACES.items()
    ]
    rows.append(("E1", "Over the Border", 53.6, -8.4, 160, 2000, "external"))
    header = "station_id,name,latitude,longitude,elevation_m,opened,kind"
    cli("import", "stations", _write(folder / "stations.csv", header, rows))
    cli("station", "move", "A2", "--on", "2016-06-01", "--at", "53.17,-8.6,125", "--reason", "A new road")
    cli("station", "close", "C1", "--on", "2018-12-31", "--reason", "The observer retired")
    cli("station", "rename", "A3", "--name", "Dún na Séad", "--reason", "Its own name")

    header = "station_id,name,latitude,longitude,elevation_m,element,annual_normal,reference_stations"
    dummy = ("Z1", "Summit", 53.02, -8.5, 400, "rainfall", 1500, "A2 A3")
    cli("import", "dummies", _write(folder / "dummies.csv", header, [dummy]))

    normals = [("A4", "rainfall", month, 90 + month) for month in range(1, 13)]
    normals.append(("E1", "rainfall", "", 1150))
    cli("import", "normals", _write(folder / "normals.csv", "station_id,element,month,value", normals))
    cli("import", "indices", _write(folder / "indices.csv", "county,month,value", [("West", 4, 0.07)]))


def _add_reports(cli, folder):
    cli("import", "observations", _write(folder / "months.csv", _MONTHS, _monthly_reports()))
    cli("import", "observations", _write(folder / "days.csv", "station_id,date,rainfall,temperature", _daily_reports()))

    extremes = []
    for month in range(1, 10):
        mean = _temperature("X1", 2021, month)
        extremes.append(("X1", 2021, month, round(mean + 4, 1), round(mean - 4, 1)))
    cli("import", "observations", _write(folder / "extremes.csv", "station_id,year,month,tmax,tmin", extremes))

    east, north = np.meshgrid(np.arange(12), np.arange(5))
    radar = write_geotiff(folder / "radar.tif", 200 - 8 * east + 5 * np.sin(east + north), -9.2, 53.8, 0.2)
    cli("import", "background", radar, "--element", "rainfall", "--period", RERUN_MONTH)


def _revise_and_rule(cli, folder):
    minimum = ("X1", 2021, 2, "temperature-min", round(_temperature("X1", 2021, 2) - 5, 1), "")
    revised = _write(folder / "minimum.csv", _MONTHS, [minimum])
    cli("import", "observations", revised, "--revise", "--reason", "The index had slipped")

    cli("correct", "A5", "2021-07", "--element", "rainfall", "--accept", "--reason", "A fair estimate")
    cli("correct", "A6", "2021-09", "--element", "rainfall", "--reject", "--reason", "The gauge leaked")
    cli("correct", "D1", "2021-05", "--element", "rainfall", "--accept", "--reason", "Checked against the card")
    cli("correct", "D1", "2021-05-10", "--element", "rainfall", "--value", 12.5, "--reason", "Misread")
    cli("correct", "D1", "2021-06-15", "--element", "rainfall", "--reject", "--reason", "A sprinkler")


def _publish(cli):
    cli("run", RERUN_MONTH)
    value = _rainfall("A7", 2021, 9) + 10
    cli("correct", "A7", RERUN_MONTH, "--element", "rainfall", "--value", value, "--reason", "Added up again")
    cli("rerun", RERUN_MONTH, "--reason", "A7 was corrected")
    for period, options in RUNS.items():
        if period != RERUN_MONTH:
            cli("run", period, *options)
    cli("rerun", QUEUED_MONTH, "--grids-only", "--queue", "--reason", "Left for the worker")


def _monthly_reports():
    """Two stations are old enough to set records. One has a gap, and one value is an estimate."""
    for station in [*_MONTHLY, "C1"]:
        first_year = 2000 if station in ("A1", "A8") else 2011
        last_month = (2018, 12) if station == "C1" else (2021, 9)
        for year in range(first_year, 2022):
            for month in range(1, 13):
                if (year, month) > last_month or (station, year, month) == ("A9", 2021, 4):
                    continue
                flag = "estimated" if (station, year, month) == ("A5", 2021, 7) else ""
                yield station, year, month, "rainfall", _rainfall(station, year, month), flag
                if station in _THERMOMETERS and year >= 2011:
                    yield station, year, month, "temperature", _temperature(station, year, month), ""
    for station in _MONTHLY[:4]:
        yield station, 2021, 10, "rainfall", _rainfall(station, 2021, 10), "provisional"


def _daily_reports():
    for month in (5, 6, 7):
        days = calendar.monthrange(2021, month)[1]
        for day in range(1, days + 1):
            share = (day % 3) / days
            rainfall = round(share * _rainfall("D1", 2021, month), 1)
            temperature = round(_temperature("D1", 2021, month) + day % 5 - 2, 1)
            yield "D1", f"2021-{month:02}-{day:02}", rainfall, temperature


def _height(longitude):
    return round(200 * (longitude + 9.2))


def _rainfall(station, year, month):
    """In whole mm. September 2021 is the wettest on record."""
    longitude, latitude = _PLACES[station]
    normal = (100 - 20 * (longitude + 9)) * (1 + 0.2 * math.cos(month * math.pi / 6))
    wetness = 2 if (year, month) == (2021, 9) else 1 + 0.4 * _noise("wetness", year, month)
    slope = 0.4 * (latitude - 53.3) * _noise("slope", year, month)
    return round(normal * wetness * (1 + slope + 0.05 * _noise("gauge", station, year, month)))


def _temperature(station, year, month):
    longitude, _ = _PLACES[station]
    normal = 10 - 5 * math.cos((month - 1) * math.pi / 6) - 0.0065 * _height(longitude)
    return round(normal + 2 * _noise("warmth", year, month) + 0.3 * _noise("screen", station, year, month), 1)


def _noise(*key):
    """A number from -1 to 1 that depends on the key alone."""
    return 2 * random.Random(repr(key)).random() - 1


def _write(path, header, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path
