"""Trends through the commands, in a home that has no terrain and whose climate is known exactly."""

from datetime import UTC, datetime

import numpy as np
import pytest
import shapely
from pytest import approx

from isopleth import Archive
from isopleth.derived.snapshot import Snapshot
from isopleth.derived.store import Derived
from isopleth.elements import TEMPERATURE
from isopleth.production.trends import regional_trend
from tests.support import Cli, write_geojson

pytestmark = pytest.mark.slow

YEARS = np.arange(1981, 2021)
_RANDOM = np.random.default_rng(3)
ANOMALIES = _RANDOM.normal(0, 1, (40, 12)) + 0.03 * (YEARS[:, None] - 2000)
RAIN = 80 * _RANDOM.uniform(0.5, 1.5, (40, 12)) * (1 + 0.01 * (YEARS[:, None] - 2000))
RAIN[:, 6] = 0
STEP = 1.5  # at S05 from 2001
WARMTH = "query", "trends", "--element", "temperature"
RAINFALL = "query", "trends", "--element", "rainfall"


def per_decade(values, years=YEARS):
    return 10 * np.polyfit(years, values, 1)[0]


WARMING = per_decade(ANOMALIES.mean(axis=1))


@pytest.fixture(scope="module")
def _homes(tmp_path_factory, new_database):
    """Three cold, wet stations close in 1995, and three others open in 2006. LONE is alone on a distant island."""
    folder = tmp_path_factory.mktemp("trends")
    counties = {"West": shapely.box(-9, 53, -8, 54), "East": shapely.box(-8, 53, -7, 54)}
    counties |= {"Isle": shapely.box(2, 53.4, 2.2, 53.6), "Rock": shapely.box(-3, 57, -2.8, 57.2)}
    cli = Cli(folder / "home", new_database())
    cli("init", "--counties", write_geojson(folder / "counties.geojson", counties), "--resolution", 10, "--name", "Toy")
    random = np.random.default_rng(4)
    stations = ["id,name,latitude,longitude", "LONE,$x^$,53.5,2.1"]
    lines = ["id,year,month,temperature,rainfall"]
    for number in range(12):
        station = f"S{number:02}"
        stations.append(f"{station},Town {number},{53.2 + 0.3 * (number % 3)},{-8.8 + 0.5 * (number // 3)}")
        is_high = number in (0, 4, 8)
        for year in YEARS[:15] if is_high else YEARS[25:] if number in (3, 7, 11) else YEARS:
            level = 10 - 5 * is_high + STEP * (number == 5 and year > 2000)
            warmth = level + ANOMALIES[year - 1981] + random.normal(0, 0.1, 12)
            rain = (1 + is_high) * RAIN[year - 1981] * random.normal(1, 0.02, 12)
            lines += [f"{station},{year},{month + 1},{warmth[month]:.2f},{rain[month]:.1f}" for month in range(12)]
    lines += [f"LONE,{year},{month},{random.normal(12):.2f}," for year in YEARS for month in range(1, 13)]
    (folder / "stations.csv").write_text("\n".join(stations))
    (folder / "values.csv").write_text("\n".join(lines))
    cli("import", "stations", folder / "stations.csv")
    empty = cli.copy(folder / "empty", new_database)
    cli("import", "observations", folder / "values.csv")
    return empty, cli


@pytest.fixture
def home(_homes, new_database, tmp_path):
    return _homes[1].copy(tmp_path / "home", new_database)


def test_the_region_and_each_county_have_a_trend_or_a_reason(home):
    rows = home.rows(*WARMTH, "--period", "1981-2000")
    assert list(rows[0])[:7] == ["area", "element", "first_year", "last_year", "per_decade", "low", "high"]
    assert [row["area"] for row in rows] == ["Toy", "East", "Isle", "Rock", "West"]
    _, east, _, rock, west = rows
    for row in (east, west):
        assert row["per_decade"] == approx(per_decade(ANOMALIES[:20].mean(axis=1), YEARS[:20]), abs=0.02)
        assert (row["first_year"], row["last_year"], row["series"], row["adjustments"]) == (1981, 2000, "raw", None)
        assert row["low"] < 0.3 < row["high"]
    assert (rock["per_decade"], rock["significant"], rock["reason"]) == (None, None, "beyond the network's reach")
    assert home.rows(*WARMTH, "--county", "west", "--period", "2015..2020")[0]["reason"] == "too few years"


def test_homogenising_takes_a_break_out_of_the_trend(home):
    stations = "--station", "S05", "--station", "LONE"
    lone, broken = home.rows(*WARMTH, *stations)
    assert broken["per_decade"] == approx(WARMING + per_decade(STEP * (YEARS > 2000)), abs=0.02)
    untested, mended = home.rows(*WARMTH, *stations, "--homogenised")
    assert (mended["per_decade"], mended["series"]) == (approx(WARMING, abs=0.02), "homogenised")
    assert untested == lone | {"series": "untested", "adjustments": 1}
    region, _, isle, rock, west = home.rows(*WARMTH, "--homogenised")
    assert west["per_decade"] == approx(WARMING, abs=0.02)
    assert (west["series"], isle["series"], isle["per_decade"]) == ("homogenised", "untested", lone["per_decade"])
    assert (rock["years"], rock["series"]) == (0, "untested")
    raw = home.rows(*WARMTH)[0]
    assert raw["per_decade"] > region["per_decade"] + 0.03
    with home.open() as opened:
        snapshot = Snapshot(opened)
        trend = regional_trend(Derived(snapshot), TEMPERATURE, snapshot.series(TEMPERATURE))
    assert (trend.low, trend.high) == approx((raw["low"], raw["high"]), abs=1e-4)
    home.configure(homogenised=True)
    assert home.rows(*WARMTH)[0] == home.rows(*WARMTH, "--homogenised")[0] == region


