"""The results of `layout`: as JSON, tables and a page."""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.acquisition.lags.layout import Layouts, LeadLags, LeadLayout
from leadshift.common.messages import say, say_written
from leadshift.common.tables import write_table
from leadshift.workbench.pages.blocks import (
    Image,
    ReportSection,
    ReportTable,
    write_json,
    write_page,
)
from leadshift.workbench.storage.recordings import RecordingOutcome, raise_failures

MAX_DRAWN = 12


def to_json(outcomes: Sequence[RecordingOutcome[Layouts]]) -> list[dict[str, Any]]:
    return [_entry(outcome) for outcome in outcomes]


def sections(outcomes: Sequence[RecordingOutcome[Layouts]]) -> list[ReportSection]:
    results = [outcome.result for outcome in outcomes if outcome.result]
    tables = _pair_tables(results[0]) if len(results) == 1 else []
    return [ReportSection("", [_overview(outcomes), *tables])] if results else []


def _entry(outcome: RecordingOutcome[Layouts]) -> dict[str, Any]:
    def described(layout: LeadLayout) -> dict[str, Any]:
        points = dict(zip(CHEST_LEADS, layout.points.round(3), strict=True))
        return {"points": points, "chain": layout.chain, "stress": layout.stress}

    entry = {"file": str(outcome.path), "error": outcome.error}
    if not (found := outcome.result):
        return entry
    return entry | {
        "leads": CHEST_LEADS,
        "lags_ms": found.lags_ms.round(6) + 0.0,
        "angles_deg": found.angles_deg.round(3),
        "lag_layout": described(found.by_lag),
        "angle_layout": described(found.by_angle),
    }


def _pair_tables(found: LeadLags) -> list[ReportTable]:
    return [
        ReportTable(
            ["Lead", *CHEST_LEADS],
            [
                [lead, *(f"{value + 0.0:.3g}" for value in row)]
                for lead, row in zip(CHEST_LEADS, pairs, strict=True)
            ],
            caption,
        )
        for pairs, caption in (
            (found.angles_deg.round(), "Angle in degrees between the leads' signals"),
            (found.lags_ms, "Lag in ms of each row's lead behind each column's"),
        )
    ]


def _overview(outcomes: Sequence[RecordingOutcome[Layouts]]) -> ReportTable:
    rows = [
        [o.name, " ".join(o.result.by_angle.chain), " ".join(o.result.by_lag.chain)]
        for o in outcomes
        if o.result
    ]
    caption = (
        "The leads along the shortest path through each layout. In real ECGs it runs from V1 to V6 "
        "for 85% with angles, and only 23% with lags, so another order is no sign of a swap."
    )
    return ReportTable(["ECG", "From angles", "From lags (the paper)"], rows, caption)


def write(folder: Path, outcomes: Sequence[RecordingOutcome[Layouts]]) -> None:
    from leadshift.workbench.pages.figures.style import save_figure

    from .figures import correlogram_figure, layouts_figure, phase_figure

    rows = [
        [o.path, CHEST_LEADS[a], CHEST_LEADS[b], lags.lags_ms[a, b], lags.angles_deg[a, b]]
        for o in outcomes
        if (lags := o.result)
        for a, b in combinations(range(6), 2)
    ]
    write_table(folder / "lags.csv", ["file", "lead", "other", "lag_ms", "angle_deg"], rows)
    drawn = {o.name: o.result for o in outcomes if o.result and o.result.ecg}
    by_lag = layouts_figure({name: found.by_lag for name, found in drawn.items()}, "ms")
    by_angle = layouts_figure({name: found.by_angle for name, found in drawn.items()}, "degrees")
    layouts = (
        Image(
            save_figure(by_angle, folder / "angle_layout.png"),
            "Distances follow the angles between the leads' signals. AHA colours.",
        ),
        Image(
            save_figure(by_lag, folder / "lag_layout.png"),
            "The paper's layout: distances follow the lags.",
        ),
    )
    parts = [ReportSection("Layouts", [_overview(outcomes), *layouts])]
    for name, found in drawn.items():
        assert found.ecg
        phases = save_figure(phase_figure(found.ecg), folder / f"{name}_phases.png")
        peaks = save_figure(correlogram_figure(found), folder / f"{name}_correlograms.png")
        images = (
            Image(phases, "Phase plots: each row's lead against each column's."),
            Image(peaks, "Correlograms, each scaled to its own peak. The dot marks the lag."),
        )
        parts.append(ReportSection(name, [*_pair_tables(found), *images], folded=True))
    notes = [outcome.error for outcome in outcomes if outcome.error]
    if len(drawn) + len(notes) < len(outcomes):
        notes.append(f"Only the first {MAX_DRAWN} ECGs are drawn; lags.csv has them all.")
    subtitle = "The chest leads' geometry from their signals, after Wissner-Gross and others (2020)"
    write_page(folder / "report.html", "Lead layout", parts, subtitle=subtitle, notes=notes)
    write_json(folder / "summary.json", to_json(outcomes))


def conclude(outcomes: Sequence[RecordingOutcome[Layouts]], output: Path | None) -> None:
    if any(outcome.result for outcome in outcomes):
        say_written(output)
        if not output:
            say("Add -o DIR for the figures.")
    raise_failures([outcome.error for outcome in outcomes])
