"""A way to call the command line, and a small invented region whose climate is known exactly."""

import csv
import hashlib
import io
import json
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import rasterio
import shapely

from isopleth.errors import IsoplethError
from isopleth.home.home import open_home
from isopleth_jobs.cli import application

ISOPLETH = str(Path(sys.executable).with_name("isopleth"))
ODD_NAMES = ["=1+1", "<b>x</b>", "$x^$", '#read("x")', "O'Brien; --"]


@dataclass
class Result:
    status: int
    out: str
    err: str


@dataclass
class Cli:
    """Runs commands in this process. Anything that would have been a traceback fails the test."""

    home: Path
    url: str | None

    def arguments(self, *words):
        return ["--home", str(self.home), *(["--database", self.url] if self.url else []), *map(str, words)]

    def __call__(self, *words, status=0):
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            try:
                application()(self.arguments(*words), prog_name="isopleth")
            except SystemExit as stop:
                code = stop.code
            except IsoplethError as error:
                code = 1
                err.write(str(error))
        assert code == status, err.getvalue()
        return Result(code, out.getvalue(), err.getvalue())

    def refusal(self, *words):
        return self(*words, status=1).err

    def rows(self, *words):
        return json.loads(self(*words, "--format", "json").out)

    def set(self, old, new):
        settings = self.home / "isopleth.toml"
        assert old in settings.read_text()
        settings.write_text(settings.read_text().replace(old, new))

    def configure(self, **values):
        settings = self.home / "isopleth.toml"
        text = settings.read_text()
        for name, value in values.items():
            line = f"{name} = {json.dumps(value)}"
            text, count = re.subn(rf"(?m)^{name} = (\[$[^]]*]|.*)", lambda _, line=line: line, text)
            assert count == 1, name
        settings.write_text(text)

    def start(self, *words, before="", **options):
        """As a process of its own, which first runs the Python in ``before``."""
        script = f"import os, time, unittest.mock as mock, isopleth_jobs.cli as cli\n{before}\ncli.main()"
        return subprocess.Popen([sys.executable, "-c", script, *self.arguments(*words)], text=True, **options)

    @contextmanager
    def serving(self, *options):
        """The real server on a free port, and a client of it."""
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        server = self.start("serve", "--port", port, *options, stderr=subprocess.PIPE)
        try:
            while "Serving" not in (line := server.stderr.readline()):
                assert line, "the server did not start"
            threading.Thread(target=server.stderr.read, daemon=True).start()
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False) as client:
                yield client
        finally:
            server.terminate()
            server.wait(60)

    def editions(self):
        """The published editions, once each has been found whole."""
        folders = sorted(self.home.glob("published/[!.]*/edition-*"))
        for folder in folders:
            for name, digest in json.loads((folder / "manifest.json").read_text())["checksums"].items():
                assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == digest
        return [f"{folder.parent.name}/{folder.name[8:]}" for folder in folders]

    def copy(self, home, new_database):
        shutil.copytree(self.home, home)
        return Cli(home, new_database(self.url))

    @contextmanager
    def open(self):
        with open_home(self.home, self.url) as home:
            yield home

    def sql(self, statement):
        with self.open() as home, home.engine.begin() as connection:
            result = connection.exec_driver_sql(statement)
            return result.all() if result.returns_rows else None


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def load_network(cli, folder, *options):
    cli("init", "--counties", folder / "counties.geojson", "--elevation", folder / "elevation.tif", *options)
    cli("import", "stations", folder / "stations.csv")
    cli("import", "observations", folder / "observations.csv.gz")
    return cli


def write_geojson(path, outlines):
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shapely.geometry.mapping(outline)}
        for name, outline in outlines.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_geotiff(path, north_up, west, north, cell, **profile):
    shape = {"height": north_up.shape[0], "width": north_up.shape[1], "count": 1, "dtype": "float32"}
    transform = rasterio.Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(path, "w", "GTiff", transform=transform, **shape, **({"crs": "EPSG:4326"} | profile)) as file:
        file.write(north_up.astype("float32"), 1)
    return path


