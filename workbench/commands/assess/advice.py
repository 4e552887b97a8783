"""What a technician should do about an assessment."""

from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.common.words import and_list
from leadshift.sensitivity.personal.assessment import Assessment
from leadshift.workbench.commands.check_placement.report import moves


def what_to_do(result: Assessment) -> tuple[str, list[str]]:
    """Whether to record again, and the steps to take first."""
    cables, placement = result.cables, result.placement
    steps = _for_faults(result)
    if cables and cables.decided and cables.swap:
        steps.append(f"Put the cables right: {cables.swap} are exchanged.")
    steps += moves(placement) if placement else []
    checks = []
    if result.undecided:
        checks.append(f"Check the place of {and_list(result.undecided)} by touch.")
    if unseen := [name for name in result.not_measured if name in CHEST_LEADS]:
        checks.append(f"Check the place of {and_list(unseen)}, which nothing measured.")
    if not (cables and cables.decided):
        checks.append("Check that each cable is on its own electrode.")
    if steps:
        return "Record again, after these steps", steps + checks
    if checks:
        return "No sure fault was found, but check these before you rely on the ECG", checks
    return "The chest electrodes and the cables are right, so there is no need to record again", []


def _for_faults(result: Assessment) -> list[str]:
    chest = {lead: why for lead, why in result.faults.items() if lead in CHEST_LEADS}
    steps = [f"Reattach {lead}. Its lead is of no use ({why})." for lead, why in chest.items()]
    # A file may leave out limb leads that follow from the others.
    if limbs := [a for a, why in result.faults.items() if a not in chest and why != "missing"]:
        steps.append(f"Check the limb electrodes. There is a fault in {and_list(limbs)}.")
    return steps
