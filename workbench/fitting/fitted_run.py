"""A fit's folder: an ordinary run of the best heart, and how well it and the others fit."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.acquisition.quality.flaws import describe_faults
from leadshift.acquisition.quality.recording import Recording
from leadshift.common import messages
from leadshift.common.errors import ComputationError
from leadshift.common.messages import warn
from leadshift.geometry.body import Body
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.regions import Region
from leadshift.sensitivity.metrics import correlation
from leadshift.sensitivity.personal.wiring import CheckedEcg, checked
from leadshift.workbench.config.load import config_text
from leadshift.workbench.config.schema import Config
from leadshift.workbench.simulation import pipeline
from leadshift.workbench.simulation.timing import simulated_waves

from .hearts import POSE
from .rounds import FittedHeart, Fitting
from .spread import Spread, spread_of, write_spread
from .target import FitTarget, target_of

SHOWN_MM = 20.0  # the move whose spread the summary gives

_ROUGH_RD = 0.35  # about the difference between two days' ECGs of a heart that has changed
_AS_GOOD_RD = 0.1  # a heart that is worse than the best by more than this is no alternative to it
_UNLIKE = 0.6  # a lead's correlation


def write_fitted_run(
    config: Config,
    body: Body,
    recording: Recording,
    folder: Path,
    count: int,
    most_rd: float,
    seed: int,
) -> None:
    """Refuses a fit whose rd is over `most_rd`."""
    ecg = checked(recording, body.dextrocardia, {})
    target = target_of(ecg.beat, config.beat.first_ms)
    warn(*body.notes, *(notes := _notes_on_recording(ecg)))
    with messages.progress(f"Fitting from {count} start{'s' * (count > 1)}") as progress:
        best, *others = Fitting(config, body, target).hearts(count, seed, progress)
    likeness = _lead_correlations(best, target)
    if best.rd > most_rd:
        worst = sorted(likeness, key=likeness.__getitem__)[:3]
        raise ComputationError(
            f"No heart was found that gives this ECG. The best leaves an rd of {best.rd:.2f}, over "
            f"the limit of {most_rd:g}, and is least like it in {', '.join(worst)}. Check the "
            "cables with `leadshift check-ecg`, and that the config has this person's torso, "
            "electrodes and any scar. To look at that attempt, raise --most-rd. `leadshift "
            "personalise` needs no fit."
        )
    on, alike = best.on, min(best.rd + _AS_GOOD_RD, most_rd)
    hearts = [best, *(one for one in others if one.rd <= alike)]
    beat = pipeline.simulate(best.config, on.mesh, folder, on.layout)
    write_ecg(folder / "recorded.csv", target.ecg)
    spread = None
    if len(hearts) > 1:
        waves = simulated_waves(best.config, best.body_map.ecg, beat["beat"])
        spread = spread_of([replace(one.body_map, waves=waves) for one in hearts])
        write_spread(folder, spread)
        (folder / "hearts").mkdir()
        for number, other in enumerate(hearts[1:], 2):
            (folder / "hearts" / f"{number}.toml").write_text(config_text(other.config), "utf-8")
    notes += _notes_on_fit(hearts, target, likeness)
    beat["notes"] += notes
    beat["fit"] = _summary(hearts, target, likeness, spread)
    warn(*pipeline.analyse(best.config, on.body, beat, folder)["notes"])


def _lead_correlations(fitted: FittedHeart, target: FitTarget) -> dict[str, float]:
    qrst = target.qrst
    pairs = zip(qrst.values_mv.T, qrst.of(fitted.body_map.ecg).T, strict=True)
    return {lead: float(correlation(*pair)) for lead, pair in zip(qrst.leads, pairs, strict=True)}


def _notes_on_recording(ecg: CheckedEcg) -> list[str]:
    notes = [*ecg.notes, *ecg.beat.notes]
    if unused := [lead for lead in CHEST_LEADS if lead not in ecg.beat.ecg.leads]:
        faults = describe_faults(
            {lead: ecg.recording.faults.get(lead, "unsound") for lead in unused}
        )
        notes.append(f"These leads are left out of the fit: {faults}.")
    return notes


def _notes_on_fit(
    hearts: Sequence[FittedHeart], target: FitTarget, likeness: dict[str, float]
) -> list[str]:
    best, notes = hearts[0], []
    if best.rd > _ROUGH_RD:
        notes.append(
            f"The fit is rough, with an rd of {best.rd:.2f}. This heart resembles the person's, "
            "but do not take its ECG or its maps for theirs."
        )
    if unlike := [lead for lead, r in likeness.items() if not r >= _UNLIKE]:
        notes.append(f"The fitted heart does not give the recorded shape in {', '.join(unlike)}.")
    if not target.p:
        notes.append("No P wave was found in the recording, so the fitted beat has none.")
    elif not best.on.mesh.has(Region.ATRIA):
        notes.append("This heart has no atria, so the recorded P wave is not fitted.")
    elif best.p_rd is None:
        notes.append("No beat of the atria was found that gives the recorded P wave.")
    if len(hearts) == 1:
        notes.append("There is no second heart that fits as well, so the maps have no error bar.")
    return notes


def _summary(
    hearts: Sequence[FittedHeart],
    target: FitTarget,
    likeness: dict[str, float],
    spread: Spread | None,
) -> dict[str, Any]:
    best, qrst = hearts[0], target.qrst
    return {
        "rd": best.rd,
        "p_rd": best.p_rd,
        "window_ms": (qrst.onset_ms, qrst.end_ms),
        "correlation": likeness,
        "activation": best.kind,
        "pose_fitted": best.on.can_move,
        "hearts": [{"rd": one.rd} | _values(one) for one in hearts],
        "rmse_20mm_uv": spread and _ranges(spread),
    }


def _values(fitted: FittedHeart) -> dict[str, float]:
    """What a reader may want to compare between hearts. Speeds are shares of the config's own."""
    pose, heart = fitted.config.anatomy.heart, fitted.heart
    speeds = {name: float(np.exp(heart[name])) for name in ("muscle_speed", "layer_speed")}
    strength = {"source_strength": fitted.config.beat.source_strength}
    return strength | speeds | {key: getattr(pose, key) for key in POSE}


def _ranges(spread: Spread) -> dict[str, dict[str, float]]:
    """Each lead's RMSE for the shown move, as a mean over its directions."""
    ranges = {}
    for lead in CHEST:
        own = [(move.electrode, move.distance_mm) == (lead, SHOWN_MM) for move in spread.moves]
        means = np.nanmean(spread.rmse_uv[:, own], axis=1)
        ranges[lead] = {"best": means[0], "low": means.min(), "high": means.max()}
    return ranges
