"""Clicks on the map of a long land with a far island."""

import json
import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from PIL import Image

from isopleth.region.grid import project
from tests.publish.lands import OUTLINES
from tests.support import Cli, write_geojson

pytestmark = pytest.mark.slow
PLACES = {"north": (-70.5, -20), "middle": (-70.5, -36), "south": (-70.5, -52), "island": (-109.35, -27.1)}
RAINFALL = {"north": 5, "middle": 75, "south": 150, "island": 400}


@pytest.fixture(scope="module")
def longland(new_database, tmp_path_factory):
    folder = tmp_path_factory.mktemp("longland")
    cli = Cli(folder / "home", new_database())
    cli("init", "--counties", write_geojson(folder / "counties.geojson", OUTLINES["long"]), "--resolution", 25)
    sites = {
        (name, number): (longitude + east, latitude + north)
        for name, (longitude, latitude) in PLACES.items()
        for number, (east, north) in enumerate([(0.1, 0.07), (-0.1, 0.07), (0.1, -0.07), (-0.1, -0.07)])
    }
    stations = [f"{name}{number},{name} {number},{y},{x},10\n" for (name, number), (x, y) in sites.items()]
    (folder / "stations.csv").write_text("station_id,name,latitude,longitude,elevation_m\n" + "".join(stations))
    values = [f"{name}{number},2019,7,rainfall,{RAINFALL[name]}\n" for name, number in sites]
    (folder / "values.csv").write_text("station_id,year,month,element,value\n" + "".join(values))
    cli("import", "stations", folder / "stations.csv")
    cli("import", "observations", folder / "values.csv")
    cli.set("places = {}", "places = { Atlantis = { latitude = 36, longitude = -70 } }")
    assert "Atlantis" in cli("run", "2019-07", "--product", "rainfall", "--method", "triangle").err
    return cli


def clicked(client, across, down):
    answer = client.get("/map/2019-07", params={"x": across, "y": down}, follow_redirects=False)
    found = parse_qs(urlsplit(answer.headers["location"]).query)
    return [float(found[name][0]) for name in ("longitude", "latitude") if name in found]


def spot(client, longitude, latitude):
    page = client.get("/map/2019-07", params={"latitude": latitude, "longitude": longitude})
    return np.array(re.search(r'class="spot" style="left: (.*)%; top: (.*)%"', page.text).groups(), float) / 100


def test_a_place_is_marked_on_its_own_land_and_a_click_there_finds_it(longland):
    folder = longland.home / "published/2019-07/edition-1"
    picture = np.asarray(Image.open(folder / "rainfall.png").convert("RGB"), float)
    manifest = json.loads((folder / "manifest.json").read_text())
    assert len(manifest["products"]["rainfall"]["sites"]) == 16
    with longland.serving() as client:
        greens = []
        for place in PLACES.values():
            across, down = spot(client, *place)
            assert clicked(client, across, down) == pytest.approx(place, abs=0.01)
            row, column = (np.array([down, across]) * picture.shape[:2]).astype(int)
            greens.append(np.median(picture[row - 14 : row + 15, column - 14 : column + 15, 1]))
        assert 254 > greens[0] > greens[1] > greens[2] > greens[3]  # the wetter, the darker
        assert clicked(client, 0.97, 0.7) == []

        # An earlier release's manifest has no panels. Its keys must be true of the first one by themselves.
        in_the_north = spot(client, *PLACES["north"])
        del manifest["maps"]["panels"]
        (folder / "manifest.json").write_text(json.dumps(manifest))
        assert clicked(client, *in_the_north) == pytest.approx(PLACES["north"], abs=0.01)
    west, east, south, north = manifest["maps"]["extent"]
    left, bottom, width, height = manifest["maps"]["frames"]["rainfall"]
    ((x, y),) = project(np.array([PLACES["north"]]), manifest["maps"]["crs"])
    shares = [left + width * (x - west) / (east - west), 1 - bottom - height * (y - south) / (north - south)]
    assert shares == pytest.approx(in_the_north, abs=1e-3)
