"""One map's infarct by both methods, and the truth to score them against."""

import re

from leadshift.common.errors import InputError
from leadshift.sensitivity.infarct.scores import Infarct


def given_truth(segments: str | None, centroid: str | None, extent: float | None) -> Infarct | None:
    """From the command line's texts, such as "1,2,8" or "none"."""
    if segments is None:
        if centroid is not None or extent is not None:
            raise InputError("A true centroid or extent needs --true-segments too.")
        return None
    truth = Infarct.of(_numbers(segments), extent)
    if centroid is None:
        return truth
    return Infarct(truth.segments, _numbers(centroid), truth.extent_percent)


def _numbers(text: str) -> tuple[int, ...]:
    if text.strip().lower() == "none":
        return ()
    words = re.findall(r"[^\s,;]+", text)
    if not words or not all(re.fullmatch("[0-9]{1,4}", word) for word in words):
        raise InputError(f"Cannot read the segments {text!r}. Write them like 1,2,8, or none.")
    return tuple(map(int, words))
