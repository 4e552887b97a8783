"""Signals over time in a table: their times and their unit. ECGs and maps share this form."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.tables import Table

from .stated import agree, amount, mv_per, stated_in

TIME_COLUMNS = (
    *("time", "t", "elapsed_time", "timestamp", "time_stamp", "datetime", "zeit"),
    *("ms", "milliseconds", "seconds"),
)
MIN_RATE_HZ, MAX_RATE_HZ = 50.0, 100_000.0
MAX_SPAN_MV = 50.0  # beyond this, the unit is wrong

MS_PER = {"ms": 1.0, "msec": 1.0, "s": 1e3, "sec": 1e3, "seconds": 1e3, "us": 1e-3}
MS_PER |= {"milliseconds": 1.0, "microseconds": 1e-3}
# The time of day or since the start, also within a date: 1:02.004, 2024-05-01T10:00:00.004Z.
_CLOCK = re.compile(r"(?<![\d:.])(?:(\d{1,4}):)?(\d{1,4}):(\d\d(?:[.,]\d+)?)(?![\d:])")
_USUAL_SPAN_MV = 5.0  # few ECGs have a lead that spans more
_DAY_MS = 86_400_000
_JUDGED_ROWS = 100_000
_COUNTS = ("n", "sample", "samples", "index")  # as the unit of a time column
_NO_UNIT = re.compile(r"\d*|counts?|adc|adu|lsb|raw")  # CARTO heads V1 with its channel: V1(22)


@dataclass(frozen=True)
class TableOptions:
    """What a table may leave unsaid. One that the file contradicts is refused.

    `signal_unit` is mV, uV or V, or the size of one count, such as "5uV". `columns` names the
    columns of a table whose header does not.
    """

    rate_hz: float | None = None
    signal_unit: str | None = None
    columns: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.rate_hz is not None:
            even_times(0, self.rate_hz)
        if self.signal_unit is not None:
            mv_per(self.signal_unit)

    def refuse_any(self, source: str) -> None:
        """For a run, a map or an ECG in memory, on which none could act."""
        if self != TableOptions():
            raise InputError(
                f"{source} has its own rate, unit and leads. Leave out --rate, --signal-unit and "
                "--columns."
            )


def even_times(count: int, rate_hz: float) -> Floats:
    """(count,): times in ms from zero."""
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"A sampling rate of {rate_hz:g} Hz is outside {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz. "
            "Check the rate, or the unit of time."
        )
    return np.arange(count) * 1000 / rate_hz


def sampling_rate(times_ms: Floats) -> float:
    """In Hz, to the nine digits that even times give."""
    return float(f"{1000 * (len(times_ms) - 1) / (times_ms[-1] - times_ms[0]):.9g}")


def require_rate(path: Path, own_hz: float, given_hz: float | None) -> None:
    if given_hz is not None and not agree(given_hz, own_hz):
        raise InputError(
            f"{path} is sampled at {own_hz:.5g} Hz by its own account, but {given_hz:g} Hz was "
            "given. Leave out that rate, or correct the file."
        )


def time_column(table: Table) -> int | None:
    """The one with a usual name; or else, under any name, a clock that runs."""
    first, last = table.rows[0], table.rows[-1]
    clocks = (i for i, cell in enumerate(first) if _CLOCK.search(cell) and cell != last[i])
    named = table.find(*TIME_COLUMNS)
    return next(clocks, None) if named is None else named


def table_times(table: Table, rate_hz: float | None = None) -> tuple[Floats, list[str]]:
    """(rows,) in ms: from the time column, a rate stated above the header, or `rate_hz`.

    With them comes a warning if the rate is a guess.
    """
    if len(table) < 2:
        raise InputError(f"{table.path} has one row. Give a row for each instant.")
    stated, column = stated_in(table.preamble).rates_hz, time_column(table)
    if column is not None and table.unit(column) not in _COUNTS:
        has_rate = bool(stated or rate_hz)
        try:
            times, caveats = _column_times(table, column)
        except InputError:
            if not has_rate or _is_meant_to_time(table, column):
                raise
        else:
            if not has_rate or _is_meant_to_time(table, column) or not (caveats or stated):
                require_rate(table.path, sampling_rate(times), rate_hz)
                return times, caveats
    if rate_hz is None and not stated:
        raise InputError(
            f"{table.path} has no time column and states no sampling rate. Add a column time_ms "
            "or a first line such as 'Sampling rate (Hz): 500'; commands on ECGs also take --rate."
        )
    if rate_hz is None and len(stated) > 1:
        raise InputError(
            f"{table.path} states the sampling rates {_listed(stated)} Hz. Keep that of its rows, "
            "or choose it with --rate."
        )
    own_hz = min(stated, key=lambda hz: abs(hz - (rate_hz or 0)), default=rate_hz or 0)
    require_rate(table.path, own_hz, rate_hz)
    return even_times(len(table), own_hz), []


def table_mv(
    table: Table, columns: list[int], signal_unit: str | None = None
) -> tuple[Floats, list[str]]:
    """(rows, columns) in mV, with NaN where a cell is empty; and a warning if that took a guess."""
    row = table.first_empty(max(columns)) if table.delimiter == " " else None
    if row is not None and row < len(table) - 1:
        raise table.error(
            row, "a cell is missing, and spaces do not show which. Write NaN in its place."
        )
    values = np.empty((len(columns), len(table)))
    for signal, column in zip(values, columns, strict=True):
        signal[:] = table.numbers(column, allow_missing=True)
    scales, notes = _scales(table, columns, values, mv_per(signal_unit) if signal_unit else None)
    values *= np.array(scales)[:, None]
    return values.T, notes


def _scales(
    table: Table, columns: list[int], values: Floats, given: float | None
) -> tuple[list[float], list[str]]:
    """The mV that 1 stands for in each column. What is `given` chooses among what is stated."""
    stated, units = stated_in(table.preamble), [table.unit(column) for column in columns]
    try:
        headed = [None if _NO_UNIT.fullmatch(unit) else mv_per(unit) for unit in units]
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    own = (*stated.counts_mv, *stated.units_mv, *(filter(None, headed) if all(headed) else ()))
    may_be_counts = bool(stated.unread) and not np.nan_to_num(values[:, :_JUDGED_ROWS] % 1).any()
    if given and (may_be_counts or any(agree(given, size) for size in stated.counts_mv)):
        return [given] * len(columns), []
    if may_be_counts and not stated.counts_mv:
        raise InputError(
            f"{table.path} has whole numbers, and a line with '{stated.unread[0]}' that may scale "
            "them. Give what 1 stands for with --signal-unit, as 2.5uV or uV."
        )
    if given and own and not any(agree(given, size) for size in own):
        raise InputError(
            f"{table.path} states {_listed(own)} mV as the unit of its numbers, but {given:g} mV "
            "was given. Leave out that signal unit, or correct the file."
        )
    if not given and all(headed):
        unit = headed[0] or 1
        counts = [size for size in stated.counts_mv if not agree(size, unit)]
        if any(_are_counts(values, size, unit) for size in counts):
            raise InputError(
                f"{table.path} has a unit in its headings, but its numbers may be counts of "
                f"{_listed(counts)} mV, as stated above them. Say which with --signal-unit."
            )
    if given or all(headed):
        return [size or given or 1 for size in headed], []
    if not own and set(headed) - {None, 1.0}:
        raise InputError(f"{table.path} gives a unit for only some signals. Give one for each.")
    unit, notes = stated.units_mv[0] if stated.units_mv else 1.0, []
    are_counts = any(_are_counts(values, size, unit) for size in stated.counts_mv)
    if len(sizes := stated.counts_mv if are_counts else stated.units_mv) > 1:
        raise InputError(
            f"{table.path} states {_listed(sizes)} mV as the unit of its numbers. Give each "
            "signal's in its heading, as 'II [5uV]', or choose one with --signal-unit."
        )
    # Whole millivolts are no ECG, but whole microvolts may be.
    if are_counts and unit < 1 and not agree(sizes[0], unit):
        span_mv = sizes[0] * np.nanmax(
            np.ptp(np.nanquantile(values, [1e-3, 0.999], axis=1), axis=0)
        )
        if span_mv > _USUAL_SPAN_MV:
            raise InputError(
                f"{table.path} names both a unit and the size of a count, and as counts it would "
                f"span {span_mv:.0f} mV. Say what 1 stands for with --signal-unit."
            )
        notes.append(
            f"The numbers were read as counts of {1000 * sizes[0]:g} µV. The file also names a "
            "unit: if they are in that already, give it with --signal-unit."
        )
    return [size or (sizes[0] if sizes else unit) for size in headed], notes


def _are_counts(values: Floats, count_mv: float, unit_mv: float) -> bool:
    """Whether (signals, rows) are yet to be scaled: a header gives the resolution either way."""
    signals = [x[np.isfinite(x)] for x in values[:, :_JUDGED_ROWS]]
    signals = [x for x in signals if x.size and np.ptp(x)]
    if any((x % 1).any() for x in signals):
        return bool(np.median([np.ptp(x) for x in signals]) * unit_mv > MAX_SPAN_MV)
    # Scaled and rounded, a recorded lead keeps to the multiples of a count.
    step = count_mv / unit_mv
    is_scaled = (np.abs(x - step * np.round(x / step)).max() <= 0.501 for x in signals)
    return not (step > 1.1 and any(is_scaled))


def _listed(values: Iterable[float]) -> str:
    return " and ".join(f"{value:g}" for value in dict.fromkeys(values))


def _is_meant_to_time(table: Table, column: int) -> bool:
    """Bare numbers may count samples, and a clock may tick more slowly than they come."""
    if not _CLOCK.search(table.rows[0][column]):
        return bool(table.unit(column))
    return table.find(*TIME_COLUMNS) == column and bool(np.diff(_clock_times(table, column)).all())


def _column_times(table: Table, column: int) -> tuple[Floats, list[str]]:
    if _CLOCK.search(table.rows[0][column]):
        return _evenly_spread(_rising_evenly(table, _clock_times(table, column))), []
    return _numeric_times(table, column)


def _clock_times(table: Table, column: int) -> Floats:
    """In ms from the first row, on through midnight."""
    times = np.empty(len(table))
    for row, text in enumerate(table.texts(column)):
        if not (clock := _CLOCK.search(text)):
            raise table.error(row, "the time is not written as the first row's is. Correct it.")
        times[row] = 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + amount(clock[3])
    return np.unwrap(1000 * (times - times[0]), period=_DAY_MS).round(6)


def _evenly_spread(times_ms: Floats) -> Floats:
    """A clock's ticks are often coarse against the step, as 1 ms is at 360 Hz."""
    return even_times(len(times_ms), sampling_rate(times_ms))


