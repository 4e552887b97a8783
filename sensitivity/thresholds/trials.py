"""The raw measurements on virtual subjects. They depend on no threshold, so they can be cached."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.sensitivity.placement.rules import RULES

from .labelled_offsets import LEAST_GROUPS, POSITIONS, LabelledOffsets
from .misplaced_ecgs import MisplacedEcgs
from .placement_errors import ERRORS, RECORDINGS
from .population import Condition, Population
from .reading_trials import ReadingTrial
from .whole_chain import ScanTrial


@dataclass(frozen=True, eq=False)
class SubjectTrial:
    """One subject; or many, with a first axis before each shape."""

    group: Ints  # the same for those who share a beat or, with real ECGs, a torso
    errors_mm: Floats  # (RECORDINGS, 6): from the true sites
    shifts: Ints  # (RECORDINGS, 6): in spaces
    change_uv: Floats  # (scatters, RECORDINGS, 6)
    measures: Floats  # (cameras, scatters, RECORDINGS, 6, RULES and then POSITIONS)


@dataclass(frozen=True, eq=False)
class Trials:
    """`beats` and `torsos` count the distinct ones. `left_out` has ECGs' paths, and why.

    With real ECGs, `misplaced` says how to make each subject's whole recordings from their file.
    """

    subjects: SubjectTrial
    readings: ReadingTrial | None
    scans: ScanTrial | None
    beats: int
    torsos: int
    left_out: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = ()
    misplaced: Sequence[MisplacedEcgs] = ()

    @property
    def has_few_groups(self) -> bool:
        return len(np.unique(self.subjects.group)) < LEAST_GROUPS

    @property
    def groups(self) -> Ints:
        """(subjects,): what is taken to be independent."""
        return np.arange(len(self.subjects.group)) if self.has_few_groups else self.subjects.group

    def offsets(self, population: Population, condition: Condition) -> LabelledOffsets:
        """One row for each electrode of the recordings that are this condition's trial."""
        own, read = self.subjects, self.readings
        camera = population.cameras.index(condition.camera_mm)
        scatter = population.scatters.index(condition.scatter_mm)
        subjects, recordings, electrodes = (np.asarray(i) for i in np.indices(own.shifts.shape))

        def column(values: np.ndarray) -> np.ndarray:
            return values[:, ERRORS[condition.errors].recordings].ravel()

        measured = [column(one) for one in np.moveaxis(own.measures[:, camera, scatter], -1, 0)]
        return LabelledOffsets(
            column(self.groups[subjects]),
            column(subjects),
            column(subjects * RECORDINGS + recordings),
            column(electrodes),
            column(own.errors_mm > population.moved_mm),
            column(own.shifts),
            column(own.change_uv[:, scatter]),
            dict(zip(RULES, measured, strict=False)),
            column(read.changed_alone) if read else None,
            column(read.changed_together[subjects, recordings]) if read else None,
            virtual=True,
            sizes_mm=column(own.errors_mm),
            positions=dict(zip(POSITIONS, measured[len(RULES) :], strict=True)),
        )


def stacked[Trial: (SubjectTrial, ReadingTrial, ScanTrial)](trials: Sequence[Trial]) -> Trial:
    """Many trials as one, along a new first axis."""
    fields = zip(*(vars(trial).values() for trial in trials), strict=True)
    return type(trials[0])(*map(np.stack, fields))
