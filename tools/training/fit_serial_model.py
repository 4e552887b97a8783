"""Fit the model that `serial` ships.

    python -m tools.training.fit_serial_model DATA

Pairs whose diagnosis stayed the same give the day-to-day variation, by expectation-maximisation.
Pairs that are normal both times give the limits of what is left over, and all labelled pairs the
weights of its measures. The weights are positive, and each measure is a difference, so that the
score cannot rise merely because an ECG is abnormal.
"""

import argparse
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from leadshift.common.errors import InputError
from leadshift.common.model_files import write_model
from leadshift.sensitivity.personal.prior import STANDARD_LEADS
from leadshift.sensitivity.serial.first_map import HEART_MOTIONS, WAVEFORMS, FirstMap
from leadshift.sensitivity.serial.leftover import FLOORS, MEASURES, leftover_measures
from leadshift.sensitivity.serial.model import (
    MODEL_FILE,
    DailyVariation,
    LeftoverLimits,
    SerialModel,
)
from leadshift.sensitivity.serial.moves import MOVES, fit_from, fit_moves
from leadshift.sensitivity.serial.pair import pair_beats
from leadshift.sensitivity.serial.visit import recorded_visit
from leadshift.workbench.commands.serial.visits import template_sites
from leadshift.workbench.storage.recordings import open_recording
from tools.training.serial_pairs import serial_pairs

_ROUNDS = 5
_START = DailyVariation(
    np.array([3, 3, 5, 3, 3, 3, 0.06, 0.13, 0.6, 0.03, 0.01]), 0.01 * np.eye(8), 0.03 * np.eye(8)
)
# The shares of normal pairs that pass each limit, and that of all measures together. The second is
# low because explaining away a real change is the worse error.
_PASS_EACH, _PASS_TOGETHER = 0.99, 0.86
# No limit is wider than the change that a reader would call new, whatever normal pairs do.
_WIDEST = {"st_chest": 100.0, "st_limb": 50.0, "p_wave": 0.5}
_RIDGE = 10.0


def read_beats(paths):
    beats = {}
    for path in paths:
        with suppress(InputError):
            beats[path] = recorded_visit(open_recording(path), None).beat
    return {path: beat for path, beat in beats.items() if beat.ecg.leads == STANDARD_LEADS}


def likelier_variation(maps, variation):
    """One round. Each part's mean factor goes into it, so that the factors centre on 1."""
    changes, days, factors = [], [], []
    for own in maps:
        fit = fit_from(0, own, own.pair.second - own.pair.first, variation, {})  # one start will do
        motion, waves, *of_days = (fit.factors[k] for k in ("motion", "waves", "qrs", "st_t"))
        scales = np.where(np.arange(len(variation.changes)) < HEART_MOTIONS, motion, waves)
        changes.append((fit.mean**2 + np.diag(fit.covariance))[MOVES:] / scales)
        sizes = np.repeat(of_days, WAVEFORMS) * own.waveforms.of_day
        blocks = np.einsum("w,wlwk->wlk", sizes, fit.surprise.reshape(len(sizes), 8, -1, 8))
        days.append([part.mean(axis=0) for part in np.split(blocks, WAVEFORMS[:1])])
        factors.append([*scales, *of_days])
    *of_changes, of_qrs, of_st_t = np.exp(np.log(factors).mean(axis=0))
    before = np.array([variation.qrs, variation.st_t])
    qrs, st_t = before + before @ np.mean(days, axis=0) @ before
    return DailyVariation(np.sqrt(np.mean(changes, 0) * of_changes), of_qrs * qrs, of_st_t * st_t)


def fit_limits(measures, is_normal, is_labelled, is_changed):
    each = np.quantile(measures[is_normal], _PASS_EACH, axis=0)
    for index, name in enumerate(MEASURES):
        each[index] = min(each[index] or np.inf, _WIDEST.get(name, np.inf))
    logs = np.log((measures + FLOORS) / (each + FLOORS))
    known, signs = logs[is_labelled], np.where(is_changed[is_labelled], 1, -1)
    standard = (known - known.mean(axis=0)) / known.std(axis=0)

    def loss(w):
        return np.logaddexp(0, -signs * (standard @ w[1:] + w[0])).sum() + _RIDGE * w[1:] @ w[1:]

    bounds = [(None, None)] + [(0, None)] * len(MEASURES)
    weights = minimize(loss, np.zeros(len(bounds)), bounds=bounds).x[1:] / known.std(axis=0)
    weights /= weights.sum()
    together = np.exp(np.quantile(logs[is_normal] @ weights, _PASS_TOGETHER))
    return LeftoverLimits(each, weights, float(together))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with ecg-serial/")
    pairs = serial_pairs(parser.parse_args().data, development=True)
    beats, sites = read_beats({*pairs["first"], *pairs["second"]}), template_sites(None, None)
    pairs = pairs[pairs["first"].isin(beats) & pairs["second"].isin(beats)]
    ends = zip(pairs["first"], pairs["second"], strict=True)
    maps = [FirstMap(pair_beats(beats[first], beats[second]), sites) for first, second in ends]

    same, variation = pairs["same_diagnosis"].to_numpy(), _START
    for _ in range(_ROUNDS):
        variation = likelier_variation([maps[i] for i in np.flatnonzero(same == 1)], variation)
        print("SDs of the heart's own changes:", variation.changes.round(3), flush=True)
    measures = []
    for own, second in zip(maps, pairs["second"], strict=True):
        fit = fit_moves(own, own.pair.second - own.pair.first, variation, {})
        moves = own.electrodes @ sites.pattern_changes(fit.moves_mm)
        measures.append(leftover_measures(own.pair, own.change_of(moves), beats[second].waves))
    is_normal = pairs["both_normal"].to_numpy() == 1
    limits = fit_limits(np.array(measures), is_normal, ~np.isnan(same), same == 0)
    about = (
        f"Made by tools/training/fit_serial_model.py from {len(pairs)} pairs of records of "
        f"{pairs['patient'].nunique()} people in PTB-XL's folds 1 to 3 (Wagner 2020, CC BY 4.0)."
    )
    write_model(MODEL_FILE, SerialModel(variation, limits), about)


if __name__ == "__main__":
    main()
