"""Seasons as they are written, named and scheduled. Nothing here needs an archive."""

import unicodedata
from datetime import UTC, date, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isopleth.analysis.legend import legend_kind, usual_breaks
from isopleth.climate.ranks import Comparable
from isopleth.elements import PRODUCTS
from isopleth.errors import InputError
from isopleth.home.settings import checked_settings
from isopleth.home.settings_file import read_settings, settings_text
from isopleth.operations import schedule
from isopleth.periods import MONTH_NAMES, Period, parse_period, parse_periods
from isopleth.seasons import temperate_seasons

OWN = {"monsoon": "JJAS", "quadra-chuvosa": "fmam", "mùa mưa": "MJJASO", "বর্ষা": "JJAS", "wet": "DJF"}
NAMES = checked_settings({"seasons": OWN}, "").season_names
YEARS = st.integers(1601, 2190)
RUNS = st.tuples(st.integers(2, 12), st.integers(1, 12))


def initials(length, last_month):
    return "".join(MONTH_NAMES[month % 12][0] for month in range(last_month - length, last_month))


def written(text):
    return [str(period) for period in parse_periods(text, NAMES)]


@pytest.mark.parametrize(
    ("text", "first", "last", "title"),
    [
        ("2024-FMAM", date(2024, 2, 1), date(2024, 5, 31), "February to May 2024"),
        ("2016-NDJFMA", date(2015, 11, 1), date(2016, 4, 30), "November 2015 to April 2016"),
        ("2016-JF", date(2016, 1, 1), date(2016, 2, 29), "January to February 2016"),
        ("2016-ONDJFMAMJJAS", date(2015, 10, 1), date(2016, 9, 30), "October 2015 to September 2016"),
    ],
)
def test_a_season_takes_the_year_of_its_last_month(text, first, last, title):
    period = parse_period(text)
    assert (period.first, period.last, period.title, period.kind, str(period)) == (first, last, title, "season", text)


def test_january_to_december_is_the_year():
    assert parse_period("2016-JFMAMJJASOND") == parse_period("2016")


@given(YEARS, RUNS, st.sampled_from([str.upper, str.lower, str.title]))
def test_any_run_of_months_reads_back_and_is_ranked_among_its_like(year, run, case):
    length, last_month = run
    period = parse_period(f"{year}-{case(initials(*run))}")
    assert (len(period.months), period.last.year, period.last.month) == (length, year, last_month)
    assert parse_period(str(period)) == period
    comparable = Comparable.named(case(initials(*run)))
    assert comparable == Comparable.like(period)
    assert comparable.periods(period.months) == [period]
    assert period.following().preceding() == period
    assert parse_period(str(period.following())) == period.following()


@given(st.text("JFMASOND", min_size=1, max_size=14))
def test_letters_are_a_season_only_if_their_months_follow_one_another(letters):
    if 2 <= len(letters) <= 12 and letters in 2 * "JFMAMJJASOND":
        assert len(parse_period(f"2016-{letters}").months) == len(letters)
    else:
        with pytest.raises(InputError, match="2 to 12 months in a row"):
            parse_period(f"2016-{letters}")


@given(YEARS, st.integers(0, 9), RUNS.filter(lambda run: initials(*run) not in ("DJF", "MAM", "JJA", "SON")))
def test_a_range_of_one_season_has_it_in_each_year(year, more, run):
    letters = initials(*run)
    expected = [parse_period(f"{each}-{letters}") for each in range(year, year + more + 1)]
    assert parse_periods(f"{year}-{letters}..{year + more}-{letters}") == expected


def test_standard_letters_range_over_all_four_seasons_but_a_name_over_its_own():
    assert written("2011-DJF..2012-DJF") == ["2011-DJF", "2011-MAM", "2011-JJA", "2011-SON", "2012-DJF"]
    assert written("2011-wet..2012-wet") == ["2011-DJF", "2012-DJF"]
    assert written("2011-quadra-chuvosa..2012-FMAM") == ["2011-FMAM", "2012-FMAM"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("2011-FMAM..2015-JJAS", "the same season at both ends"),
        ("2011-DJF..2015-JFM", "the same season at both ends"),
        ("2015-FMAM..2011-FMAM", "the earlier one first"),
        ("2007-monson", "Did you mean 'monsoon'"),
        ("2007-Dec", "A month is written as 2015-12"),
        ("1500-monsoon", "from 1600 to 2200"),
    ],
)
def test_mistakes_are_explained(text, complaint):
    with pytest.raises(InputError, match=complaint):
        written(text)


