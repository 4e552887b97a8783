"""A heart fitted to an ECG, and the keys of a config that describe it."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from leadshift import workbench as ls
from leadshift.acquisition.body_map import CAVEATS
from leadshift.common.tables import read_table
from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.regions import Region
from leadshift.workbench.config.load import idle_notes, load_config
from leadshift.workbench.fitting.meshed import MeshedBody
from leadshift.workbench.fitting.poses import SmoothFields
from leadshift.workbench.fitting.rounds import Fitting
from leadshift.workbench.fitting.stand_in import StandIn
from leadshift.workbench.fitting.starts import atrial_sites, first_heart, kinds_to_try
from leadshift.workbench.fitting.target import target_of
from leadshift.workbench.simulation.body import kept_body
from leadshift.workbench.simulation.problem import excitation_in, heart_layout, plan_heartbeat
from tools.training.personal_scores import beat_of

GAIN, SLOWER = 1.5, 1.08


@pytest.fixture(scope="module")
def person(quick_run):
    """The template's beat with the chest leads 15 mm low, made larger and slower."""
    ecg = ls.displace(quick_run, "V1-V6=down:15").ecg
    return ls.Ecg(SLOWER * ecg.times_ms, ecg.leads, GAIN * ecg.values_mv)


@pytest.fixture(scope="module")
def fitted(person, tmp_path_factory):
    """The run, and the hearts that it was made from."""
    found, search = [], Fitting.hearts

    def kept(*arguments):
        found.extend(search(*arguments))
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Fitting, "hearts", kept)
        return ls.fit("quick", person, tmp_path_factory.mktemp("fit"), hearts=2), found


def qrst_rd(ecg, run):
    """At the best lag, between the times that the run itself finds."""
    own, waves = run.body_map.ecg, run.body_map.waves
    times = np.arange(waves.qrs_onset, waves.t_end)

    def leads(one, at):
        return np.array([np.interp(at, one.times_ms, one[lead]) for lead in own.leads])

    recorded = [leads(ecg, times + lag) for lag in np.arange(-60, 60, 0.5)]
    return min(np.linalg.norm(leads(own, times) - x) / np.linalg.norm(x) for x in recorded)


def test_the_fitted_run_gives_the_persons_ecg_as_the_generic_one_does_not(
    fitted, person, quick_run
):
    run, fit = fitted[0], fitted[0].summary["fit"]
    assert qrst_rd(person, run) < 0.2 < 0.35 < qrst_rd(person, ls.Run(quick_run))
    assert fit["rd"] == pytest.approx(qrst_rd(person, run), abs=0.03)
    assert fit["activation"] == "conducted" and fit["p_rd"] < 0.5
    own, generic = (
        [w.p, w.r, w.t, w.t_end] for w in (run.body_map.waves, ls.open_map(quick_run).waves)
    )
    assert np.diff(own) == pytest.approx(SLOWER * np.diff(generic), abs=12)


def test_its_config_repeats_it(fitted, tmp_path):
    config = fitted[0].folder / "config.toml"
    again = ls.run(config, tmp_path, {"output.report": False})
    assert again.body_map.ecg.values_mv == pytest.approx(fitted[0].body_map.ecg.values_mv, abs=1e-3)
    assert again.summary["caveat"] == CAVEATS["fitted"]
    assert any("one of many" in note for note in again.summary["notes"])
    assert idle_notes(load_config(config)) == []
    with pytest.raises(ls.InputError, match="fitted already"):
        ls.fit(config, again.body_map.ecg, tmp_path / "twice")


def test_a_block_that_is_added_later_conducts_at_its_usual_speed(fitted):
    own, usual = load_config(fitted[0].folder / "config.toml"), load_config("quick")
    assert own.tissue.purkinje.k != pytest.approx(usual.tissue.purkinje.k, rel=0.05)
    slowed = (one.beat.retrograde_share * one.tissue.purkinje.k for one in (own, usual))
    assert next(slowed) == pytest.approx(next(slowed), rel=1e-3)


