"""Months, periods and times of year in the current language."""

from datetime import date

from isopleth.language.catalogue import Key
from isopleth.language.grammar import capitalised
from isopleth.language.languages import current
from isopleth.language.messages import Term, gettext, own_term, pgettext, term
from isopleth.periods import MONTH_NAMES, Period
from isopleth.seasons import SeasonNames


def month_name(month: int) -> Term:
    """Name a month, of which January is 1. Where the catalogue has no name, Babel's is used."""
    key = Key("month", MONTH_NAMES[month - 1])
    language = current()
    if language.code != "en" and language.find(key) is None and language.known_locale:
        return Term(language.known_locale.months["stand-alone"]["wide"][month], key, {})
    return term(*key)


def day_title(day: date) -> str:
    """Write a date: ``5 December 2015``."""
    day_of_month = pgettext("first day of a month", "1") if day.day == 1 else day.day
    return gettext("{day} {month} {year}", day=day_of_month, month=month_name(day.month), year=day.year)


def period_title(period: Period, season_name: str = "") -> Term:
    """Name a period as a reader would: ``April 1986``, or with its season's name ``monsoon (June to July 2007)``."""
    first = period.first
    last = period.last
    if season_name:
        season = own_term("season", season_name)
        return term("period", "{season} ({months})", season=season, months=period_title(period))
    if period.kind == "mean":
        return term("period", "{first_year}–{last_year}", first_year=first.year, last_year=last.year)
    if period.kind == "year":
        return term("period: a whole year", "{year}", year=last.year)
    if period.kind == "day":
        return term("period: one day", "{date}", date=day_title(first))
    if period.kind == "month":
        return term("period", "{month} {year}", month=month_name(last.month), year=last.year)
    months = {"first_month": month_name(first.month), "last_month": month_name(last.month), "year": last.year}
    if first.year == last.year:
        return term("period", "{first_month} to {last_month} {year}", **months)
    return term("period", "{first_month} {first_year} to {last_month} {year}", first_year=first.year, **months)


def period_heading(period: Period, names: SeasonNames) -> str:
    """Name a period where that stands alone, under the name that a home has for it if it is a season."""
    return capitalised(period_title(period, names.name_of(period.season)))


def time_of_year(period: Period) -> Term:
    """Name the part of the year that a period covers: ``March``, ``June to August`` or ``year``."""
    first = month_name(period.first.month)
    if period.kind == "season":
        last = month_name(period.last.month)
        return term("time of year", "{first_month} to {last_month}", first_month=first, last_month=last)
    return first if period.kind == "month" else term("time of year", "year")
