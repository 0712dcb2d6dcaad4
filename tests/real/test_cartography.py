"""Maps of real countries, measured as they are drawn."""

import csv

import numpy as np
import pytest

from isopleth.elements import PRODUCTS
from isopleth.home.creation import RegionPlan, build_region
from isopleth.publish.basemap import Basemap
from isopleth.publish.cartography.places import Spot
from isopleth.publish.classes import classes_for
from isopleth.publish.layers import Marks, Overlays
from isopleth.publish.maps import FULL, HALF, Caption, draw_map
from isopleth.readers.options import ReadOptions
from tests.publish.lands import faults, words

# The number of panels, and places that must be in insets.
COUNTRIES = {
    "chile": (3, [(-109.35, -27.12), (-78.85, -33.64)]),
    "fiji": (1, [(177.07, -12.5)]),
    "ceara": (1, []),
    "bangladesh": (1, []),
    "germany": (1, []),
    "ireland": (1, []),
    "colorado": (1, []),
}


@pytest.mark.parametrize("name", COUNTRIES)
def test_a_country_is_laid_out_well_and_no_words_collide(networks, name):
    if not (networks / name).is_dir():
        pytest.skip(f"needs the network data/{name}")
    region = build_region(RegionPlan(networks / name / "counties.geojson", resolution_km=8), ReadOptions())
    basemap = Basemap(region)
    panels, islands = COUNTRIES[name]
    insets = basemap.layout.insets
    assert len(basemap.layout.panels) - len(insets) == panels
    assert bool(insets) == bool(islands)
    assert all(any(inset.holds(np.array([island])).all() for inset in insets) for island in islands)

    with (networks / name / "stations.csv").open(encoding="utf-8") as file:
        spots = [Spot(float(row["longitude"]), float(row["latitude"]), row["name"]) for row in csv.DictReader(file)]
    values = Marks(np.array([spot[:2] for spot in spots]), ["(188)"] * len(spots))
    x, y = region.cells.plane.T
    rainfall = 200 + 190 * np.sin(x / 60) * np.cos(y / 90)
    classes = classes_for(PRODUCTS["rainfall"], rainfall)
    caption = Caption("Rainfall", name, "mm", ["A credit."])
    for sheet in (FULL, HALF):
        for overlays in (Overlays(stations=spots[:8], island_stations=spots), Overlays(values=values)):
            figure = draw_map(basemap, region.as_raster(rainfall), classes, caption, overlays, sheet)
            assert faults(figure, sheet.dpi) == []
            assert "Outside the grid" not in words(figure)
