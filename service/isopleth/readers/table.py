"""A table, read in blocks of rows that remember their line numbers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from isopleth.arrays import Bools, Floats
from isopleth.errors import InputError, quoted
from isopleth.readers.dates import Dates
from isopleth.readers.fields import Numbers
from isopleth.readers.headers import Heading, folded
from isopleth.readers.problems import Problems
from isopleth.readers.units import SAME, Conversion, conversion

BLOCK_CELLS = 500_000
_OPTIONS = {"station_id": "--station ID", "element": "--element NAME"}


@dataclass(frozen=True)
class ReadOptions:
    """What the user has settled about their files, and where to warn them.

    ``station`` and ``element`` stand in for columns that a file lacks. ``step`` is ``day`` or ``month``.
    """

    encoding: str | None = None
    decimal_mark: str | None = None
    day_first: bool | None = None
    warn: Callable[[str], None] = lambda _: None
    sheet: str | None = None
    station: str | None = None
    element: str | None = None
    step: str | None = None


class Table:
    """Rows under headings. Faults in them gather in ``problems``, and what was recognised or assumed in ``notes``.

    A weather service's ``wide`` file covers far more than one region, so stations that are not ours are passed over.
    """

    delimiter = ","
    is_wide = False
    is_spreadsheet = False

    def __init__(self, path: Path, header_line: int, headings: list[Heading], options: ReadOptions) -> None:
        self.path = path
        self.header_line = header_line
        self._headings = headings
        self.options = options
        self.warn = options.warn
        self.problems = Problems(str(path))
        self.notes: dict[str, None] = {}
        self.numbers = Numbers(options.decimal_mark, point_is_usual=self.delimiter != ";")
        self.dates = Dates(options.day_first)
        stand_ins = {"station_id": options.station, "element": options.element}
        self.given = {column: text for column, text in stand_ins.items() if text}
        self.positions: dict[str, int] = {}
        columns = [heading.column for heading in headings]
        for position, heading in enumerate(headings):
            column = _meaning_among(heading, columns)
            if column in self.positions:
                both = f"{quoted(self.heading(column).text)} and {quoted(heading.text)}"
                raise self.header_error(f"the columns {both} both mean {column}. Remove or rename one.")
            if column:
                self.positions[column] = position

    def blocks(self) -> Iterator["Block"]:
        """Read the rows, a block at a time so that memory stays small. A table can be read only once."""
        raise NotImplementedError

    def note(self, remark: str) -> None:
        """Record something that was recognised or assumed, to tell the user once."""
        self.notes[remark] = None

    def unknown_headings(self) -> list[str]:
        """The headings that mean nothing to us, as the file writes them."""
        return [heading.text for heading in self._headings if heading.column is None and heading.text.strip()]

    def __contains__(self, column: str) -> bool:
        return column in self.positions or column in self.given

    def heading(self, column: str) -> Heading:
        """The file's own heading for one of our columns, which it must have."""
        return self._headings[self.positions[column]]

    def require(self, *columns: str, layout: str) -> None:
        """Refuse the table if it lacks any of these columns. ``layout`` tells the user what it should have."""
        missing = [column for column in columns if column not in self]
        if not missing:
            return
        found = quoted(",".join(heading.text for heading in self._headings), 120)
        options = [_OPTIONS[column] for column in missing if column in _OPTIONS and "latitude" not in columns]
        instead = f" If it is the same in every row, give {' and '.join(options)}." if options else ""
        fault = f"there is no column {' or '.join(missing)} in {found}"
        raise self.header_error(f"{fault}. The columns are {layout}.{instead}")

    def conversion(self, column: str, our_unit: str) -> Conversion:
        """How to convert from the unit in a column's heading to ours. An unknown unit refuses the table."""
        heading = self.heading(column) if column in self.positions else Heading("", column, "")
        try:
            found = conversion(heading.unit, our_unit)
        except ValueError as error:
            raise self.header_error(f"the unit of {quoted(heading.text)} {error}") from None
        if found != SAME:
            self.note(f"{quoted(heading.text)} converted to {our_unit}")
        return found

    def header_error(self, message: str) -> InputError:
        """An error to raise for a fault in the header, which names the file and the line."""
        return InputError(f"{self.path}, line {self.header_line}: {message}")


def _meaning_among(heading: Heading, columns: list[str | None]) -> str | None:
    """What a heading means, given the table's other columns."""
    if heading.column == "station_id" and columns.count("station_id") == 2 and folded(heading.text) == "station":
        return None if "name" in columns else "name"  # beside a column of numbers, it holds the names
    if heading.column == "month" and {"year", "date", "element", "county"}.isdisjoint(columns):
        return "date"
    return heading.column


