"""The quantities that can be thresholded: a placement rule's measure, or a user's own score."""

import re
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from leadshift.sensitivity.placement.rules import Rule, rule_named

_SCORE = re.compile(r"score(?:[_ ]+([^(\[ ].*?))?(?: ?[(\[].*[)\]])?", re.IGNORECASE)


@dataclass(frozen=True)
class OwnScore:
    """The output of a user's detector. Unlike a rule's measure, it keeps its sign.

    One that `is_of_recording` says nothing about which electrode was moved.
    """

    name: str
    is_of_recording: bool = field(default=False, compare=False)
    default: ClassVar[float] = np.nan

    @property
    def column(self) -> str:
        return self.name

    def text(self, value: float) -> str:
        return f"{value:.6g}"


type Measure = Rule | OwnScore


def score_named(heading: str) -> OwnScore | None:
    """The score that a heading names, as `score` or `score_NAME`. A unit in brackets is dropped."""
    match = _SCORE.fullmatch(heading.strip())
    return match and OwnScore(f"score_{match[1]}" if match[1] else "score")


def measure_named(name: str) -> Measure:
    return score_named(name) or rule_named(name)
