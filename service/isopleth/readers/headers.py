"""What a table's column headings mean."""

import re
import unicodedata
from dataclasses import dataclass

from isopleth.periods import MONTH_NAMES

MONTH_COLUMNS = tuple(name.lower() for name in MONTH_NAMES)

_SPELLINGS = {
    "station_id": "stationid station id stationnumber stationno stationcode stn stno",
    "name": "name stationname",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "elevation_m": "elevationm elevation elev height heightm altitude alt",
    "county": "county",
    "kind": "kind",
    "opened": "opened openyear",
    "closed": "closed closeyear",
    "year": "year",
    "month": "month",
    "day": "day",
    "date": "date",
    "element": "element",
    "value": "value",
    "unit": "unit units",
    "flag": "flag",
    "annual_normal": "annualnormal",
    "reference_stations": "referencestations",
    "rainfall": "rainfall rain precip precipitation",
    "temperature": "temperature temp tmean meantemperature",
    "sunshine": "sunshine sun",
    "pressure": "pressure mslp",
    **{month: f"{month} {month[:3]}" for month in MONTH_COLUMNS},
    "september": "september sep sept",
}
_MEANINGS = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_UNITS = {
    "elevation_m": ("m", "metres", "meters"),
    "rainfall": ("mm",),
    "temperature": ("c", "degc", "celsius"),
    "sunshine": ("h", "hr", "hrs", "hours"),
    "pressure": ("hpa", "mb", "mbar"),
}
_FOREIGN_UNITS = ("in", "inches", "cm", "f", "degf", "k", "ft", "pa")
_UNIT_WORDS = {unit for units in (*_UNITS.values(), _FOREIGN_UNITS) for unit in units}


@dataclass(frozen=True)
class Heading:
    """``column`` is our name for it, or None if we have none. ``unit`` is what stood in brackets, or last."""

    text: str
    column: str | None
    unit: str


def read_heading(text: str) -> Heading:
    bracketed = re.fullmatch(r"(.*?)[(\[]([^(\[]*)[)\]]", text.strip())
    name, unit = bracketed.groups() if bracketed else (text, "")
    suffixed = re.fullmatch(r"(.+)[_ ]([^_ ]+)", name.strip())
    if suffixed and not meaning(name) and folded(suffixed[2]) in _UNIT_WORDS:
        name, unit = suffixed.groups()
    return Heading(text, meaning(name), folded(unit))


def meaning(word: str) -> str | None:
    """Our name for a column, element or month, however it is spelled."""
    return _MEANINGS.get(folded(word))


def is_our_unit(column: str, unit: str) -> bool:
    return not unit or unit in _UNITS.get(column, (unit,))


def folded(text: str) -> str:
    """The text without case, accents, spaces or punctuation."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", text.casefold()) if letter.isalnum())
