"""The one table reader and writer: CSV in its many dialects, and .xlsx."""

import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from array import array
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from .arrays import Floats
from .errors import InputError
from .files import replacing
from .text import MAX_TEXT_BYTES, read_blocks, read_text, require_file

MAX_CELLS = 20_000_000
MAX_SIGNAL_BYTES, MAX_SIGNAL_CELLS = 1_000_000_000, 60_000_000  # an hour of ECG has 23 million
_TOP_ROWS = 200  # the header lies within these, and they settle the delimiter
_MOST_SIGNALS = 100  # signals run along the rows of a table that is wider than this, and less long

_UNIT = r"mm|cm|m|in|ms|msec|s|sec|seconds|mv|uv|v"
_BRACKETED = re.compile(r"(.*?) ?[(\[] ?([^()\[\]]*?) ?[)\]]")
_SUFFIXED = re.compile(rf"(.+?)(?: in |, | ?/ ?|[_ ])({_UNIT})")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: about one, or over a thousand
_MISSING = {"", "-", "nan", "na", "n/a", "#n/a", "null", "none"}
_SHEET_ERROR = re.compile(r"#(N/?[AV]|[A-Z/0]+[!?])", re.IGNORECASE)  # as #DIV/0!
_FORMULA_STARTS = ("=", "+", "-", "@")

type _Row = tuple[int, list[str]]  # the line in the file, and its cells
type _Cells = list[str] | Floats  # a stretch of one column; NaN is an empty cell
type _Block = tuple[list[int], list[_Cells]]  # the lines of some rows, and their columns


