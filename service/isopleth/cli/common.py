"""Options that several commands share, and the way to the home."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from isopleth.cli.terminal import TerminalProgress
from isopleth.elements import ELEMENTS, PRODUCTS
from isopleth.errors import InputError, quoted, suggestion
from isopleth.periods import Period, parse_periods
from isopleth.vocabulary import METHODS

if TYPE_CHECKING:
    from isopleth.home.home import Home
    from isopleth.readers.table import ReadOptions


@dataclass(frozen=True)
class Invocation:
    """The options that come before the command."""

    home: Path
    database: str | None
    progress: TerminalProgress = field(default_factory=TerminalProgress)

    @contextmanager
    def open(self) -> Iterator["Home"]:
        from isopleth.home.home import open_home

        with open_home(self.home, self.database, self.progress) as home:
            yield home

    def reading(
        self, encoding: str | None = None, decimal: str | None = None, dates: str | None = None
    ) -> "ReadOptions":
        from isopleth.readers.table import ReadOptions

        mark, day_first = {"point": ".", "comma": ","}.get(decimal or ""), dates == "dmy" if dates else None
        return ReadOptions(encoding, mark, day_first, self.progress.warn)


def invocation(context: typer.Context) -> Invocation:
    return context.obj


def choice(flag: str, words: Iterable[str], help_text: str) -> Any:
    """An option that takes one of a fixed set of words."""
    known = list(words)

    def parse(word: str) -> str:
        if word.lower() not in known:
            raise typer.BadParameter(
                f"{quoted(word)} is unknown.{suggestion(word, known)} Choose from {', '.join(known)}."
            )
        return word.lower()

    return typer.Option(flag, parser=parse, metavar=flag[2:].upper(), help=f"{help_text}: {', '.join(known)}.")


def periods_in(text: str) -> list[Period]:
    try:
        return parse_periods(text)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None


ELEMENT = choice("--element", ELEMENTS, "The element")
PRODUCT = choice("--product", PRODUCTS, "The product")
METHOD = choice("--method", METHODS, "The method, if not the home's own")
PeriodArgument = Annotated[
    str, typer.Argument(help="2015-12, 2015-12-05, 2016-DJF, 2015, 1991-2020, or a range such as 2011-01..2015-12.")
]
Format = Annotated[Literal["table", "csv", "json"], typer.Option("--format", help="How to print the table.")]
DateOrder = Annotated[Literal["dmy", "mdy"] | None, typer.Option(help="How to read 03/04/2015, if no date shows it.")]
Encoding = Annotated[str | None, typer.Option(help="The files' encoding, if they are not UTF-8 or UTF-16.")]
Decimal = Annotated[
    Literal["point", "comma"] | None, typer.Option(help="The decimal mark, if the numbers do not show it.")
]