class ListedTable(Table):
    """The rows that a reader of some other format yields: each a line number, and then its cells."""

    def __init__(
        self, path: Path, columns: str, rows: Iterable[Sequence[Any]], options: ReadOptions, *, wide: bool = False
    ) -> None:
        headings = [Heading(name, name, "") for name in columns.split(",")]
        super().__init__(path, 1, headings, ReadOptions(decimal_mark=".", warn=options.warn))
        self._rows = iter(rows)
        self.is_wide = wide

    def blocks(self) -> Iterator["Block"]:
        """Gather the reader's rows into blocks, setting their line numbers apart from their cells."""
        while rows := list(islice(self._rows, BLOCK_CELLS // len(self._headings))):
            cells: list[str] = []
            lines = []
            for line, *row_cells in rows:
                cells += row_cells
                lines.append(line)
            yield Block(self, cells, lines)


class _Distinct(NamedTuple):
    """A column as its distinct ``texts``, and for each row the position of its own among them."""

    codes: NDArray[np.intp]
    texts: list[str]


class Block:
    """Some rows of a table. ``good`` loses each row that turns out to have a fault."""

    def __init__(self, table: Table, cells: list[str], lines: list[int]) -> None:
        self._table = table
        self._cells = cells
        self._distinct: dict[str, _Distinct] = {}
        self.lines = np.array(lines, np.int32)
        self.good = np.ones(len(lines), bool)

    def parse(self, column: str, parser: Callable[[str], Any], dtype: DTypeLike = object) -> NDArray[Any]:
        """Parse a column, which is all blank if the table lacks it. Each distinct text is parsed only once."""
        codes, texts = self._column(column)
        parsed = np.zeros(len(texts), dtype)
        faults = {}
        for code, text in enumerate(texts):
            try:
                if "\n" in text.replace("\r", "\n") and self._table.delimiter in text:
                    raise ValueError("runs on into the lines below. Close its quote.")
                parsed[code] = parser(text)
            except ValueError as error:
                faults[code] = f"{column} {quoted(text)} {error}"
        if faults:
            self.reject(np.isin(codes, list(faults)), lambda row: faults[codes[row]])
        return parsed[codes]

    def numbers(self, column: str, *, small: bool = False, words: dict[str, float] | None = None) -> Floats:
        """A column of numbers, NaN where blank. ``words`` are lower-case texts that stand for numbers."""
        numbers = self._table.numbers
        known = words or {}
        numbers.learn(self._column(column).texts, small=small)

        def parse(text: str) -> float:
            return known[text.lower()] if text.lower() in known else numbers.parse(text)

        return self.parse(column, parse, float)

    def learn_decimal_mark(self, columns: Iterable[str], *, small: bool = False) -> None:
        """Let these columns settle the file's decimal mark. In ``small`` ones, no number reaches a thousand."""
        for column in columns:
            self._table.numbers.learn(self._column(column).texts, small=small)

    def learn_date_order(self, *columns: str) -> None:
        """Let these columns settle whether the file's dates have the day or the month first."""
        for column in columns:
            self._table.dates.learn(self._column(column).texts)

    def text(self, column: str, row: int) -> str:
        """A cell as the file has it, quoted for a message."""
        codes, texts = self._column(column)
        return quoted(texts[codes[row]])

    def pass_over(self, foreign: Bools, why: str) -> None:
        """Leave rows out, though nothing is wrong with them."""
        if (foreign & self.good).any():
            self._table.note(why)
        self.good &= ~foreign

    def reject(self, faulty: Bools, explain: Callable[[int], str]) -> None:
        """Leave out the faulty rows that are still good, and record a problem for each in the words of ``explain``."""
        rows = np.flatnonzero(faulty & self.good)
        self.good[rows] = False
        self._table.problems.add_many(len(rows), ((int(self.lines[row]), explain(int(row))) for row in rows))

    def rows(self, *columns: Sequence[Any] | NDArray[Any]) -> Iterator[tuple[Any, ...]]:
        """The good rows of parsed columns as plain values, each followed by its line number."""
        return zip(*(np.asarray(column)[self.good].tolist() for column in (*columns, self.lines)), strict=True)

    def _column(self, column: str) -> _Distinct:
        if column not in self._table.positions:
            return _Distinct(np.zeros(len(self.lines), np.intp), [self._table.given.get(column, "")])
        if column not in self._distinct:
            width = len(self._cells) // len(self.lines)
            cells = self._cells[self._table.positions[column] :: width]
            texts = {text: code for code, text in enumerate(dict.fromkeys(cells))}
            codes = np.fromiter(map(texts.__getitem__, cells), np.intp, len(cells))
            self._distinct[column] = _Distinct(codes, [text.strip().strip("\ufeff\u200b") for text in texts])
        return self._distinct[column]