def test_it_says_that_it_is_one_heart_among_many_and_gives_their_spread(fitted):
    run, hearts = fitted
    page = (run.folder / "report.html").read_text()
    assert (
        page.index("The fit<")
        < page.index("one solution among many")
        < page.index("2 hearts that fit")
    )
    assert (
        CAVEATS["fitted"][:40] in page
        and "generic beat" not in page
        and "fit" in ls.list_figures(run)
    )
    assert ls.displace(run, "V2=up:20").kind == "fitted"
    other = load_config(run.folder / "hearts" / "2.toml")
    assert other.tissue == hearts[1].config.tissue and other.anatomy != hearts[0].config.anatomy
    spread = read_table(run.folder / "spread.csv")
    own, low, high = map(spread.numbers, ("rmse_uv", "low_uv", "high_uv"))
    table = read_table(run.folder / "displacement.csv").numbers("rmse_uv")
    assert own == pytest.approx(table, abs=0.1)
    assert np.all((low <= own) & (own <= high)) and np.median(high / low) > 1.01


def test_a_poor_fit_is_refused_and_leaves_nothing(fitted, person, tmp_path, monkeypatch):
    poor = [replace(heart, rd=0.62) for heart in fitted[1]]
    monkeypatch.setattr(Fitting, "__init__", lambda *_: None)
    monkeypatch.setattr(Fitting, "hearts", lambda *_: poor)
    with pytest.raises(ls.ComputationError, match=r"rd of 0\.62.*raise --most-rd"):
        ls.fit("quick", person, tmp_path / "out")
    assert not list(tmp_path.rglob("*.*"))


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ({"hearts": 0}, "--hearts"),
        ({"most_rd": float("nan")}, "--most-rd"),
        ({"settings": {"beat.duration_ms": 3000}}, "from the recording"),
        ({"settings": {"beat.sites": [{"chamber": "left"}]}}, r"\(number 1\).point_mm is missing"),
    ],
)
def test_an_impossible_option_is_refused(person, tmp_path, option, cause):
    with pytest.raises(ls.InputError, match=cause):
        ls.fit("quick", person, tmp_path, **option)


@pytest.fixture(scope="module")
def meshed(quick_run):
    """`quick` with these settings, on the mesh that its run has."""
    mesh, body = read_mesh(quick_run / "mesh.vtu")[0], kept_body(load_config("quick"))
    layout = heart_layout(mesh)

    def with_settings(settings=None):
        on = MeshedBody(load_config("quick", settings), body)
        vars(on).update(mesh=mesh, layout=layout)
        return on

    return with_settings


@pytest.fixture(scope="module")
def target(quick_run):
    beat = ls.open_map(quick_run)
    return target_of(beat_of(beat.ecg, beat.waves), 20)


def test_the_slopes_that_steer_the_search_follow_finite_differences(meshed, target):
    on = meshed()
    torso = SmoothFields(plan_heartbeat(on.config, on.mesh, on.layout).problem, on.leads, 0.2)
    heart = first_heart(on, target, "conducted").with_sites(atrial_sites(on, target.p)[0])
    stand_in = StandIn(on, heart, torso)
    steps = {"up_mm": 2, "roll_deg": 2, "recovery": 0.03, "muscle_speed": 0.04, ("delay", 2): 1}
    steps |= {("regional_coupling", 0): 0.05, ("regional_recovery", 2): 0.03, ("apical", 1): 2}
    for stretch, own in (target.qrst, steps), (target.p, {("delay", 8): 2, "atrial_speed": 0.04}):
        here = stand_in.trial(heart, stretch)
        slopes = stand_in.slopes(here, with_pose=True)
        for unknown, step in own.items():
            there = stand_in.trial(here.heart.at({unknown: here.heart[unknown] + step}), stretch)
            true = stretch.blurred(there.leads_mv - here.leads_mv, 3).ravel()
            guess = stretch.blurred(step * slopes[unknown], 3).ravel()
            assert np.linalg.norm(guess - true) < 0.75 * np.linalg.norm(true), unknown


