"""A threshold study as words and tables, as JSON, and as a folder of results."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, astuple, fields
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.common.tables import write_table
from leadshift.sensitivity.placement.pattern_rule import CAMERA_MM
from leadshift.sensitivity.placement.rules import RULES
from leadshift.sensitivity.thresholds.labelled_offsets import write_labelled_offsets
from leadshift.sensitivity.thresholds.placement_errors import ERRORS
from leadshift.sensitivity.thresholds.population import Condition
from leadshift.sensitivity.thresholds.results import ThresholdStudy
from leadshift.sensitivity.thresholds.roc import Estimate, roc_curve
from leadshift.sensitivity.thresholds.study import Performance, Significance, all_cases
from leadshift.workbench.pages.blocks import (
    Facts,
    Image,
    Points,
    ReportSection,
    ReportTable,
    folded,
    marked,
    write_json,
    write_page,
)
from leadshift.workbench.storage.folders import FORMAT_VERSION
from leadshift.workbench.storage.provenance import versions

from . import readings as of_readings
from .answer import answer, assumed, measured, subject_counts
from .tables import (
    assumption_tables,
    breakdown_tables,
    chain_section,
    electrode_tables,
    main_tables,
    significance_section,
)

_CONDITION = [field.name for field in fields(Condition)]
_CURVE_POINTS = 200
_WHAT_IF = (
    "This is a what-if analysis on virtual subjects. It validates no threshold: that takes "
    "labelled measurements of people. Its intervals leave out that an assumption may be wrong."
)


def to_json(study: ThresholdStudy) -> dict[str, Any]:
    """The main conditions' results. thresholds.csv has those of all."""
    subjects, choosers = subject_counts(study)
    return {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "answer": answer(study),
        "measured": measured(study),
        "assumed": assumed(study),
        "evidence": "what-if" if study.is_what_if else "measured",
        "assumptions": _assumptions(study),
        "subjects": subjects,
        "choosing_subjects": choosers,
        "scoring_subjects": subjects - choosers,
        "distinct_beats": study.beats,
        "distinct_torsos": study.torsos,
        "population": study.population and asdict(study.population),
        "change_uv": study.criteria.change_uv,
        "specificity": study.criteria.specificity,
        "seed": study.criteria.seed,
        "own": {name: _own_json(result) for name, result in study.own.items()},
        "results": _entries(study, study.results),
        "strata": _entries(study, study.strata),
        "comparisons": _entries(study, study.comparisons),
        "significance": [asdict(test) for test in study.significance],
        "readings": study.readings and of_readings.to_json(study.readings, study.left_out),
        "chain": study.chain and asdict(study.chain),
        "notes": study.notes,
    }


def _entries(study: ThresholdStudy, found: Mapping[Condition | None, Any]) -> list[dict[str, Any]]:
    return [
        dict(zip(_CONDITION, _cells(condition), strict=True)) | asdict(one)
        for condition in study.main
        for one in found[condition]
    ]


def _own_json(result: Performance) -> dict[str, Any]:
    chosen = result.scores[0]
    figures = {
        "auc": result.auc,
        "test_auc": result.test_auc or Estimate(),
        "sensitivity": chosen.sensitivity,
        "specificity": chosen.specificity,
    }
    entry: dict[str, Any] = {
        "unit": result.unit,
        "origin": chosen.origin,
        "threshold": chosen.threshold,
        "given": [asdict(score) for score in result.scores if score.origin == "given"],
    }
    for name, one in figures.items():
        entry |= {name: one.value, f"{name}_interval": [one.low, one.high]}
    return entry


