"""Sets of areas over Smallholm, which spans 9 W to 7 W and 53 N to 54 N."""

import shapely

from tests.support import ODD_NAMES, write_geojson

TWINS = {"West": shapely.box(-9, 53, -8, 54), "East": shapely.box(-8, 53, -7, 54)}
CATCHMENTS = {
    "Ridge": shapely.box(-8.4, 53.1, -7.6, 53.9),
    "Écluse": shapely.box(-8.6, 53.2, -7.9, 53.7),
    "Border": shapely.box(-7.5, 53, -5.5, 54),
    "Abroad": shapely.box(2, 48, 3, 49),
    ODD_NAMES[0]: shapely.box(-8.51, 53.5, -8.5, 53.51),
}


def import_set(home, name, outlines, *options, status=0):
    path = write_geojson(home.home / "outlines.geojson", outlines)
    return home("import", "areas", path, "--set", name, *options, status=status)


def figures(home, *options):
    """The rows of ``query areas``, by area and product."""
    return {(row["area"], row["product"]): row for row in home.rows("query", "areas", *options)}
