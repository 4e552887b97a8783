"""ROC curves of the placement rules, and how their areas hang on the study's assumptions."""

from dataclasses import astuple
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from leadshift.sensitivity.placement.rules import RULES
from leadshift.sensitivity.thresholds.roc import roc_curve
from leadshift.sensitivity.thresholds.study import TRUTHS, UNITS, ThresholdStudy, all_cases
from leadshift.sensitivity.thresholds.virtual_subjects import ERRORS, Condition

from .style import MUTED, RULE, SERIES, new_figure, styled

_COLOURS = {rule.name: colour for rule, colour in zip(RULES, SERIES, strict=False)}


@styled()
def roc_figure(study: ThresholdStudy, condition: Condition | None) -> Figure:
    results = {(p.truth, p.unit, p.rule): p for p in study.results[condition]}
    names = [key for key in product(TRUTHS, UNITS[:2]) if any(k[:2] == key for k in results)]
    figure = new_figure(height=3.1)
    panels = dict(zip(names, figure.subplots(1, len(names), sharey=True), strict=True))
    for (truth, unit), axes in panels.items():
        axes.plot([0, 1], [0, 1], color=RULE)
        axes.set(title=f"{TRUTHS[truth]}\nPer {unit}", xlabel="1 − specificity", aspect="equal")
    panels[names[0]].set_ylabel("Sensitivity")
    rows = study.main[condition]
    for truth, unit, rule, cases in all_cases(rows, study.criteria.change_uv, UNITS[:2]):
        if cases.has_both:
            axes, result = panels[truth, unit], results[truth, unit, rule.name]
            (_, found, cleared), score = roc_curve(cases), result.scores[0]
            colour, label = _COLOURS[rule.name], f"{rule.name} {result.auc.value:.2f}"
            axes.plot(1 - cleared, found, color=colour, label=label)
            point = 1 - score.specificity.value, score.sensitivity.value
            axes.plot(*point, "o", color=colour, markeredgecolor="white", zorder=3)
            axes.legend(title="AUC", loc="lower right", handlelength=1)
    return figure


@styled()
def scatter_figure(study: ThresholdStudy) -> Figure:
    areas = {
        (one, p.truth, p.rule): astuple(p.auc)
        for one, results in study.results.items()
        for p in results
        if one and p.unit == "electrode"
    }
    cameras = sorted({one.camera_mm for one, _, _ in areas})
    scatters = sorted({one.scatter_mm for one, _, _ in areas})
    middle = next(one.camera_mm for one in study.main if one)
    styles = {mm: "-" if mm == middle else "--" if mm < middle else ":" for mm in cameras}
    figure = new_figure(height=3.5)
    panels = figure.subplots(1, len(ERRORS) * len(TRUTHS), sharey=True)
    for axes, (errors, truth) in zip(panels, product(ERRORS, TRUTHS), strict=True):
        for (rule, colour), camera in product(_COLOURS.items(), cameras):
            keys = [(Condition(errors, camera, mm), truth, rule) for mm in scatters]
            area, low, high = np.transpose([areas[key] for key in keys])
            if camera == middle:
                axes.fill_between(scatters, low, high, color=colour, alpha=0.1, linewidth=0)
            width = 1.5 if camera == middle else 0.8
            axes.plot(scatters, area, styles[camera], color=colour, lw=width, marker=".", ms=3)
        axes.set(title=f"{ERRORS[errors].title}\n{TRUTHS[truth]}", xlabel="Ribs' scatter (mm)")
        axes.set_xticks(scatters)
    panels[0].set_ylabel("AUC")
    for rule, colour in _COLOURS.items():
        panels[0].plot([], [], color=colour, label=rule)
    for camera, style in styles.items():
        panels[0].plot([], [], style, color=MUTED, label=f"camera {camera:g} mm")
    figure.legend(loc="outside lower center", ncols=7)
    return figure
