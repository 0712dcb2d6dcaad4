"""Options that several commands share, and the way to the home."""

import math
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from isopleth.cli.terminal import TerminalProgress
from isopleth.elements import ELEMENTS, PRODUCTS, VARIABLES
from isopleth.errors import InputError, quoted, suggestion
from isopleth.language.languages import standard_code
from isopleth.periods import FIRST_YEAR, LAST_YEAR, Period, needs_names, parse_periods
from isopleth.seasons import NO_NAMES, SeasonNames
from isopleth.vocabulary import METHODS

if TYPE_CHECKING:
    from isopleth.derived.store import Derived
    from isopleth.home.home import Home
    from isopleth.readers.options import ReadOptions

_DECIMAL_MARKS = {"point": ".", "comma": ","}


@dataclass(frozen=True)
class Invocation:
    """The options that come before the command."""

    home: Path
    database: str | None
    progress: TerminalProgress = field(default_factory=TerminalProgress)

    @contextmanager
    def open(self) -> Iterator["Home"]:
        """Open the home that the command line names, for the length of a block."""
        from isopleth.home.home import open_home

        with open_home(self.home, self.database, self.progress) as home:
            yield home

    @contextmanager
    def open_derived(self, *, homogenised: bool = False) -> Iterator["Derived"]:
        """Open the home, and see its archive and derived data as they now stand, ``homogenised`` if that is asked."""
        from isopleth.derived.snapshot import Snapshot
        from isopleth.derived.store import Derived

        with self.open() as home:
            yield Derived(Snapshot(home.homogenised() if homogenised else home))

    def reading(
        self,
        encoding: str | None = None,
        decimal: str | None = None,
        dates: str | None = None,
        sheet: str | None = None,
    ) -> "ReadOptions":
        """Gather a command's options for reading files. The readers' warnings go to the terminal."""
        from isopleth.readers.options import ReadOptions

        mark = _DECIMAL_MARKS.get(decimal or "")
        day_first = dates == "dmy" if dates else None
        return ReadOptions(encoding, mark, day_first, self.progress.warn, sheet)

    def periods_in(self, text: str) -> list[Period]:
        """Parse a period or a range, in which a season may have the home's name. A fault is a mistake of usage."""
        names = self._season_names() if needs_names(text) else NO_NAMES
        try:
            return parse_periods(text, names)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    def one_period(self, text: str) -> Period:
        """Parse a period, and refuse a range."""
        first, *others = self.periods_in(text)
        if others:
            raise typer.BadParameter("give one period, not a range.")
        return first

    def _season_names(self) -> SeasonNames:
        from isopleth.home.home import settings_of

        return settings_of(self.home).season_names


def invocation(context: typer.Context) -> Invocation:
    """Fetch the options that came before the command."""
    return context.obj


def choice(flag: str, words: Iterable[str], help_text: str) -> Any:
    """Declare an option that takes one of a fixed set of words, in any case."""
    known = list(words)

    def parse(word: str) -> str:
        if word.lower() not in known:
            raise typer.BadParameter(
                f"{quoted(word)} is unknown.{suggestion(word, known)} Choose from {', '.join(known)}."
            )
        return word.lower()

    return typer.Option(flag, parser=parse, metavar=flag[2:].upper(), help=f"{help_text}: {', '.join(known)}.")


def instant(text: str) -> datetime:
    """Parse a date or a time in ISO 8601, with or without an offset."""
    try:
        time = datetime.fromisoformat(text.strip())
        if FIRST_YEAR <= time.year <= LAST_YEAR:
            return time
    except ValueError:
        pass
    raise typer.BadParameter(f"{quoted(text)} is not a time. Write 2016-01-03, 2016-01-03T09:00 or 2016-01-03T09:00Z.")


def language_code(text: str) -> str:
    """Parse a language's code, such as ``pt`` or ``es-MX``."""
    try:
        return standard_code(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def points_in(text: str) -> tuple[int, int]:
    """Parse ``--grid`` as the numbers of points across and up."""
    if match := re.fullmatch(r"(\d{1,6})[x×](\d{1,6})", text.lower()):
        across, up = map(int, match.groups())
        if across >= 2 and up >= 2:
            return across, up
    raise typer.BadParameter("give two or more points across and up, such as 90x120.", param_hint="--grid")


def bounds_in(text: str) -> tuple[float, float, float, float]:
    """Parse ``--bounds`` as west, south, east and north."""
    try:
        west, south, east, north = map(float, text.split(","))
        if west < east and south < north and math.isfinite(east - west + north - south):
            return west, south, east, north
    except ValueError:
        pass
    raise typer.BadParameter(
        "give west,south,east,north, such as --bounds=-10.6,51.3,-5.4,55.4.", param_hint="--bounds"
    )


def setting_in(text: str) -> tuple[str, Any]:
    """Parse ``--set`` as a name and a value. The value is read as TOML, or else taken as text."""
    name, is_pair, value = text.partition("=")
    if not is_pair:
        raise typer.BadParameter("write NAME=VALUE, such as lapse_rate=6.", param_hint="--set")
    try:
        return name.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return name.strip(), value.strip()


def position(text: str) -> tuple[float, ...]:
    """Parse a position as a latitude, a longitude, and perhaps a height."""
    try:
        latitude, longitude, *heights = map(float, text.split(","))
        is_on_earth = abs(latitude) <= 90 and abs(longitude) <= 180 and all(abs(height) < 9000 for height in heights)
        if is_on_earth and len(heights) <= 1:
            return latitude, longitude, *heights
    except ValueError:
        pass
    raise typer.BadParameter(f"{quoted(text)} is not a position. Write latitude and longitude, such as 53.35,-6.26.")


PICTURES = (".png", ".svg", ".pdf")
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a spreadsheet, if several hold tables.")]
VARIABLE = choice("--element", VARIABLES, "The element, or another variable")
ELEMENT = choice("--element", ELEMENTS, "The element")
PRODUCT = choice("--product", PRODUCTS, "The product")
METHOD = choice("--method", METHODS, "The method, if not the home's own")
PeriodArgument = Annotated[
    str,
    typer.Argument(
        help="2015-12, 2015-12-05, 2015, 1991-2020, a season such as 2016-DJF, 2007-JJAS or 2007-monsoon, "
        "or a range such as 2011-01..2015-12."
    ),
]
Now = Annotated[
    datetime | None,
    typer.Option(parser=instant, metavar="TIME", help="Act as at this time; without an offset, in the home's zone."),
]
Homogenised = Annotated[bool, typer.Option("--homogenised", help="Use the series as adjusted for their breaks.")]
Format = Annotated[Literal["table", "csv", "json"], typer.Option("--format", help="How to print the table.")]
DateOrder = Annotated[Literal["dmy", "mdy"] | None, typer.Option(help="How to read 03/04/2015, if no date shows it.")]
Encoding = Annotated[str | None, typer.Option(help="The files' encoding, if they are not UTF-8 or UTF-16.")]
Decimal = Annotated[
    Literal["point", "comma"] | None, typer.Option(help="The decimal mark, if the numbers do not show it.")
]