class Toyland:
    """Three counties in a row from 9 W to 6 W, rising to the east, and an island. Only West and Mid have stations.

    Each month is the same percentage of normal, or the same anomaly, everywhere. Station S00 closes in 1985.
    """

    YEARS = range(1981, 2022)
    SHARES = np.array([12, 9, 8, 6, 6, 6, 7, 8, 8, 10, 10, 10]) / 100
    CYCLE = -6 * np.cos(np.arange(12) * np.pi / 6)

    def __init__(self, folder):
        random = np.random.default_rng(1)
        counties = {name: shapely.box(-9 + n, 53, -8 + n, 54) for n, name in enumerate(("West", "Mid", "East"))}
        counties["Isle"] = shapely.box(-9.6, 52.6, -9.5, 52.65)
        self.counties_file = write_geojson(folder / "counties.geojson", counties)
        lakes = write_geojson(folder / "lakes.geojson", {"Lough": shapely.box(-7.6, 53.4, -7.4, 53.5)})
        heights = np.tile(self.height(-10 + 0.025 * (np.arange(200) + 0.5)), (120, 1))
        terrain = write_geotiff(folder / "terrain.tif", heights, -10, 55, 0.025)
        self.init_options = ["--counties", self.counties_file, "--elevation", terrain, "--lakes", lakes]
        self.init_options += ["--name", "Toyland", "--resolution", 4, "--credit", "Data: <Toy> & $co$"]

        lattice = np.stack(np.meshgrid(np.linspace(-8.9, -7.1, 8), np.linspace(53.1, 53.9, 5)), -1).reshape(-1, 2)
        self.lonlat = (lattice + random.uniform(-0.05, 0.05, lattice.shape)).round(4)
        self.ids = [f"S{number:02}" for number in range(len(lattice))]
        self.factor = random.uniform(0.5, 1.5, (len(self.YEARS), 12))
        self.anomaly = random.normal(0, 1.5, (len(self.YEARS), 12))
        standard = slice(self.YEARS.index(1991), self.YEARS.index(2021))
        self.factor /= self.factor[standard].mean(axis=0)
        self.anomaly -= self.anomaly[standard].mean(axis=0)

        names = {len(self.ids) - 1 - n: name for n, name in enumerate(ODD_NAMES)}
        stations = [
            (station, names.get(n, f"Town {n}"), lat, lon, self.height(lon), 1981, 1985 if n == 0 else "")
            for n, (station, (lon, lat)) in enumerate(zip(self.ids, self.lonlat, strict=True))
        ]
        header = "station_id,name,latitude,longitude,elevation_m,opened,closed"
        self.stations_file = self._write(folder / "stations.csv", header, stations)
        observations = [
            (
                station,
                year,
                month,
                *(round(f(lon, year, month), 3) for f in (self.rainfall, self.temperature, self.sunshine)),
            )
            for station, (lon, _) in zip(self.ids, self.lonlat, strict=True)
            for year in (range(1981, 1986) if station == "S00" else self.YEARS)
            for month in range(1, 13)
        ]
        header = "station_id,year,month,rainfall,temperature,sunshine"
        self.observations_file = self._write(folder / "observations.csv", header, observations)

    @staticmethod
    def height(longitude):
        return np.round(100 * (longitude + 10), 2)

    @staticmethod
    def annual_rainfall(longitude):
        return 1400 - 150 * (longitude + 9)

    def rainfall(self, longitude, year, month):
        return self.annual_rainfall(longitude) * self.SHARES[month - 1] * self.factor[year - 1981, month - 1]

    def temperature(self, longitude, year, month):
        return 10 + self.CYCLE[month - 1] + self.anomaly[year - 1981, month - 1] - 0.0065 * self.height(longitude)

    def sunshine(self, longitude, year, month):
        return (110 + 10 * self.CYCLE[month - 1]) * (2 - self.factor[year - 1981, month - 1])

    @staticmethod
    def _write(path, header, rows):
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([header.split(","), *rows])
        return path
