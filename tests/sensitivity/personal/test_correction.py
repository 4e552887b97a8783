from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from leadshift.acquisition.cables.swaps import SWAPS_BY_NAME
from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg, twelve_leads
from leadshift.acquisition.quality.standard_leads import as_recording
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.organs.sides import MIRROR
from leadshift.geometry.torso.correspondence import anchored_torso, carry
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.sensitivity.displacement import displace
from leadshift.sensitivity.metrics import in_window, relative_difference, rmse
from leadshift.sensitivity.misplacements import VAN_DAM
from leadshift.sensitivity.personal import correction
from leadshift.sensitivity.personal.prior import torso_prior
from leadshift.sensitivity.personal.uniform_torso_bem import uniform_torso
from leadshift.workbench.storage.runs import open_map
from tests.support.known_beats import HEART, sphere, torso_and_sites, torso_beat


@pytest.fixture(scope="module")
def run(quick_run):
    return open_map(quick_run)


@cache
def prior_of(run):
    """Its sites count as measured, so that every move is undone."""
    return torso_prior(replace(run.body, guessed_sites=()))


def correct(ecg, run, electrodes, **options):
    return correction.correct(as_recording(Path("ECG"), ecg), prior_of(run), electrodes, **options)


def rd(truth, ecg):
    return relative_difference(truth.ecg.values_mv, ecg.values_mv)


def test_dipole_fields_match_the_exact_solution_in_a_sphere():
    skin, source = sphere(4), np.array([20.0, -30.0, 25.0])
    points = skin.points[::40]
    way = points - source
    far = np.linalg.norm(way, axis=1, keepdims=True)
    along = np.sum(points * way, axis=1, keepdims=True)
    exact = way / far**3 + (points / 100 + way / far) / (100 * far + along) / 2
    found = uniform_torso(skin).fields(points, source[None], np.eye(3), 0)
    assert relative_difference(exact - exact.mean(axis=0), found - found.mean(axis=0)) < 0.05


@pytest.mark.parametrize("method", ["prior", "laplacian"])
def test_leads_of_unmoved_electrodes_come_back_unchanged(run, method):
    moved = displace(run, ["V2=up:42"])
    fixed = correct(moved.ecg, run, moved.electrodes, method=method)
    same = [np.array_equal(fixed.ecg[lead], moved.ecg[lead]) for lead in TWELVE_LEADS]
    assert same == [lead != "V2" for lead in TWELVE_LEADS]
    assert [error.error_uv > 1 for error in fixed.leads.values()] == [not one for one in same]


@pytest.mark.parametrize("method", ["prior", "laplacian"])
def test_exchanged_electrodes_are_put_back_exactly(run, method):
    other = {"RA": "LA", "LA": "RA", "V1": "V3", "V3": "V1"}
    swapped = Electrodes(
        tuple(other.get(n, n) for n in run.electrodes.names), run.electrodes.points
    )
    fixed = correct(twelve_leads(run.potentials, swapped), run, swapped, method=method)
    assert rd(run, fixed.ecg) < 1e-3


def test_the_runs_own_beat_is_restored(run):
    for case in VAN_DAM:
        moved = displace(run, case.moves())
        assert rd(run, correct(moved.ecg, run, moved.electrodes).ecg) < 0.8 * rd(run, moved.ecg)


def test_a_heart_that_the_run_does_not_know_is_corrected(run):
    truth, ratios = torso_beat(HEART + np.array([10, 0, -25])), []
    truth = replace(truth, electrodes=run.electrodes)
    for case in VAN_DAM:
        moved = displace(truth, case.moves())
        fixed = correct(moved.ecg, run, moved.electrodes)
        ratios.append(rd(truth, fixed.ecg) / rd(truth, moved.ecg))
    assert np.mean(ratios) < 0.7
    assert max(ratios) < 1


@pytest.mark.parametrize("source", ["ecgsim-normal-male", "cinc2007-dalhousie"])
def test_measured_maps_are_corrected_with_the_templates_beat(data, run, source):
    truth = open_map(data / source)
    skin = truth.potentials.surface
    torsos = (anchored_torso(one.potentials.surface, one.electrodes) for one in (truth, run))
    values = run.potentials.at_points(carry(skin.points, *torsos))
    potentials = replace(run.potentials, surface=skin, values_mv=values)
    blind = replace(run, potentials=potentials, electrodes=truth.electrodes)
    before, after, true, estimated = [], [], [], []
    for case in VAN_DAM:
        moved = displace(truth, case.moves())
        fixed = correct(moved.ecg, blind, moved.electrodes)
        before.append(rd(truth, moved.ecg))
        after.append(rd(truth, fixed.ecg))
        true.append(1000 * rmse(truth.ecg.values_mv, fixed.ecg.values_mv))
        estimated.append([error.error_uv for error in fixed.leads.values()])
    assert np.mean(after) < 0.7 * np.mean(before)
    assert np.all(np.less(after, before))
    assert 0.5 < np.linalg.norm(true) / np.linalg.norm(estimated) < 2


