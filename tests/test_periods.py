from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.errors import InputError
from isopleth.periods import parse_period, parse_periods


@pytest.mark.parametrize(
    ("text", "first", "last", "title"),
    [
        ("2016-02", date(2016, 2, 1), date(2016, 2, 29), "February 2016"),
        ("2015-12-05", date(2015, 12, 5), date(2015, 12, 5), "5 December 2015"),
        ("2016-DJF", date(2015, 12, 1), date(2016, 2, 29), "December 2015 to February 2016"),
        ("2016-JJA", date(2016, 6, 1), date(2016, 8, 31), "June to August 2016"),
        ("2015", date(2015, 1, 1), date(2015, 12, 31), "2015"),
        ("1991-2020", date(1991, 1, 1), date(2020, 12, 31), "1991–2020"),
    ],
)
def test_forms(text, first, last, title):
    period = parse_period(text)
    assert (period.first, period.last, period.title, str(period)) == (first, last, title, text)


def test_ranges_cross_the_new_year():
    assert list(map(str, parse_periods("2015-11..2016-01"))) == ["2015-11", "2015-12", "2016-01"]
    assert list(map(str, parse_periods("2015-SON..2016-MAM"))) == ["2015-SON", "2016-DJF", "2016-MAM"]


@pytest.mark.parametrize(
    "text", ["2015-13", "2015-02-30", "April", "2020-1991", "2016-01..2015-01", "2015..2016-01", ""]
)
def test_nonsense_is_refused(text):
    with pytest.raises(InputError):
        parse_periods(text)


@given(st.text("0123456789-.DJF ", max_size=12))
def test_any_text_is_refused_or_reads_back(text):
    try:
        period = parse_period(text)
    except InputError:
        return
    assert parse_period(str(period)) == period
