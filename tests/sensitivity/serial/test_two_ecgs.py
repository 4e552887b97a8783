from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from leadshift import workbench as ls
from leadshift.acquisition.cables.swaps import SWAPS_BY_NAME
from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.personal import hearts
from leadshift.sensitivity.personal.heart_motion import _generators
from leadshift.sensitivity.personal.prior import shipped_prior_model, torso_prior
from leadshift.sensitivity.serial.comparison import compare_visits
from leadshift.sensitivity.serial.first_map import FirstSites
from leadshift.sensitivity.serial.readings import changed_readings
from leadshift.sensitivity.serial.spread import move_spread
from leadshift.sensitivity.serial.visit import recorded_visit
from leadshift.workbench.commands.serial.visits import template_sites
from leadshift.workbench.storage.recordings import open_recording
from tests.support.second_visits import moved_ecg, with_st_raised
from tools.training.serial_pairs import serial_pairs

SHIFT_UP = 14  # after the twelve moves, and the shifts left and back


def visit(source):
    return recorded_visit(open_recording(source), None)


def own_sites(truth):
    points = truth.potentials.surface.closest(truth.electrodes.select(NINE_ELECTRODES).points)[0]
    return FirstSites(torso_prior(truth.body), points)


@pytest.fixture(scope="module")
def truth(quick_run):
    return ls.open_map(quick_run)


@pytest.fixture(scope="module")
def against(truth):
    """Compares an ECG with the simulated one."""
    first, sites = visit(truth.ecg), own_sites(truth)
    return lambda ecg: compare_visits(first, visit(ecg), sites)


def rhythm(truth, ecg, interval_ms, step_ms=2.0):
    """Ten seconds of the beat, whose QT follows the rate by Fridericia's rule."""
    waves, times = truth.waves, np.arange(0, 10_000, step_ms)
    later = (waves.t_end - waves.qrs_onset) * (np.cbrt(interval_ms / 900) - 1)
    own = ecg.times_ms + later * np.clip(
        (ecg.times_ms - waves.j) / (waves.t_end - waves.j), 0, None
    )
    leads = [
        sum(np.interp(times - start, own, lead, 0, 0) for start in np.arange(3, 9500, interval_ms))
        for lead in (ecg.values_mv - ecg.values_mv[0]).T
    ]
    return Ecg(times, ecg.leads, np.column_stack(leads))


def test_an_ecg_is_the_same_as_itself(truth, against):
    result = against(truth.ecg)
    assert (result.verdict, result.explained_share, changed_readings(result)) == ("same", 0, [])
    assert max(move.distance_mm for move in result.electrodes.values()) < 1


@pytest.mark.parametrize(
    "moves",
    [
        {"V4": (0, -30)},
        dict.fromkeys(CHEST[3:], (-30, 25)),
        dict.fromkeys(CHEST, (40, 0)),
    ],
)
def test_known_moves_are_found_and_undone(truth, against, moves):
    result = against(moved_ecg(truth, moves))
    assert result.verdict == "placement"
    assert {name for name, move in result.electrodes.items() if move.moved} == set(moves)
    found = [(result.electrodes[name].up_mm, result.electrodes[name].left_mm) for name in moves]
    assert np.median(np.linalg.norm(np.subtract(found, [*moves.values()]), axis=1)) < 12
    assert result.explained_share > 0.6
    left, before = (
        np.linalg.norm(ecg.values_mv - truth.ecg.values_mv)
        for ecg in (result.corrected, moved_ecg(truth, moves))
    )
    assert left < 0.6 * before


def test_a_move_that_could_have_gone_either_way_has_an_uncertainty_that_holds_it(truth, against):
    """V2 lies on a ridge of this beat's potential, and sees much the same above and below it."""
    result = against(moved_ecg(truth, {"V2": (42, 0)}))
    assert [name for name, move in result.electrodes.items() if move.moved] == ["V2"]
    move = result.electrodes["V2"]
    assert move.up_mm == pytest.approx(42, abs=2 * move.up_sd_mm)
    assert (result.verdict, result.explained_share > 0.6) == ("placement", True)


@pytest.mark.parametrize("moves", [{}, dict.fromkeys(CHEST, (30, 0))])
@pytest.mark.parametrize("leads", [("V2", "V3", "V4"), ("V5", "V6")])
def test_st_elevation_is_not_explained_away(truth, against, moves, leads):
    result = against(with_st_raised(moved_ecg(truth, moves), [0], truth.waves, 0.2, leads))
    assert result.verdict == "unexplained"


def test_an_inverted_t_a_wider_qrs_and_a_lost_p_are_unexplained(truth, against):
    ecg, waves = truth.ecg, truth.waves
    times = ecg.times_ms[:, None]
    inverted = ecg.values_mv * np.interp(times, [waves.j, waves.j + 40], [1, -1])
    slower = np.interp(
        ecg.times_ms, [0, waves.qrs_onset, waves.j + 40, 2000], [0, waves.qrs_onset, waves.j, 1960]
    )
    wider = np.column_stack([np.interp(slower, ecg.times_ms, lead) for lead in ecg.values_mv.T])
    for values in inverted, wider, ecg.values_mv * (times > waves.qrs_onset - 5):
        assert against(replace(ecg, values_mv=values)).verdict == "unexplained"


