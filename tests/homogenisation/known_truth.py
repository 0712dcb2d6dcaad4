"""The published benchmarks of homogenisation, and steps planted in real gauges. Tests and benchmarks share them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from isopleth import homogenise
from tests.homogenisation.networks import errors
from tests.support import write_geojson

CLIMATOL = np.array([0.331, 0.187, 0.430])
"""Its monthly, annual and trend errors on the HOME surrogate networks, in version 4.4-0."""
LONG_RECORD_MONTHS = 360
MONTHS_FROM_AN_END = 60


def as_array(table, column, stations, first_year, years):
    values = np.full((len(stations), 12 * years), np.nan)
    rows = pd.Index(stations).get_indexer(table.station_id)
    values[rows, 12 * (table.year - first_year) + table.month - 1] = table[column]
    return values


def home_networks(data, kind):
    """Each network of COST-HOME whose name begins so: its name, its stations, and their raw and true values."""
    stations = pd.read_csv(data / "homogenisation/home_stations.csv", dtype={"station_id": str})
    values = pd.read_csv(data / "homogenisation/home_temperature.csv.gz", dtype={"station_id": str})
    for name, own in stations[stations.network.str.startswith(kind)].groupby("network"):
        yield name, own.drop(columns="network"), values[values.network == name]


def load_home_network(cli, folder, stations, values):
    folder.mkdir(parents=True, exist_ok=True)
    land = shapely.MultiPoint(stations[["longitude", "latitude"]].to_numpy()).envelope.buffer(0.2)
    cli("init", "--counties", write_geojson(folder / "land.geojson", {"Land": land}), "--resolution", 20)
    stations.assign(name=stations.station_id).to_csv(folder / "stations.csv", index=False)
    reports = values[["station_id", "year", "month"]].assign(temperature=values.raw)
    reports.to_csv(folder / "reports.csv", index=False)
    cli("import", "stations", folder / "stations.csv")
    cli("import", "observations", folder / "reports.csv")
    return cli


def errors_through_the_command(cli, stations, values):
    cli("homogenise", "--element", "temperature")
    adjusted = pd.DataFrame(cli.rows("query", "observations", "--element", "temperature", "--homogenised"))
    assert len(adjusted) == len(values)
    pair = (adjusted, "value"), (values, "truth")
    return errors(*(as_array(table, column, stations.station_id, 1900, 100) for table, column in pair))


class Gauges(NamedTuple):
    values: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray

    def breaks(self, values):
        return homogenise(values, self.latitude, self.longitude, is_total=True).breaks


def real_gauges(folder):
    reports = pd.read_csv(folder / "observations.csv.gz", dtype={"station_id": str}).query("element == 'rainfall'")
    stations = pd.read_csv(folder / "stations.csv", dtype={"station_id": str})
    stations = stations[stations.station_id.isin(reports.station_id)]
    first, last = reports.year.min(), reports.year.max()
    values = as_array(reports, "value", stations.station_id, first, last + 1 - first)
    return Gauges(values, stations.latitude.to_numpy(), stations.longitude.to_numpy())


def planted_steps(gauges, before, seed, share=0.2):
    """Plant one step of 15-30% in a share of the long gauges. ``before`` are the breaks that were there already.

    Returns each step's size, and the error in percent of the one that was found within a year, or else NaN. Also
    returns the number of new breaks that lie over three years from any that was planted or was there already.
    """
    random = np.random.default_rng(seed)
    values = gauges.values.copy()
    long = np.flatnonzero(np.isfinite(values).sum(axis=1) >= LONG_RECORD_MONTHS)
    planted = []
    for row in random.choice(long, round(share * len(long)), replace=False):
        time = random.choice(np.flatnonzero(np.isfinite(values[row]))[MONTHS_FROM_AN_END:-MONTHS_FROM_AN_END])
        size = random.uniform(0.15, 0.30)
        step = 1 + random.choice([-1, 1]) * size
        values[row, time:] *= step
        planted.append((row, time, step, size))
    after = gauges.breaks(values)
    results = []
    for row, time, step, size in planted:
        near = [each.step for each in after if each.station == row and abs(each.time - time) <= 12]
        results.append((size, 100 * (np.prod(near) / step - 1) if near else np.nan))
    known = np.array([(row, time) for row, time, *_ in planted] + [(each.station, each.time) for each in before])
    new = sum(not ((known[:, 0] == each.station) & (abs(known[:, 1] - each.time) <= 36)).any() for each in after)
    return np.array(results), new