@dataclass(frozen=True, eq=False)
class Table:
    """Cells as text. Ask for a column by index, or by a name in any case, with or without unit.

    `header` is empty if the file has none. `units` are lower-case with u for µ, or "".
    `lines` gives each row's line in the file, and `preamble` the lines above the header.
    If it `is_private`, a stray word among its numbers may be a patient's name, and is not quoted.
    If it `is_turned`, its rows are the file's columns, which `lines` then counts.
    In a long table of signals, `rows` holds the top, and each of `blocks` the columns of more rows.
    """

    path: Path
    header: tuple[str, ...]
    units: tuple[str, ...]
    rows: list[list[str]]
    lines: Sequence[int]
    preamble: tuple[str, ...]
    delimiter: str
    is_private: bool = field(default=False, kw_only=True)
    is_turned: bool = field(default=False, kw_only=True)
    blocks: Sequence[Sequence[_Cells]] = field(default=(), kw_only=True)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return len(self.units)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The header in lower case, without units."""
        return tuple(split_heading(heading)[0] for heading in self.header)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the table has."""
        for name in names:
            found = [i for i, own in enumerate(self.names) if own == split_heading(name)[0]]
            if len(found) > 1:
                raise InputError(f"{self.path} has {len(found)} columns named {name}. Keep one.")
            if found:
                return found[0]
        return None

    def index(self, *names: str) -> int:
        """As `find`, for a column that must be there."""
        column = self.find(*names)
        if column is None:
            has = f"Its columns are {', '.join(self.header[:20])}" if self.header else "It has none"
            raise InputError(f"{self.path} needs a header with the column {names[0]}. {has}.")
        return column

    def unit(self, column: int | str) -> str:
        return self.units[self._index(column)]

    def texts(self, column: int | str) -> list[str]:
        cells = (cell for stretch in self._stretches(column) for cell in stretch)
        return [_unguard(" ".join(_as_text(cell).split())) for cell in cells]

    def numbers(self, column: int | str, *, allow_missing: bool = False) -> Floats:
        """(rows,): finite numbers; with `allow_missing`, NaN for an empty cell, NaN or NA."""
        index, values, start = self._index(column), np.empty(len(self)), 0
        for cells in self._stretches(index):
            here = values[start : start + len(cells)]
            here[:] = self._plain_numbers(cells)
            is_settled = np.isfinite(here)
            if allow_missing and isinstance(cells, np.ndarray):
                is_settled |= np.isnan(here)
            for i in np.flatnonzero(~is_settled).tolist():
                here[i] = self._number(_as_text(cells[i]), start + i, index, allow_missing)
            start += len(cells)
        return values

    def first_empty(self, column: int) -> int | None:
        """The first row that has nothing in this column."""
        is_empty = np.concatenate(
            [
                np.isnan(cells) if isinstance(cells, np.ndarray) else np.array(cells, object) == ""
                for cells in self._stretches(column)
            ]
        )
        return int(is_empty.argmax()) if is_empty.any() else None

    def error(self, row: int, problem: str) -> InputError:
        """An error that names the file and this row's line."""
        place = "cell" if self.is_turned else "line"
        return InputError(f"{self.path}, {place} {self.lines[row]}: {problem}")

    def _index(self, column: int | str) -> int:
        return self.index(column) if isinstance(column, str) else column

    def _stretches(self, column: int | str) -> list[_Cells]:
        index = self._index(column)
        return [[row[index] for row in self.rows], *(block[index] for block in self.blocks)]

    def _plain_numbers(self, cells: _Cells) -> Floats | float:
        """The cells' values if all are unambiguous, and otherwise NaN."""
        if isinstance(cells, np.ndarray):
            return cells
        joined = "".join(cells)
        if "_" not in joined and {mark for mark in ".," if mark in joined} <= {self.decimal_mark}:
            with suppress(ValueError):
                return np.array([cell.replace(",", ".") for cell in cells], dtype=float)
        return np.nan

    @cached_property
    def decimal_mark(self) -> str:
        """The one mark that the rows use in a way that can only be decimal, if there is one."""
        if not any("," in "".join(row) for row in self.rows):
            return "" if self.delimiter in (";", "\t") and self._may_group_by_points() else "."
        cells = {_plain(cell) for row in self.rows for cell in row}
        sure = [c for c in cells if _NUMBER.fullmatch(c) and not _EITHER_WAY.fullmatch(c)]
        marks = [mark for mark in ".," if any(mark in cell for cell in sure)]
        if not marks:
            return "," if self.delimiter == ";" else "."
        return marks[0] if len(marks) == 1 else ""

    def _may_group_by_points(self) -> bool:
        """Whether any points could all mark thousands, in a column that has whole numbers too."""
        pointed = set()
        for row in self.rows:
            for column, cell in enumerate(row if "." in "".join(row) else ()):
                if "." in cell and _NUMBER.fullmatch(cell := _plain(cell)):
                    if not _EITHER_WAY.fullmatch(cell):
                        return False
                    pointed.add(column)
        cells = (row[column] for row in self.rows for column in pointed)
        return not pointed or any(cell.strip(" +-").isdigit() for cell in cells)

    def _number(self, text: str, row: int, column: int, allow_missing: bool) -> float:
        cell = _plain(text)
        where = f"column {self.header[column] if self.header else column + 1}"
        if cell.lower() in _MISSING:
            if allow_missing:
                return np.nan
            raise self.error(row, f"{where} has no value. Fill it in, or remove the row.")
        if _EITHER_WAY.fullmatch(cell) and self.decimal_mark != cell[-4]:
            raise self.error(
                row,
                f"{cell!r} in {where} could hold a decimal mark or a thousands separator. "
                "Use one decimal mark throughout, and no thousands separators.",
            )
        if not _NUMBER.fullmatch(cell) and (grouped := _GROUPED.fullmatch(cell)):
            cell = cell.replace(grouped[1], "")
        if _NUMBER.fullmatch(cell) and np.isfinite(value := float(cell.replace(",", "."))):
            return value
        shown = "the text" if self.is_private else repr(cell[:40])
        raise self.error(row, f"{shown} in {where} is not a number. Correct or remove it.")


def split_heading(heading: str) -> tuple[str, str]:
    """A heading's name and unit in lower case: "II [µV]" gives ("ii", "uv")."""
    text = _plain(heading).lower().replace("μ", "u").strip("#'\"*: ")
    match = _BRACKETED.fullmatch(text[:200]) or _SUFFIXED.fullmatch(text[:200])
    name, unit = match.groups() if match else (text, "")
    return re.sub(r"[_ ]+", "_", name), unit