def test_many_beats_at_another_rate_and_gain_get_the_same_correction(run):
    moved = displace(run, VAN_DAM[0].moves())
    one = correct(moved.ecg, run, moved.electrodes)

    def strip(ecg):
        return 2 * np.tile(np.pad(ecg.values_mv[::2], ((0, 80), (0, 0)), "edge"), (6, 1))

    times = 5000 + 2.0 * np.arange(len(strip(moved.ecg)))
    many = correct(Ecg(times, TWELVE_LEADS, strip(moved.ecg)), run, moved.electrodes)
    assert np.array_equal(many.ecg.times_ms, times)
    assert relative_difference(strip(one.ecg), many.ecg.values_mv) < 0.02
    assert many.leads["V2"].error_uv == pytest.approx(2 * one.leads["V2"].error_uv, rel=0.2)


def test_mason_likar_leads_are_converted_with_or_without_positions(run):
    on_trunk = standard_sites(torso_and_sites()[0], "mason-likar").select(LIMBS)
    recorded = displace(run, on_trunk).ecg
    for positions in on_trunk, None:
        fixed = correct(recorded, run, positions, mason_likar=True)
        assert rd(run, fixed.ecg) < 0.5 * rd(run, recorded)
        assert fixed.ecg["I"] + fixed.ecg["III"] == pytest.approx(fixed.ecg["II"], abs=1e-6)


def test_wrists_beyond_the_trunk_change_nothing(run):
    limbs = run.electrodes.select(LIMBS).points + np.array(
        [(-60, 0, -500), (60, 0, -500), (0, 0, -700)]
    )
    assert rd(run, correct(run.ecg, run, Electrodes(LIMBS, limbs)).ecg) == 0


def test_bad_input_is_refused(run):
    with pytest.raises(InputError, match="from the skin"):
        correct(run.ecg, run, Electrodes(run.electrodes.names, run.electrodes.points / 10))
    with pytest.raises(InputError, match="no usable lead"):
        correct(replace(run.ecg, values_mv=run.ecg.values_mv * np.nan), run, run.electrodes)


def test_faulty_recordings_are_refused_blanked_or_named(run):
    moved = displace(run, ["V2=up:42"])
    values = np.tile(moved.ecg.values_mv[::2], (8, 1))
    times, v3 = 2.0 * np.arange(len(values)), TWELVE_LEADS.index("V3")

    def corrected(signals):
        return correct(Ecg(times, TWELVE_LEADS, signals), run, moved.electrodes)

    off, padded = values.copy(), values.copy()
    off[:, v3] = np.random.default_rng(0).normal(0, 0.005, len(times))
    with pytest.raises(InputError, match="V3"):
        corrected(off)
    padded[1200:1300, v3] = np.nan
    blank = np.isnan(corrected(padded).ecg["V2"])
    assert np.array_equal(blank, np.isnan(padded[:, v3]))
    assert any("unit" in note for note in corrected(values / 1000).notes)


def p_error(truth, ecg):
    inside = in_window(truth.ecg.times_ms, (truth.waves.p_onset, truth.waves.p_end))
    return rmse(truth.ecg.values_mv[inside], ecg.values_mv[inside])


def assert_p_is_mended(truth):
    for move, most in ("V1-V2=up:84", 0.6), ("V1-V6=down:42", 1):
        moved = displace(truth, [move])
        fixed = correct(moved.ecg, truth, moved.electrodes)
        before, after = p_error(truth, moved.ecg), p_error(truth, fixed.ecg)
        assert np.linalg.norm(after) < most * np.linalg.norm(before)
        assert np.all(after <= before + 1e-3)
        assert 0.3 < fixed.leads["V1"].p_error_uv / (1000 * after[TWELVE_LEADS.index("V1")]) < 3


def test_the_p_wave_is_corrected_too(run):
    assert_p_is_mended(run)


def test_a_measured_p_wave_is_corrected(data):
    assert_p_is_mended(open_map(data / "cinc2007-dalhousie"))


def test_every_p_wave_of_a_long_drifting_recording_is_corrected_conducted_or_not(run):
    moved, times = displace(run, ["V1-V2=up:84"]), np.arange(0, 70_000, 4.0)
    starts = np.cumsum(np.random.default_rng(0).uniform(800, 1000, 76)) - 700
    beat_times, waves = run.ecg.times_ms, run.waves

    def strip(ecg):
        values = np.zeros((len(times), 12))
        for i, start in enumerate(starts):
            is_kept = (beat_times < waves.qrs_onset - 20) | (i % 5 != 4)  # every fifth is blocked
            for lead, signal in zip(values.T, (ecg.values_mv - ecg.values_mv[0]).T, strict=True):
                lead += np.interp(times - start, beat_times, signal * is_kept, 0, 0)
        return values

    drift = np.outer(0.5 + 0.3 * np.sin(times / 4000), np.array(TWELVE_LEADS) == "V2")
    fixed = correct(Ecg(times, TWELVE_LEADS, strip(moved.ecg) + drift), run, moved.electrodes)
    before = strip(moved.ecg) - strip(run.ecg)
    after = fixed.ecg.values_mv - drift - strip(run.ecg)
    for start in starts:
        inside = in_window(times - start, (waves.p_onset, waves.p_end))
        assert np.linalg.norm(after[inside]) < 0.8 * np.linalg.norm(before[inside])


