"""A corrected beat over the recorded one."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from leadshift.acquisition.ecg import with_limb_leads
from leadshift.sensitivity.personal.assessment import Assessment
from leadshift.workbench.commands.check_ecg.figures import restored_figure
from leadshift.workbench.commands.check_placement import figures as of_placement
from leadshift.workbench.pages.beat_figures import beat_drawings
from leadshift.workbench.pages.figures.ecg import paper_figure
from leadshift.workbench.pages.figures.scene import Picture
from leadshift.workbench.pages.figures.style import Drawings


def drawings(result: Assessment) -> Drawings:
    """Those of the findings, and then those of the personal map."""
    return finding_drawings(result) | beat_drawings(result.personal)


def finding_drawings(result: Assessment, picture: Picture | None = None) -> Drawings:
    """`picture` is of `chest_scene`, if that has been rendered."""
    found: Drawings = {}
    if result.placement:
        found |= of_placement.drawings(result.placement, picture)
    if result.cables and result.cables.restored_beat:
        found["cables"] = partial(restored_figure, result.cables.beat, result.cables.restored_beat)
    found["corrected"] = partial(corrected_figure, result)
    return found


def corrected_figure(result: Assessment) -> Figure:
    """The recorded median beat, and the estimate for the right sites where that differs."""
    personal, beat = result.body_map, result.personal.beat.ecg
    band = np.percentile(personal.ecg_draws(personal.electrodes), [5, 95], axis=0)
    was_swapped = result.cables and result.cables.restored
    labels = [
        "Recorded, with the cables put right" if was_swapped else "Recorded",
        "Corrected: an estimate, with its 90% band",
    ]
    if not (result.effect.shifts_mm or result.personal.estimated):
        labels.pop()
    remarks = dict.fromkeys(result.personal.estimated, "estimated")
    recorded = with_limb_leads(beat)
    return paper_figure(recorded, personal.waves, personal.ecg, labels, list(band), remarks)