def read_table(path: Path, expect: Collection[str] = (), *, of_signals: bool = False) -> Table:
    """Read a table of delimited text or .xlsx.

    The header is the row near the top that has most of the names in `expect`; failing that, the
    row above the first one with a number. Rows that are empty or start with # are skipped.
    A table `of_signals` may be larger, since most of its numbers are not kept as text. It may
    have a title but no header, and a row for each signal.
    """
    require_file(path, MAX_SIGNAL_BYTES if of_signals else MAX_TEXT_BYTES)
    names = {split_heading(name)[0] for name in expect}
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or locked Excel file. Save it as .xlsx or CSV.")
    if start == b"PK\3\4":
        return _table(path, _sheet(path, names), "", names, of_signals)
    blocks = read_blocks(path, MAX_SIGNAL_BYTES)
    top = next(blocks, "") if of_signals else "".join(blocks)
    rows, delimiter = _delimited(path, top, names)
    if of_signals and _runs_along_rows(rows):
        rows += _split(path, read_text(path)[len(top) :], delimiter, top.count("\n"))
        return _table(path, rows, delimiter, names, of_signals)
    return _continued(_table(path, rows, delimiter, names, of_signals), top.count("\n"), blocks)


def _runs_along_rows(rows: list[_Row]) -> bool:
    is_short = 0 < len(rows) < _MOST_SIGNALS
    return is_short and len(_trimmed(rows[-1][1])) > _MOST_SIGNALS


def _turned(rows: list[_Row]) -> list[_Row]:
    """The long rows as columns, below the others. In place of a line, each has its column."""
    long = {line: cells for line, cells in rows if len(_trimmed(cells)) > _MOST_SIGNALS}
    columns = enumerate(map(list, zip_longest(*long.values(), fillvalue="")), 1)
    return [row for row in rows if row[0] not in long] + [c for c in columns if any(c[1])]


def _table(
    path: Path, rows: list[_Row], delimiter: str, names: set[str], of_signals: bool
) -> Table:
    if is_turned := of_signals and _runs_along_rows(rows):
        rows = _turned(rows)
    first = _first_data_row(rows[:_TOP_ROWS], names)
    above, below = rows[:first], [row for row in rows[first:] if not _is_comment(row[1])]
    header = _trimmed(above[-1][1]) if above else []
    is_narrow = below and 2 * len(header) <= len(_trimmed(below[0][1]))
    if of_signals and is_narrow and not _count_names(header, names):
        header = []  # it is the last line of the title
    above = above[:-1] if header else above
    units = [split_heading(heading)[1] for heading in header]
    if header and below and _is_unit_row(below[0][1]):
        stated = [_bare_unit(cell) for cell in below.pop(0)[1]] + [""] * len(header)
        units = [own or unit for own, unit in zip(units, stated, strict=False)]
    if not below:
        raise InputError(f"{path} has no rows of data. Check that it is the right file.")
    width = len(header) or len(below[0][1])
    _make_rectangular(path, below, width)
    return Table(
        path,
        tuple(_unguard(heading.strip()) for heading in header),
        tuple(units or [""] * width),
        [cells for _, cells in below],
        [line for line, _ in below],
        tuple((delimiter or " ").join(_trimmed(cells)) for _, cells in above),
        delimiter,
        is_turned=is_turned,
    )


def _continued(top: Table, line: int, texts: Iterable[str]) -> Table:
    """The table with the rows in these blocks of text, which follow this line of its file."""
    lines = array("i", top.lines)
    blocks: list[list[_Cells]] = []
    for text in texts:
        if not blocks:
            _require_signal_size(top)
        more, columns = _parsed_block(top, text, line) or _split_block(top, text, line)
        lines.extend(more)
        blocks.append(columns)
        line += text.count("\n")
    return replace(top, lines=lines, blocks=blocks) if blocks else top


def _require_signal_size(top: Table) -> None:
    lines = sum(text.count("\n") for text in read_blocks(top.path, MAX_SIGNAL_BYTES))
    if lines * top.width > MAX_SIGNAL_CELLS:
        raise _too_many_cells(top.path, MAX_SIGNAL_CELLS)


