"""A threshold study's ROC curves, how they hang on its assumptions, and its changed readings."""

from dataclasses import astuple
from functools import partial
from itertools import cycle, product

import numpy as np
from matplotlib.figure import Figure

from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.placement.rules import RULES
from leadshift.sensitivity.thresholds.placement_errors import ERRORS
from leadshift.sensitivity.thresholds.population import Condition
from leadshift.sensitivity.thresholds.reading_study import EVERYONE, SHARES, ReadingStudy
from leadshift.sensitivity.thresholds.reading_trials import (
    CORRECTED,
    DIRECTIONS,
    DISTANCES_MM,
    TARGETS,
)
from leadshift.sensitivity.thresholds.results import ThresholdStudy
from leadshift.sensitivity.thresholds.roc import roc_curve
from leadshift.sensitivity.thresholds.study import TRUTHS, UNITS, all_cases, unit_of
from leadshift.workbench.pages.figures.style import (
    INK,
    MUTED,
    RULE,
    SERIES,
    Drawings,
    new_figure,
    styled,
)

_LINES = (*SERIES[: len(RULES)], INK, *SERIES[len(RULES) :])


def drawings(study: ThresholdStudy) -> Drawings:
    found: Drawings = {
        f"roc-{one.errors if one else 'measured'}": partial(roc_figure, study, one)
        for one in study.main
    }
    if len(study.results) > len(study.main):
        found["scatter"] = partial(scatter_figure, study)
    if study.readings:
        found["distances"] = partial(distance_figure, study.readings)
        found["correct"] = partial(correction_figure, study.readings)
    return found


def _colours(study: ThresholdStudy) -> dict[str, str]:
    """A rule has the same colour in every study. The user's detectors take the others first."""
    colours = dict(zip([*(rule.name for rule in RULES), *study.own], cycle(_LINES)))
    return {one.name: colours[one.name] for one in study.main[study.leading].measures}


def _as_typed(name: str) -> str:
    """Matplotlib would read what stands between dollar signs as a formula."""
    return name.replace("$", r"\$")


