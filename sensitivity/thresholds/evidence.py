"""How often the verdicts are decided and right, by what is known of a subject's ribs."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.geometry.choices import Sex
from leadshift.geometry.torso.frame import Landmarks, RibSpaces
from leadshift.geometry.torso.standard_sites import place
from leadshift.sensitivity.placement.offsets import Sites

from .roc import Estimate, share_of

EVIDENCE = {"skin": "From the skin alone", "notch": "With the notch", "ct": "With a CT"}
SPACE_MM = 30.0  # beside the sternum
CT_SD_MM = 6.0  # of the level that a CT gives. A virtual subject has none, so this is assumed.

_SIZE_EDGES_MM = (0, 16, SPACE_MM, 45, 60, np.inf)


@dataclass(frozen=True, eq=False)
class KnownRibs:
    """What can be learnt of one subject: their sex, the `notch` (3,) and a CT's `fourth` (3,)."""

    sex: Sex | None
    notch: Floats
    fourth: Floats

    def sites(self, outline: Sites, evidence: str) -> Sites:
        """The standard sites by one of EVIDENCE. `outline` has those of the skin alone."""
        if evidence == "skin":
            return outline
        marks = Landmarks(self.notch)
        if evidence == "ct":
            marks = Landmarks(spaces=RibSpaces(self.fourth, CT_SD_MM))
        placement = place(outline.skin, landmarks=marks, sex=self.sex, body=outline.body)
        return Sites(outline.skin, outline.body, placement)


@dataclass(frozen=True)
class SizeScore:
    """The shares of the verdicts on so many `electrodes`, whose error was of this `size`."""

    size: str
    electrodes: int
    in_place: Estimate
    misplaced: Estimate
    undecided: Estimate


@dataclass(frozen=True)
class EvidenceScore:
    """For moves of SPACE_MM or more against none. The rates are among the `decided` verdicts."""

    sensitivity: Estimate
    specificity: Estimate
    decided: Estimate
    by_size: list[SizeScore]


def evidence_score(calls: Ints, errors_mm: Floats, subjects: Ints, groups: Ints) -> EvidenceScore:
    """`calls` are as `verdicts.calls` gives them. The first two are (frames, 6)."""
    called, cleared = calls > 0, calls < 0
    decided, moved, unmoved = called | cleared, errors_mm >= SPACE_MM, errors_mm == 0

    def share(marked: Bools, among: Bools) -> Estimate:
        frames = np.nonzero(among)[0]
        return share_of(marked[among], subjects[frames], groups[frames])

    def sizes() -> Iterator[tuple[str, Bools]]:
        yield "none", unmoved
        for low, high in pairwise(_SIZE_EDGES_MM):
            name = f"{low:g}–{high:g} mm" if high < np.inf else f"{low:g} mm or more"
            yield name, ~unmoved & (low <= errors_mm) & (errors_mm < high)

    return EvidenceScore(
        share(called, moved & decided),
        share(cleared, unmoved & decided),
        share(decided, moved | unmoved),
        [
            SizeScore(name, int(own.sum()), *(share(m, own) for m in (cleared, called, ~decided)))
            for name, own in sizes()
            if own.any()
        ],
    )