def _split_block(top: Table, text: str, line: int) -> _Block:
    """By the rules of the table's top."""
    rows = [row for row in _split(top.path, text, top.delimiter, line) if not _is_comment(row[1])]
    _make_rectangular(top.path, rows, top.width)
    return [row[0] for row in rows], [[cells[i] for _, cells in rows] for i in range(top.width)]


def _parsed_block(top: Table, text: str, line: int) -> _Block | None:
    """The same, several times as fast and with numbers as such; None if a row is irregular."""
    import pandas as pd  # slow to import, and only a long table needs it

    if "#" in text or "\0" in text:  # some versions of pandas end a cell at a NUL
        return None
    try:
        with warnings.catch_warnings(action="error"):
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if top.delimiter == " " else top.delimiter,
                names=range(top.width + 1),
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                # While the mark is ambiguous, one that no text holds keeps all fractions as text.
                decimal=top.decimal_mark or "\r",
                na_values=[""],
                keep_default_na=False,
                low_memory=False,
            )
    except (ValueError, Warning):
        return None
    if frame.pop(top.width).notna().any():
        return None
    frame = frame.replace(r"^\s+$", np.nan, regex=True).dropna(how="all")
    return (frame.index + line + 1).tolist(), [
        cells.to_numpy(float) if cells.dtype.kind in "fi" else cells.fillna("").astype(str).tolist()
        for _, cells in frame.items()
    ]


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV. None and NaN become empty cells; text never becomes a formula."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def write_numbers(path: Path, header: Sequence[str], blocks: Iterable[Floats]) -> None:
    """As `write_table` for (rows, columns) blocks of numbers, which the caller has rounded."""
    import orjson  # its shortest decimals come ten times as fast as Python's

    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(map(_cell, header))
        for block in blocks:
            rows = np.ascontiguousarray(block, dtype=float) + 0.0
            text = orjson.dumps(rows, option=orjson.OPT_SERIALIZE_NUMPY).decode()
            file.write(text[2:-2].replace("],[", "\n").replace("null", "") + "\n")


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value + 0.0:.10g}"
    text = "" if value is None else str(value).replace("\r", "\n")
    if _NUMBER.fullmatch(text):
        return text
    # Where the list separator is a semicolon or tab, a spreadsheet starts a new cell after one.
    return re.sub(r"(^|[;\t\n])(?=[ \"]*[=+\-@])", r"\1'", text)


def _unguard(text: str) -> str:
    return text[1:] if text[:1] == "'" and text[1:].startswith(_FORMULA_STARTS) else text


def _plain(cell: str) -> str:
    """Without stray or typographic spaces, and with an ASCII minus."""
    if not cell.isascii():
        cell = re.sub("[−–]", "-", re.sub("[\u200b\ufeff]", "", cell))
        cell = unicodedata.normalize("NFKC", cell)
    return " ".join(cell.split())


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell.strip()), default=0)]


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not _SHEET_ERROR.fullmatch(cells[0].strip())


def _bare_unit(cell: str) -> str:
    return split_heading(cell.strip(" ()[]-"))[0]


def _is_unit_row(cells: list[str]) -> bool:
    found = sum(bool(re.fullmatch(_UNIT, _bare_unit(cell))) for cell in cells)
    dashes = sum(bool(re.fullmatch(r"-+", cell.strip())) for cell in cells)
    filled = sum(bool(cell.strip()) for cell in cells)
    return found + dashes >= min(2, filled) and not _count_numbers(cells)


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(_plain(cell[:40]))) for cell in cells[:30])


def _count_names(cells: list[str], names: set[str]) -> int:
    if not names or not re.search(r"[^\d\s.,;+-]", "".join(cells)):
        return 0
    return len(names.intersection(split_heading(cell)[0] for cell in cells))


def _first_data_row(rows: list[_Row], names: set[str]) -> int:
    hits = [_count_names(cells, names) for _, cells in rows]
    if any(hits):
        return hits.index(max(hits)) + 1
    usual = np.median([len(_trimmed(cells)) for _, cells in rows] or [0])
    for index, (_, cells) in enumerate(rows):
        if _count_numbers(cells) and len(_trimmed(cells)) >= usual and not _is_comment(cells):
            return index
    return 1


