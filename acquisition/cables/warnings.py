"""Warnings about swapped cables, for commands that use an ECG without correcting it."""

from leadshift.acquisition.quality.recording import Recording
from leadshift.common.errors import InputError

from .check import CableCheck, check_cables


def cable_verdict(
    recording: Recording, *, restore: bool = False
) -> tuple[CableCheck | None, list[str]]:
    """The check of the cables, if one can be made, and what to tell the user.

    A swap is not undone: the check can be wrong, and the electrodes' positions may allow for it.
    """
    try:
        cables = check_cables(recording, restore=restore)
    except InputError as error:
        return None, [f"Swapped cables would go unnoticed: {error}"]
    if cables.swap is None:
        return cables, []
    found = f"{cables.swap}{cables.when}, with probability {cables.confidence:.3f}"
    if not cables.decided:
        return cables, [
            f"The cables may be swapped ({found}), but that is undecided. If they are, this result "
            "is wrong: `leadshift check-ecg` shows the evidence."
        ]
    mend = "use the restored ECG that `leadshift check-ecg -o DIR` writes"
    return cables, [
        f"The cables seem swapped: {found}. If they are, this result is wrong: "
        f"{mend if cables.restored_beat else 'record again'}."
    ]
