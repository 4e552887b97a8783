"""Two visits compared: as JSON, as sentences and as a page."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.acquisition.beats.readings import WHOSE
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.acquisition.quality.flaws import listed, step_of
from leadshift.sensitivity.serial.comparison import ElectrodeMove, VisitComparison
from leadshift.sensitivity.serial.leftover import FLOORS, MEASURES
from leadshift.sensitivity.serial.readings import changed_readings
from leadshift.workbench.pages.blocks import (
    Image,
    ReportSection,
    ReportTable,
    in_words,
    number,
    write_json,
    write_page,
)
from leadshift.workbench.storage.folders import FORMAT_VERSION

CAVEAT = "This is a measurement for research, and never a diagnosis."
_Z_90 = 1.645
_CAPTIONS = {
    "moves": "The moves. Each shaded region holds the second site with a probability of 90%.",
    "recorded": "Both median beats, smoothed alike. The second's ST-T is stretched to the first's.",
    "corrected": "The second beat as the first's sites would have shown it. This is an estimate.",
    "leftover": "What is left over: that estimate less the first beat.",
}


def to_json(result: VisitComparison) -> dict[str, Any]:
    readings = changed_readings(result)
    leftover = zip(MEASURES.items(), result.measures, result.limits.each, strict=True)
    leads = zip(result.pair.leads, *result.differences_uv.round(1), strict=True)
    return {
        "format_version": FORMAT_VERSION,
        "verdict": result.verdict,
        "unexplained_score": round(result.unexplained_score, 4),
        "plain_score": round(result.plain_score, 4),
        "explained_share": round(result.explained_share, 3),
        "electrodes": {name: _move_json(move) for name, move in result.electrodes.items()},
        "limbs_moved": list(result.scanned.limbs),
        "cables": {
            "first": "+".join(result.first.swaps) or None,
            "second": "+".join(result.second.swaps) or None,
        },
        "leftover": {
            name: {"value": round(value, 1), "limit": round(limit, 1), "unit": measure.unit}
            for (name, measure), value, limit in leftover
        },
        "leads": {lead: {"rmse_uv": before, "left_uv": after} for lead, before, after in leads},
        "readings": readings and [asdict(one) for one in readings],
        "doubts": result.doubts,
        "caveat": CAVEAT,
        "notes": result.notes,
    }


def _move_json(move: ElectrodeMove) -> dict[str, Any]:
    lengths = "up_mm", "left_mm", "up_sd_mm", "left_sd_mm"
    rounded = {name: round(getattr(move, name), 1) for name in lengths}
    return rounded | {"moved": move.moved, "source": move.source}


def answer(result: VisitComparison) -> list[str]:
    """The verdict, and what it rests on."""
    verdicts = {
        "same": "Same: the ECGs differ no more than a normal one does from day to day, and no "
        "electrode is shown to have moved.",
        "placement": "Placement: the electrodes or cables changed, and what that leaves is no more "
        "than a normal ECG varies from day to day.",
        "unexplained": "Unexplained: the ECG changed by more than placement explains, "
        f"{_most(result)}.",
        "undecided": f"Undecided: no change is left over, but {listed(result.doubts, ', and ')}.",
    }
    score = f"The score of what is left over is {result.unexplained_score:.2f}, and its limit is 1."
    found = []
    if moved := [name for name, move in result.electrodes.items() if move.moved]:
        is_scanned = all(result.electrodes[name].source == "scan" for name in moved)
        found.append(
            f"{listed(moved)} {'moved' if is_scanned else 'probably moved'}. The moves account for "
            f"{result.explained_share:.0%} of the squared difference in the chest leads."
        )
    if result.scanned.limbs:
        found.append(f"{listed(list(result.scanned.limbs))} went to another site.")
    for which, visit in ("first", result.first), ("second", result.second):
        if visit.swaps:
            found.append(
                f"The cables {listed(visit.swaps)} were exchanged at the {which} visit. That is "
                "undone here."
            )
    if result.verdict == "unexplained" and any(
        one.source == "ecg" for one in result.electrodes.values()
    ):
        found.append(
            "A changed heart can mimic a move, so do not rely on the moves from these ECGs."
        )
    return [f"{verdicts[result.verdict]} {score}", " ".join([*found, CAVEAT])]


def _most(result: VisitComparison) -> str:
    shares = (result.measures + FLOORS) / (result.limits.each + FLOORS)
    titles = [measure.title for measure in MEASURES.values()]
    over = [titles[i] for i in np.argsort(-shares)[:3] if shares[i] > 1]
    return f"above all in: {'; '.join(over)}" if over else "though by no one measure alone"


def moves_table(result: VisitComparison) -> ReportTable:
    rows = [
        [
            name,
            in_words(move.up_mm, "up", "down"),
            f"±{_Z_90 * move.up_sd_mm:.0f}",
            in_words(move.left_mm, "left", "right"),
            f"±{_Z_90 * move.left_sd_mm:.0f}",
            ("yes" if move.source == "scan" else "probably") if move.moved else "no evidence",
            "the scans" if move.source == "scan" else "the ECGs (estimate)",
        ]
        for name, move in result.electrodes.items()
    ]
    header = ["Electrode", "Vertically", "90%", "Sideways", "90%", "Moved", "From"]
    caption = (
        "From the first visit to the second, along the skin. The ECGs may show that an electrode "
        "has moved, and yet leave open which way."
    )
    return ReportTable(header, rows, caption)


def write(folder: Path, result: VisitComparison) -> None:
    """Write corrected.csv, figures/*.png, report.html and summary.json."""
    # Matplotlib is slow to import.
    from leadshift.workbench.pages.figures.style import save_figure

    from .figures import drawings

    images = {}
    for name, draw in drawings(result).items():
        png = save_figure(draw(), folder / "figures" / f"{name}.png")
        images[name] = Image(png, _CAPTIONS[name], is_paper=name != "moves")
    sections = [
        ReportSection("Verdict", answer(result)),
        ReportSection("The moves", [images["moves"], moves_table(result)], basis="Estimated"),
        ReportSection("The ECGs", [images[name] for name in ("recorded", "corrected", "leftover")]),
        ReportSection("Readings", _readings(result), folded=True),
        ReportSection(
            "What is left over", [_leftover_table(result), _leads_table(result)], folded=True
        ),
    ]
    write_ecg(folder / "corrected.csv", result.corrected)
    write_page(
        folder / "report.html",
        "Two visits",
        sections,
        subtitle=f"{result.first.name}, and then {result.second.name}",
        notes=result.notes,
    )
    write_json(folder / "summary.json", to_json(result))


def _readings(result: VisitComparison) -> list[ReportTable | str]:
    readings = changed_readings(result)
    if not readings:
        return ["No reading changed." if readings == [] else "Readings need all twelve leads."]
    rows = [
        [
            one.title + (f", by {WHOSE[one.sex]} limits" if one.sex else ""),
            *("met" if is_met else "not met" for is_met in (one.first, one.second, one.corrected)),
        ]
        for one in readings
    ]
    header = ["Reading", "First", "Second", "Second at the first's sites (estimate)"]
    caption = "A reading that lies near its limit can change with no real change."
    if len({round(step_of(v.beat.ecg.times_ms), 1) for v in (result.first, result.second)}) > 1:
        caption += " The ECGs have unlike sampling rates, which can also change one."
    return [ReportTable(header, rows, caption)]


def _leftover_table(result: VisitComparison) -> ReportTable:
    rows = [
        [
            measure.title + f" ({measure.unit})" * bool(measure.unit),
            *((number(value), number(limit)) if measure.unit else ("yes" if value else "no", "")),
            "over" if value > limit else "",
        ]
        for measure, value, limit in zip(
            MEASURES.values(), result.measures, result.limits.each, strict=True
        )
    ]
    caption = (
        "The differences once the moves are allowed for. A wave's is a share of its own size. The "
        "score also passes 1 if many are high together."
    )
    return ReportTable(["Measure", "Difference", "Limit", ""], rows, caption)


def _leads_table(result: VisitComparison) -> ReportTable:
    before, after = ([*map(number, row)] for row in result.differences_uv)
    rows = [["As recorded", *before], ["After the moves (estimate)", *after]]
    caption = "The RMS difference from QRS onset to the end of T, in µV."
    return ReportTable(["Lead", *result.pair.leads], rows, caption)
