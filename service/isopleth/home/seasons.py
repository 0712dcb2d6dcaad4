"""The seasons in a home's settings: those that it names, and those that its schedule publishes."""

from collections.abc import Iterable, Mapping

from isopleth.errors import InputError, quoted
from isopleth.periods import MONTH_NAMES
from isopleth.seasons import CALENDAR_YEAR, Season, SeasonNames, name_key

_LONGEST_NAME = 40
_OTHER_PERIODS = {
    *("month", "months", "season", "seasons", "year", "years"),
    *(month.lower() for month in MONTH_NAMES),
    *(month[:3].lower() for month in MONTH_NAMES),
}
# Python calls these unprintable, but Persian and the Indian scripts need them inside words.
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"


def named_seasons(letters_by_name: Mapping[str, str]) -> SeasonNames:
    """Read the section ``[seasons]``, and refuse any name or letters that cannot serve."""
    by_name: dict[str, Season] = {}
    for name, letters in letters_by_name.items():
        _check_name(name)
        if name_key(name) in map(name_key, by_name):
            raise InputError(f"{quoted(name)} is there twice, as case and spacing do not count. Remove one.")
        by_name[name] = _season_of(name, letters)
    return SeasonNames(by_name)


def scheduled_seasons(words: Iterable[str], names: SeasonNames) -> list[Season]:
    """Read the schedule's list of seasons, each a name, letters or ``year``. One that is repeated counts once."""
    seasons = (CALENDAR_YEAR if name_key(word) == "year" else names.require(word) for word in words)
    return list(dict.fromkeys(seasons))


def _check_name(name: str) -> None:
    key = name_key(name)
    is_plain = all(letter.isprintable() or letter in _JOINERS for letter in name)
    if not is_plain or len(name) > _LONGEST_NAME or not any(letter.isalpha() for letter in name):
        raise InputError(f"{quoted(name)} cannot be a name. Use words, on one line of up to {_LONGEST_NAME} letters.")
    if ".." in key or key.endswith("."):
        raise InputError(f"{quoted(name)} would be taken for part of a range. Remove its dots.")
    if key in _OTHER_PERIODS or Season.lettered(key):
        raise InputError(f"{quoted(name)} already stands for other periods. Choose another name.")


def _season_of(name: str, letters: str) -> Season:
    season = Season.lettered(letters.strip())
    if season is None:
        raise InputError(
            f'{quoted(name)} cannot be {quoted(letters)}. Give the initials of 2 to 12 months in a row, such as "JJAS".'
        )
    if season == CALENDAR_YEAR:
        raise InputError(f"{quoted(name)} is the calendar year, which takes no name. Remove it.")
    return season
