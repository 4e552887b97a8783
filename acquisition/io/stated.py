"""Read the sampling rate, unit and gain from the lines above a table of signals."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from leadshift.common.errors import InputError

AMOUNT = r"((?:\d+(?:[.,]\d+)?|\.\d+)(?:e[+-]?\d\d?)?)"
_MV_PER = {"": 1e3, "m": 1.0, "milli": 1.0, "u": 1e-3, "micro": 1e-3, "n": 1e-6, "nano": 1e-6}
_VOLT = r"(?<![a-z])((?:[mun]|milli|micro|nano)?v(?:olts?)?)(?![a-z0-9])"
# The paper's millimetres are no counts, so a print's gain says nothing of the numbers.
_COUNT = (
    r"(?<![a-z])(?:lsb|bit|count|digit|point|adu|adc?(?:[ _]?(?:unit|count))?|unit|step|sample)s?\b"
)
_PER, _BETWEEN = r"[ _]?(?:/|per)[ _]?", r"[\s:=;,|\"()\[\]]*"

_RATE = re.compile(
    rf"(?<![a-z])([a-z]*)[ _]?(?:sampl\w*[ _]?(?:rate|freq(?:uency)?)|\bfs\b|^\W*rate(?=.*hz))"
    rf"[ _]?(?:[(\[]?(?:(k?)hz|samples? ?/ ?s(?:ec)?|sps)[)\]]?)?[\s:=;,|\"]*{AMOUNT} ?(k?)",
    re.MULTILINE,
)
_INTERVAL = re.compile(
    rf"sampl\w*[ _]?(?:interval|period){_BETWEEN}(?:(ms){_BETWEEN})?{AMOUNT} ?(ms)?"
)
_THOUSANDS = re.compile(r"(?<![\d.,])(\d\d?)[,. ](\d{3})(?= ?hz)")  # no ECG is sampled at 1 Hz
_EARLIER = ("original", "source", "native", "previous")  # a rate that the rows no longer have
_UNIT = re.compile(rf"\bunits?\b{_BETWEEN}{_VOLT}(?!{_PER})")
# The size of a count is its unit times its amount to this power.
_COUNT_SIZES = (
    (rf"{_VOLT}{_PER}{_COUNT}", 1),
    (rf"{_COUNT}{_PER}{_VOLT}", -1),
    (rf"gain ?[(\[](?!mm|cm|div|m?v)\w+{_PER}{_VOLT}", -1),
    (rf"raw ecg to {_VOLT} \(gain\)", 1),  # CARTO
)
_SCALES = r"resolution|lsb|scal(?:e|ing)(?: factor)?|sensitivity|quanti[sz]ation|step size"
_SIZE_LABEL = rf"\b(?:{_SCALES}|units?)\b{_BETWEEN}"
# A line on the scale of the numbers. It says nothing of them if it is of paper, or counts bits.
_OF_THE_SCALE = re.compile(
    rf"{_SCALES}|gain|factor|bit value|multiplier|per[ _]?bit|\bcounts? ?=|= ?\d+ ?count"
)
_HARMLESS = re.compile(
    r"mm|cm|div|time|hz|\bms\b|\d+[ -]?bits?\W*$|bits?\W*\d+\W*$|\D1(?:\.0+)?\W*$"
)


@dataclass(frozen=True)
class Stated:
    """Each is every different value that the lines give.

    `unread` are the words of lines that seem to scale the numbers, in a way that is not known.
    """

    rates_hz: tuple[float, ...]
    units_mv: tuple[float, ...]
    counts_mv: tuple[float, ...]
    unread: tuple[str, ...]


def stated_in(lines: Iterable[str]) -> Stated:
    lines = [_THOUSANDS.sub(r"\1\2", _lower(line)[:1000]) for line in lines]
    rates = [
        amount(number) * (1000 if before or after else 1)
        for word, before, number, after in _RATE.findall("\n".join(lines))
        if word not in _EARLIER
    ]
    intervals = (found for line in lines for found in _INTERVAL.findall(line))
    rates += [
        1000 / amount(ms) for before, ms, after in intervals if (before or after) and amount(ms)
    ]
    units = (mv_per(unit) for line in lines for unit in _UNIT.findall(line))
    counts = (size for line in lines for size in _count_size(line))
    unread = (
        found[0]
        for line in lines
        if (found := _OF_THE_SCALE.search(line)) and re.search(r"\d", line)
        if not (_HARMLESS.search(line) or any(_count_size(line)))
    )
    return Stated(_different(rates), _different(units), _different(counts), tuple(unread))


def mv_per(unit: str) -> float:
    """The size in mV of a unit such as "mV", "microvolt" or "4.88 µV"."""
    match = re.fullmatch(rf"{AMOUNT}? ?([a-z]*?)v(?:olts?)?", _lower(unit).strip())
    if not match or match[2] not in _MV_PER or amount(match[1] or "1") == 0:
        raise InputError(
            f"Unknown signal unit {unit!r}. Use mV, uV or V, or the size of one count, as 5uV."
        )
    return amount(match[1] or "1") * _MV_PER[match[2]]


def agree(one: float, other: float) -> bool:
    """Up to the rounding of a figure that someone types, as 4.9 µV for 4.883."""
    return abs(one - other) <= 0.01 * abs(other)


def amount(text: str) -> float:
    return float(text.replace(",", "."))


def _count_size(line: str) -> Iterator[float]:
    """In mV, if the line gives one. The amount may come before its unit or after it."""
    for label, unit, power in (
        *(("", unit, power) for unit, power in _COUNT_SIZES),
        (_SIZE_LABEL, rf"{_VOLT}(?!{_PER})", 1),
    ):
        if found := re.search(rf"{label}{AMOUNT}[ ,;\t(\[]*{unit}", line):
            number, volt = found.groups()
        elif found := re.search(rf"{label}{unit}[)\]\s]*[)\]:=,;\t]{_BETWEEN}{AMOUNT}", line):
            volt, number = found.groups()
            if label and "unit" in found[0]:  # "Unit: mV, 500 Hz" goes on to another fact
                continue
        else:
            continue
        if amount(number):
            yield mv_per(volt) * amount(number) ** power
        return


def _different(values: Iterable[float]) -> tuple[float, ...]:
    kept: list[float] = []
    for value in values:
        if not any(agree(value, other) for other in kept):
            kept.append(value)
    return tuple(kept)


def _lower(text: str) -> str:
    return re.sub("[µμ]", "u", text).lower()
