"""The rules that call a chest electrode misplaced. Each sets one measure against a threshold."""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.sensitivity.misplacements import INTERCOSTAL_MM

from .offsets import Offsets
from .pattern_rule import off_either_way


@dataclass(frozen=True)
class Rule:
    """`column` names the measure in tables. The rule fires when its size passes the threshold."""

    name: str
    column: str
    unit: str
    default: float
    highest: float
    description: str

    def checked(self, threshold: float) -> float:
        if not 0 < threshold < self.highest:
            raise InputError(
                f"{threshold:g} is no threshold for the {self.name} rule. "
                f"Give one between 0 and {self.text(self.highest)}."
            )
        return threshold

    def text(self, value: float) -> str:
        return f"{value:.3g}{self.unit}"


# Heights in place and van Dam's space off scatter alike, so the cut between them is halfway.
HEIGHT = Rule(
    "height",
    "height_mm",
    " mm",
    INTERCOSTAL_MM / 2,
    500,
    "van Dam's: height against the reference point, on the torso scaled to a standard height",
)
DISTANCE = Rule("distance", "distance_mm", " mm", 30, 500, "distance from the site, along the skin")
ANGLE = Rule("angle", "angle_deg", "°", 11, 180, "angle to the site, seen from the reference point")
PATTERN = Rule(
    "pattern", "probability", "", 0.5, 1, "probability of misplacement, from all electrodes at once"
)
RULES = (HEIGHT, DISTANCE, ANGLE, PATTERN)


def rule_named(name: str) -> Rule:
    """A rule by its name or its column. "paper" is the height rule."""
    key = name.strip().lower()
    for rule in RULES:
        if key in (rule.name, rule.column) or (key == "paper" and rule is HEIGHT):
            return rule
    raise InputError(f"Unknown rule {name!r}. Use {', '.join(rule.name for rule in RULES)}.")


def rule_measures(offsets: Offsets, off_site: Floats) -> Floats:
    """(recordings, electrodes, RULES): what each rule thresholds. The height keeps its sign.

    `off_site` is the result of `off_site_probabilities`.
    """
    probability = off_either_way(off_site)
    return np.stack([offsets.height_mm, offsets.distance_mm, offsets.angle_deg, probability], -1)
