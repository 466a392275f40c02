"""Delimited text. Lines are divided into records here, and pandas parses their numbers."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .numerals import Cell, Notation
from .request import Request
from .table import Sheet, TextAmongNumbers, parse_column

_SEPARATORS = (b"\t", b";", b",", b"|")
_QUOTED = re.compile(rb'"[^"]*"')
_EXCEL_HINT = re.compile(rb'"?sep=([\t;,|])"?[\t;,| ]*', re.IGNORECASE)
# pandas is fastest on blocks that fit the cache, but pays for every column of every block.
_BLOCK_CELLS = 250_000
_MIN_BLOCK_ROWS = 250


def detect_separator(lines: list[bytes]) -> str:
    """The separator that divides the most lines into the same number of cells."""
    filled = [line for line in lines[:1000] if line.strip() and not line.startswith(b"#")]
    sample = [_QUOTED.sub(b"q", line) for line in filled[:60]]

    def even_lines(separator: bytes) -> int:
        counts = Counter(line.count(separator) for line in sample if separator in line)
        # R's header is one cell short.
        return max((counts[count] + min(counts[count - 1], 1) for count in counts), default=0)

    best = max(_SEPARATORS, key=even_lines)
    # Spaces also stand in titles and labels, so they are the last resort.
    if even_lines(best) <= min(1, len(sample) - 1) < even_lines(b" "):
        return " "
    return best.decode()


class DelimitedSheet(Sheet):
    """The records of a text file, unsplit: a table of 25 million cells has no room for a string each."""

    def __init__(self, lines: list[bytes], request: Request, separator: str | None, start: int = 0) -> None:
        self.source = str(request.path)
        if start < len(lines) and (hint := _EXCEL_HINT.fullmatch(lines[start])):
            separator, start = separator or hint[1].decode(), start + 1
        self._written_separator = separator or detect_separator(lines[start : start + 1000])
        # Runs of spaces become single tabs, so that all else is the same for every separator.
        self._separator = self._written_separator.replace(" ", "\t").encode()
        self.usual_decimal = "," if self._separator == b";" else "."
        self._harmless_quotes = re.compile(
            rb'(?:[^"]*+"[^"%b]*+")*+[^"]*+' % re.escape(self._written_separator.encode())
        )
        self._records: list[bytes] = []
        self._needs_csv: set[int] = set()
        self.line_numbers, self.widths, self.extents = [], [], []
        while start < len(lines):
            start += self._add_record(lines, start)
        request.check_cell_count(sum(self.widths))

    def _add_record(self, lines: list[bytes], start: int) -> int:
        """Take the record that begins at `start`, and return how many lines it spans."""
        record, span = lines[start], 1
        needs_csv = b'"' in record and not self._harmless_quotes.fullmatch(record)
        if needs_csv:
            cells, span = self._split_quoted(lines, start)
            record = self._join(cells)
            width = len(cells)
            extent = next((end for end in range(width, 0, -1) if cells[end - 1].strip()), 0)
        else:
            if self._written_separator == " ":
                record = b"\t".join(record.split())
            width = record.count(self._separator) + 1
            end = len(record.rstrip(b' \t"' + self._separator))
            extent = width - record.count(self._separator, end) if end else 0
        if extent:
            if needs_csv:
                self._needs_csv.add(len(self._records))
            self._records.append(record)
            self.line_numbers.append(start + 1)
            self.widths.append(width)
            self.extents.append(extent)
        return span

    def _split_quoted(self, lines: list[bytes], start: int) -> tuple[list[str], int]:
        separator = self._written_separator
        # One line more than the file has, so that a quotation left open shows in the count.
        rest = (b"".join(lines[at : at + 1]).decode() + "\n" for at in range(start, len(lines) + 1))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True)
        try:
            cells = next(reader)
            # Two stray quotes would swallow the rows between them.
            swallowed = any(
                "\n" in cell and cell.count(separator) >= max(2, len(cells) - 1) for cell in cells
            )
            if start + reader.line_num <= len(lines) and not swallowed:
                return cells, reader.line_num
        except csv.Error:
            pass
        if lines[start].startswith((b"#", b"!")):
            return lines[start].decode().split(separator), 1
        raise ValueError(
            f'{self.source}, line {start + 1}: a quotation mark (") opens and is not closed in its cell. '
            "Remove or close it."
        )

    def _join(self, cells: list[str]) -> bytes:
        record = io.StringIO()
        csv.writer(record, delimiter=self._separator.decode()).writerow(cells)
        return record.getvalue().removesuffix("\r\n").encode()

    def _split(self, record: bytes) -> list[str]:
        text, separator = record.decode(), self._separator.decode()
        if '"' in text:
            try:
                return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise ValueError(f"{self.source} is not a table: {error}.") from None
        return text.split(separator)

    def row(self, row: int) -> list[Cell]:
        return list(self._split(self._records[row]))

    def column(self, column: int, rows: Sequence[int]) -> list[Cell]:
        return [self._cell(row, column) for row in rows]

    def _cell(self, row: int, column: int) -> str:
        record, after = self._records[row], self.widths[row] - column
        if after <= 0:
            return ""
        if row in self._needs_csv:
            return self._split(record)[column]
        if column < after:
            return self._split(record.split(self._separator, column + 1)[column])[0]
        return self._split(record.rsplit(self._separator, after)[-after])[0]

    def place(self, row: int, column: int | None = None) -> str:
        line = f"line {self.line_numbers[row]}"
        return line if column is None else f"{line}, column {column + 1}"

    def numbers(self, rows: Sequence[int], columns: Sequence[int], notation: Notation) -> NDArray:
        order = np.argsort(columns)
        ascending = [columns[position] for position in order]
        values = np.empty((len(rows), len(columns)))
        step = max(_MIN_BLOCK_ROWS, _BLOCK_CELLS // self.widths[rows[0]])
        for start in range(0, len(rows), step):
            values[start : start + step] = self._parse_block(rows[start : start + step], ascending, notation)
        return values if ascending == list(columns) else values[:, np.argsort(order)]

    def _parse_block(self, rows: Sequence[int], columns: list[int], notation: Notation) -> NDArray:
        width = max(self.widths[row] for row in rows)
        padded = (self._records[row] + self._separator * (width - self.widths[row]) for row in rows)
        frame = pd.read_csv(
            io.BytesIO(b"\n".join(padded)),
            sep=self._separator.decode(),
            decimal=notation.decimal,
            header=None,
            usecols=columns,
            na_values=["", *notation.missing],
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=False,
        )
        # What pandas does not take for numbers gets a second, slower look.
        doubtful = [position for position, dtype in enumerate(frame.dtypes) if dtype.kind not in "fiu"]
        if not doubtful:
            return frame.to_numpy(np.float64)
        values = np.empty(frame.shape)
        sound = np.setdiff1d(np.arange(len(columns)), doubtful)
        values[:, sound] = frame.iloc[:, sound].to_numpy(np.float64)
        first_rows = {}
        for position, cells in zip(doubtful, frame.iloc[:, doubtful].to_numpy(object).T, strict=True):
            parsed = parse_column([c if isinstance(c, float) else str(c) for c in cells], rows, notation)
            if isinstance(parsed, int):
                first_rows[columns[position]] = parsed
                if len(first_rows) == TextAmongNumbers.ENOUGH_COLUMNS:
                    break
            else:
                values[:, position] = parsed
        if first_rows:
            raise TextAmongNumbers(first_rows)
        return values
