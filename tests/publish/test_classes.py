"""Classes that follow the climate of the time of year."""

import json

import numpy as np
import pytest

from isopleth.analysis.legend import legend_kind, still_suit, usual_breaks
from isopleth.elements import PRODUCTS
from isopleth.periods import parse_period
from isopleth.publish.classes import classes_for

JULY = parse_period("2007-07")
RAINFALL = PRODUCTS["rainfall"]
# The product, the least and greatest normal, and the standard deviation: for rainfall, as a share of the normal.
CLIMATES = {
    "monsoon": ("rainfall", 300, 1000, 0.35),
    "dry season": ("rainfall", 2, 15, 1.2),
    "desert to rainforest": ("rainfall", 0.1, 450, 0.5),
    "monsoon's anomaly": ("rainfall-anomaly", 300, 1000, 0.35),
    "dry season's anomaly": ("rainfall-anomaly", 2, 15, 1.2),
    "tropics": ("temperature", 25, 28, 0.5),
    "continental winter": ("temperature", -20, -4, 3),
    "sunshine": ("sunshine", 5, 8, 1),
    "pressure": ("pressure", 1008, 1016, 5),
}


def climate(name):
    product, least, greatest, deviation = CLIMATES[name]
    normals = np.linspace(least, greatest, 300)
    return PRODUCTS[product], normals, deviation * (normals if "rainfall" in product else np.ones(300))


@pytest.mark.parametrize("name", CLIMATES)
def test_an_ordinary_year_shows_its_pattern_and_few_values_run_off_the_scale(name):
    product, normals, deviations = climate(name)
    breaks = usual_breaks(product, JULY, normals, deviations)
    assert len(breaks) <= 24
    random = np.random.default_rng(3)
    if product.element.is_skewed:  # by another distribution than the one that the choice assumes
        spread = np.sqrt(np.log1p((deviations / normals) ** 2))
        years = normals * random.lognormal(-(spread**2) / 2, spread, (200, 300))
    else:
        years = random.normal(normals, deviations, (200, 300))
    ordinary = normals
    if product.is_relative:
        years, ordinary = years - normals, deviations * np.linspace(-1, 1, 300)
    assert len(np.unique(np.searchsorted(breaks, ordinary))) >= 4
    assert (years > breaks[-1]).mean() < 0.02
    assert breaks[0] == 1 or (years < breaks[0]).mean() < 0.03


@pytest.mark.parametrize("name", CLIMATES)
def test_classes_outlast_a_refit(name):
    product, normals, deviations = climate(name)
    breaks = usual_breaks(product, JULY, normals, deviations)
    for change in (-0.4, 0, 0.4):
        assert still_suit(
            breaks, product, JULY, normals + change * deviations.clip(0, normals.clip(0.1)), 1.1 * deviations
        )


def test_classes_from_an_untypical_start_do_not_last():
    _, normals, deviations = climate("monsoon")
    for factor in (0.1, 0.4, 10):
        early = usual_breaks(RAINFALL, JULY, factor * normals, factor * deviations)
        assert not still_suit(early, RAINFALL, JULY, normals, deviations)


def test_a_rainless_month_and_a_model_without_deviations_still_get_classes():
    for product in (RAINFALL, PRODUCTS["rainfall-anomaly"], PRODUCTS["temperature"], PRODUCTS["sunshine"]):
        breaks = usual_breaks(product, JULY, np.zeros(9), np.full(9, np.nan))
        assert len(breaks) >= 2
        assert breaks == sorted(set(breaks))


def test_only_the_same_time_of_year_shares_classes():
    kinds = [
        legend_kind(parse_period(each)) for each in ("2007-07", "2007-01", "2007-07-04", "2007-JJA", "2007-DJF", "2007")
    ]
    assert len(set(kinds)) == 6
    assert [legend_kind(parse_period(each)) for each in ("1990-07", "1990-01", "1990-07-30")] == kinds[:3]


def test_a_frosty_month_is_not_red_nor_a_tropical_one_blue():
    (*_, mildest), (coolest, *_) = (
        classes_for(PRODUCTS["temperature"], np.linspace(*span, 50)).colours for span in ((-15, 0), (22, 30))
    )
    assert mildest[1] > 0.8
    assert coolest[0] > coolest[2] - 0.1


def test_a_home_keeps_each_months_classes_until_they_cease_to_suit(cli):
    def classes(period):
        cli("run", period, "--product", "temperature", "--method", "mclain", "--grids-only")
        ((details,),) = cli.sql("select details::text from grid order by run_id desc limit 1")
        return json.loads(details)["classes"]

    january = classes("1986-01")
    assert np.mean(classes("1986-07")) > np.mean(january) + 5
    nudged = [each + 0.25 for each in january]
    cli.sql(f"update legend set breaks = array{nudged} where kind = 'month-01' returning 1")
    assert classes("1987-01") == nudged
    cli.sql("update legend set breaks = array[30, 31, 32] where kind = 'month-01' returning 1")
    assert classes("1988-01") == classes("1989-01") == january
