"""A run judges its beat by what the heart did, and gives no figure for what did not happen."""

import dataclasses

import numpy as np
import pytest

from leadshift import workbench as ls
from leadshift.acquisition.beats.measures import measure_ecg
from leadshift.acquisition.ecg import Ecg
from leadshift.common.errors import ComputationError, InputError
from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.regions import Region
from leadshift.solvers.bidomain import Numerics
from leadshift.solvers.driver import Beat, solve_beat
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.checks import heart_times, require_whole_beat
from leadshift.workbench.simulation.problem import plan_heartbeat
from leadshift.workbench.simulation.timing import beat_notes, simulated_waves
from tests.support.known_beats import bump

FAST = {"beat.pacing_site": "right-atrium", "beat.pacing_rate_per_min": 150}


@pytest.fixture(scope="module")
def mesh(quick_run):
    return read_mesh(quick_run / "mesh.vtu")[0]


@pytest.fixture(scope="module")
def fast(mesh):
    """Three beats are due. Beside their plan, a made-up result in which all went well."""
    config = load_config("quick", FAST | {"beat.duration_ms": 1300})
    heartbeat = plan_heartbeat(config, mesh)
    ones = np.ones(len(heartbeat.problem.myocardium.mesh.points), dtype=int)
    start = heartbeat.schedule.beat_ms[0]
    beat = Beat((start + 3.0) * ones, (start + 300.0) * ones, ones, 3 * ones, 0, 0, "direct", 1)
    require_whole_beat(config, heartbeat, beat)
    return config, heartbeat, beat


def test_a_beat_that_is_cut_short_gets_no_qt_and_no_map(cli, tmp_path):
    done = cli("run", "quick", "--set", "beat.duration_ms=340", "-o", tmp_path / "r", status=1)
    assert "had recovered" in done.stderr and "Lengthen beat.duration_ms" in done.stderr
    assert not (tmp_path / "r" / "summary.json").exists()


def test_beats_that_never_reached_the_ventricles_are_named(fast):
    config, heartbeat, beat = fast
    two = dataclasses.replace(beat, all_upstrokes=2 * beat.upstrokes)
    with pytest.raises(ComputationError, match="Only 2 of 3 beats reached the ventricles"):
        require_whole_beat(config, heartbeat, two)


def test_a_stimulus_that_missed_is_named(fast):
    config, heartbeat, beat = fast
    late = dataclasses.replace(beat, activation_ms=beat.activation_ms + 60)
    with pytest.raises(ComputationError, match="did not excite the muscle under it"):
        require_whole_beat(config, heartbeat, late)


def test_atria_that_were_not_all_excited_have_no_p_wave(fast, quick_run):
    config, heartbeat, beat = fast
    heart, half = heartbeat.problem.myocardium.mesh, beat.activation_ms.copy()
    half[np.unique(heart.tetrahedra[heart.regions == Region.ATRIA])[::2]] = np.nan
    failed = dataclasses.replace(beat, activation_ms=half)
    assert "atria" in heart_times(config, heartbeat, beat)
    assert "atria" not in heart_times(config, heartbeat, failed)
    run = ls.Run(quick_run)
    known = run.summary["beat"]
    without = known | {"heart_ms": {k: v for k, v in known["heart_ms"].items() if k != "atria"}}
    assert simulated_waves(load_config("quick"), run.body_map.ecg, without).p is None


def test_a_signal_before_the_ventricles_fire_does_not_begin_the_qrs(quick_run):
    run = ls.Run(quick_run)
    ecg, known = run.body_map.ecg, run.summary["beat"]
    first_ms = known["heart_ms"]["ventricles"][0]
    early = sum(bump(first_ms - ms, 7, ecg.times_ms) for ms in (10, 24, 38))
    spiked = Ecg(ecg.times_ms, ecg.leads, ecg.values_mv + 0.3 * early[:, None])
    onset = simulated_waves(load_config("quick"), spiked, known).qrs_onset
    assert first_ms - 20.1 <= onset <= first_ms


def test_an_instant_that_is_given_outside_its_wave_is_named(quick_run):
    run = ls.Run(quick_run)
    in_seconds = load_config("quick", {"waves.r_ms": 0.224})
    with pytest.raises(InputError, match=r"waves\.r_ms is 0\.224"):
        simulated_waves(in_seconds, run.body_map.ecg, run.summary["beat"])


def test_a_sinus_beat_with_an_abnormal_ecg_says_so(quick_run):
    run, config = ls.Run(quick_run), load_config("quick")
    ecg, waves, known = run.body_map.ecg, run.body_map.waves, run.summary["beat"]
    assert beat_notes(config, waves, measure_ecg(ecg, waves), known) == []
    inverted = measure_ecg(Ecg(ecg.times_ms, ecg.leads, -ecg.values_mv), waves)
    assert "the axis is -1" in beat_notes(config, waves, inverted, known)[0]


def test_a_pacing_point_beside_the_muscle_paces_the_nearest_muscle(mesh):
    muscle = mesh.points[np.unique(mesh.tetrahedra[mesh.regions == Region.VENTRICLES])]
    beside = muscle[muscle[:, 0].argmax()] + (9, 0, 0)
    plan = plan_heartbeat(load_config("quick", {"beat.pacing_site": beside}), mesh)
    assert plan.problem.stimuli[0].rise_mv.max() == pytest.approx(1.2 * 125)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"tissue.blood.conductivity": 7}, "mS/cm"),
        ({"tissue.ventricles.sigma_e": 6.2}, "mS/cm"),
        ({"beat.duration_ms": 60_000, "output.heart_frame_ms": 0.05}, "heart.vtkhdf would take"),
        ({"beat.duration_ms": 60_000, "mesh.skin_mm": 1}, "potentials would take"),
    ],
)
def test_what_cannot_be_meant_or_stored_is_refused_before_any_work(settings, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        ls.run("quick", tmp_path / "run", settings)
    assert not (tmp_path / "run").exists()


def test_the_qrs_does_not_shift_with_how_the_steps_happen_to_fall(mesh):
    """Other ranks or another CPU change the steps, as a slightly different tolerance does."""
    problem = plan_heartbeat(load_config("quick"), mesh).problem
    heart = problem.myocardium.mesh
    his = heart.tetrahedra[heart.regions == Region.HIS]
    beats = (
        solve_beat(problem, Numerics(tolerance, None, "iterative", 3e-4), 172, [], (0, 172))
        for tolerance in (1.9, 2.0, 2.05, 2.3)
    )
    assert np.ptp([np.nanmedian(beat.activation_ms[his]) for beat in beats]) < 0.15