def test_a_name_is_known_in_any_case_and_encoding():
    assert written("2007-MONSOON") == written("2007-বর্ষা") == ["2007-JJAS"]
    assert written(unicodedata.normalize("NFD", "2007-Mùa  Mưa")) == ["2007-MJJASO"]
    assert Comparable.named("monsoons", NAMES) == Comparable.named("JJAS") != Comparable.named("JJA")
    assert NAMES.name_of(parse_period("2007-JJAS").season) == "monsoon"


@given(st.text("aSùİßé\u0301ব雨…</#.-1 \t\u200c", max_size=8) | st.text("0123456789-.JASjas ", max_size=6))
def test_any_name_is_refused_or_means_its_season_and_nothing_else(name):
    try:
        names = checked_settings({"seasons": {name: "NDJFMA"}}, "").season_names
    except InputError:
        return
    assert [str(each) for each in parse_periods(f"2015-{name}..2016-{name}", names)] == ["2015-NDJFMA", "2016-NDJFMA"]
    assert Comparable.named(name, names) == Comparable.named("NDJFMA")
    with pytest.raises(InputError):
        parse_period(f"2016-{name}")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ('[seasons]\nmonsoon = "JJSA"', "seasons is wrong: 'monsoon' cannot be 'JJSA'"),
        ("[seasons]\nmonsoon = 6", "seasons.monsoon cannot be '6'"),
        ('[seasons]\nson = "JJAS"', "already stands for other periods"),
        ('[seasons]\nMarch = "JJAS"', "already stands for other periods"),
        ('[seasons]\n12 = "JJAS"', "cannot be a name"),
        ('[seasons]\n"a\\nb" = "JJAS"', "cannot be a name"),
        ('[seasons]\n"a..b" = "JJAS"', "part of a range"),
        ('[seasons]\nwet = "JJAS"\nWet = "DJF"', "is there twice"),
        ('[seasons]\nall = "JFMAMJJASOND"', "is the calendar year"),
        ('[schedule]\nseasons = ["monsoon"]', "schedule is wrong: 'monsoon' is not a season"),
    ],
)
def test_bad_settings_are_named(write, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_settings(write(text))


def test_names_read_back_as_written_and_can_be_added_to_a_new_file(write):
    named = checked_settings({"seasons": OWN, "schedule": {"seasons": ["mùa mưa", "year"]}}, "")
    assert read_settings(write(settings_text(named))) == named
    added = settings_text(checked_settings({}, "")) + '[seasons]\nmonsoon = "JJAS"\n'
    assert read_settings(write(added)).seasons == {"monsoon": "JJAS"}


def test_winter_follows_the_hemisphere():
    assert (temperate_seasons(53)["winter"].letters, temperate_seasons(-33)["winter"].letters) == ("DJF", "JJA")
    assert (temperate_seasons(53)["spring"].letters, temperate_seasons(-33)["spring"].letters) == ("MAM", "SON")
    assert temperate_seasons(-5) == {}


def test_short_and_long_seasons_share_no_classes():
    short, long = parse_period("2016-JF"), parse_period("2016-JFMAMJJAS")
    assert legend_kind(short) != legend_kind(long)
    assert (
        legend_kind(parse_period("2016-DJF"))
        == legend_kind(parse_period("1990-DJF"))
        != legend_kind(parse_period("2016-JJA"))
    )
    anomaly = PRODUCTS["rainfall-anomaly"]
    assert max(usual_breaks(anomaly, short, np.ones(1))) < max(usual_breaks(anomaly, long, np.ones(1)))


def test_seasons_fall_due_with_their_last_month():
    values = {"publishing": {"first_month": "2021-09"}, "seasons": OWN}
    now = datetime(2022, 1, 10, tzinfo=UTC)
    assert {period.kind for period in schedule.stages_reached(checked_settings(values, ""), now)} == {"month"}
    settings = checked_settings(values | {"schedule": {"seasons": ["monsoon", "JJAS", "JJA", "wet", "year"]}}, "")
    due = {str(each): stage for each, stage in schedule.stages_reached(settings, now).items() if each.kind != "month"}
    assert due == {"2021-JJAS": "final", "2021": "provisional"}
    assert schedule.due_at(settings, Period.years(2021, 2021), "final") == datetime(2022, 1, 20, 9, tzinfo=UTC)
    assert str(schedule.next_due(settings, now)) == "the final edition of 2021-12 and 2021, at 2022-01-20T09:00Z"
