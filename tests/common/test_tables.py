import csv
import os
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadshift.common import tables
from leadshift.common.errors import InputError
from leadshift.common.tables import read_table, split_heading, write_table
from leadshift.common.text import read_text
from tests.support.fuzzing import damaged, edits, seeded

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.fixture
def table(tmp_path):
    def read(text, expect=("a", "b")):
        (tmp_path / "t.csv").write_text(text)
        return read_table(tmp_path / "t.csv", expect)

    return read


@seeded(200)
@given(
    values=st.lists(st.tuples(*[st.floats(-9999, 9999)] * 2), min_size=1, max_size=6),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    digits=st.sampled_from([0, 1, 2, 4]),
    encoding=st.sampled_from(ENCODINGS),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Messung Zimmer 3", "Müller, 2024; Raum 7", "# a note"]),
    order=st.permutations(range(3)),
    pad=st.sampled_from(["", " "]),
    case=st.sampled_from([str.upper, str.lower]),
)
def test_every_dialect_reads_alike(
    tmp_path, values, marks, digits, encoding, end, title, order, pad, case
):
    rows = [[case("name"), case("a") + " [µV]", case("b (cm)")]]
    rows += [["Ä", *(f"{v:.{digits}f}".replace(".", marks[1]) for v in pair)] for pair in values]
    lines = [marks[0].join(pad + row[i] + pad for i in order) for row in rows]
    (tmp_path / "t.csv").write_bytes(end.join([title, *lines, ""]).encode(encoding))
    table = read_table(tmp_path / "t.csv", ("name", "a", "b"))
    assert table.texts("name") == ["Ä"] * len(values)
    assert (table.unit("a"), table.unit("b")) == ("uv", "cm")
    numbers = np.column_stack([table.numbers("a"), table.numbers("b")])
    np.testing.assert_allclose(numbers, values, atol=0.51 * 10.0**-digits)


@seeded(300)
@given(st.binary(max_size=60) | edits(40).map(lambda e: damaged(b'a;b\n1,5;"2"\n3;4e2\n-5;6\n', e)))
def test_any_bytes_give_finite_numbers_or_a_refusal(tmp_path, raw):
    (tmp_path / "t.csv").write_bytes(raw)
    with suppress(InputError):
        table = read_table(tmp_path / "t.csv", ("a", "b"))
        assert all(len(table.texts(c)) == len(table.lines) for c in range(table.width))
        assert all(np.isfinite(table.numbers(c)).all() for c in range(table.width))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n\n3,x\n", "t.csv, line 4: 'x' in column b is not a number"),
        ("a,b\n1,2\n3,\n", "line 3: column b has no value"),
        ("a,b\n1,5,2,5\n", "line 2: 4 cells.*semicolons"),
        ("a;b\n1.5;1,234\n", "line 2: '1,234'.*thousands"),
        ("a;b\n12;980\n13;1.099\n", "line 3: '1.099'.*thousands"),
        ("b,a\n1,2\n#DIV/0!,3\n", "line 3: '#DIV/0!'"),
        ("a,b\n1,1_0\n", "not a number"),
        ("a,b,B\n1,2,3\n", "2 columns named b"),
        ("a,c\n1,2\n", "column b. Its columns are a, c"),
        ("a,b\n", "no rows of data"),
    ],
)
def test_what_is_doubtful_is_refused_by_line(table, text, message):
    with pytest.raises(InputError, match=message):
        table(text).numbers("b")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a;b\n1.250;2.125\n", [2.125]),
        ("a;b\n0,5;1.234,5\n", [1234.5]),
        ('a,b\n"0,5","2,25"\n', [2.25]),
        ("a b\n1  −2.5\n# note\n3 4\n", [-2.5, 4]),
        ("sep=;\na;b\nms;-\n1;2\n", [2]),
    ],
)
def test_what_is_plain_from_the_file_is_read(table, text, expected):
    assert table(text).numbers("b").tolist() == expected


@pytest.mark.parametrize("heading", ["II [µV]", "ii (uV)", " II_uv ", "II / μV", "II in µV"])
def test_units_are_split_from_headings(heading):
    assert split_heading(heading) == ("ii", "uv")


@pytest.mark.parametrize(("row", "units"), [("s,uV", ("s", "uv")), ("s,", ("s", ""))])
def test_units_may_stand_in_a_row_of_their_own(tmp_path, row, units):
    (tmp_path / "t.csv").write_text(f"time,II\n{row}\n0,5\n")
    table = read_table(tmp_path / "t.csv", ("time", "ii"))
    assert (table.units, table.rows) == (units, [["0", "5"]])


def test_a_workbook_is_read_from_the_sheet_with_the_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    for row in (["Title"], [], ["A (mm)", "B"], [1.234, "2,5"]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx", ("a", "b"))
    assert (table.numbers("a")[0], table.numbers("b")[0], table.lines) == (1.234, 2.5, [4])
    (tmp_path / "cut.xlsx").write_bytes((tmp_path / "t.xlsx").read_bytes()[:900])
    with pytest.raises(InputError, match="not a readable"):
        read_table(tmp_path / "cut.xlsx")


def test_text_stays_text_in_a_spreadsheet_and_comes_back(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-x", "+y", 'a,"b"', "-5"]
    write_table(tmp_path / "t.csv", ["name", "a"], [[name, -1.5] for name in names])
    with (tmp_path / "t.csv").open() as file:
        cells = [row[0] for row in csv.reader(file)][1:]
    assert cells == ["'=1+1", "'@SUM(A1)", "'-x", "'+y", 'a,"b"', "-5"]
    assert read_table(tmp_path / "t.csv", ["name"]).texts("name") == names


def test_limits(tmp_path, table, monkeypatch):
    (tmp_path / "big.csv").touch()
    os.truncate(tmp_path / "big.csv", tables.MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 100 MB"):
        read_table(tmp_path / "big.csv")
    monkeypatch.setattr(tables, "MAX_CELLS", 10)
    for text in ("a,b\n" + "1,2\n" * 6, "a b\n" + "1 2\n" * 6):
        with pytest.raises(InputError, match="more than 10 cells"):
            table(text)
    monkeypatch.setattr(tables, "MAX_TEXT_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet", "0" * 20_000)
    with pytest.raises(InputError, match="unpacks to over"):
        read_table(tmp_path / "t.xlsx")


def test_what_is_no_text_file_is_refused(tmp_path):
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    os.mkfifo(tmp_path / "pipe")
    causes = {"binary": "not text", "pipe": "not an ordinary", ".": "folder", "x": "not exist"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)
