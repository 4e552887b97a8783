from dataclasses import replace

import numpy as np
import pytest

from leadshift.acquisition.beats.measures import measure_ecg
from leadshift.acquisition.beats.median import median_beat
from leadshift.acquisition.beats.waves import Waves, find_waves
from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg
from leadshift.common.errors import ComputationError, InputError

BEATS = {
    "normal": {},
    "no P": {"pr": None},
    "long PR": {"pr": 300},
    "200 Hz": {"step": 5},
    "paced": {"pr": None, "qrs": 170, "start": (1, -1, -1), "upright": False},
    "bundle-branch block": {"qrs": 150, "start": (-1, -1, 0), "upright": False},
    "T steeper than QRS": {"qrs": 140, "fall": 3},
    "short": {"pr": 80, "qrs": 30, "apd": 207, "upright": False, "fall": 3, "atrial_apd": 105},
}


@pytest.mark.parametrize("kind", BEATS)
def test_noise_free_beats_are_timed(simulate, kind):
    true = simulate(**BEATS[kind])
    waves = find_waves(true.ecg)
    assert waves.p_onset == pytest.approx(true.p_onset, abs=6)
    assert (waves.qrs_onset, waves.j) == pytest.approx((true.qrs_onset, true.j), abs=7)
    assert waves.t_end == pytest.approx(true.t_end, abs=22)
    assert waves.qrs_onset < waves.r < waves.j < waves.t < waves.t_end


def test_overrides_hold_and_are_checked(simulate):
    ecg = simulate().ecg
    waves = find_waves(ecg, {"j": 300.5, "t": 500})
    assert (waves.j, waves.st, waves.t) == (300.5, 360.5, 500)
    assert find_waves(ecg, has_p=False).p is None
    wrong = {"Unknown": {"q": 1}, "outside": {"r": 900}, "before": {"r": 300, "j": 250}}
    for message, overrides in wrong.items():
        with pytest.raises(InputError, match=message):
            find_waves(ecg, overrides)


@pytest.mark.parametrize("noise", [0, 0.1, np.nan])
def test_no_beat_is_found_where_there_is_none(noise):
    values = noise * np.random.default_rng(0).normal(size=(5000, 12))
    with pytest.raises(ComputationError, match="no beat"):
        median_beat(Ecg(np.arange(5000) * 2.0, TWELVE_LEADS, values))
    with pytest.raises(ComputationError, match="no beat"):
        find_waves(Ecg(np.arange(800.0), TWELVE_LEADS, values[:800]))


def test_the_median_beat_survives_noise_drift_mains_and_an_ectopic_beat(simulate, rhythm):
    values, seconds = rhythm.values_mv.copy(), rhythm.times_ms[:, None] / 1000
    values[2000:2400] = simulate(step=2, qrs=120, start=(1, 1, -1), upright=False).ecg.values_mv
    values += np.random.default_rng(0).normal(0, 0.02, values.shape)
    values += 0.5 * np.sin(2 * np.pi * 0.15 * seconds) + 0.1 * np.sin(2 * np.pi * 50 * seconds)
    beat = median_beat(replace(rhythm, values_mv=values))
    assert len(beat.beats_ms) == 13
    assert np.flatnonzero(~beat.typical).tolist() == [5]
    assert beat.rate_per_min == pytest.approx(75, abs=0.5)
    true = np.interp(beat.ecg.times_ms + beat.beats_ms[1], rhythm.times_ms, rhythm["V4"])
    assert np.std(beat.ecg["V4"] - true) < 0.015
    assert measure_ecg(beat.ecg, beat.waves()).pr_ms == pytest.approx(160, abs=15)


def test_measures_of_a_drawn_beat():
    times = np.arange(600.0)
    corners = [20, 60, 100, 180, 190, 220, 245, 270, 350, 450, 520]
    lead = 0.3 + np.interp(times, corners, [0, 0.1, 0, 0, -0.1, 1, -0.3, 0.05, 0.05, 0.4, 0])
    # A vector at 30° lies as near to lead I as to lead II.
    ecg = Ecg(times, ("I", "II"), np.column_stack([lead, lead]))
    found = measure_ecg(ecg, Waves(20, 60, 100, 180, 220, 270, 330, 450, 520))
    assert (found.pr_ms, found.qrs_ms, found.qt_ms) == (160, 90, 340)
    assert found.axis_deg == pytest.approx(30)
    ii = found.leads["II"]
    amplitudes = ii.p_mv, ii.q_mv, ii.r_mv, ii.s_mv, ii.st_mv, ii.t_mv
    assert amplitudes == pytest.approx((0.1, -0.1, 1, -0.3, 0.05, 0.4))
