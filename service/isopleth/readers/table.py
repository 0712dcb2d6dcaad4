"""A delimited table, read in blocks of rows that remember their line numbers."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from isopleth.arrays import Bools, Floats
from isopleth.errors import InputError, quoted
from isopleth.readers.dates import Dates
from isopleth.readers.fields import Numbers
from isopleth.readers.headers import Heading, is_our_unit, read_heading
from isopleth.readers.problems import Problems
from isopleth.readers.text import open_text, short_lines

_DELIMITERS = ",;\t|"
_LINES_ABOVE_HEADER = 50
_BLOCK_CELLS = 500_000


@dataclass(frozen=True)
class ReadOptions:
    """What the user has settled about their files, and where to tell them what was assumed."""

    encoding: str | None = None
    decimal_mark: str | None = None
    day_first: bool | None = None
    warn: Callable[[str], None] = lambda _: None


class Table:
    """The rows under the header. Faults in them gather in ``problems``."""

    def __init__(self, path: Path, lines: Iterator[str], options: ReadOptions) -> None:
        self.path, self.warn, self.problems = path, options.warn, Problems(str(path))
        top = list(islice(lines, _LINES_ABOVE_HEADER))
        self.header_line, self.delimiter, self._headings = _find_header(path, top)
        self._lines = chain(top[self.header_line :], lines)
        self.numbers = Numbers(options.decimal_mark, point_is_usual=self.delimiter != ";")
        self.dates = Dates(options.day_first)
        self.positions: dict[str, int] = {}
        for position, heading in enumerate(self._headings):
            if heading.column in self.positions:
                both = f"{quoted(self.heading(heading.column).text)} and {quoted(heading.text)}"
                raise self.header_error(f"the columns {both} both mean {heading.column}. Remove or rename one.")
            if heading.column:
                self.positions[heading.column] = position
                self.require_unit(heading.column, heading.column)

    def unknown_headings(self) -> list[str]:
        return [heading.text for heading in self._headings if heading.column is None and heading.text.strip()]

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def heading(self, column: str) -> Heading:
        return self._headings[self.positions[column]]

    def require(self, *columns: str, layout: str) -> None:
        if missing := [column for column in columns if column not in self]:
            found = quoted(",".join(heading.text for heading in self._headings), 120)
            raise self.header_error(f"there is no column {' or '.join(missing)} in {found}. The columns are {layout}.")

    def require_unit(self, column: str, quantity: str) -> None:
        if not is_our_unit(quantity, self.heading(column).unit):
            raise self.header_error(
                f"the unit of {quoted(self.heading(column).text)} is not ours for {quantity}. "
                "Convert it: heights to m, rainfall to mm, temperature to °C, sunshine to hours, pressure to hPa."
            )

    def header_error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.header_line}: {message}")

    def blocks(self) -> Iterator["Block"]:
        width, per_block = len(self._headings), max(_BLOCK_CELLS // len(self._headings), 1)
        header = [heading.text for heading in self._headings]
        reader = csv.reader(self._lines, delimiter=self.delimiter, skipinitialspace=True)
        # One flat list of cells: a list for each row would keep the garbage collector busy.
        cells: list[str] = []
        lines: list[int] = []
        offset = line = self.header_line + 1
        try:
            for row in reader:
                if (len(row) == width and row[0].strip() and row != header) or self._mend(row, line, header):
                    cells += row
                    lines.append(line)
                    if len(lines) == per_block:
                        yield Block(self, cells, lines)
                        cells, lines = [], []
                line = reader.line_num + offset
        except csv.Error as error:
            raise InputError(f"{self.path}, line {line}: {error}. Look for a quote that is never closed.") from error
        if lines:
            yield Block(self, cells, lines)

    def _mend(self, row: list[str], line: int, header: list[str]) -> bool:
        """Fit an irregular row to the header. False if it is to be left out."""
        width, is_empty = len(header), not "".join(row).strip(" \t\r\n\x1a\xa0")
        if is_empty or row[:width] == header or (len(row) != width and row[0].startswith("#")):
            return False
        if len(row) < width or "".join(row[width:]).strip():
            self.problems.add(
                line,
                f"{quoted(self.delimiter.join(row))} has {len(row)} cells, but the header has {width}. "
                f"Give every cell, even if empty, and put quotes round any that holds {self.delimiter!r}.",
            )
            return False
        del row[width:]
        return True


class Block:
    """Some rows of a table. ``good`` loses each row that turns out to have a fault."""

    def __init__(self, table: Table, cells: list[str], lines: list[int]) -> None:
        self._table, self._cells = table, cells
        self._distinct: dict[str, tuple[NDArray[np.intp], list[str]]] = {}
        self.lines, self.good = np.array(lines, np.int32), np.ones(len(lines), bool)

    def parse(self, column: str, parser: Callable[[str], Any], dtype: DTypeLike = object) -> NDArray[Any]:
        """Parse a column, which is all blank if the table lacks it. Each distinct text is parsed only once."""
        codes, texts = self._texts(column)
        parsed, faults = np.zeros(len(texts), dtype), {}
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
        numbers, known = self._table.numbers, words or {}
        numbers.learn(self._texts(column)[1], small=small)
        return self.parse(
            column, lambda text: known[text.lower()] if text.lower() in known else numbers.parse(text), float
        )

    def learn_decimal_mark(self, columns: Iterable[str]) -> None:
        for column in columns:
            self._table.numbers.learn(self._texts(column)[1])

    def learn_date_order(self, *columns: str) -> None:
        for column in columns:
            self._table.dates.learn(self._texts(column)[1])

    def text(self, column: str, row: int) -> str:
        codes, texts = self._texts(column)
        return quoted(texts[codes[row]])

    def reject(self, faulty: Bools, explain: Callable[[int], str]) -> None:
        rows = np.flatnonzero(faulty & self.good)
        self.good[rows] = False
        self._table.problems.add_many(len(rows), ((int(self.lines[row]), explain(int(row))) for row in rows))

    def rows(self, *columns: Sequence[Any] | NDArray[Any]) -> Iterator[tuple[Any, ...]]:
        """The good rows of parsed columns as plain values, each followed by its line number."""
        return zip(*(np.asarray(column)[self.good].tolist() for column in (*columns, self.lines)), strict=True)

    def _texts(self, column: str) -> tuple[NDArray[np.intp], list[str]]:
        if column not in self._table:
            return np.zeros(len(self.lines), np.intp), [""]
        if column not in self._distinct:
            cells = self._cells[self._table.positions[column] :: len(self._cells) // len(self.lines)]
            texts = {text: code for code, text in enumerate(dict.fromkeys(cells))}
            codes = np.fromiter(map(texts.__getitem__, cells), np.intp, len(cells))
            self._distinct[column] = codes, [text.strip().strip("\ufeff\u200b") for text in texts]
        return self._distinct[column]


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    with open_text(path, options.encoding, options.warn) as text:
        yield Table(path, short_lines(path, text), options)


def _find_header(path: Path, top: list[str]) -> tuple[int, str, list[Heading]]:
    """The line and delimiter that give the most headings that we know. A title may stand above it."""
    best, most = None, 0
    for number, line in enumerate(top, 1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            while cells and not cells[-1].strip():
                cells.pop()
            headings = [read_heading(cell) for cell in cells]
            known = len({heading.column for heading in headings} - {None})
            if known > most:
                best, most = (number, delimiter, headings), known
    if not "".join(top).strip():
        raise InputError(f"{path} is empty. It needs a header line, and rows under it.")
    if best is None or most < 2:
        raise InputError(
            f"{path}, line 1: {quoted(top[0].strip())} is not a header that we know, and none follows. "
            "Start the file with the column names, as `isopleth import --help` lists them."
        )
    return best
