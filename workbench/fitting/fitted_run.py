"""A fit's folder: an ordinary run of the best heart, and how well it and the others fit."""

from collections.abc import Collection, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.acquisition.quality.flaws import describe_faults
from leadshift.acquisition.quality.recording import Recording
from leadshift.common import messages
from leadshift.common.errors import ComputationError, InputError
from leadshift.common.messages import warn
from leadshift.geometry.body import Body
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.regions import Region
from leadshift.sensitivity.metrics import correlation
from leadshift.sensitivity.personal.wiring import CheckedEcg, checked
from leadshift.workbench.config.load import changed, config_text
from leadshift.workbench.config.schema import Config
from leadshift.workbench.simulation import pipeline
from leadshift.workbench.simulation.problem import motion_of
from leadshift.workbench.simulation.ranks import spare_worker
from leadshift.workbench.simulation.timing import simulated_waves

from .hearts import POSE
from .rounds import FittedHeart, Fitting
from .spread import Spread, spread_of, write_spread
from .target import FitTarget, target_of

SHOWN_MM = 20.0  # the move whose spread the summary gives

_ROUGH_RD = 0.35  # about the difference between two days' ECGs of a heart that has changed
_AS_GOOD_RD = 0.1  # a heart that is worse than the best by more than this is no alternative to it
_PEAK_MV = 0.1, 20.0
_UNLIKE = 0.6  # a lead's correlation


def require_fittable(config: Config, set_keys: Collection[str]) -> None:
    """Refuse a heart that is fitted already, and settings that the fit would overwrite."""
    if config.beat.fit_notes:
        raise InputError(
            "This config's heart is fitted already, and a second fit would stray twice as far from "
            "a usual one. Give the config from which it was fitted."
        )
    if not motion_of(config).is_still:
        raise InputError(
            "A heart is fitted to an ECG that was recorded supine. Leave out anatomy.posture and "
            "anatomy.breath, and set them when you run the fitted config."
        )
    if config.tissue.ionic:
        raise InputError(
            "`fit` searches among FitzHugh-Nagumo cells. Leave out each tissue's `cell`, and set "
            "it when you run the fitted config."
        )
    own = {"beat.duration_ms", "beat.pacing_rate_per_min", "beat.av_delay_ms"}
    own |= {"beat.pacing_site"} if config.beat.pacing_site == "right-atrium" else set()
    own |= {"beat.sites"} if not all(site.paced for site in config.beat.sites) else set()
    if overwritten := sorted(own.intersection(set_keys)):
        raise InputError(
            f"`fit` takes {' and '.join(overwritten)} from the recording. Leave it out."
        )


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
    if not _PEAK_MV[0] < (peak_mv := np.abs(target.qrst.values_mv).max()) < _PEAK_MV[1]:
        raise InputError(
            f"The beat of {recording.path} peaks at {peak_mv:.2g} mV, which no heart gives. State "
            "its unit with --signal-unit."
        )
    warn(*body.notes, *(notes := _notes_on_recording(ecg)))
    with (
        messages.progress(f"Fitting from {count} start{'s' * (count > 1)}") as progress,
        spare_worker(Fitting.__module__) if count > 1 else nullcontext() as worker,
        threadpool_limits(1, user_api="blas"),  # or the sums would depend on the number of cores
    ):
        best, *others = Fitting(config, body, target).hearts(count, seed, progress, worker)
    likeness = _lead_correlations(best, target)
    if best.rd > most_rd:
        worst = sorted(likeness, key=likeness.__getitem__)[:3]
        to_see = " To look at that attempt, raise --most-rd." if best.rd < 1 else ""
        raise ComputationError(
            f"No heart was found that gives this ECG. The best leaves an rd of {best.rd:.2f}, over "
            f"the limit of {most_rd:g}, and is least like it in {', '.join(worst)}. Check the "
            "cables with `leadshift check-ecg`, and that the config has this person's torso, "
            f"electrodes and any scar. `leadshift personalise` needs no fit.{to_see}"
        )
    on, alike = best.on, min(best.rd + _AS_GOOD_RD, most_rd)
    hearts = [best, *(one for one in others if one.rd <= alike)]
    configs = [_with_notes(one, target, notes) for one in hearts]
    beat = pipeline.simulate(configs[0], on.mesh, folder, on.layout)
    write_ecg(folder / "recorded.csv", target.ecg)
    spread = None
    if len(hearts) > 1:
        waves = simulated_waves(best.config, best.body_map.ecg, beat["beat"])
        spread = spread_of([replace(one.body_map, waves=waves) for one in hearts])
        write_spread(folder, spread)
        (folder / "hearts").mkdir()
        for number, other in enumerate(configs[1:], 2):
            (folder / "hearts" / f"{number}.toml").write_text(config_text(other), "utf-8")
    elif count > 1:
        beat["notes"].append("No second heart fits as well, so the maps have no error bar.")
    beat["fit"] = _summary(hearts, target, likeness, spread)
    warn(*pipeline.analyse(configs[0], on.body, beat, folder)["notes"])


def _lead_correlations(fitted: FittedHeart, target: FitTarget) -> dict[str, float]:
    qrst = target.qrst
    pairs = zip(qrst.values_mv.T, qrst.of(fitted.body_map.ecg).T, strict=True)
    return {lead: float(correlation(*pair)) for lead, pair in zip(qrst.leads, pairs, strict=True)}


def _notes_on_recording(ecg: CheckedEcg) -> list[str]:
    notes = [*ecg.notes, *ecg.beat.notes]
    if unused := [lead for lead in CHEST_LEADS if lead not in ecg.beat.ecg.leads]:
        faults = describe_faults(
            {lead: ecg.recording.faults.get(lead, "unusable") for lead in unused}
        )
        notes.append(f"These leads are left out of the fit: {faults}.")
    return notes


def _with_notes(fitted: FittedHeart, target: FitTarget, on_recording: Sequence[str]) -> Config:
    """Its config, with all that a run of it must repeat."""
    notes = [f"This heart is one of many that fit its ECG, here to an rd of {fitted.rd:.2f}."]
    if fitted.rd > _ROUGH_RD:
        notes.append(
            "That fit is rough. The heart resembles the person's, but do not take its ECG or its "
            "maps for theirs."
        )
    if unlike := [x for x, r in _lead_correlations(fitted, target).items() if not r >= _UNLIKE]:
        notes.append(f"The fit does not give the recorded shape in {', '.join(unlike)}.")
    if not target.p:
        notes.append("No P wave was found in the recording, so the fitted beat has none.")
    elif not fitted.on.mesh.has(Region.ATRIA):
        notes.append("This heart has no atria, so the recorded P wave was not fitted.")
    elif fitted.p_rd is None:
        notes.append("No beat of the atria was found that gives the recorded P wave.")
    return changed(fitted.config, {"beat.fit_notes": [*notes, *on_recording]})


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
        # A paced start's sites may have moved anywhere, so its side says nothing.
        "activation": "paced" if "paced" in best.kind else best.kind,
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
