"""The fast reader of long tables agrees with the ordinary one, in its numbers and its refusals."""

import numpy as np
import pytest
from hypothesis import example, given

from leadshift.common import long_tables
from leadshift.common.errors import InputError
from leadshift.common.tables import read_table
from tests.support.fuzzing import damaged, edits, seeded

VALUES = np.random.default_rng(0).normal(size=(40, 3)).round(4)
TEXT = "A title\n\nt,a,b\n" + "".join(",".join(map(str, row)) + "\n" for row in VALUES)
DIALECTS = {
    "plain": TEXT,
    "German": TEXT.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
    "tabs": TEXT.replace(",", "\t").replace("\n", "\r"),
    "spaces": TEXT.replace(",", "  "),
}


@pytest.fixture(autouse=True)
def every_table_is_long(monkeypatch):
    for name, value in {"LONG_BYTES": 0, "_TOP_BYTES": 200, "_PIECE_CELLS": 60}.items():
        monkeypatch.setattr(long_tables, name, value)


def numbers(read, path):
    try:
        table = read(path, expect="tab")
        return np.column_stack([table.numbers(name, allow_missing=name != "t") for name in "tab"])
    except InputError:
        return np.zeros(0)


@pytest.mark.parametrize("dialect", DIALECTS)
def test_both_readers_agree(tmp_path, dialect):
    path, raw = tmp_path / "t.csv", DIALECTS[dialect].encode()
    path.write_bytes(raw)
    assert isinstance(long_tables.read_long_table(path, "tab"), long_tables.LongTable)
    np.testing.assert_allclose(numbers(long_tables.read_long_table, path), VALUES)

    @seeded(60)
    @given(edits(500))
    @example(([(0, 0, b"\0")], None))
    @example(([(0, 0, b";")], 0.34375))
    def check(damage):
        path.write_bytes(raw[:250] + damaged(raw[250:], damage))
        expected = numbers(read_table, path)
        np.testing.assert_allclose(numbers(long_tables.read_long_table, path), expected)

    check()


def test_an_error_far_down_names_its_line(tmp_path):
    (tmp_path / "t.csv").write_text(TEXT + "\n1,x,3\n")
    with pytest.raises(InputError, match="line 45: 'x' in column a"):
        long_tables.read_long_table(tmp_path / "t.csv", "tab").numbers("a")
