"""The cases of a sweep that differ from another only in their posture or breath."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd

from leadshift.geometry.organs.motions import Motion
from leadshift.sensitivity.postures import state_changes
from leadshift.workbench.config.idle import OF_THE_STATE
from leadshift.workbench.storage.folders import read_summary
from leadshift.workbench.storage.runs import stored_map

from .outcomes import Row

_MOST_FINDINGS = 8


def state_table(rows: Sequence[Row], notes: list[str]) -> pd.DataFrame | None:
    """A row for each lead of each such case, against the one that is supine and breathed out."""
    if not any(key in rows[0].parameters for key in OF_THE_STATE):
        return None
    bodies: dict[str, list[tuple[Motion, Row]]] = {}
    for row in (row for row in rows if row.folder):
        rest = {key: value for key, value in row.parameters.items() if key not in OF_THE_STATE}
        bodies.setdefault(repr(rest), []).append((_motion(row), row))
    lines = []
    for states in bodies.values():
        supine = next((row for motion, row in states if motion.is_still), None)
        posed = [(motion, row) for motion, row in states if not motion.is_still]
        if not (supine and posed):
            continue
        folders = [row.folder for row in (supine, *(row for _, row in posed)) if row.folder]
        if not all((folder / "potentials.h5").is_file() for folder in folders):
            notes.append('To learn what each state is worth in mm, set sweep.keep = "all".')
            return None
        first, *others = map(stored_map, folders)
        for (motion, row), changes in zip(posed, state_changes(first, others), strict=True):
            names = {"case": row.name, "against": supine.name}
            lines += [names | asdict(motion) | asdict(change) for change in changes]
    if not lines:
        notes.append(
            "To learn what each state is worth in mm, add a case that is supine and breathed out, "
            "and otherwise the same."
        )
    return pd.DataFrame(lines).round(3) if lines else None


def state_findings(table: pd.DataFrame) -> list[str]:
    """A sentence for each state, of the lead that it changes most."""
    findings = []
    for state, own in list(by_state(table).items())[:_MOST_FINDINGS]:
        lead = own["rmse_uv"].idxmax()
        uv, mm = own.loc[lead, "rmse_uv"], own.loc[lead, "worth_mm"]
        worth = "more than any move" if pd.isna(mm) else f"as much as a move of {mm:.0f} mm"
        findings.append(f"{state}: {lead} changes most, by {uv:.0f} µV, which is {worth}.")
    return findings


def by_state(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each state by its title, each lead's medians over the bodies."""
    measures = ["rmse_uv", "worth_mm", "qrs_ratio", "axis_change_deg"]
    titles = table["posture"].str.capitalize().str.replace("-", " ") + table["breath"].map(
        lambda breath: f", {breath:.0%} of a breath" if breath else ""
    )
    return {
        str(title): own.groupby("lead", sort=False)[measures].median()
        for title, own in table.groupby(titles, sort=False)
    }


def _motion(row: Row) -> Motion:
    assert row.folder
    return Motion(**read_summary(row.folder)["state"])
