"""The results of `check-ecg`: as JSON, a table and a page."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from leadshift.acquisition.cables.check import CableCheck
from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.common.messages import say, say_written
from leadshift.common.tables import write_table
from leadshift.workbench.pages.blocks import (
    Facts,
    Image,
    Points,
    ReportSection,
    ReportTable,
    write_json,
    write_page,
)
from leadshift.workbench.storage.recordings import RecordingOutcome, raise_failures

MAX_DRAWN = 20


def to_json(outcomes: Sequence[RecordingOutcome[CableCheck]]) -> list[dict[str, Any]]:
    return [_entry(outcome, outcome.folder) for outcome in outcomes]


def sections(outcomes: Sequence[RecordingOutcome[CableCheck]]) -> list[ReportSection]:
    checks = [(outcome, outcome.result) for outcome in outcomes if outcome.result]
    details = [
        ReportSection(f"{outcome.name}: {_verdict(outcome)}", [Points(check.evidence)])
        for outcome, check in checks
        if check.evidence and (check.swap or len(outcomes) == 1)
    ]
    return [ReportSection("", _overview(outcomes)), *details] if checks else []


def conclude(outcomes: Sequence[RecordingOutcome[CableCheck]], output: Path | None) -> None:
    say_written(output)
    if not output and any(outcome.result and outcome.result.restored_beat for outcome in outcomes):
        say("Add -o DIR to get the restored ECG.")
    raise_failures([outcome.error for outcome in outcomes])


def _entry(outcome: RecordingOutcome[CableCheck], output: Path | None) -> dict[str, Any]:
    """An ECG that could not be checked has an `error`, is undecided, and has nulls."""
    check = outcome.result
    restored = output and check and check.restored_beat and output / restored_file(outcome)
    return {
        "file": str(outcome.path),
        "swap": check and check.swap,
        "decided": bool(check and check.decided),
        "confidence": check and check.confidence,
        "alternatives": check and check.alternatives,
        "high_v1_v2_signs": check and check.high_v1_v2_signs,
        "start_ms": check and check.start_ms,
        "stretches": check and [asdict(stretch) for stretch in check.stretches],
        "unchecked": check and check.unchecked,
        "evidence": check and check.evidence,
        "notes": check and check.notes,
        "restored": str(restored) if restored else None,
        "error": outcome.error,
    }


def restored_file(outcome: RecordingOutcome[CableCheck]) -> Path:
    return Path("restored", f"{outcome.name}.csv")


def _verdict(outcome: RecordingOutcome[CableCheck]) -> str:
    if not (check := outcome.result):
        return "not checked"
    if not check.decided:
        return f"undecided (likeliest: {check.swap or 'no swap'}{check.when})"
    if check.swap:
        return f"{check.swap} exchanged{check.when}"
    if len(check.unchecked) == len(CHEST_LEADS):
        return "no swap found in the limb cables"
    return "no swap found" + f" ({', '.join(check.unchecked)} unchecked)" * bool(check.unchecked)


def _percent(share: float) -> str:
    """Never 0 or 100: nothing here is certain."""
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


def _overview(outcomes: Sequence[RecordingOutcome[CableCheck]]) -> list[ReportTable | str]:
    rows, signs = [], []
    for outcome in outcomes:
        check, rest = outcome.result, ["–"] * 2
        if check:
            rival = next(iter(check.alternatives.items()), ("", 0))
            otherwise = f"{rival[0]} {_percent(rival[1])}" if rival[1] >= 0.01 else "–"
            rest = [_percent(check.confidence), otherwise]
            if check.high_v1_v2_signs:
                signs.append(
                    f"{outcome.name} has signs of high V1 and V2, which also occur with "
                    f"well-placed electrodes: {'; '.join(check.high_v1_v2_signs)}."
                )
        rows.append([outcome.name, _verdict(outcome), *rest])
    return [ReportTable(["ECG", "Cables", "Confidence", "Or else"], rows), *signs]


def write(folder: Path, outcomes: Sequence[RecordingOutcome[CableCheck]]) -> None:
    from leadshift.workbench.pages.figures.style import save_figure

    from .figures import restored_figure

    entries = [_entry(outcome, Path()) for outcome in outcomes]
    columns = ["file", "swap", "confidence", "restored", "error", "notes", "decided", "start_ms"]
    cells = [entry | {"notes": " ".join(entry["notes"] or ())} for entry in entries]
    write_table(folder / "results.csv", columns, [[row[c] for c in columns] for row in cells])

    checks = [(outcome, outcome.result) for outcome in outcomes if outcome.result]
    swapped = [pair for pair in checks if pair[1].swap]
    counts = {
        "Checked": checks,
        "With a swap": [pair for pair in swapped if pair[1].decided],
        "Undecided": [pair for pair in checks if not pair[1].decided],
    }
    facts = Facts([(label, str(len(group))) for label, group in counts.items()])
    parts = [ReportSection("Verdicts", [*[facts] * (len(outcomes) > 1), *_overview(outcomes)])]
    for outcome, check in (checks if len(checks) <= 5 else swapped)[:MAX_DRAWN]:
        figure = restored_figure(check.beat, check.restored_beat)
        image = save_figure(figure, folder / "figures" / f"{outcome.name}.png")
        title, lines = f"{outcome.name}: {_verdict(outcome)}", (*check.evidence, *check.notes)
        parts.append(
            ReportSection(title, [*lines, Image(image, "The median beat.", is_paper=True)])
        )
    notes = [outcome.error for outcome in outcomes if outcome.error]
    if len(swapped) > MAX_DRAWN:
        notes.append(f"Only the first {MAX_DRAWN} swaps are drawn; results.csv has them all.")
    subtitle = "Exchanged cables and signs of high V1 and V2, from the signals alone"
    write_page(folder / "report.html", "ECG check", parts, subtitle=subtitle, notes=notes)
    write_json(folder / "summary.json", entries)