@styled()
def roc_figure(study: ThresholdStudy, condition: Condition | None) -> Figure:
    results = {(p.truth, p.unit, p.rule): p for p in study.results[condition]}
    known = {key[:2] for key in results}
    names = [(truth, unit) for unit, truth in product(UNITS[:2], TRUTHS) if (truth, unit) in known]
    lines = 2 if len(names) > 4 else 1
    figure = new_figure(height=3.1 * lines if len(names) > 2 else 4.2)
    grid = figure.subplots(lines, len(names) // lines, sharey=True, squeeze=False)
    panels = dict(zip(names, grid.flat, strict=True))
    for (truth, unit), axes in panels.items():
        axes.plot([0, 1], [0, 1], color=RULE)
        axes.set(title=f"{TRUTHS[truth]}\nPer {unit}", xlabel="1 − specificity", aspect="equal")
    for axes in grid[:, 0]:
        axes.set_ylabel("Sensitivity")
    rows, colours = study.main[condition], _colours(study)
    for truth, unit, rule, cases in all_cases(rows, study.criteria.change_uv, UNITS[:2], fair=True):
        if cases.has_both:
            axes, result = panels[truth, unit], results[truth, unit, rule.name]
            _, found, cleared = roc_curve(cases)
            colour = colours[rule.name]
            label = f"{_as_typed(rule.name)} {result.fair_auc.value:.2f}"
            axes.plot(1 - cleared, found, color=colour, label=label)
            given = [score for score in result.scores if score.origin == "given"]
            for score in given or result.scores[:1]:
                point = 1 - score.specificity.value, score.sensitivity.value
                mark = "s" if given else "o"
                axes.plot(*point, mark, color=colour, markeredgecolor="white", zorder=3)
            axes.legend(title="AUC", loc="lower right", handlelength=1)
    return figure


@styled()
def scatter_figure(study: ThresholdStudy) -> Figure:
    colours, rows = _colours(study), study.main[study.leading]
    units = {one.name: unit_of(rows, one) for one in rows.measures}
    areas = {
        (one, p.truth, p.rule): astuple(p.auc)
        for one, results in study.results.items()
        for p in results
        if one and p.unit == units[p.rule]
    }
    cameras = sorted({one.camera_mm for one, _, _ in areas})
    scatters = sorted({one.scatter_mm for one, _, _ in areas})
    middle = next(one.camera_mm for one in study.main if one)
    styles = {mm: "-" if mm == middle else "--" if mm < middle else ":" for mm in cameras}
    truths = list(dict.fromkeys(truth for _, truth, _ in areas))
    kinds = [one.errors for one in study.main if one]
    figure = new_figure(height=0.5 + 2.3 * len(truths))
    panels = figure.subplots(len(truths), len(kinds), sharex=True, sharey=True).ravel()
    for axes, (truth, errors) in zip(panels, product(truths, kinds), strict=True):
        for (rule, colour), camera in product(colours.items(), cameras):
            keys = [(Condition(errors, camera, mm), truth, rule) for mm in scatters]
            area, low, high = np.transpose([areas[key] for key in keys])
            if camera == middle:
                axes.fill_between(scatters, low, high, color=colour, alpha=0.1, linewidth=0)
            width = 1.5 if camera == middle else 0.8
            axes.plot(scatters, area, styles[camera], color=colour, lw=width, marker=".", ms=3)
        axes.set(title=f"{ERRORS[errors].title}\n{TRUTHS[truth]}", xlabel="Ribs' scatter (mm)")
        axes.set(xticks=scatters, ylabel="AUC")
        axes.label_outer()
    for rule, colour in colours.items():
        label = _as_typed(rule) + ", per recording" * (units[rule] == "recording")
        panels[0].plot([], [], color=colour, label=label)
    for camera, style in styles.items():
        panels[0].plot([], [], style, color=MUTED, label=f"camera {camera:g} mm")
    figure.legend(loc="outside lower center", ncols=7)
    return figure


@styled()
def distance_figure(study: ReadingStudy) -> Figure:
    figure, curves = new_figure(height=2.9), 100 * study.curves[EVERYONE]
    panels = figure.subplots(1, len(CHEST), sharey=True)
    for axes, electrode, by_direction in zip(panels, CHEST, curves.transpose(2, 0, 1), strict=True):
        for share in SHARES:
            axes.axhline(100 * share, color=RULE)
        lines = [axes.plot([0, *DISTANCES_MM], [0, *curve])[0] for curve in by_direction]
        axes.set(title=electrode, xlabel="Distance (mm)", xlim=(0, DISTANCES_MM[-1]))
    panels[0].set(ylabel="People with a reading changed (%)", ylim=(0, None))
    figure.legend(lines, list(DIRECTIONS), loc="outside lower center", ncols=len(DIRECTIONS))
    return figure


@styled()
def correction_figure(study: ReadingStudy) -> Figure:
    figure = new_figure(height=3.1)
    panels = figure.subplots(1, len(CORRECTED), sharey=True)
    for axes, name in zip(panels, CORRECTED, strict=True):
        own = [one for one in study.corrections if one.misplacement == name]
        lines = [axes.axhline(100 * own[0].changed_before.value, color=MUTED)]
        for target, colour in zip(TARGETS, SERIES, strict=False):
            points = [(x.camera_mm, *astuple(x.changed_after)) for x in own if x.target == target]
            cameras, share, low, high = np.transpose(points)
            axes.fill_between(cameras, 100 * low, 100 * high, color=colour, alpha=0.1, linewidth=0)
            lines += axes.plot(cameras, 100 * share, color=colour, marker=".")
        axes.set(title=name, xlabel="Camera's error (mm)", xticks=cameras)
    panels[0].set_ylabel("People with a wrong reading (%)")
    labels = ["Doing nothing", *(title.replace("`", "") for title in TARGETS.values())]
    figure.legend(lines, labels, loc="outside lower center", ncols=3)
    return figure
