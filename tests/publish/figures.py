"""Bulletins composed from figures that a test makes up, with no archive."""

from datetime import UTC, datetime

import numpy as np
import shapely

from isopleth.editions import AreaMean, Edition, ProductGrid
from isopleth.elements import PRODUCTS
from isopleth.home.creation import RegionPlan, build_region
from isopleth.periods import parse_period
from isopleth.publish.bulletin import compose
from isopleth.readers.options import ReadOptions
from tests.support import write_geojson


def halves(tmp_path_factory):
    outlines = {"West": shapely.box(-9, 53, -8, 54), "East": shapely.box(-8, 53, -7, 54)}
    counties = write_geojson(tmp_path_factory.mktemp("halves") / "counties.geojson", outlines)
    return build_region(RegionPlan(counties, resolution_km=10), ReadOptions())


def grid(region, element, *, within_reach=1.0, beyond_reach=None, **extreme):
    station = {"station": "A", "name": "Ayle", "value": 12.0, **extreme}
    details = {"reports": 5, "estimates": {}, "normal": None, "lapse_rate_per_km": None, "notes": []}
    details |= {"highest": station, "lowest": station}
    areas = dict.fromkeys(region.area_names, AreaMean(12.0, 1.0, None, within_reach))
    values = region.as_raster(np.full(len(region.cells), 12.0))
    return ProductGrid(PRODUCTS[element.name], values, None, details, areas, beyond_reach)


def bulletin(region, grids, contexts, period="2021-03", **settings):
    made_at = datetime(2022, 1, 1, tzinfo=UTC)
    edition = Edition(parse_period(period), 1, "mish", grids, {}, {}, {"credits": [], **settings}, "0", 0, made_at)
    return compose(region, edition, contexts, None)
