"""What a bulletin's tables, notes and charts say of figures that are given to them."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from isopleth.climate.ranks import Rank
from isopleth.elements import ELEMENTS
from isopleth.notes import note
from isopleth.periods import parse_period
from isopleth.publish.charts import series_chart
from isopleth.publish.context import Context, NewRecord
from tests.publish.figures import bulletin, grid, halves

RAINFALL, WARMTH, NIGHTS = (ELEMENTS[name] for name in ("rainfall", "temperature", "temperature-min"))
region = pytest.fixture(scope="module")(halves)


def ranked(region, *ranks):
    return Context(ranks=dict(zip(region.area_names, ranks, strict=True)))


def second_of(count, *, is_clear=True):
    return Rank(2, count - 1, False, count, 2022 - count, 2021, is_clear)


@pytest.mark.parametrize(
    ("rank", "reason"),
    [
        (second_of(30, is_clear=False), "the years cannot be told apart"),
        (None, "the area was not measured"),
        (second_of(9), "there are under 10 years"),
    ],
)
def test_the_table_gives_the_true_reason_for_a_missing_rank(region, rank, reason):
    contexts = {RAINFALL: ranked(region, second_of(30), second_of(30), rank)}
    table = bulletin(region, [grid(region, RAINFALL)], contexts)["areas"]
    assert [row[-1] for row in table["rows"]] == ["2", "2", ""]
    assert table["note"].endswith(f"There is no rank where {reason}.")


def test_one_elements_count_of_years_is_not_lent_to_another(region):
    contexts = {
        RAINFALL: ranked(region, second_of(40), second_of(40), second_of(35)),
        WARMTH: ranked(region, *[second_of(20)] * 3),
    }
    said = bulletin(region, [grid(region, RAINFALL), grid(region, WARMTH)], contexts)["areas"]["note"]
    assert "Rank 1 is the wettest for rainfall and the warmest of 20 for temperature" in said
    assert "no rank" not in said


@pytest.mark.parametrize(
    ("stored", "where"), [({}, "Ayle"), ({"ties": 0}, "Ayle"), ({"ties": 28}, "Ayle and 28 others")]
)
def test_an_extreme_that_stations_share_is_not_given_to_one(region, stored, where):
    (row,) = bulletin(region, [grid(region, RAINFALL, **stored)], {})["extremes"]
    assert row[2::2] == [where, where]


def test_an_extreme_from_a_suspect_report_is_marked(region):
    (row,) = bulletin(region, [grid(region, RAINFALL, suspect=True)], {})["extremes"]
    assert row[2] == "Ayle (suspect report)"


def test_only_the_element_in_doubt_is_marked_in_the_tables(region):
    contexts = {RAINFALL: Context(doubts=[note("few-stations")])}  # any words will do
    content = bulletin(region, [grid(region, RAINFALL), grid(region, WARMTH)], contexts)
    assert [group["title"] for group in content["areas"]["groups"]] == ["Rainfall (in doubt)", "Temperature"]
    assert [row[0] for row in content["extremes"]] == ["Rainfall (in doubt)", "Mean temperature"]


def test_a_seasons_share_of_distant_land_is_what_its_maps_mark(region):
    """One month missed the west and another the east, so the worst month reached half."""
    season = grid(region, RAINFALL, within_reach=0.5, beyond_reach=region.land)
    content = bulletin(region, [season], {}, "2021-MAM")
    assert "100% of the land is far from any report" in content["summary"][0]
    assert "far from any report: 100% of it" in content["notes"][0].text


def test_a_record_of_the_mean_minimum_does_not_read_as_the_coldest_night(region):
    contexts = {NIGHTS: Context(records=[NewRecord("Ayle", 11.9, 12.2, 2001, 41)])}
    (row,) = bulletin(region, [grid(region, NIGHTS)], contexts)["records"]["rows"]
    assert row[1] == "lowest mean daily minimum temperature"


def test_a_rainless_year_shows_in_the_chart():
    values = {parse_period(f"{year}-01"): float(2021 - year) for year in range(2010, 2022)}
    canvas = FigureCanvasAgg(series_chart("", RAINFALL, values, parse_period("2021-01")))
    canvas.draw()
    red, _, blue, _ = np.asarray(canvas.buffer_rgba(), int).T
    assert (red - blue > 150).sum() > 50  # orange
