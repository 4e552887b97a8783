"""The tables of a threshold study's rules, and of its whole chain."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple

import numpy as np

from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.thresholds.evidence import CT_SD_MM, EVIDENCE, SPACE_MM
from leadshift.sensitivity.thresholds.measures import measure_named
from leadshift.sensitivity.thresholds.placement_errors import ERRORS
from leadshift.sensitivity.thresholds.population import Condition
from leadshift.sensitivity.thresholds.results import ThresholdStudy
from leadshift.sensitivity.thresholds.roc import Estimate
from leadshift.sensitivity.thresholds.study import TRUTHS, Performance, Score, Significance, unit_of
from leadshift.sensitivity.thresholds.whole_chain import INVENTED_MM, ChainStudy
from leadshift.workbench.pages.blocks import ReportSection, ReportTable, number

_RATES = ["Threshold", "Sensitivity %", "Specificity %"]


def main_tables(study: ThresholdStudy, condition: Condition | None) -> list[ReportTable]:
    tables, own = [], []
    for truth, question in TRUTHS.items():
        found = [p for p in study.results[condition] if p.truth == truth and p.unit not in CHEST]
        rows = [
            [p.unit, p.rule, with_interval(p.fair_auc, 2), *_rates(p, p.scores[0])] for p in found
        ]
        caption = f"{question} {_chosen_text(study, found)}"
        tables += [ReportTable(["Per", "Rule", "AUC", *_RATES], rows, caption)] if rows else []
        own += [
            [p.unit, p.rule, truth, *_rates(p, score)]
            for p in found
            for score in p.scores
            if score.origin == "given"
        ]
    given = ReportTable(["Per", "Rule", "Truth", *_RATES], own, "Your thresholds.")
    return [*tables, given] if own else tables


def _chosen_text(study: ThresholdStudy, found: Sequence[Performance]) -> str:
    lacking = [p for p in found if np.isnan(p.scores[0].threshold)]
    if study.is_what_if:
        units = " or ".join(sorted({p.unit for p in lacking}))
        none = f" None per {units}: all who choose are of one class."
        return "The best thresholds under the assumptions." + none * bool(lacking)
    if len(lacking) == len(found):
        return "No threshold is recommended, as no rule is shown to beat chance."
    none = " A rule that is not shown to beat chance has none."
    return "The best threshold of each rule." + none * bool(lacking)


def breakdown_tables(study: ThresholdStudy, condition: Condition | None) -> Iterator[ReportTable]:
    for by in ("kind", "size"):
        rows = [
            [
                *(one.name, one.rule, one.unit, one.positives, one.negatives),
                *(with_interval(one.auc, 2), percent(one.sensitivity), percent(one.specificity)),
            ]
            for one in study.strata[condition]
            if one.by == by
        ]
        header = [by.capitalize(), "Rule", "Per", "Moved", "In place", "AUC", *_RATES[1:]]
        caption = (
            f"Was it moved? By the {by} of the true error, which for a recording is its largest. "
            "An AUC sets the moved against all that are in place. The rates are the chosen "
            "threshold's, on the subjects who did not choose it."
        )
        if rows:
            yield ReportTable(header, rows, caption)
    rows = [
        [one.first, one.second, one.unit, with_interval(one.auc_difference, 3), p_value(one.p)]
        for one in study.comparisons[condition]
    ]
    caption = (
        "Was it moved? The first's AUC less the second's, on the same cases. Each P is for its "
        "pair alone, so among many pairs some are small by chance."
    )
    if rows:
        yield ReportTable(["First", "Second", "Per", "Difference", "P"], rows, caption)


def electrode_tables(study: ThresholdStudy, condition: Condition | None) -> Iterator[ReportTable]:
    results = study.results[condition]
    rows = [
        [p.unit, p.rule, p.truth, *_rates(p, p.scores[1])]
        for p in results
        if p.unit not in CHEST and p.rule not in study.own
    ]
    if rows:
        caption = "The defaults of check-placement."
        yield ReportTable(["Per", "Rule", "Truth", *_RATES], rows, caption)
    for truth, question in TRUTHS.items():
        found = [p for p in results if p.truth == truth and p.unit in CHEST]
        if rows := [
            [p.unit, p.rule, with_interval(p.fair_auc, 2), *_rates(p, p.scores[0])] for p in found
        ]:
            caption = f"{question} A threshold of its own for each electrode."
            yield ReportTable(["Electrode", "Rule", "AUC", *_RATES], rows, caption)


def assumption_tables(study: ThresholdStudy) -> Iterator[ReportTable]:
    leading = study.main[study.leading]
    keys = {("moved", unit_of(leading, one), one.name) for one in leading.measures}
    for errors in (one.errors for one in study.main if one):
        kind, rows, rules = ERRORS[errors], [], list[str]()
        for condition, results in study.results.items():
            if condition and condition.errors == errors:
                found = [p for p in results if (p.truth, p.unit, p.rule) in keys]
                cells = ["{}: {} / {}".format(*_rates(p, p.scores[0], bare=True)) for p in found]
                rows.append([f"{condition.camera_mm:g}", f"{condition.scatter_mm:g}", *cells])
                rules = [p.rule + ", per recording" * (p.unit == "recording") for p in found]
        caption = f"{kind.title}: was an electrode moved? Threshold: sensitivity / specificity, %."
        yield ReportTable(["Camera mm", "Scatter mm", *rules], rows, caption)


def p_value(p: float) -> str:
    return "" if np.isnan(p) else "<0.0001" if p < 1e-4 else f"{p:.2g}"


def significance_section(tests: Sequence[Significance]) -> ReportSection:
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


def _rates(result: Performance, score: Score, bare: bool = False) -> list[str]:
    threshold = (
        "" if np.isnan(score.threshold) else measure_named(result.rule).text(score.threshold)
    )
    rates = score.sensitivity, score.specificity
    return [threshold, *(number(100 * rate.value) if bare else percent(rate) for rate in rates)]


def with_interval(estimate: Estimate, decimals: int = 0, scale: float = 1) -> str:
    """As "0.91 (0.88–0.92)", or "0.01 (-0.02 to 0.04)"."""
    value, low, high = (number(one, decimals) for one in scale * np.array(astuple(estimate)))
    return f"{value} ({low}{' to ' if '-' in low else '–'}{high})" if low else value


def percent(share: Estimate) -> str:
    return with_interval(share, 0, 100)


def chain_section(chain: ChainStudy) -> ReportSection:
    def counted(counts: dict[str, int]) -> str:
        each = ", ".join(f"{name} {count}" for name, count in counts.items() if count)
        return f"{sum(counts.values())} ({each})" if each else "none"

    text = (
        f"{chain.subjects} subjects were each scanned twice, in place and misplaced. A scan is two "
        "rendered Kinect frames, 40° apart, of a bare chest with white electrodes and one more on "
        "the sternal notch. Each went through `scan` and "
        f"`check-placement`, which refused {chain.refused} of the {chain.frames}. Electrodes "
        f"missed: {counted(chain.missed)}. Invented, or over {INVENTED_MM:g} mm from the one of "
        f"their name: {counted(chain.invented)}."
    )
    if error := number(chain.median_error_mm, 1):
        text += f" The others were found a median of {error} mm off."
    text += (
        f" The notch was missed in {chain.notches_missed} scans, which then have the skin alone, "
        f"and found elsewhere in {chain.notches_invented}."
    )
    rows = [
        [one.rule, measure_named(one.rule).text(one.threshold), way, *map(percent, rates.values())]
        for one in chain.scores
        for way, rates in (
            ("idealised", one.idealised),
            ("whole chain", one.chain),
            ("those found", one.found),
        )
    ]
    header = ["Rule", "Threshold", "Measured", "Sensitivity %", "Specificity %"]
    caption = (
        "Each rule's likeliest answer from the skin alone, decided or not: was an electrode "
        "moved? In the whole chain, one that was missed or invented counts as judged wrongly."
    )
    rules = ReportTable(header, rows, caption)
    return ReportSection("The whole chain", [text, *_verdict_tables(chain), rules])


def _verdict_tables(chain: ChainStudy) -> list[ReportTable]:
    ways = {"whole chain": chain.verdicts, "idealised": chain.ideal_verdicts}
    overall = [
        [title, way, *map(percent, (one.decided, one.sensitivity, one.specificity))]
        for name, title in EVIDENCE.items()
        for way, scores in ways.items()
        for one in [scores[name]]
    ]
    by_size = [
        [
            title,
            one.size,
            one.electrodes,
            *map(percent, (one.in_place, one.misplaced, one.undecided)),
        ]
        for name, title in EVIDENCE.items()
        for one in chain.verdicts[name].by_size
    ]
    return [
        ReportTable(
            ["Ribs", "Measured", "Decided %", "Sensitivity %", "Specificity %"],
            overall,
            f"Moves of a space or more ({SPACE_MM:g} mm) against none. The rates are among the "
            "decided verdicts, and an electrode that was missed is undecided. No CT is rendered: "
            f"it is taken to give the ribs' level to ±{CT_SD_MM:g} mm.",
        ),
        ReportTable(
            ["Ribs", "Error", "Electrodes", "In place %", "Misplaced %", "Undecided %"],
            by_size,
            "The whole chain's verdicts, by the size of the error.",
        ),
    ]