def test_another_rate_and_another_sampling_are_the_same(truth):
    fast = rhythm(truth, truth.ecg, 687)
    coarse = Ecg(fast.times_ms[::5], fast.leads, resample_poly(fast.values_mv, 1, 5))
    result = compare_visits(visit(rhythm(truth, truth.ecg, 1003)), visit(coarse), own_sites(truth))
    assert result.verdict == "same"
    assert result.pair.warp.stretch == pytest.approx(result.pair.warp.by_rate, rel=0.04)
    assert result.pair.warp.stretch < 0.88
    assert not any("only with others" in note for note in result.notes)


@pytest.mark.parametrize("name", ["RA-LA", "LA-LL", "V1-V2", "V4-V5", "V5-V6"])
def test_swapped_cables_are_placement_and_no_move(truth, against, name):
    result = against(SWAPS_BY_NAME[name].applied(truth.ecg))
    assert (result.verdict, (*result.first.swaps, *result.second.swaps)) == ("placement", (name,))
    assert not any(move.moved for move in result.electrodes.values())


def test_a_missing_lead_leaves_it_undecided(truth, against):
    ecg = truth.ecg
    result = against(replace(ecg, values_mv=ecg.values_mv * np.not_equal(ecg.leads, "V3")))
    assert (result.verdict, result.doubts) == ("undecided", ["V3 cannot be compared"])
    assert "V3" not in result.electrodes
    assert changed_readings(result) is None


def test_a_lower_heart_is_not_taken_for_higher_electrodes(against, tmp_path):
    """The solver shifts its heart by meshing anew; the estimate shifts a cloud of dipoles."""
    lower = ls.run("quick", tmp_path, {"anatomy.heart.up_mm": -10, "output.report": False})
    result = against(lower.body_map.ecg)
    assert result.fit.mean[SHIFT_UP] < -2
    assert result.verdict == "same"


def test_the_ladder_operators_turn_a_heart_as_its_pose_does():
    steps = np.arange(-10, 11) * 10.0
    places = np.reshape(np.meshgrid(steps, steps, steps), (3, -1)).T
    spread, apart = shipped_prior_model().spread, 300 * np.eye(3)[[0, 1, 2], None] + 90 - places
    amounts = 1e4 * apart / np.linalg.norm(apart, axis=2, keepdims=True) ** 3

    def fields(pose):
        return hearts._mode_fields(amounts, places, np.ones(len(places)), spread, pose[None])[0]

    for axis, turn in enumerate(_generators()[1]):
        step = 0.05 * np.eye(7)[3 + axis]
        found = fields(0 * step) @ turn * np.radians(spread.turn_deg)
        assert found == pytest.approx((fields(step) - fields(-step)) / 0.1, abs=1e-3)


def test_the_spread_counts_each_moves_uncertainty_and_needs_ten_patients():
    random = np.random.default_rng(0)
    means, doubt = random.normal(0, 12, (400, 12)), np.tile(25 * np.eye(12), (400, 1, 1))
    spread = move_spread(np.arange(400) // 2, means, doubt)
    assert (spread.pairs, spread.patients) == (400, 200)
    assert spread.rms_mm[0] == pytest.approx(13, abs=1.2)
    assert np.all(np.diff(spread.rms_mm[[1, 0, 2]], axis=0) > 0)
    assert np.diag(spread.of_one_visit) == pytest.approx(spread.rms_mm[0] ** 2 / 2)
    assert move_spread(np.arange(400) % 9, means, doubt) is None


@pytest.mark.parametrize("name", ["ecgsim-normal-male", "cinc2007-dalhousie"])
def test_moves_on_a_measured_map(data, name):
    truth, errors = ls.open_map(data / name), []
    first, sites = visit(truth.ecg), own_sites(truth)
    for move in (40, 0), (-40, 0), (0, 30), (-25, -25):
        result = compare_visits(first, visit(moved_ecg(truth, dict.fromkeys(CHEST, move))), sites)
        errors += [
            np.hypot(m.up_mm - move[0], m.left_mm - move[1]) for m in result.electrodes.values()
        ]
    assert np.median(errors) < 15


def test_real_pairs_of_people_who_guided_nothing(data):
    pairs = serial_pairs(data, development=False).query("both_normal == 1")
    pairs, sites = (
        pairs.drop_duplicates("patient").sample(25, random_state=0),
        template_sites(None, None),
    )
    firsts, seconds = ([visit(path) for path in pairs[column]] for column in ("first", "second"))

    def share(others, *verdicts):
        found = [compare_visits(a, b, sites).verdict for a, b in zip(firsts, others, strict=True)]
        return np.isin(found, verdicts).mean()

    assert share(seconds, "same", "placement") >= 0.6
    assert share(np.roll(seconds, 1), "unexplained") >= 0.9
