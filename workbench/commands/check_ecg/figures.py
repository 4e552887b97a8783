"""A median beat as it was recorded, and with its cables put right."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from leadshift.acquisition.cables.check import CableCheck
from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg
from leadshift.workbench.pages.figures.ecg import paper_figure
from leadshift.workbench.pages.figures.style import Drawings


def drawings(check: CableCheck) -> Drawings:
    return {"cables": partial(restored_figure, check.beat, check.restored_beat)}


def restored_figure(beat: Ecg, restored: Ecg | None) -> Figure:
    labels = ["Recorded", "With the cables put right"] if restored else ["Recorded"]
    blank = np.full(len(beat.times_ms), np.nan)
    whole = [(restored or beat)[a] if a in beat.leads else blank for a in TWELVE_LEADS]
    remarks = {lead: "unusable" for lead in TWELVE_LEADS if lead not in beat.leads}
    over = Ecg(beat.times_ms, TWELVE_LEADS, np.column_stack(whole))
    return paper_figure(beat, None, over, labels, remarks=remarks)
