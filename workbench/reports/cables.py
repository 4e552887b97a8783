"""The results of `check-ecg`: as JSON, a table and a page."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from leadshift.acquisition.cables.check import CableCheck, check_cables
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.common.tables import write_table
from leadshift.workbench.messages import to_json
from leadshift.workbench.storage.outputs import output_folder
from leadshift.workbench.storage.recordings import RecordingOutcome, each_recording, raise_failures

from .pages import Facts, Image, ReportSection, ReportTable, print_table, write_page

MAX_DRAWN = 20


def check_all(
    paths: Sequence[Path], options: TableOptions, output: Path | None
) -> list[RecordingOutcome[CableCheck]]:
    """Check each ECG and, given `output`, write the folder. Whole recordings are not kept."""
    outcomes = []
    with output_folder(output, "check-ecg") if output else nullcontext() as folder:
        for outcome in each_recording(paths, options, check_cables, "Checking"):
            if (check := outcome.result) and check.restored:
                if folder:
                    write_ecg(folder / _restored_file(outcome), check.restored)
                outcome = replace(outcome, result=replace(check, restored=None))
            outcomes.append(outcome)
        if folder:
            if not any(outcome.result for outcome in outcomes):
                raise_failures([outcome.error for outcome in outcomes])  # the earlier result stays
            _write(folder, outcomes)
    return outcomes


def as_json(outcome: RecordingOutcome[CableCheck], output: Path | None) -> dict[str, Any]:
    """An ECG that could not be checked has an `error`, and null for the rest."""
    check = outcome.result
    restored = output and check and check.restored_beat and output / _restored_file(outcome)
    return {
        "file": str(outcome.path),
        "swap": check and check.swap,
        "confidence": check and check.confidence,
        "alternatives": check and check.alternatives,
        "v1_v2_high": check and check.v1_v2_high,
        "evidence": check and check.evidence,
        "notes": check and check.notes,
        "restored": str(restored) if restored else None,
        "error": outcome.error,
    }


def print_checks(outcomes: Sequence[RecordingOutcome[CableCheck]]) -> None:
    if any(outcome.result for outcome in outcomes):
        table = _overview(outcomes)
        print_table(table.header, table.rows)
    for outcome in outcomes:
        if not (check := outcome.result):
            continue
        lines = [*(check.evidence if check.swap or len(outcomes) == 1 else ()), *check.notes]
        if lines:
            print(f"\n{outcome.name}: {_verdict(outcome)}", *lines, sep="\n  ")


def _restored_file(outcome: RecordingOutcome[CableCheck]) -> Path:
    return Path("restored", f"{outcome.name}.csv")


def _verdict(outcome: RecordingOutcome[CableCheck]) -> str:
    if not outcome.result:
        return "not checked"
    return f"{outcome.result.swap} exchanged" if outcome.result.swap else "no swap found"


def _percent(share: float | None) -> str:
    """Never 0 or 100: nothing here is certain."""
    if share is None:
        return "–"
    return ">99%" if share > 0.99 else "<1%" if share < 0.01 else f"{share:.0%}"


def _overview(outcomes: Sequence[RecordingOutcome[CableCheck]]) -> ReportTable:
    rows = []
    for outcome in outcomes:
        check, rest = outcome.result, ["–"] * 3
        if check:
            rival = next(iter(check.alternatives.items()), ("", 0))
            otherwise = f"{rival[0]} {_percent(rival[1])}" if rival[1] >= 0.01 else "–"
            rest = [_percent(check.confidence), otherwise, _percent(check.v1_v2_high)]
        rows.append([outcome.name, _verdict(outcome), *rest])
    return ReportTable(["ECG", "Cables", "Confidence", "Or else", "V1, V2 high"], rows)


def _write(folder: Path, outcomes: Sequence[RecordingOutcome[CableCheck]]) -> None:
    from .figures.cables import restored_figure
    from .figures.style import save_figure

    entries = [as_json(outcome, Path()) for outcome in outcomes]
    columns = ["file", "swap", "confidence", "v1_v2_high", "restored", "error"]
    rows = [[*(entry[c] for c in columns), " ".join(entry["notes"] or ())] for entry in entries]
    write_table(folder / "results.csv", [*columns, "notes"], rows)

    checks = [(outcome, outcome.result) for outcome in outcomes if outcome.result]
    swapped = [pair for pair in checks if pair[1].swap]
    counts = {"Checked": checks, "With a swap": swapped}
    facts = Facts([(label, str(len(group))) for label, group in counts.items()])
    sections = [ReportSection("Verdicts", [facts, _overview(outcomes)])]
    for outcome, check in (checks if len(checks) <= 5 else swapped)[:MAX_DRAWN]:
        figure = restored_figure(check.beat, check.restored_beat)
        image = save_figure(figure, folder / "figures" / f"{outcome.name}.png")
        title, lines = f"{outcome.name}: {_verdict(outcome)}", (*check.evidence, *check.notes)
        sections.append(ReportSection(title, [*lines, Image(image, "The median beat.")]))
    notes = [outcome.error for outcome in outcomes if outcome.error]
    if len(swapped) > MAX_DRAWN:
        notes.append(f"Only the first {MAX_DRAWN} swaps are drawn; restored/ has them all.")
    subtitle = "Exchanged cables and high V1 and V2, from the signals alone"
    write_page(folder / "report.html", "ECG check", sections, subtitle=subtitle, notes=notes)
    (folder / "summary.json").write_text(to_json(entries))
