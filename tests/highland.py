"""An invented hilly country of any size, with random weather that is known at every point."""

import numpy as np
import pyproj
import shapely
from scipy import ndimage

from tests.support import write_geojson, write_geotiff

CRS = "+proj=laea +lat_0=48 +lon_0=10 +datum=WGS84 +units=m"
TO_LONLAT = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)


class Highland:
    """A square of four counties, centred on the origin. Fields are rasters of 2 km cells, with a margin."""

    CELL = 2

    def __init__(self, folder, side_km=200, stations=120, years=range(2009, 2021), seed=0):
        self.folder, self.years, self.seed, self.half = folder, years, seed, side_km / 2
        self.size = int(side_km / self.CELL) + 40
        self.height = np.maximum(400 + 220 * self._noise(0, 12) + 70 * self._noise(1, 3), 5)
        self.annual = 700 * np.exp(self.height / 1400 + 0.12 * self._noise(2, 30))
        self.plane = np.random.default_rng(seed).uniform(-self.half, self.half, (stations, 2))
        self.ids = [f"H{number:04}" for number in range(stations)]

    def load(self, cli, *options, elements=("rainfall", "temperature")):
        self.folder.mkdir(exist_ok=True)
        counties = {
            name: shapely.transform(shapely.segmentize(self._quarter(east, north), 10), self.lonlat)
            for name, east, north in (("NE", 1, 1), ("NW", -1, 1), ("SE", 1, -1), ("SW", -1, -1))
        }
        files = ["--counties", write_geojson(self.folder / "counties.geojson", counties)]
        cli("init", *files, "--elevation", self.geotiff(self.height, "terrain.tif"), "--crs", CRS, *options)
        cli("import", "stations", self.places_file(self.plane, self.ids, "stations.csv"))
        cli("import", "observations", self.observations_file(elements))
        return cli

    def observations_file(self, elements):
        with (self.folder / "observations.csv").open("w") as file:
            file.write("station_id,year,month,element,value\n")
            for element in elements:
                for year in self.years:
                    for month in range(1, 13):
                        rows = zip(self.ids, self.reports(element, year, month), strict=True)
                        file.writelines(f"{station},{year},{month},{element},{value:.1f}\n" for station, value in rows)
        return self.folder / "observations.csv"

    def field(self, element, year, month):
        key = 1000 * year + 10 * month + 5 * (element == "rainfall")
        weather = np.random.default_rng([self.seed, key]).normal() + 0.6 * self._noise(key + 1, 25)
        weather += 0.25 * self._noise(key + 2, 6)
        if element == "rainfall":
            return self.annual / 12 * (1 + 0.3 * np.cos(month * np.pi / 6)) * np.exp(0.3 * weather - 0.06)
        return 11 - 8 * np.cos((month - 1) * np.pi / 6) - 0.0055 * self.height + weather

    def reports(self, element, year, month):
        true = self.at(self.field(element, year, month), self.plane)
        noise = np.random.default_rng([self.seed, year, month, len(element)]).normal(size=len(true))
        return true * (1 + 0.03 * noise) if element == "rainfall" else true + 0.1 * noise

    def at(self, raster, plane):
        return ndimage.map_coordinates(raster, plane.T[::-1] / self.CELL + (self.size - 1) / 2, order=1)

    def county_means(self, raster):
        middle = self.size // 2
        south, north = slice(20, middle), slice(middle, -20)
        parts = {"NE": (north, north), "NW": (north, south), "SE": (south, north), "SW": (south, south)}
        return {name: raster[part].mean() for name, part in parts.items()}

    @staticmethod
    def lonlat(plane):
        return np.column_stack(TO_LONLAT.transform(*(1000 * plane.T)))

    def places_file(self, plane, ids=None, name="places.csv"):
        ids = ids or [f"P{number:04}" for number in range(len(plane))]
        rows = zip(ids, self.lonlat(plane), self.at(self.height, plane), strict=True)
        lines = [f"{station},{station},{lat:.5f},{lon:.5f},{height:.0f}\n" for station, (lon, lat), height in rows]
        (self.folder / name).write_text("station_id,name,latitude,longitude,elevation_m\n" + "".join(lines))
        return self.folder / name

    def geotiff(self, raster, name):
        edge = 500 * self.CELL * self.size
        return write_geotiff(self.folder / name, raster[::-1], -edge, edge, 1000 * self.CELL, crs=CRS)

    def _quarter(self, east, north):
        return shapely.box(0, 0, east * self.half, north * self.half)

    def _noise(self, key, km):
        """A smooth random field of unit variance."""
        white = np.random.default_rng([self.seed, key]).normal(size=(self.size, self.size))
        return ndimage.gaussian_filter(white, km / self.CELL, mode="wrap") * np.sqrt(4 * np.pi) * km / self.CELL
