"""Tables of signals, which can be too long to hold as text: an hour of ECG has 23 million cells.

The top of a long file is read as any table is, which settles its header and its dialect. pandas
then reads the numbers below it.
"""

import csv
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import Floats, Ints
from .errors import InputError
from .tables import Table, parse_table, read_table
from .text import decode_text, require_file, text_encodings

LONG_BYTES = 4_000_000
MAX_LONG_BYTES, MAX_LONG_CELLS = 1_000_000_000, 60_000_000
_TOP_BYTES, _PIECE_CELLS = 500_000, 1_000_000


@dataclass(frozen=True, eq=False)
class LongTable(Table):
    """`rows` and `lines` hold only the top. `values` (columns, lines) holds every line below the
    header, of which those numbered in `kept` are rows. Columns `with_text` are read on demand."""

    values: Floats
    kept: Ints
    with_text: frozenset[int]
    offset: int

    def __len__(self) -> int:
        return len(self.kept)

    def texts(self, column: int | str) -> list[str]:
        return self._as_text(self._index(column)).texts(0)

    def numbers(self, column: int | str, *, allow_missing: bool = False) -> Floats:
        index = self._index(column)
        values = self.values[index, self.kept]
        wrong = np.isinf(values) if allow_missing else ~np.isfinite(values)
        if index in self.with_text or wrong.any():
            return self._as_text(index).numbers(0, allow_missing=allow_missing)
        return values

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[0] + self.kept[row]}: {problem}")

    def _as_text(self, index: int) -> Table:
        """One column, as an ordinary table."""
        options = {"dtype": object, "na_filter": False}
        try:
            pieces = [p[index] for p in _pieces(self, self.offset, options | {"usecols": [index]})]
        except ValueError:  # pandas picks no column from a piece whose rows are all short
            pieces = [p[index] for p in _pieces(self, self.offset, options)]
        cells = np.concatenate(pieces)
        one = slice(index, index + 1)
        rows, lines = cells[self.kept, None].tolist(), (self.lines[0] + self.kept).tolist()
        parts = self.header[one], self.units[one], rows, lines, (), self.delimiter
        return Table(self.path, *parts, is_private=self.is_private)


def read_long_table(path: Path, expect: Collection[str] = ()) -> Table:
    """As `read_table`, with higher limits for a plain block of numbers below the header."""
    require_file(path, MAX_LONG_BYTES)
    with path.open("rb") as file:
        start = file.read(_TOP_BYTES)
    is_bytewise = text_encodings(start)[0].startswith("utf-8") and b"\0" not in start
    if path.stat().st_size < LONG_BYTES or not is_bytewise:
        return read_table(path, expect)
    top_lines = start.splitlines(keepends=True)[:-1]
    top = parse_table(path, decode_text(path, b"".join(top_lines)), expect)
    offset = sum(map(len, top_lines[: top.lines[0] - 1]))
    return _below(top, offset) or read_table(path, expect)


def _below(top: Table, offset: int) -> LongTable | None:
    """The whole table, or None if only the ordinary reader can tell what it means."""
    count, marks = _survey(top.path, offset)
    if count * top.width > MAX_LONG_CELLS:
        raise InputError(f"{top.path} has more than {MAX_LONG_CELLS:,} cells. Give a part of it.")
    shown = "".join(map("".join, top.rows))
    may_group = top.delimiter in ";\t" and "." in marks and "." not in shown
    if marks & {"#", "\0"} or len(top.decimal_marks) != 1 or may_group:
        return None
    values, is_row = np.full((top.width, count), np.nan), np.zeros(count, bool)
    with_text, done = set(), 0
    options = {"decimal": min(top.decimal_marks), "keep_default_na": False, "na_values": [""]}
    try:
        for piece in _pieces(top, offset, options):
            if piece.pop(top.width).notna().any():  # a row with too many cells
                return None
            here, done = slice(done, done + len(piece)), done + len(piece)
            is_row[here] = piece.notna().any(axis=1)
            for index, column in piece.items():
                if column.dtype.kind in "fi":
                    values[index, here] = column
                else:
                    with_text.add(index)
    except (ValueError, Warning, csv.Error):
        return None
    if top.delimiter == " " and not with_text and np.isnan(values).any(axis=0)[is_row].any():
        return None  # between spaces, nothing shows which cell is the empty one
    return LongTable(
        top.path, top.header, top.units, top.rows, top.lines, top.preamble, top.delimiter,
        values, np.flatnonzero(is_row), frozenset(with_text), offset,
    )  # fmt: skip


def _survey(path: Path, offset: int) -> tuple[int, set[str]]:
    """At least the number of lines from `offset` on, and which of "#", "." and NUL they hold."""
    feeds = returns = 0
    marks: set[str] = set()
    with path.open("rb") as file:
        file.seek(offset)
        for block in iter(partial(file.read, 2**22), b""):
            feeds += block.count(b"\n")
            returns += block.count(b"\r") - block.count(b"\r\n") if b"\r" in block else 0
            marks.update(mark for mark in "#.\0" if mark.encode() in block)
    return feeds + returns + 1, marks


def _pieces(top: Table, offset: int, options: dict[str, Any]) -> Iterator[Any]:
    """Data frames with a row for each line, and one column to spare."""
    import pandas as pd

    with top.path.open("rb") as file, warnings.catch_warnings(action="error"):
        file.seek(offset)
        yield from pd.read_csv(
            file,
            sep=r"\s+" if top.delimiter == " " else top.delimiter,
            names=range(top.width + ("usecols" not in options)),
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            encoding_errors="replace",
            low_memory=False,
            chunksize=max(1, _PIECE_CELLS // top.width),
            **options,
        )