def _make_rectangular(path: Path, rows: list[_Row], width: int) -> None:
    if width * len(rows) > MAX_CELLS:
        raise _too_many_cells(path, MAX_CELLS)
    for line, cells in rows:
        if len(cells) > width and len(_trimmed(cells)) > width:
            raise InputError(
                f"{path}, line {line}: {len(_trimmed(cells))} cells, but the table has {width} "
                "columns. Name every column; with decimal commas, separate cells by semicolons."
            )
        if len(cells) != width:
            cells[:] = (cells + [""] * width)[:width]


def _too_many_cells(path: Path, limit: int) -> InputError:
    return InputError(f"{path} has more than {limit:,} cells. Give a part of it.")


def _delimited(path: Path, text: str, names: set[str]) -> tuple[list[_Row], str]:
    """Sniffers know no expected names, so a title's spaces or decimal commas can mislead them."""
    top = "".join(islice(io.StringIO(text[:200_000]), _TOP_ROWS))

    def fit(delimiter: str) -> tuple[int, int, int]:
        try:
            rows = [cells for _, cells in _split(path, top, delimiter)]
        except InputError:
            rows = []
        return (
            max((_count_names(cells, names) for cells in rows), default=0),
            sum(map(_count_numbers, rows[-20:])),
            sum(len(cells) > 1 for cells in rows) if delimiter != " " else 0,
        )

    # Spaces beside another delimiter are padding.
    padded = re.search(r"\S *\t *\S|[;|]| ,(?!\d)|, ", top.rstrip().rpartition("\n")[2])
    marks = "\t;,|" if padded else "\t;,| "
    delimiter = max([mark for mark in marks if mark in top] or [","], key=fit)
    if delimiter != " " and text.count(delimiter) + text.count("\n") > MAX_CELLS:
        raise _too_many_cells(path, MAX_CELLS)
    return _split(path, text, delimiter), delimiter


def _split(path: Path, text: str, delimiter: str, above: int = 0) -> list[_Row]:
    """The rows of a text that has this many lines `above` it in its file."""
    if delimiter == " ":
        lines = enumerate(text.split("\n"), above + 1)
        return [(line, row.split()) for line, row in lines if row.strip()]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(above + reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        line = above + reader.line_num
        raise InputError(f"{path}, line {line}: {error}. Check its quotes.") from None


def _sheet(path: Path, names: set[str]) -> list[_Row]:
    """The rows of the one sheet that holds the table."""
    try:
        sheets = {title: rows for title, rows in _workbook(path).items() if rows}
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in zipfile, XML or openpyxl
        raise InputError(f"{path} is not a readable .xlsx file ({error}). Save it again.") from None
    hits = {
        title: max(_count_names(cells, names) for _, cells in rows[:_TOP_ROWS])
        for title, rows in sheets.items()
    }
    best = [title for title in hits if hits[title] == max(hits.values())]
    if len(best) > 1:
        raise InputError(f"{path} has a table on each of the sheets {', '.join(best)}. Keep one.")
    return sheets[best[0]] if best else []


def _workbook(path: Path) -> dict[str, list[_Row]]:
    import openpyxl  # slow to import, and seldom needed

    require_file(path, MAX_TEXT_BYTES)
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
            raise InputError(f"{path} unpacks to over {MAX_TEXT_BYTES / 1e6:g} MB. Save it as CSV.")
    sheets: dict[str, list[_Row]] = {}
    count = 0
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # the size that a sheet claims may be wrong, or huge
            rows = sheets[sheet.title] = []
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                if (count := count + len(values) + 1) > MAX_CELLS:
                    raise _too_many_cells(path, MAX_CELLS)
                if cells := _trimmed([_as_text(value) for value in values]):
                    rows.append((line, cells))
    return sheets


def _as_text(value: object) -> str:
    text = "" if value is None or value != value else str(value)
    # A cell stored as a number is never ambiguous.
    return text + "0" if isinstance(value, float) and _EITHER_WAY.fullmatch(text) else text
