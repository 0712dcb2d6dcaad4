"""Real months against their climate, straight from the files."""

from functools import cache

import pytest

from isopleth.climate.plausibility import suspicion_of
from isopleth.elements import ELEMENTS
from isopleth.periods import parse_period
from tests.deliveries import WRONG_UNITS, histories

read = cache(histories)


def suspicion(networks, network, name, period, spoil=lambda values: values):
    if not (networks / network).is_dir():
        pytest.skip(f"needs the network data/{network}")
    element, month = ELEMENTS[name], parse_period(period).number
    history = read(networks / network)[element]
    return suspicion_of(element, month, spoil(history.values[:, month - history.times[0]]), history)


def test_fijis_may_2014_is_in_tenths(networks):
    found = suspicion(networks, "fiji", "rainfall", "2014-05")
    assert (found.code, found.values["stations"], found.values["reported"]) == ("doubt-tenths", 5, 2262)


@pytest.mark.parametrize(
    ("network", "element", "period"),
    [
        ("ireland", "rainfall", "2015-12"),
        ("ireland", "temperature", "2015-12"),
        ("ireland", "rainfall", "2010-12"),
        ("ireland", "temperature", "2010-12"),
        ("ireland", "temperature-min", "2010-12"),
        ("ireland", "rainfall", "1986-02"),
        ("germany", "rainfall", "2011-11"),
        ("germany", "temperature", "2013-03"),
        ("germany", "temperature", "2018-04"),
        ("chile", "rainfall", "2015-03"),
        ("chile", "temperature", "2015-03"),
        ("ceara", "rainfall", "2004-01"),
        ("ceara", "rainfall", "2023-10"),
        ("fiji", "rainfall", "2016-02"),
    ],
)
def test_true_extremes_pass(networks, network, element, period):
    assert suspicion(networks, network, element, period) is None


@pytest.mark.parametrize(
    ("network", "element", "period", "fault"),
    [
        ("ireland", "rainfall", "2015-06", "tenths"),
        ("ireland", "rainfall", "2015-06", "inches"),
        ("ireland", "temperature", "2010-12", "°F"),
        ("germany", "sunshine", "2015-06", "per day"),
        ("ceara", "rainfall", "2020-03", "inches"),
        ("chile", "rainfall", "2016-07", "tenths"),
        ("bangladesh", "rainfall", "2007-07", "inches"),
    ],
)
def test_real_months_in_a_wrong_unit_are_suspected(networks, network, element, period, fault):
    assert suspicion(networks, network, element, period, WRONG_UNITS[ELEMENTS[element].unit][fault])