def _rising_evenly(table: Table, times: Floats) -> Floats:
    steps = np.diff(times)
    step = (times[-1] - times[0]) / len(steps)
    # Times rounded for print may jitter, by less than half a step.
    uneven = np.abs(steps - np.median(steps)) > 0.6 * step
    drifting = np.abs(times - times[0] - step * np.arange(len(times)))[1:] > 0.6 * step
    for wrong in (steps <= 0, uneven, drifting):
        if wrong.any():
            row = int(wrong.argmax()) + 1
            raise table.error(
                row,
                f"time goes from {times[row - 1]:g} to {times[row]:g}, but must rise in even "
                "steps. Check for missing, repeated or reordered rows.",
            )
    return times


def _numeric_times(table: Table, column: int) -> tuple[Floats, list[str]]:
    times = _rising_evenly(table, table.numbers(column))
    step = (times[-1] - times[0]) / (len(times) - 1)
    stated = table.unit(column) or (name if (name := table.names[column]) in MS_PER else "")
    # Without a unit, the step tells: no ECG is sampled every 0.02 ms, nor every 0.05 s.
    unit = stated or ("s" if step <= 0.02 else "ms")
    if unit not in MS_PER:
        raise InputError(f"{table.path} gives time in {unit!r}. Use ms or s.")
    if not MIN_RATE_HZ <= 1000 / (step * MS_PER[unit]) <= MAX_RATE_HZ:
        raise InputError(
            f"{table.path} has a sample every {step:g} {unit}, which no ECG has. "
            "Check the unit in the time column's heading: time_ms or time_s."
        )
    if times[0] * MS_PER[unit] > 365 * _DAY_MS:  # counted from 1970, or another epoch
        times = times - times[0]
    caveat = (
        "The time column has no unit and rises by 1, so 1000 Hz was assumed. If it counts samples, "
        "give --rate, or a first line such as 'Sampling rate (Hz): 500'."
    )
    return times * MS_PER[unit], [caveat] if step == 1 and not stated else []
