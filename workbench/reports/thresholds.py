"""A threshold study as words and tables, as JSON, and as a folder of results."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, fields
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.common.tables import write_table
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.placement.rules import rule_named
from leadshift.sensitivity.thresholds.labelled_offsets import write_labelled_offsets
from leadshift.sensitivity.thresholds.roc import Estimate, roc_curve
from leadshift.sensitivity.thresholds.study import (
    TRUTHS,
    Performance,
    Score,
    Significance,
    ThresholdStudy,
    all_cases,
    choosing,
)
from leadshift.sensitivity.thresholds.virtual_subjects import ERRORS, Condition
from leadshift.workbench.storage.folders import FORMAT_VERSION

from .pages import Facts, Image, Points, ReportSection, ReportTable, number, write_json, write_page

_CONDITION = [field.name for field in fields(Condition)]
_RATES = ["Threshold", "Sensitivity %", "Specificity %"]
_CURVE_POINTS = 200


def to_json(study: ThresholdStudy) -> dict[str, Any]:
    """The main conditions' results. thresholds.csv has those of all."""
    subjects, choosers = _subjects(study)
    return {
        "format_version": FORMAT_VERSION,
        "subjects": subjects,
        "choosing_subjects": choosers,
        "scoring_subjects": subjects - choosers,
        "distinct_beats": study.beats,
        "distinct_torsos": study.torsos,
        "population": study.population and asdict(study.population),
        "change_uv": study.criteria.change_uv,
        "specificity": study.criteria.specificity,
        "seed": study.criteria.seed,
        "results": [
            dict(zip(_CONDITION, _cells(condition), strict=True)) | asdict(one)
            for condition in study.main
            for one in study.results[condition]
        ],
        "significance": [asdict(test) for test in study.significance],
        "notes": study.notes,
    }


def write(folder: Path, study: ThresholdStudy, name: str) -> None:
    """Write report.html, summary.json, the tables and the figures."""
    from .figures.style import save_figure  # Matplotlib is slow to import
    from .figures.thresholds import roc_figure, scatter_figure

    parts = [_overview(study)]
    for condition, rows in study.main.items():
        kind = condition.errors if condition else "measured"
        picture = save_figure(roc_figure(study, condition), folder / "figures" / f"roc-{kind}.png")
        curves = Image(
            picture, "All subjects. A dot is the recommended threshold's held-out score."
        )
        main, details = _main_tables(study, condition), _electrode_tables(study, condition)
        parts.append(ReportSection(_title(condition), [*main, curves, *details]))
        if condition:
            write_labelled_offsets(folder / f"measurements-{kind}.csv", rows)
    if len(study.results) > len(study.main):
        picture = save_figure(scatter_figure(study), folder / "figures" / "scatter.png")
        caption = "Per electrode. Bands are 95% intervals at the middle camera error."
        blocks: list[Image | ReportTable] = [Image(picture, caption), *_assumption_tables(study)]
        parts.append(ReportSection("How much the assumptions matter", blocks))
    if study.significance:
        parts.append(_significance_section(study.significance))
        header = [field.name for field in fields(Significance)]
        write_table(folder / "significance.csv", header, map(astuple, study.significance))
    title = "Placement thresholds"
    write_page(folder / "report.html", title, parts, subtitle=name, notes=study.notes)
    header = [*_CONDITION, "truth", "unit", "rule"]
    ends = ["", "_low", "_high"]
    scores = ["positives", "negatives", *(f"auc{end}" for end in ends), "origin", "threshold"]
    scores += [rate + end for rate, end in product(("sensitivity", "specificity"), ends)]
    write_table(folder / "thresholds.csv", header + scores, _score_rows(study))
    curve = ["threshold", "sensitivity", "specificity"]
    write_table(folder / "roc.csv", header + curve, _curve_rows(study))
    write_json(folder / "summary.json", to_json(study))


def sections(study: ThresholdStudy) -> list[ReportSection]:
    parts = [ReportSection(_title(one), _main_tables(study, one)) for one in study.main]
    tests = [_significance_section(study.significance)] if study.significance else []
    return [_overview(study), *parts, *tests]


def _subjects(study: ThresholdStudy) -> tuple[int, int]:
    """How many there are, and how many of them choose the thresholds."""
    rows = next(iter(study.main.values()))
    choosers = rows.subjects[choosing(rows, study.criteria.seed)]
    return len(np.unique(rows.subjects)), len(np.unique(choosers))


def _overview(study: ThresholdStudy) -> ReportSection:
    (subjects, choosers), criteria = _subjects(study), study.criteria
    facts = [("Subjects", f"{subjects:,}")]
    aim = "has the largest sensitivity plus specificity"
    if criteria.specificity:
        aim = f"is the lowest with a specificity of {100 * criteria.specificity:g}%"
    points = [
        f"A recommended threshold {aim} on {choosers:,} subjects, and is scored on the other "
        f"{subjects - choosers:,}. AUCs and other thresholds use all. Brackets are 95% intervals.",
        f"A lead has changed when its RMSE exceeds {criteria.change_uv:g} µV. A recording is as "
        "bad as its worst electrode.",
    ]
    if study.population and (main := next(iter(study.main))):
        facts += [("Distinct beats", f"{study.beats:,}"), ("Distinct torsos", f"{study.torsos:,}")]
        points += [
            f"An electrode was moved if it lies over {study.population.moved_mm:g} mm from the "
            "subject's true site.",
            f"Unless stated, the camera errs by {main.camera_mm:g} mm along each axis, and the "
            f"ribs' level scatters by {main.scatter_mm:g} mm (standard deviations). That scatter "
            "is an assumption, so confirm a threshold on people before relying on it.",
        ]
    return ReportSection("The study", [Facts(facts), Points(points)])