def write(folder: Path, study: ThresholdStudy, name: str) -> None:
    """Write report.html, summary.json, the tables and the figures."""
    from leadshift.workbench.pages.figures.style import save_figure  # Matplotlib is slow to import

    from .figures import drawings

    images = {
        key: save_figure(draw(), folder / "figures" / f"{key}.png")
        for key, draw in drawings(study).items()
    }
    parts = [_rules(), *_overview(study)]
    if study.readings and (first := next(iter(study.main))):
        parts += of_readings.write(folder, study.readings, first.camera_mm, images)
    if study.left_out:
        write_table(folder / "left-out.csv", ["path", "reason"], study.left_out)
    parts += [chain_section(study.chain)] if study.chain else []
    for condition, rows in study.main.items():
        kind = condition.errors if condition else "measured"
        picture = images[f"roc-{kind}"]
        who = "All subjects" if rows.in_training is None else "The test subjects"
        marks = "A square is a threshold that you gave. " * bool(study.criteria.given)
        curves = Image(picture, f"{who}. {marks}A dot is a chosen threshold's held-out score.")
        main = main_tables(study, condition)
        details = *breakdown_tables(study, condition), *electrode_tables(study, condition)
        parts.append(ReportSection(_title(condition), [*main, curves, *details]))
        if condition:
            write_labelled_offsets(folder / f"measurements-{kind}.csv", rows)
    if "scatter" in images:
        picture = images["scatter"]
        caption = "Per electrode. Bands are 95% intervals at the middle camera error."
        blocks: list[Image | ReportTable] = [Image(picture, caption), *assumption_tables(study)]
        parts.append(ReportSection("How much the assumptions matter", blocks))
    if study.significance:
        header = [field.name for field in fields(Significance)]
        write_table(folder / "significance.csv", header, map(astuple, study.significance))
    parts += _tests(study)
    title = "Placement thresholds" + ": a what-if analysis" * study.is_what_if
    page = folder / "report.html"
    parts = marked([*sections(study), *folded(parts)], "What-if" * study.is_what_if)
    write_page(page, title, parts, subtitle=name, notes=study.notes)
    header = [*_CONDITION, "truth", "unit", "rule"]
    ends = ["", "_low", "_high"]
    scores = ["positives", "negatives", *(f"auc{end}" for end in ends), "origin", "threshold"]
    scores += [rate + end for rate, end in product(("sensitivity", "specificity"), ends)]
    scores += [f"test_auc{end}" for end in ends]
    write_table(folder / "thresholds.csv", header + scores, _score_rows(study))
    curve = ["threshold", "sensitivity", "specificity"]
    write_table(folder / "roc.csv", header + curve, _curve_rows(study))
    write_json(folder / "summary.json", to_json(study))


def sections(study: ThresholdStudy) -> list[ReportSection]:
    """All that the terminal shows, and what the report opens with."""
    basis = Points([f"Measured: {measured(study)}", f"Assumed: {assumed(study)}"])
    return [ReportSection("The answer", [*answer(study), basis])]


def _rules() -> ReportSection:
    meanings = [f"The {rule.name} rule measures the {rule.description}." for rule in RULES]
    terms = (
        "A rule calls an electrode misplaced when its measure exceeds a threshold. Sensitivity is "
        "the share of the misplaced that it calls so, and specificity the share of the others that "
        "it passes. The AUC sums up all thresholds: 1 is perfect, and 0.5 is chance."
    )
    return ReportSection("The rules", [terms, Points(meanings)])


def _tests(study: ThresholdStudy) -> list[ReportSection]:
    """Only of measurements: on virtual subjects the shift is planted, and the test cannot fail."""
    is_evidence = study.significance and not study.is_what_if
    return [significance_section(study.significance)] if is_evidence else []


