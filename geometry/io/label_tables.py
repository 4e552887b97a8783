"""The names of a label map's numbers, from a table beside it."""

import re
from pathlib import Path

from leadshift.common.errors import InputError
from leadshift.common.tables import Table, read_table
from leadshift.common.text import read_text

_NUMBERS = "id", "label_value", "labelvalue", "value", "number", "index", "label"
_NAMES = "name", "structure", "segment", "tissue", "label"
# By the title of each program's own list, a row of it: a label, and its name among its colours.
_OWN_LISTS = {
    "# Color table file": r"^ *(\d+) +(\S+)",
    "# ITK-SnAP Label Description File": r'^ *(\d+)[\d\s.]+"(.+)"',
}


def read_label_table(path: Path) -> dict[int, str]:
    """Each label's name, from a table, Slicer's colour table or ITK-SNAP's label descriptions."""
    text = "" if path.suffix.lower() == ".xlsx" else read_text(path)
    for title, row in _OWN_LISTS.items():
        if title in text[:200]:
            return {int(label): name for label, name in re.findall(row, text, re.MULTILINE)}
    table = read_table(path, (*_NUMBERS, *_NAMES))
    labels, texts = _columns(table)
    names: dict[int, str] = {}
    for i, (label, name) in enumerate(zip(table.numbers(labels), table.texts(texts), strict=True)):
        if label < 0 or label % 1:
            raise table.error(i, f"{label:g} is no label. Give whole numbers from 0.")
        if not name:
            raise table.error(i, f"label {label:g} has no name. Fill it in, or remove the row.")
        if names.setdefault(int(label), name) != name:
            raise table.error(i, f"label {label:g} has two names. Keep one.")
    return names


def _columns(table: Table) -> tuple[int, int]:
    """Those of the labels and of their names. Two columns need no known header."""
    labels, names = table.find(*_NUMBERS), table.find(*_NAMES)
    if labels is not None and names is not None and labels != names:
        return labels, names
    if table.width == 2:
        return (0, 1) if "".join(table.texts(0)).isdecimal() else (1, 0)
    raise InputError(
        f"{table.path} does not say which columns hold the labels and their names. Give it a "
        "header with the columns id and name."
    )
