"""An invented southern country with a desert in the north, wet hills in the south, and an island without stations."""

import csv

import numpy as np
import shapely

from tests.smallholm import Smallholm
from tests.support import write_geojson, write_geotiff

YEARS = range(1999, 2022)
COUNTIES = {
    "Desert": shapely.box(-71, -25, -70, -24),
    "Middle": shapely.box(-71, -26, -70, -25),
    "Hills": shapely.box(-71, -27, -70, -26),
    "Island": shapely.box(-76.3, -26.3, -76, -26),
}


class Dryland:
    """Its rain is random, and comes in winter. The northern summer is rainless, unless ``extra_mm`` is added."""

    def __init__(self, seed, extra_mm=0):
        self.random = np.random.default_rng(seed)
        self.extra_mm = extra_mm
        lattice = np.stack(np.meshgrid([-70.8, -70.2], np.linspace(-26.9, -24.1, 8)), -1).reshape(-1, 2)
        self.lonlat = (lattice + self.random.uniform(-0.08, 0.08, lattice.shape)).round(3)
        self.ids = [f"D{number:02}" for number in range(len(lattice))]
        self.values = {}
        for year in YEARS:
            for month in range(1, 13):
                self._draw(year, month)

    def normal(self, latitude, month):
        return self.extra_mm + 60 * np.exp(-1.8 * (latitude + 27)) * np.exp(-1.5 * np.cos((month - 1) * np.pi / 6))

    def made(self, folder, url):
        """A home with every report."""
        terrain = write_geotiff(folder / "terrain.tif", np.full((50, 90), 100), -77, -23, 0.1)
        home = Smallholm(folder / "home", url)
        files = ["--counties", write_geojson(folder / "counties.geojson", COUNTIES), "--elevation", terrain]
        home("init", *files, "--name", "Dryland", "--resolution", 15, "--first-month", "2199-01")
        rows = [(name, name, lat, lon, 100) for name, (lon, lat) in zip(self.ids, self.lonlat, strict=True)]
        home.load("stations", "station_id,name,latitude,longitude,elevation_m", rows)
        home.report(self.values)
        return home

    def _draw(self, year, month):
        period = f"{year}-{month:02}"
        factor = self.random.gamma(3, 1 / 3)
        for station, (_, latitude) in zip(self.ids, self.lonlat, strict=True):
            rain = self.normal(latitude, month) * factor * self.random.gamma(50, 1 / 50)
            self.values[station, "rainfall", period] = round(rain, 1) if rain >= 0.5 else 0


def exported(home, period, product):
    """A stored grid's cells as `export` writes them: the columns by name, with NaN for an empty number."""
    path = home.home / f"{product}-{period}.csv"
    home("export", period, "--product", product, "--output", path)
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    numbers = {name: np.array([float(row[name] or "nan") for row in rows]) for name in ("value", "rmse", "latitude")}
    return numbers | {name: np.array([row[name] for row in rows]) for name in ("county", "beyond_reach")}
