"""The settings of a study on virtual subjects."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from leadshift.common.errors import InputError
from leadshift.sensitivity.placement.check import MAX_CAMERA_MM

from .labelled_offsets import LEAST_GROUPS
from .placement_errors import CohortErrors

MAX_SUBJECTS, MAX_VALUES, MAX_SCATTER_MM = 5000, 6, 40.0


@dataclass(frozen=True)
class Condition:
    """One setting of the study. `errors` is a key of ERRORS."""

    errors: str
    camera_mm: float
    scatter_mm: float


@dataclass(frozen=True)
class Population:
    """`scatter_mm` are standard deviations of the ribs' level, and `camera_mm` of a coordinate.

    An electrode counts as moved when it lies over `moved_mm` from the subject's true site. The
    first `scans` subjects are also rendered and scanned. The everyday errors are a `cohort`'s, or
    else Wenger's.
    """

    subjects: int = 240
    camera_mm: Sequence[float] = (2.0, 5.0, 8.0)
    scatter_mm: Sequence[float] = (5.0, 10.0, 15.0, 20.0, 25.0)
    moved_mm: float = 16.0
    seed: int = 0
    scans: int = 0
    cohort: CohortErrors | None = None

    def __post_init__(self) -> None:
        if not LEAST_GROUPS <= self.subjects <= MAX_SUBJECTS:
            raise InputError(
                f"Give {LEAST_GROUPS} to {MAX_SUBJECTS} subjects, not {self.subjects}."
            )
        for name, values, most in (
            ("camera error", self.camera_mm, MAX_CAMERA_MM),
            ("scatter of the ribs", self.scatter_mm, MAX_SCATTER_MM),
        ):
            if not (1 <= len(values) <= MAX_VALUES and all(0 <= mm <= most for mm in values)):
                raise InputError(
                    f"Give 1 to {MAX_VALUES} values of the {name}, each from 0 to {most:g} mm, "
                    f"not {', '.join(f'{mm:g}' for mm in values) or 'none'}."
                )
        if not 0 <= self.moved_mm <= 30:
            raise InputError(
                f"A move of one space must count as one, so give 0 to 30 mm, not {self.moved_mm:g}."
            )
        if self.seed < 0:
            raise InputError(f"The seed is {self.seed}. Give 0 or more.")
        if not 0 <= self.scans <= MAX_SUBJECTS:
            raise InputError(f"Give 0 to {MAX_SUBJECTS} subjects to scan, not {self.scans}.")

    @property
    def kinds(self) -> tuple[str, str, str]:
        """The keys of ERRORS that are tried, in the order of their recordings."""
        return "one-space", "cohort" if self.cohort else "wenger", "unforeseen"

    @property
    def cameras(self) -> list[float]:
        return sorted(set(self.camera_mm))

    @property
    def scatters(self) -> list[float]:
        return sorted(set(self.scatter_mm))

    @property
    def middle(self) -> tuple[int, int]:
        """The places in `cameras` and `scatters` of the setting that a report leads with."""
        return len(self.cameras) // 2, len(self.scatters) // 2

    @property
    def conditions(self) -> list[Condition]:
        return [Condition(*one) for one in product(self.kinds, self.cameras, self.scatters)]

    @property
    def main_conditions(self) -> list[Condition]:
        camera, scatter = self.middle
        return [
            Condition(kind, self.cameras[camera], self.scatters[scatter]) for kind in self.kinds
        ]