def towards_guesses(run, worn):
    prior = replace(prior_of(run), body=run.body)
    return correction.correct(as_recording(Path("ECG"), worn.ecg), prior, worn.electrodes)


@pytest.mark.parametrize("move", ["V1-V6=up:25", "V1-V6=down:42"])
def test_a_row_that_may_lie_on_other_ribs_is_not_corrected(run, move):
    fixed = towards_guesses(run, worn := displace(run, [move]))
    assert np.array_equal(fixed.ecg.values_mv, worn.ecg.values_mv)
    assert any("not surely misplaced" in note for note in fixed.notes)


def test_a_misplaced_electrode_is_corrected_to_the_level_of_its_row(run):
    fixed = towards_guesses(run, displace(run, ["V1=up:20", "V2=up:80", "V3-V6=up:20"]))
    assert fixed.shifts_mm == pytest.approx({"V2": 60}, abs=4)


def test_towards_guessed_sites_only_the_misplaced_are_moved(run):
    worn = displace(run, ["V1=up:84", "V3=left:6", "V4=down:7", "LA=down:8"])
    fixed = towards_guesses(run, worn)
    assert list(fixed.shifts_mm) == ["V1"]
    assert np.array_equal(fixed.ecg["V4"], worn.ecg["V4"])
    prior = replace(prior_of(run), body=replace(run.body, guessed_sites=("V3",)))
    measured = correction.correct(as_recording(Path("ECG"), worn.ecg), prior, worn.electrodes)
    assert list(measured.shifts_mm) == ["LA", "V1", "V4"]


def test_an_electrode_that_was_not_measured_did_not_move(run):
    stand_ins = replace(displace(run, ["V6=up:60"]).electrodes, not_measured=("V6",))
    assert not correct(run.ecg, run, stand_ins).shifts_mm


@pytest.mark.parametrize(
    ("names", "scale", "cause"),
    [(CHEST, 10, "scaled by 10 "), (CHEST, 1000, "unit"), (["V2"], 1000, "unit")],
)
def test_positions_in_another_unit_are_refused_with_the_right_hint(run, names, scale, cause):
    with pytest.raises(InputError, match=cause):
        correct(run.ecg, run, Electrodes(tuple(names), run.electrodes.select(names).points / scale))


def test_a_sure_swap_is_undone_once_whether_or_not_the_positions_show_it(run):
    moved = displace(run, ["V1-V2=up:42"])
    unswapped = correct(moved.ecg, run, moved.electrodes).ecg
    swapped = SWAPS_BY_NAME["RA-LA"].applied(moved.ecg)
    for positions in moved.electrodes, moved.electrodes.renamed({"RA": "LA", "LA": "RA"}):
        fixed = correct(swapped, run, positions)
        assert fixed.ecg.values_mv == pytest.approx(unswapped.values_mv, abs=1e-6)


def test_misnamed_points_do_not_exchange_good_leads(run):
    fixed = correct(run.ecg, run, run.electrodes.renamed({"V2": "V4", "V4": "V2"}))
    assert rd(run, fixed.ecg) == 0
    assert "Positions and signals disagree" in fixed.notes[0]


def test_signals_that_would_spoil_the_result_are_refused(run):
    ecg, sites = run.ecg, run.electrodes
    mirrored = twelve_leads(run.potentials, Electrodes(sites.names, sites.points * MIRROR))
    on_a_leg = twelve_leads(run.potentials, sites.renamed({"RA": "RL", "RL": "RA"}))
    for cause, values in {
        "which no ECG does": 1000 * ecg.values_mv,
        "upside down.*V3": ecg.values_mv * np.where(np.equal(TWELVE_LEADS, "V3"), -1, 1),
        "dextrocardia": mirrored.values_mv,
        "cannot be undone": on_a_leg.values_mv,
    }.items():
        with pytest.raises(InputError, match=cause):
            correct(replace(ecg, values_mv=values), run, sites)


def test_with_dextrocardia_no_cable_is_exchanged(run):
    prior = replace(prior_of(run), body=replace(run.body, dextrocardia=True))
    ecg = SWAPS_BY_NAME["RA-LA"].applied(run.ecg)
    fixed = correction.correct(as_recording(Path("ECG"), ecg), prior, run.electrodes)
    assert np.array_equal(fixed.ecg.values_mv, ecg.values_mv)
