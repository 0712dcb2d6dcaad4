"""The choice of panels and insets."""

import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest
import shapely
from pyproj import Geod

from isopleth.publish.cartography.layout import PAGE_HEIGHT, layout_of
from isopleth.publish.cartography.places import short_names
from isopleth.region.grid import project
from tests.publish.lands import OUTLINES, box, invented, region_of


@pytest.mark.parametrize(
    ("name", "panels", "insets"),
    [("long", 3, 2), ("wide", 4, 0), ("scattered", 1, 4), ("date line", 1, 1), ("twins", 1, 0), ("square", 1, 0)],
)
def test_long_lands_are_cut_and_far_islands_set_apart(name, panels, insets):
    assert [panel.is_inset for panel in layout_of(invented(name)).panels] == [False] * panels + [True] * insets


@pytest.mark.parametrize("name", OUTLINES)
def test_all_land_is_shown_in_frames_that_lie_apart_on_the_page(name):
    region = invented(name)
    layout = layout_of(region)
    lonlat = shapely.get_coordinates(shapely.segmentize(region.county_outlines, 0.2))
    is_shown = [
        shapely.dwithin(panel.land, shapely.points(project(lonlat, panel.crs)), panel.metres_per_unit / 1000)
        for panel in layout.panels
    ]
    assert np.any(is_shown, axis=0).all()
    frames = [box(x, y, x + width, y + height) for x, y, width, height in (panel.box for panel in layout.panels)]
    assert not any(one.intersects(other) for one, other in combinations(frames, 2))
    assert shapely.total_bounds(frames) == pytest.approx([0, 0, layout.width, layout.height], abs=1e-9)
    assert layout.width <= 1 + 1e-9
    assert layout.height <= PAGE_HEIGHT + 1e-9


@pytest.mark.parametrize("name", OUTLINES)
def test_north_is_up_in_the_middle_of_each_panels_land(name):
    for panel in layout_of(invented(name)).panels:
        middle = np.reshape(panel.land.bounds, (2, 2)).mean(axis=0)
        start, end = project(middle + np.array([(0, 0), (0, 1000)]), "EPSG:4326", panel.crs)
        bearing, _, _ = Geod(ellps="WGS84").inv(*start, *end)
        assert abs(bearing) < (2 if panel.is_inset else 1)


def test_panels_run_from_the_north_or_the_west_at_one_scale():
    for name, first, last in (("long", (-70, -19), (-70, -53)), ("wide", (10.5, 13.5), (21.5, 13.5))):
        panels = [panel for panel in layout_of(invented(name)).panels if not panel.is_inset]
        assert [panel.holds(np.array([first, last])).tolist() for panel in (panels[0], panels[-1])] == [
            [True, False],
            [False, True],
        ]
        assert np.ptp([panel.metres_per_unit for panel in panels]) < 1e-3


def test_land_across_180_has_neither_coast_nor_border_there():
    main, _ = layout_of(invented("date line")).panels
    assert len(main.land.geoms) == 2
    assert main.borders.is_empty


def test_a_border_is_drawn_once_and_the_coast_is_no_border():
    (panel,) = layout_of(invented("square")).panels
    along_61_north = Geod(ellps="WGS84").line_length(np.linspace(5, 9, 50), np.full(50, 61))
    assert panel.borders.length == pytest.approx(along_61_north, rel=0.01)


def test_a_county_across_180_has_a_sound_outline():
    main, _ = layout_of(invented("date line")).panels
    assert main.counties[0].is_valid


def test_a_rock_of_ten_metres_is_not_lost():
    (panel,) = layout_of(region_of({"Main": box(0, 0, 5, 5), "Rock": box(5.3, 2, 5.3001, 2.0001)})).panels
    assert len(panel.land.geoms) == 2


def test_the_layout_does_without_matplotlib():
    script = (
        "import sys, isopleth.publish.cartography.layout; sys.exit(bool({'matplotlib', 'cartopy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    ("names", "short"),
    [
        ("Región de La Paz,Región del Sur,Región Alta,Región de Ñuble", "La Paz,Sur,Alta,Ñuble"),
        ("Bent County,Rio Grande County,Park County,Lake County", "Bent,Rio Grande,Park,Lake"),
        ("District 1,District 2,District 3,District IV", "District 1,District 2,District 3,District IV"),
        ("San Juan,San Luis,Salta,Jujuy,Chaco", "San Juan,San Luis,Salta,Jujuy,Chaco"),
    ],
)
def test_only_a_word_that_names_have_in_common_is_dropped(names, short):
    assert short_names(names.split(",")) == short.split(",")