def test_a_block_or_pacing_is_tried_for_a_wide_qrs_or_where_the_config_states_it(meshed, target):
    wide = replace(target, waves=replace(target.waves, j=target.waves.qrs_onset + 150))
    assert kinds_to_try(meshed(), target) == ["conducted"]
    assert {"left block", "right block", "right paced"} < set(kinds_to_try(meshed(), wide))
    assert kinds_to_try(meshed({"beat.block": "right"}), target) == ["right block"]
    assert kinds_to_try(meshed({"beat.pacing_site": "lv-lateral"}), target) == ["left paced"]


def test_taking_a_fitted_block_out_restores_a_conducted_beat(meshed, target):
    heart, on = first_heart(meshed(), target, "right block"), meshed()
    blocked, free = (
        excitation_in(heart.config(settings), on.mesh, on.layout.ventricles).backwards
        for settings in ({}, {"beat.block": "none"})
    )
    assert (blocked, free) == (("right",), ())


def test_a_site_far_from_its_chamber_is_refused(meshed):
    on = meshed({"beat.sites": [{"chamber": "left", "point_mm": [60, -20, 450]}]})
    with pytest.raises(ls.InputError, match="not in LPS"):
        plan_heartbeat(on.config, on.mesh, on.layout)


def test_sites_replace_the_node_and_the_bundles_and_a_block_takes_out_its_own(meshed):
    left = {"chamber": "left", "point_mm": [20, 0, 40], "delay_ms": 5}
    right = {"chamber": "right", "point_mm": [-60, 0, 30]}

    @functools.cache
    def planned(block, paced=False):
        on = meshed({"beat.sites": [left | {"paced": paced}, right], "beat.block": block})
        heartbeat = plan_heartbeat(on.config, on.mesh, on.layout)
        is_slow = (heartbeat.conduction.pace < 1) & (on.mesh.regions == Region.PURKINJE)
        return heartbeat, set(on.layout.left_cells[is_slow])

    (heartbeat, slow), problem = planned("none"), planned("none")[0].problem
    assert problem.clamp is None and not problem.myocardium.mesh.has(Region.HIS) and not slow
    assert not heartbeat.schedule.from_atria
    first = problem.stimuli[0]
    centre = np.average(problem.myocardium.mesh.points, axis=0, weights=first.rise_mv)
    assert heartbeat.ventricles.to_heart(centre) == pytest.approx([24, 0, 42], abs=4)
    assert first.pulses.starts_ms == (25,)
    for case, stimuli in (("left", False), 1), (("none", True), 2):
        assert len(planned(*case)[0].problem.stimuli) == stimuli and planned(*case)[1] == {True}


def test_regional_coupling_changes_the_sources_and_keeps_the_speed(meshed):
    plain, tilted = (
        plan_heartbeat(on.config, on.mesh, on.layout)
        for on in (meshed(), meshed({"tissue.ventricles.regional_coupling": [0.3]}))
    )

    def diffusivity(problem):
        sigma_e = problem.sigma_e[problem.myocardium.body_cells]
        return 1 / (1 / problem.sigma_i + 1 / sigma_e) / problem.capacitance

    assert diffusivity(tilted.problem) == pytest.approx(diffusivity(plain.problem))
    heart = plain.problem.myocardium.mesh
    muscle = heart.regions == Region.VENTRICLES
    lateral = plain.ventricles.to_heart(heart.centres[muscle])[:, 0]
    rise = np.log(tilted.problem.sigma_i / plain.problem.sigma_i)[muscle]
    assert np.polyfit(lateral, rise, 1)[0] == pytest.approx(0.3 / (0.4 * plain.ventricles.length))
