"""What a table's column headings mean."""

import re
import unicodedata
from dataclasses import dataclass

from isopleth.elements import VARIABLES
from isopleth.periods import MONTH_NAMES
from isopleth.readers.units import is_unit

MONTH_COLUMNS = tuple(name.lower() for name in MONTH_NAMES)

_LONGEST_WITH_A_UNIT = 60
_BRACKETED_UNIT = re.compile(r"(?P<name>.*?)[(\[](?P<unit>[^(\[]*)[)\]]")
_SPELLINGS = {
    "station_id": "stationid station id stationnumber stationno stationcode stn stno stnid stnno siteid code",
    "name": "name stationname sitename",
    "latitude": "latitude lat",
    "longitude": "longitude lon long lng",
    "elevation_m": "elevation elevationm heightm elev height altitude alt stationheight",
    "county": "county",
    "kind": "kind",
    "opened": "opened openyear open opendate yearopened",
    "closed": "closed closeyear close closedate yearclosed",
    "year": "year yr yyyy",
    "month": "month mon mo mth mm",
    "day": "day dd",
    "date": "date time datetime yearmonth",
    "days": "days",
    "level": "level levelhpa",
    "element": "element variable parameter",
    "value": "value val",
    "unit": "unit units",
    "flag": "flag",
    "source_flag": "sourceflag",
    "ruling": "ruling",
    "made_from": "madefrom",
    "annual_normal": "annualnormal",
    "reference_stations": "referencestations",
    **{name: " ".join([name.replace("-", ""), *variable.headings]) for name, variable in VARIABLES.items()},
    **{month: f"{month} {month[:3]}" for month in MONTH_COLUMNS},
    "september": "september sep sept",
}
_MEANINGS = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings.split()}


@dataclass(frozen=True)
class Heading:
    """A column's heading as the file has it, and what it means.

    ``column`` is our name for it, or None if we have none. ``unit`` is what stood in brackets, or last.
    """

    text: str
    column: str | None
    unit: str


def read_heading(text: str) -> Heading:
    """Find the column and the unit that a heading names, as in ``Rain (mm)`` or ``rain_mm``."""
    bracketed = _BRACKETED_UNIT.fullmatch(text.strip())
    if bracketed:
        return Heading(text, meaning(bracketed["name"]), bracketed["unit"].strip())
    if meaning(text) or len(text) > _LONGEST_WITH_A_UNIT:
        return Heading(text, meaning(text), "")
    for gap in re.finditer(r"[_ ,/]+|(?=°)", text):
        name, unit = text[: gap.start()], text[gap.end() :]
        if meaning(name) and is_unit(unit):
            return Heading(text, meaning(name), unit)
    return Heading(text, None, "")


def meaning(word: str) -> str | None:
    """Look up our name for a column, element or month, however it is spelled."""
    return _MEANINGS.get(folded(word))


def folded(text: str) -> str:
    """Strip a text of case, accents, spaces and punctuation, so that spellings can be compared."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", text.casefold()) if letter.isalnum())
