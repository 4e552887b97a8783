"""Numbers and lists in sentences."""

from collections.abc import Iterable


def count_of(count: int, noun: str) -> str:
    """As "1 case" or "1,200 cases"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def and_list(names: Iterable[str]) -> str:
    """As "V1, V2 and V4"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
