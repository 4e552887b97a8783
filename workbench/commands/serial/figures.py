"""Two visits on ECG paper and on the chest; a cohort's moves and scores."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from scipy.special import chdtri

from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg, with_limb_leads
from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.sensitivity.serial.comparison import VisitComparison
from leadshift.workbench.pages.figures.ecg import paper_figure
from leadshift.workbench.pages.figures.moves import DrawnMove, moves_figure
from leadshift.workbench.pages.figures.style import (
    INK,
    MUTED,
    SERIES,
    Drawings,
    new_axes,
    new_figure,
    styled,
)

if TYPE_CHECKING:
    from .cohort import SerialCohort


def drawings(result: "VisitComparison | SerialCohort") -> Drawings:
    if not isinstance(result, VisitComparison):
        spread = {"spread": partial(spread_figure, result)} if result.spread else {}
        return spread | {"scores": partial(scores_figure, result)}
    pair = result.pair
    corrected = pair.second - result.by_moves
    first, second, fixed, left = (
        with_limb_leads(Ecg(pair.times_ms, pair.leads, values))
        for values in (pair.first, pair.second, corrected, corrected - pair.first)
    )
    estimate = "Second at the first's sites (estimate)"
    return {
        "moves": partial(visit_moves_figure, result),
        "recorded": partial(paper_figure, first, pair.waves, second, ("First", "Second")),
        "corrected": partial(paper_figure, first, pair.waves, fixed, ("First", estimate)),
        "leftover": partial(paper_figure, left, pair.waves, None, ("Left over (estimate)",)),
    }


def visit_moves_figure(result: VisitComparison) -> Figure:
    moves = {}
    for name, move in result.electrodes.items():
        offsets = np.add(np.vstack([[0, 0], _ellipse(move.covariance)]), (move.up_mm, move.left_mm))
        points = result.sites.charts.at(offsets[:, None].repeat(len(CHEST), axis=1))
        moves[name] = DrawnMove(points[0, CHEST.index(name)], points[1:, CHEST.index(name)])
    is_scanned = all(move.source == "scan" for move in result.electrodes.values())
    first = "First visit" if result.first.worn else "First visit (assumed)"
    labels = first, "Second visit" if is_scanned else "Second visit (estimate)"
    homes = Electrodes(NINE_ELECTRODES, result.sites.points)
    return moves_figure(result.sites.prior.body.skin, homes, moves, labels)


@styled()
def spread_figure(cohort: "SerialCohort") -> Figure:
    assert cohort.spread
    pairs = cohort.pairs[cohort.pairs["verdict"].isin(["same", "placement"])]
    figure = new_figure(height=2.5)
    panels = figure.subplots(1, len(CHEST), sharex=True, sharey=True)
    reach = 3.2 * cohort.spread.rms_mm[0].max()
    for index, (axes, name) in enumerate(zip(panels, CHEST, strict=True)):
        own = slice(2 * index, 2 * index + 2)
        up, left = _ellipse(cohort.spread.products[own, own]).T
        axes.scatter(
            pairs[f"{name}_left_mm"], pairs[f"{name}_up_mm"], 5, SERIES[0], alpha=0.4, lw=0
        )
        axes.plot(left, up, color=INK, linewidth=0.9)
        axes.grid(linewidth=0.5)
        axes.set(
            title=name, aspect="equal", axisbelow=True, xlim=(-reach, reach), ylim=(-reach, reach)
        )
    panels[0].set_ylabel("Up (mm)")
    figure.supxlabel("To the patient's left (mm)", size="medium")
    return figure


@styled()
def scores_figure(cohort: "SerialCohort") -> Figure:
    figure, axes = new_axes(height=2.6)
    scores = cohort.pairs["unexplained_score"].dropna().to_numpy(float)
    bins = np.arange(0, scores.max(initial=1.5) + 0.1, 0.05)
    axes.hist([scores[scores <= 1], scores[scores > 1]], bins.tolist(), stacked=True)
    axes.axvline(1, color=MUTED, linewidth=0.8, linestyle=":")
    axes.set(xlabel="Score of what is left over", ylabel="Pairs")
    return figure


def _ellipse(covariance: Floats) -> Floats:
    """(k, 2): the outline about zero that holds 90% of a Gaussian."""
    angles = np.linspace(0, 2 * np.pi, 41)
    circle = np.sqrt(chdtri(2, 0.1)) * np.c_[np.cos(angles), np.sin(angles)]
    return circle @ np.linalg.cholesky(covariance).T
