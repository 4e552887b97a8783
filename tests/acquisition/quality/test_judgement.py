"""Each kind of damage, on a rhythm that the test builds."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from benchmarks.damage import damaged
from leadshift.acquisition.cables.check import check_cables
from leadshift.acquisition.cables.swaps import SWAPS_BY_NAME
from leadshift.acquisition.cables.warnings import cable_verdict
from leadshift.acquisition.ecg import CHEST_LEADS, LIMB_LEADS, LIMBS_FROM_I_II, TWELVE_LEADS, Ecg
from leadshift.acquisition.quality.standard_leads import as_recording
from leadshift.common.errors import InputError
from tests.support.known_beats import TIMES, torso_beat

ARMS = SWAPS_BY_NAME["RA-LA"]


@cache
def rhythm(seconds=10):
    """At 500 Hz, with intervals of 740 to 900 ms, and 5 µV of noise in each recorded channel."""
    rng, beat = np.random.default_rng(0), torso_beat().ecg.values_mv
    values = np.zeros((500 * seconds + 1000, 12))
    starts = np.cumsum(rng.integers(370, 450, 2 * seconds)) - 350
    for start in starts[starts < 500 * seconds]:
        values[start : start + len(TIMES)] = beat
    noise = rng.normal(0, 0.005, (len(values), 8))
    values += np.c_[noise[:, :2] @ LIMBS_FROM_I_II.T, noise[:, 2:]]
    return Ecg(2.0 * np.arange(500 * seconds), TWELVE_LEADS, values[: 500 * seconds])


def judged(ecg):
    return as_recording(Path("test"), ecg)


def with_values(ecg, leads, seconds, values):
    changed = ecg.values_mv.copy()
    rows = slice(*(round(500 * second) for second in seconds))
    changed[rows, [ecg.leads.index(lead) for lead in leads]] = values
    return replace(ecg, values_mv=changed)


def noise(seconds, mv):
    return np.random.default_rng(1).normal(0, mv, (round(500 * seconds), 1))


def test_a_sound_recording_has_no_notes_with_twelve_leads_or_eight():
    eight = ("I", "II", *CHEST_LEADS)
    short = Ecg(rhythm().times_ms, eight, np.column_stack([rhythm()[lead] for lead in eight]))
    for ecg in (rhythm(), short):
        recording = judged(ecg)
        check = check_cables(recording)
        assert (check.swap, check.decided, check.notes, check.unchecked) == (None, True, (), ())
        np.testing.assert_allclose(recording.ecg.values_mv, rhythm().values_mv, atol=1e-12)


@pytest.mark.parametrize(
    "kind",
    [
        *("6x2, side by side", "6x2, zeros", "3x4, side by side", "3x4, side by side, strip"),
        *("3x4, zeros, strip", "3x4, blanks"),
    ],
)
def test_a_print_is_named_and_only_its_limb_cables_are_checked(kind):
    for ecg, swap in ((rhythm(), None), (ARMS.applied(rhythm()), "RA-LA")):
        recording = judged(damaged(ecg, kind))
        check = check_cables(recording)
        assert (check.swap, check.unchecked) == (swap, CHEST_LEADS)
        assert f"not simultaneous, as on a print of {kind[2]} columns" in check.notes[0]
    with pytest.raises(InputError, match="not simultaneous"):
        recording.beat()


@pytest.mark.parametrize(
    ("kind", "note"),
    [
        ("spikes of 5 mV", "may be paced: 12 narrow spikes"),
        ("calibration pulse at an end", "a calibration pulse: every lead from"),
        ("calibration pulse on top", "a calibration pulse"),
        ("padding", "every lead from"),
        ("offsets", "offset from zero"),
    ],
)
def test_what_is_added_to_a_recording_is_named_and_leaves_its_beat(kind, note):
    recording = judged(damaged(rhythm(), kind))
    assert note in " ".join(recording.notes)
    spans = np.ptp(recording.beat().ecg.values_mv, axis=0)
    np.testing.assert_allclose(spans, np.ptp(torso_beat().ecg.values_mv, axis=0), atol=0.04)
    assert check_cables(recording).swap is None


def test_a_swap_in_a_paced_ecg_is_undecided_and_not_restored():
    recording = judged(damaged(ARMS.applied(rhythm()), "spikes of 5 mV"))
    check, (warning,) = cable_verdict(recording, restore=True)
    assert (check.swap, check.decided) == ("RA-LA", False)
    assert (check.restored, check.restored_beat, check.high_v1_v2_signs) == (None, None, None)
    assert "undecided" in warning


@pytest.mark.parametrize(("mv", "fault"), [(0.005, "flat"), (0.3, "noise without a heartbeat")])
def test_an_electrode_that_is_off_is_a_fault_whatever_its_noise(mv, fault):
    recording = judged(with_values(rhythm(), ["V3"], (0, 10), noise(10, mv)))
    assert recording.faults == {"V3": fault}
    check = check_cables(recording)
    assert (check.swap, check.decided, check.unchecked) == (None, True, ("V3",))
    with pytest.raises(InputError, match=f"{fault}: V3"):
        recording.require_usable_stretch(TWELVE_LEADS)


@pytest.mark.parametrize(
    ("seconds", "values", "kind", "slack_s"),
    [
        ((6, 10), noise(4, 0.1), "NOISE", 1.5),
        ((6, 10), 5.0, "HELD", 0),
        ((2, 2.1), 0.3, "HELD", 0),
        ((9.994, 10), np.nan, "INVALID", 0),
    ],
)
def test_a_lead_lost_for_a_while_is_named_with_its_stretch(seconds, values, kind, slack_s):
    recording = judged(with_values(rhythm(), ["V3"], seconds, values))
    (flaw,) = [flaw for flaw in recording.flaws if flaw.kind.name == kind]
    assert (flaw.lead, recording.faults) == ("V3", {})
    np.testing.assert_allclose(flaw.spans / 500, [seconds], atol=slack_s)
    assert check_cables(recording).unchecked == ()

    matrix = np.eye(12)
    matrix[TWELVE_LEADS.index("V2"), TWELVE_LEADS.index("V3")] = 0.5
    mixed, (note,) = recording.mixed(matrix)
    blank = np.isnan(mixed["V2"])
    assert np.flatnonzero(blank).tolist() == list(range(*flaw.spans[0]))
    np.testing.assert_allclose(mixed["V2"][~blank], (rhythm()["V2"] + rhythm()["V3"] / 2)[~blank])
    assert np.array_equal(mixed["V1"], rhythm()["V1"])
    assert "V2" in note


def test_a_lead_clipped_in_every_beat_is_a_fault():
    lead = rhythm()["V4"][:, None]
    cut = np.minimum(lead, 0.6 * lead.max())
    assert judged(with_values(rhythm(), ["V4"], (0, 10), cut)).faults == {"V4": "clipped"}


@pytest.mark.parametrize("mv", [0, 0.3])
def test_limb_leads_derived_from_a_dead_one_decide_nothing(mv):
    limbs = np.c_[noise(10, mv), rhythm()["II"]] @ LIMBS_FROM_I_II.T
    check = check_cables(judged(with_values(rhythm(), LIMB_LEADS, (0, 10), limbs)))
    assert not check.decided
    assert "share the fault of I." in " ".join(check.notes)


def test_volts_taken_for_millivolts_are_noted():
    (note,) = judged(replace(rhythm(), values_mv=rhythm().values_mv / 1000)).notes
    assert "unit or gain may be wrong" in note


@pytest.mark.parametrize(("name", "seconds"), [("RA-LA", (47, 100)), ("V1-V3", (28, 71))])
def test_a_swap_during_a_long_recording_is_timed_and_undone_there_alone(name, seconds):
    ecg = rhythm(100)
    swapped = SWAPS_BY_NAME[name].applied(ecg).values_mv[500 * seconds[0] : 500 * seconds[1]]
    check = check_cables(judged(with_values(ecg, TWELVE_LEADS, seconds, swapped)))
    assert (check.swap, check.decided) == (name, True)
    (own,) = [part for part in check.stretches if part.swap]
    np.testing.assert_allclose([own.start_ms, own.end_ms], 1000 * np.array(seconds), atol=900)
    assert check.start_ms == own.start_ms
    far = np.abs(ecg.times_ms[:, None] / 1000 - seconds).min(axis=1) > 0.9
    np.testing.assert_allclose(check.restored.values_mv[far], ecg.values_mv[far], atol=1e-12)


def test_a_lost_minute_of_a_long_recording_is_named_and_the_rest_is_checked():
    check = check_cables(judged(with_values(rhythm(100), TWELVE_LEADS, (0, 60), np.nan)))
    assert (check.swap, check.decided) == (None, True)
    assert "No beat could be checked from 0 to 60 s." in check.notes
