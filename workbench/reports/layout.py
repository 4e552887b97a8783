"""The results of `layout`: as JSON, tables and a page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import Any

from leadshift.acquisition.ecg import CHEST_LEADS, Ecg
from leadshift.acquisition.io.ecgs import Recording
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.acquisition.lags.layout import LeadLags, LeadLayout, lead_lags
from leadshift.common.tables import write_table
from leadshift.workbench.messages import to_json
from leadshift.workbench.storage.outputs import output_folder, require_ours
from leadshift.workbench.storage.recordings import RecordingOutcome, each_recording

from .pages import Image, ReportSection, ReportTable, print_table, write_page

MAX_DRAWN = 12


@dataclass(frozen=True, eq=False)
class Layouts:
    """`ecg` is kept only for those that will be drawn."""

    lags: LeadLags
    by_lag: LeadLayout
    by_angle: LeadLayout
    ecg: Ecg | None


def lay_out_all(
    paths: Sequence[Path], options: TableOptions, output: Path | None
) -> list[RecordingOutcome[Layouts]]:
    """Lay out each ECG and, given `output`, write the folder."""
    if output:
        require_ours(output, "layout")
    outcomes, good = [], 0
    for outcome in each_recording(paths, options, _lay_out, "Laying out"):
        if outcome.result and (good := good + 1) > MAX_DRAWN:
            outcome = replace(outcome, result=replace(outcome.result, ecg=None))
        outcomes.append(outcome)
    if output and good:
        with output_folder(output, "layout") as folder:
            _write(folder, outcomes)
    return outcomes


def as_json(outcome: RecordingOutcome[Layouts]) -> dict[str, Any]:
    def described(layout: LeadLayout) -> dict[str, Any]:
        points = dict(zip(CHEST_LEADS, layout.points.round(3), strict=True))
        return {"points": points, "chain": layout.chain, "stress": layout.stress}

    entry = {"file": str(outcome.path), "error": outcome.error}
    if not (found := outcome.result):
        return entry
    return entry | {
        "leads": CHEST_LEADS,
        "lags_ms": found.lags.lags_ms.round(6) + 0.0,
        "angles_deg": found.lags.angles_deg.round(3),
        "lag_layout": described(found.by_lag),
        "angle_layout": described(found.by_angle),
    }


def print_layouts(outcomes: Sequence[RecordingOutcome[Layouts]]) -> None:
    results = [outcome.result for outcome in outcomes if outcome.result]
    tables = [_lag_table(results[0].lags)] if len(results) == 1 else []
    for table in [*tables, _overview(outcomes)] if results else ():
        print(table.caption)
        print_table(table.header, table.rows)


def _lay_out(recording: Recording) -> Layouts:
    recording.require(CHEST_LEADS)
    lags = lead_lags(recording.ecg)
    return Layouts(lags, lags.lag_layout(), lags.angle_layout(), recording.ecg)


def _lag_table(lags: LeadLags) -> ReportTable:
    rows = [
        [lead, *(f"{lag + 0.0:.3g}" for lag in row)]
        for lead, row in zip(CHEST_LEADS, lags.lags_ms, strict=True)
    ]
    return ReportTable(
        ["Lead", *CHEST_LEADS], rows, "Lag in ms of each row's lead behind each column's"
    )


def _overview(outcomes: Sequence[RecordingOutcome[Layouts]]) -> ReportTable:
    rows = [
        [o.name, " ".join(o.result.by_lag.chain), " ".join(o.result.by_angle.chain)]
        for o in outcomes
        if o.result
    ]
    caption = "The leads along the shortest path through each layout"
    return ReportTable(["ECG", "From lags (the paper)", "From angles"], rows, caption)


def _write(folder: Path, outcomes: Sequence[RecordingOutcome[Layouts]]) -> None:
    from .figures.lags import correlogram_figure, layouts_figure, phase_figure
    from .figures.style import save_figure

    rows = [
        [o.path, CHEST_LEADS[a], CHEST_LEADS[b], lags.lags_ms[a, b], lags.angles_deg[a, b]]
        for o in outcomes
        if o.result and (lags := o.result.lags)
        for a, b in combinations(range(6), 2)
    ]
    write_table(folder / "lags.csv", ["file", "lead", "other", "lag_ms", "angle_deg"], rows)
    drawn = {o.name: o.result for o in outcomes if o.result and o.result.ecg}
    by_lag = layouts_figure({name: found.by_lag for name, found in drawn.items()}, "ms")
    by_angle = layouts_figure({name: found.by_angle for name, found in drawn.items()}, "degrees")
    layouts = (
        Image(
            save_figure(by_lag, folder / "lag_layout.png"),
            "The paper's layout: distances follow the lags. AHA colours.",
        ),
        Image(
            save_figure(by_angle, folder / "angle_layout.png"),
            "Distances follow the angles between the leads' signals.",
        ),
    )
    sections = [ReportSection("Layouts", [_overview(outcomes), *layouts])]
    for name, found in drawn.items():
        assert found.ecg
        phases = save_figure(phase_figure(found.ecg), folder / f"{name}_phases.png")
        peaks = save_figure(correlogram_figure(found.lags), folder / f"{name}_correlograms.png")
        images = (
            Image(phases, "Phase plots: each row's lead against each column's."),
            Image(peaks, "Correlograms, each scaled to its own peak. The dot marks the lag."),
        )
        sections.append(ReportSection(name, [_lag_table(found.lags), *images]))
    notes = [outcome.error for outcome in outcomes if outcome.error]
    if len(drawn) + len(notes) < len(outcomes):
        notes.append(f"Only the first {MAX_DRAWN} ECGs are drawn; lags.csv has them all.")
    subtitle = "The chest leads' geometry from their signals, after Wissner-Gross and others (2020)"
    write_page(folder / "report.html", "Lead layout", sections, subtitle=subtitle, notes=notes)
    (folder / "summary.json").write_text(to_json([as_json(o) for o in outcomes]))