def test_rainfall_is_in_millimetres_and_a_rainless_month_has_no_trend(home):
    totals = RAIN.sum(axis=1)
    (west,) = home.rows(*RAINFALL, "--county", "West")
    assert west["percent_per_decade"] == approx(100 * per_decade(totals) / totals.mean(), abs=0.15)
    assert per_decade(totals) < west["per_decade"] < 2 * per_decade(totals)  # between the dry gauges and the wet
    months = home.rows(*RAINFALL, "--station", "S01", "--of", "month")
    assert [(row["month"], row["reason"]) for row in months if row["reason"]] == [(7, "too dry")]
    assert months[2]["per_decade"] == approx(per_decade(RAIN[:, 2]), abs=0.6)
    assert {row["reason"] for row in home.rows(*RAINFALL, "--of", "July")} == {"too dry", "beyond the network's reach"}


def test_a_gross_error_stays_out_and_the_past_can_be_asked(home):
    winter = *WARMTH, "--station", "S01", "--period", "1982-DJF..2020-DJF", "--of", "winter"
    (before,) = home.rows(*winter)
    winters = ANOMALIES.ravel()[11:-1].reshape(39, 12)[:, :3].mean(axis=1)
    assert (before["month"], before["per_decade"]) == ("DJF", approx(per_decade(winters, YEARS[1:]), abs=0.03))
    then = datetime.now(UTC).isoformat()
    home("correct", "S01", "2020-01", "--element", "temperature", "--value", 31, "--reason", "slip")
    assert home.rows(*winter)[0]["last_year"] == 2019
    assert home.rows(*winter, "--as-of", then) == [before]


def test_every_station_and_any_set_can_be_asked_from_python_and_the_web(home, tmp_path):
    home("import", "areas", write_geojson(tmp_path / "b.json", {"Bog": shapely.box(-9, 53, -8, 54)}), "--set", "bogs")
    with Archive(home.home, home.url) as archive:
        every = archive.query("station-trends", element="temperature")
        bog = archive.query("trends", element="temperature", set="bogs")
    assert every["area"].tolist() == ["LONE", *(f"S{number:02}" for number in range(12))]
    assert [row["area"] for row in home.rows(*WARMTH, "--name", "Town 1")] == ["S01", "S10", "S11"]
    with home.serving("--no-worker") as client:
        (west,) = client.get("/api/query/trends?element=temperature&county=West").json()["rows"]
        assert f"{west['per_decade']:.3f}" in client.get("/tables/trends?element=temperature").text
        march = client.get("/tables/trends?element=temperature&county=West&of=March").text
        assert '<option value="March" selected>' in march
        assert '<option value="month" selected>' in client.get("/tables/trends?element=temperature&of=month").text
        assert 'name="of"' in client.get("/tables/ranks").text
        assert 'name="of"' not in client.get("/tables/sites").text
    assert bog[["area", "set", "per_decade"]].values.tolist() == [["Bog", "bogs", approx(west["per_decade"], abs=0.01)]]


def test_the_pictures_say_what_they_show(home, tmp_path):
    picture = tmp_path / "trend.svg"
    home(*WARMTH, "--plot", picture)
    for words in ("Toy, each year, 1981–2020", "Not significant", "Too few years", "From raw series"):
        assert words in picture.read_text()
    (row,) = home.rows(*WARMTH, "--county", "West", "--homogenised", "--plot", picture)
    for words in (f"+{row['per_decade']:.2f} °C per decade", "adjustments version 1"):
        assert words in picture.read_text()
    home(*WARMTH, "--station", "LONE", "--homogenised", "--plot", picture)
    assert "too few neighbours" in picture.read_text()


def test_what_cannot_be_answered_is_explained(_homes, tmp_path):
    empty, home = _homes
    plot = "--plot", tmp_path / "trend.png"
    assert "Name it with --element" in home.refusal("query", "trends")
    assert "not days" in home.refusal(*WARMTH, "--daily")
    assert "one time of year" in home.refusal(*WARMTH, "--of", "season", *plot)
    assert "2 match" in home.refusal(*WARMTH, "--station", "S01", "--station", "S02", *plot)
    assert "Rock has no trend to draw: beyond" in home.refusal(*WARMTH, "--county", "Rock", *plot)
    assert "No place has a trend" in empty.refusal(*RAINFALL, *plot)
    for options in ((), ("--homogenised",), ("--station", "S01")):
        assert {row["reason"] for row in empty.rows(*RAINFALL, *options)} == {"no values"}
