"""Seasons as times of any year: runs of months, their letters, and the names that a country gives them."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from isopleth.errors import InputError, quoted, suggestion

SEASON_NAME = "season_name"
"""The key under which a season's edition records its name, among its settings."""
_INITIALS = "JFMAMJJASOND"
# The latitude within which the year has no winter and summer that everyone would agree on.
_TROPICS = 23.4


@dataclass(frozen=True)
class Season:
    """A run of 2 to 12 calendar months, in no year in particular. January is month 1."""

    length: int
    last_month: int

    @classmethod
    def lettered(cls, letters: str) -> "Season | None":
        """Find the season that has these initials, in any case. None if they are not those of a run of months."""
        return _BY_LETTERS.get(letters.upper())

    @property
    def letters(self) -> str:
        """Its months' initials, such as ``JJAS``. No two seasons have the same."""
        end = 12 + self.last_month
        return (2 * _INITIALS)[end - self.length : end]

    @property
    def is_standard(self) -> bool:
        """Whether it is one of ``DJF``, ``MAM``, ``JJA`` and ``SON``."""
        return self in STANDARD_SEASONS


_EVERY_SEASON = [Season(length, last_month) for length in range(2, 13) for last_month in range(1, 13)]
_BY_LETTERS = {season.letters: season for season in _EVERY_SEASON}

CALENDAR_YEAR = Season(12, 12)
STANDARD_SEASONS = (Season(3, 2), Season(3, 5), Season(3, 8), Season(3, 11))
_NORTHERN = dict(zip(("winter", "spring", "summer", "autumn"), STANDARD_SEASONS, strict=True))
_SOUTHERN = dict(zip(("summer", "autumn", "winter", "spring"), STANDARD_SEASONS, strict=True))
TEMPERATE_NAMES = tuple(_NORTHERN)


def temperate_seasons(latitude: float) -> Mapping[str, Season]:
    """Say which months are winter, spring, summer and autumn at a latitude. The tropics have none of them."""
    if abs(latitude) < _TROPICS:
        return {}
    return _NORTHERN if latitude > 0 else _SOUTHERN


def name_key(name: str) -> str:
    """Reduce a name to what tells it from others: not its case, its spacing or the encoding of its accents."""
    return " ".join(unicodedata.normalize("NFKD", name).casefold().split())


@dataclass(frozen=True)
class SeasonNames:
    """A home's own names for its seasons, in the order of its settings."""

    by_name: Mapping[str, Season] = field(default_factory=dict)

    def find(self, word: str) -> Season | None:
        """Find the season that a word stands for, whether it is a name or letters. None if it is neither."""
        key = name_key(word)
        named = (season for name, season in self.by_name.items() if name_key(name) == key)
        return next(named, Season.lettered(key))

    def require(self, word: str) -> Season:
        """Find the season that a word stands for, or refuse it, saying how a season is written."""
        if season := self.find(word):
            return season
        raise InputError(f"{quoted(word)} is not a season.{self.advice(word)}")

    def advice(self, word: str) -> str:
        """Say what to write in place of a word that is no season. The text begins with a space."""
        known = f" ({', '.join(self.by_name)})" if self.by_name else ""
        return (
            f"{suggestion(word, self.by_name)} A season is the initials of 2 to 12 months in a row, such as DJF or "
            f"JJAS, or a name from [seasons] in the settings{known}."
        )

    def name_of(self, season: Season | None) -> str:
        """Give a season's name, the first if it has several. The text is empty if it has none."""
        return next((name for name, each in self.by_name.items() if each == season), "")


NO_NAMES = SeasonNames()
