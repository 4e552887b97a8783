"""A table of patients' visits: whose each ECG is, and in which order they were recorded."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import product
from pathlib import Path

from leadshift.common.errors import InputError
from leadshift.common.tables import Table, read_table
from leadshift.geometry.choices import Sex

from .sexes import sex_in_row

COLUMNS = "patient", "ecg", "date", "body", "electrodes", "sex"
MOST_VISITS = 100_000
_OF_DAYS = ("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y")  # the day first, or the month
_UNMISTAKABLE = "%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"
_OF_TIMES = "", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"


@dataclass(frozen=True)
class VisitRow:
    """`date` is as it was written. The paths are absolute, and may be missing."""

    patient: str
    line: int
    date: str
    ecg: Path | None
    body: Path | None
    electrodes: Path | None
    sex: Sex | None


def read_visits(path: Path) -> dict[str, list[VisitRow]]:
    """Each patient's visits by date, or else as the table orders them. Paths are relative to it."""
    table = read_table(path, expect=COLUMNS)
    if len(table) > MOST_VISITS:
        raise InputError(f"{path} has over {MOST_VISITS:,} visits. Split it by patient.")
    patients, ecgs, dates, bodies, electrodes, sexes = (
        table.texts(name)
        if name in COLUMNS[:2] or table.find(name) is not None
        else [""] * len(table)
        for name in COLUMNS
    )
    rows_of = defaultdict[str, list[int]](list)
    for row, patient in enumerate(patients):
        if not patient:
            raise table.error(row, "the patient is missing. Name them in each of their rows.")
        rows_of[patient].append(row)

    def file(text: str) -> Path | None:
        return path.absolute().parent / text.replace("\\", "/") if text else None

    visits = {}
    for patient, rows in zip(rows_of, _in_order(table, dates, [*rows_of.values()]), strict=True):
        stated = {sex_in_row(table, row, sexes[row]) for row in rows} - {None}
        if len(stated) > 1:
            raise table.error(rows[-1], "this patient's rows give two sexes. Correct one.")
        sex = stated.pop() if stated else None
        visits[patient] = [
            VisitRow(
                patient,
                table.lines[r],
                dates[r],
                file(ecgs[r]),
                file(bodies[r]),
                file(electrodes[r]),
                sex,
            )
            for r in rows
        ]
    return visits


def _in_order(table: Table, dates: Sequence[str], patients: list[list[int]]) -> list[list[int]]:
    """Each patient's rows. Dates such as 03/04/2020 are refused if their order is ambiguous."""
    for rows in patients:
        if (undated := [row for row in rows if not dates[row]]) and undated != rows:
            raise table.error(undated[0], "the date is missing. Give all of a patient's, or none.")
    # Plain numbers, such as counts of days, stand for themselves, unless there are dates too.
    if all(re.fullmatch(r"(-?\d{1,15}(\.\d+)?)?", date, re.ASCII) for date in dates):
        return [sorted(rows, key=lambda row: float(dates[row] or 0)) for rows in patients]
    ways = [{date: _moment(date, way) if date else 0.0 for date in set(dates)} for way in _OF_DAYS]
    if not (whole := [way for way in ways if None not in way.values()]):
        best = min(ways, key=lambda way: [*way.values()].count(None))
        row = next(row for row, date in enumerate(dates) if best[date] is None)
        raise table.error(row, f"{dates[row][:40]!r} is no date like the others. Write 2020-12-31.")
    orders = [
        [sorted(rows, key=lambda r: way[dates[r]] or 0) for rows in patients] for way in whole
    ]
    for one, other in zip(orders[0], orders[-1], strict=True):
        if one != other:
            raise table.error(
                one[0],
                "the order of this patient's dates depends on whether the day or the month "
                "comes first. Write them as 2020-12-31.",
            )
    return orders[0]


def _moment(date: str, of_days: Sequence[str]) -> float | None:
    """In seconds; or None, if it is no date."""
    with suppress(ValueError):
        return _seconds(datetime.fromisoformat(date))
    words = " ".join(re.split(r"[-/., ]+", date))
    for day, time in product((*_UNMISTAKABLE, *of_days), _OF_TIMES):
        with suppress(ValueError):
            return _seconds(datetime.strptime(words, day + time))
    return None


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