def _title(condition: Condition | None) -> str:
    return ERRORS[condition.errors].title if condition else "Measurements"


def _main_tables(study: ThresholdStudy, condition: Condition | None) -> list[ReportTable]:
    tables, own = [], []
    for truth, question in TRUTHS.items():
        found = [p for p in study.results[condition] if p.truth == truth and p.unit not in CHEST]
        rows = [[p.unit, p.rule, _auc(p.auc), *_rates(p, p.scores[0])] for p in found]
        caption = f"{question} The recommended thresholds."
        if lacking := {p.unit for p in found if np.isnan(p.scores[0].threshold)}:
            caption += f" None per {' or '.join(sorted(lacking))}: all who choose are of one class."
        tables += [ReportTable(["Per", "Rule", "AUC", *_RATES], rows, caption)] if rows else []
        own += [
            [p.unit, p.rule, truth, *_rates(p, score)]
            for p in found
            for score in p.scores
            if score.origin == "given"
        ]
    given = ReportTable(["Per", "Rule", "Truth", *_RATES], own, "Your thresholds.")
    return [*tables, given] if own else tables


def _electrode_tables(study: ThresholdStudy, condition: Condition | None) -> Iterator[ReportTable]:
    results = study.results[condition]
    rows = [
        [p.unit, p.rule, p.truth, *_rates(p, p.scores[1])] for p in results if p.unit not in CHEST
    ]
    yield ReportTable(["Per", "Rule", "Truth", *_RATES], rows, "The defaults of check-placement.")
    for truth, question in TRUTHS.items():
        found = [p for p in results if p.truth == truth and p.unit in CHEST]
        if rows := [[p.unit, p.rule, _auc(p.auc), *_rates(p, p.scores[0])] for p in found]:
            caption = f"{question} A threshold of its own for each electrode."
            yield ReportTable(["Electrode", "Rule", "AUC", *_RATES], rows, caption)


def _assumption_tables(study: ThresholdStudy) -> Iterator[ReportTable]:
    for errors, kind in ERRORS.items():
        rows, rules = [], list[str]()
        for condition, results in study.results.items():
            if condition and condition.errors == errors:
                found = [p for p in results if (p.truth, p.unit) == ("moved", "electrode")]
                cells = ["{}: {} / {}".format(*_rates(p, p.scores[0], bare=True)) for p in found]
                rows.append([f"{condition.camera_mm:g}", f"{condition.scatter_mm:g}", *cells])
                rules = [p.rule.capitalize() for p in found]
        caption = f"{kind.title}: was an electrode moved? Threshold: sensitivity / specificity, %."
        yield ReportTable(["Camera mm", "Scatter mm", *rules], rows, caption)


def _significance_section(tests: Sequence[Significance]) -> ReportSection:
    def p_value(p: float) -> str:
        return "" if np.isnan(p) else "<0.0001" if p < 1e-4 else f"{p:.2g}"

    rows = [
        [
            f"{test.electrode} {test.shift}",
            test.subjects,
            f"{test.difference_mm:.0f} ± {test.sd_mm:.0f}",
            p_value(test.paired_p),
            p_value(test.unpaired_p),
            number(100 * test.small_studies),
        ]
        for test in tests
    ]
    header = ["Shift", "Subjects", "Height mm", "Paired P", "Unpaired P", "Sets of five %"]
    caption = (
        "The scaled height one space off, less that in place, by t tests. The last column is the "
        "share of sets of five subjects, the size of van Dam's study, with a paired P ≤ 0.01."
    )
    caveat = (
        "A small P says that the mean height differs. It does not say how often one patient's "
        "electrode is judged rightly: sensitivity and specificity do."
    )
    return ReportSection(
        "The paper's significance test", [ReportTable(header, rows, caption), caveat]
    )


def _auc(area: Estimate) -> str:
    return _with_interval(astuple(area), 2)


def _rates(result: Performance, score: Score, bare: bool = False) -> list[str]:
    threshold = "" if np.isnan(score.threshold) else rule_named(result.rule).text(score.threshold)
    rates = (100 * np.array(astuple(rate)) for rate in (score.sensitivity, score.specificity))
    return [threshold, *(number(r[0]) if bare else _with_interval(r, 0) for r in rates)]


def _with_interval(values: Any, decimals: int) -> str:
    value, low, high = (number(one, decimals) for one in values)
    return f"{value} ({low}–{high})" if low else value


def _cells(condition: Condition | None) -> tuple[Any, ...]:
    return astuple(condition) if condition else (None,) * len(_CONDITION)


def _score_rows(study: ThresholdStudy) -> Iterator[list[object]]:
    for condition, results in study.results.items():
        for p in results:
            start = *_cells(condition), p.truth, p.unit, p.rule, p.positives, p.negatives
            for score in p.scores:
                rates = np.round([astuple(score.sensitivity), astuple(score.specificity)], 4)
                area = np.round(astuple(p.auc), 4)
                yield [*start, *area, score.origin, score.threshold, *rates.ravel()]


def _curve_rows(study: ThresholdStudy) -> Iterator[list[object]]:
    for condition, rows in study.main.items():
        for truth, unit, rule, cases in all_cases(rows, study.criteria.change_uv):
            if cases.has_both:
                curve = np.transpose(roc_curve(cases))
                curve[0, 0] = np.nan  # below every score
                picks = np.unique(np.linspace(0, len(curve) - 1, _CURVE_POINTS).round().astype(int))
                for threshold, *rates in curve[picks].tolist():
                    start = *_cells(condition), truth, unit, rule.name
                    yield [*start, threshold, *(round(rate, 4) for rate in rates)]