def _overview(study: ThresholdStudy) -> list[ReportSection]:
    (subjects, choosers), criteria = subject_counts(study), study.criteria
    facts = [("Subjects", f"{subjects:,}")]
    aim = "has the largest sensitivity plus specificity"
    if criteria.specificity:
        aim = f"is the lowest with a specificity of {100 * criteria.specificity:g}%"
    rows = study.main[study.leading]
    others = "all" if rows.in_training is None else "only those, whom the table marks as test"
    points = [
        f"A chosen threshold {aim} on {choosers:,} subjects, and is scored on the other "
        f"{subjects - choosers:,}. AUCs and other thresholds use {others}. Brackets are 95% "
        "intervals."
    ]
    if rows.change_uv is not None:
        points.append(f"A lead has changed when its RMSE exceeds {criteria.change_uv:g} µV.")
    elif rows.reading_changed is None:
        points.append("There is no change_uv column, so the only truth is whether it was moved.")
    if rows.electrodes is not None:
        points.append("A recording is as bad as its worst electrode.")
    if not study.is_what_if:
        points.append(
            "A threshold is recommended only if the AUC's interval lies above 0.5, and its "
            "sensitivity and specificity on the other subjects add up to more than 100%."
        )
        return [ReportSection("The study", [Facts(facts), Points(points)])]
    if not study.population:
        return [ReportSection("The study", [Facts(facts), _WHAT_IF, Points(points)])]
    beats = "Real ECGs" if study.readings else "Distinct beats"
    facts += [(beats, f"{study.beats:,}"), ("Distinct torsos", f"{study.torsos:,}")]
    points.append(
        f"An electrode was moved if it lies over {study.population.moved_mm:g} mm from the "
        "subject's true site."
    )
    if study.readings:
        points.append(
            "An electrode changed a reading if its error alone would. A recording did if all its "
            "errors together do."
        )
    return [
        ReportSection("The study", [Facts(facts), _WHAT_IF, Points(points)]),
        ReportSection("What follows from assumptions", [Points(_assumptions(study))]),
    ]


def _assumptions(study: ThresholdStudy) -> list[str]:
    if not (main := next(iter(study.main))):
        return []
    found = [
        "Every figure for “Was it moved?” follows from the assumed ribs, errors and camera, and "
        "from no beat. The other truths' sensitivities and specificities rest on these too.",
        f"Unless stated, the ribs' level scatters by {main.scatter_mm:g} mm, and the camera errs "
        f"by {main.camera_mm:g} mm along each axis (standard deviations). No rule sees the ribs, "
        f"and the pattern rule takes every camera to err by {CAMERA_MM:g} mm.",
        "The usual rib cage has V4 under the middle of the collarbone. That is about 15 mm nearer "
        "the sternum than `place` has it, which costs specificity.",
        "The pattern rule's priors follow shifts of one space and everyday errors, so those "
        "favour it.",
    ]
    if study.population and study.population.cohort:
        found.append(
            "The everyday errors are Gaussian, with the spread that `serial` found in a cohort. "
            "They centre on the true sites, since two visits show no error that both share."
        )
    if study.readings:
        found.append(
            "Only the readings as recorded, and their floor, are measured. Each ECG is taken to be "
            "well placed. What a moved electrode shows is drawn from the prior of `personalise`, "
            "so every change of a lead or a reading rests on that."
        )
    else:
        found.append(
            "“Did the ECG change?” is of the bodies' own beats, which are generic if simulated. "
            "--ecgs gives the subjects real people's."
        )
    return found


def _title(condition: Condition | None) -> str:
    return ERRORS[condition.errors].title if condition else "Measurements"


def _cells(condition: Condition | None) -> tuple[Any, ...]:
    return astuple(condition) if condition else (None,) * len(_CONDITION)


def _score_rows(study: ThresholdStudy) -> Iterator[list[object]]:
    for condition, results in study.results.items():
        for p in results:
            start = *_cells(condition), p.truth, p.unit, p.rule, p.positives, p.negatives
            for score in p.scores:
                rates = np.round([astuple(score.sensitivity), astuple(score.specificity)], 4)
                area, test = np.round([astuple(p.auc), astuple(p.test_auc or Estimate())], 4)
                yield [*start, *area, score.origin, score.threshold, *rates.ravel(), *test]


def _curve_rows(study: ThresholdStudy) -> Iterator[list[object]]:
    for condition, rows in study.main.items():
        for truth, unit, rule, cases in all_cases(rows, study.criteria.change_uv, fair=True):
            if cases.has_both:
                curve = np.transpose(roc_curve(cases))
                curve[0, 0] = np.nan  # below every score
                picks = np.unique(np.linspace(0, len(curve) - 1, _CURVE_POINTS).round().astype(int))
                for threshold, *rates in curve[picks].tolist():
                    start = *_cells(condition), truth, unit, rule.name
                    yield [*start, threshold, *(round(rate, 4) for rate in rates)]
