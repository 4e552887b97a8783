from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from leadshift.acquisition.beats.median import median_beat
from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg
from leadshift.acquisition.quality.standard_leads import as_recording
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.torso.measure import measure_body
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.geometry.torso.template import template_torso
from leadshift.sensitivity.displacement import displace
from leadshift.sensitivity.personal.correction import correct
from leadshift.sensitivity.personal.guesses import guess_arrays
from leadshift.sensitivity.personal.personal_map import personalise
from leadshift.sensitivity.placement.rules import DISTANCE, RULES
from leadshift.sensitivity.reading_changes import reading_changes
from leadshift.sensitivity.thresholds.drawn_skins import PersonOnBody
from leadshift.sensitivity.thresholds.evidence import KnownRibs, evidence_score
from leadshift.sensitivity.thresholds.placement_errors import NAMED
from leadshift.sensitivity.thresholds.reading_study import leeways
from leadshift.sensitivity.thresholds.reading_trials import DISTANCES_MM, reading_trial
from leadshift.sensitivity.thresholds.real_people import RealPerson, deal_people, noise_floors
from leadshift.sensitivity.thresholds.rib_cage import LEVEL_SD_MM, felt_notch, own_ribs, usual_sites
from leadshift.sensitivity.thresholds.study_bodies import StudyBody, charted
from leadshift.sensitivity.thresholds.whole_chain import ScanTrial, chain_study
from tests.support.known_beats import torso_beat


def recording(ecg):
    return as_recording(Path("ECG"), ecg)


@pytest.fixture(scope="module")
def case():
    beat = torso_beat()
    body = StudyBody(beat.potentials.surface, beat.electrodes, name="body")
    chart = charted(body)
    own = personalise(recording(beat.ecg), chart.prior)
    person = PersonOnBody(chart.prior, own.beat, beat.electrodes.select(CHEST).points, "male")
    return SimpleNamespace(body=body, chart=chart, map=own.body_map, person=person)


def test_drawn_skins_are_those_of_the_personal_map(case):
    moved = displace(case.map, ["V1-V6=up:42"])
    points = moved.electrodes.select(CHEST).points
    leads = case.person.draw(points, 200, np.random.default_rng(0))
    assert leads.mean(axis=0) == pytest.approx(moved.ecg.values_mv[:, 6:].T, abs=1e-4)
    spread = np.mean(
        case.person.change_uv(leads - leads.mean(axis=0) + case.person.recorded) ** 2, 0
    )
    expected = case.body.skin.sampler(points) @ guess_arrays(case.map)["error_uv"]
    # Each side is of 100 pairs of draws, so one electrode's ratio scatters by a tenth.
    ratios = np.sqrt(spread) / expected
    assert ratios == pytest.approx(1, abs=0.3)
    assert ratios.mean() == pytest.approx(1, abs=0.12)
    shares = case.person.changes_alone(leads).mean(axis=0)
    for share, lead in zip(shares, CHEST, strict=True):
        alone = reading_changes(case.map, displace(case.map, [f"{lead}=up:42"]).electrodes)
        assert share == pytest.approx(alone.any_probability, abs=0.12)


def test_the_studys_correction_is_that_of_correct(case):
    moved = displace(torso_beat(), ["V1-V2=up:42", "V5=left:20"])
    expected = correct(recording(moved.ecg), case.chart.prior, moved.electrodes).ecg
    seen, person = moved.electrodes.select(CHEST).points, case.person
    found = person.corrected(moved.ecg.values_mv[:, 6:].T, seen, person.true_sites)
    assert found == pytest.approx(expected.values_mv[:, 6:].T, abs=0.005)


def test_a_trial_counts_the_reading_that_a_move_was_planted_to_change(case):
    # R rises towards V4, so a V3 just over the limit of poor progression fails it on the right.
    beat = case.person.beat
    values = beat.ecg.values_mv * 0.305 / beat.ecg["V3"].max()
    beat = replace(beat, ecg=replace(beat.ecg, values_mv=values))
    person, errors = RealPerson(beat, "male", {"male": np.zeros(2)}, Path()), np.zeros((2, 6, 2))
    errors[1, 2] = 0, -30
    random, fourth = np.random.default_rng(0), case.person.true_sites[:2].mean(axis=0)
    known = KnownRibs("male", felt_notch(case.chart.sites.body, fourth, "male", 0, random), fourth)
    assert np.linalg.norm(known.notch - fourth) == pytest.approx(131, abs=8)
    arguments = case.chart, known, np.zeros((6, 2)), errors, [8.0], np.random.default_rng(0)
    trial = reading_trial(person, case.body, *arguments)
    assert trial.changed_together.tolist() == [False, True]
    assert np.argwhere(trial.changed_alone).tolist() == [[1, 2]]
    assert trial.by_distance[3, DISTANCES_MM == 30, 2] > 0.8
    perfect, noisy = trial.after_uv[:, :, 0].T
    assert (trial.before_uv[0], perfect[0]) == (0, 0)
    assert noisy[0] > 1
    up = 1 + list(NAMED).index("one-space-up")
    assert perfect[up] < trial.before_uv[up]
    by_skin, by_notch = trial.after_uv[:, 0, 2:].T
    assert (by_skin[0], by_notch[0]) == (0, 0)
    assert by_notch[up] < trial.before_uv[up]


def test_the_distances_of_people_whose_limits_are_spread_evenly():
    limits_mm = np.arange(0.05, 100, 0.1)
    chances = np.zeros((1000, 4, len(DISTANCES_MM), 6))
    chances[:, 1, :, 3] = limits_mm[:, None] < DISTANCES_MM
    found = {
        (one.electrode, one.direction, one.share): one.distance_mm
        for one in leeways("all", chances, np.arange(1000))
    }
    tenth = found["V4", "down", 0.1]
    assert (found["V4", "down", 0.05].value, tenth.value) == pytest.approx((5, 10))
    half = 100 * 1.96 * np.sqrt(0.1 * 0.9 / 1000)
    assert (tenth.low, tenth.high) == pytest.approx((10 - half, 10 + half), abs=0.1)
    assert np.isnan(found["V4", "up", 0.05].value)


@pytest.mark.parametrize(("heights", "expected"), [((0.31, 0.33), 0), ((0.29, 0.31), 1)])
def test_the_floor_counts_beats_either_side_of_a_limit(heights, expected):
    ecg = torso_beat().ecg
    beats = np.array([ecg.values_mv] * 10)
    beats[..., 8] *= np.tile(heights, 5)[:, None] / ecg["V3"].max()
    values = beats.reshape(-1, 12)
    median = median_beat(Ecg(2.0 * np.arange(len(values)), TWELVE_LEADS, values))
    assert noise_floors(median)["male"].tolist() == [expected] * 2


def test_people_get_bodies_of_their_sex_and_the_unknown_fill_up():
    people = [SimpleNamespace(sex=sex) for sex in (None, "female", "female", "male", None)]
    bodies = [SimpleNamespace(sex=sex) for sex in ("male", "female", "male")]
    assert deal_people(people, bodies) == [[3, 4], [1, 2], [0]]


def test_ribs_scatter_as_stated_and_fat_does_not_move_them():
    random = np.random.default_rng(0)
    assert np.std([own_ribs(random)[0][1, 0] for _ in range(4000)]) == pytest.approx(
        LEVEL_SD_MM, 0.05
    )
    lean, heavy = template_torso(), template_torso(fat_mm=30)
    true = [usual_sites(measure_body(skin))[3, 0] for skin in (lean, heavy)]
    assert true == pytest.approx([104, 104], abs=6)  # a quarter of a man's biacromial breadth
    guessed = [standard_sites(skin).select(["V2", "V4"]).points[:, 0] for skin in (lean, heavy)]
    assert guessed[1] == pytest.approx(guessed[0], abs=6)


def test_a_missed_or_invented_electrode_is_never_judged_rightly():
    is_moved = np.array([[True] * 3 + [False] * 3] * 2)
    measures = np.repeat(50.0 * is_moved[..., None], len(RULES), axis=-1)
    errors = np.array([[2, 2, np.nan, 2, 2, 2], [2, 40, 2, 2, 2, np.nan]])
    scanned = np.where(np.isnan(errors)[..., None], np.nan, measures)
    verdicts, notches = np.zeros((2, 3, 6)), np.array([np.nan, 2])
    frames = ScanTrial(
        np.arange(2),
        np.zeros(2),
        scanned,
        verdicts,
        verdicts,
        notches,
        errors,
        np.array([0, 1]),
        np.zeros(2),
    )
    study = chain_study(frames, measures, 40.0 * is_moved, 16, np.arange(2), [(DISTANCE, 30)])
    (score,) = study.scores
    rates = [[r.value for r in way.values()] for way in (score.idealised, score.chain, score.found)]
    assert np.array(rates) == pytest.approx(np.array([[1, 1], [4 / 6, 5 / 6], [1, 1]]))
    assert (study.missed["V6"], study.invented["V2"], study.invented["other"]) == (1, 1, 1)


def test_rates_are_among_the_decided_verdicts_on_a_space_or_more_against_none():
    errors = np.array([[0, 0, 0, 0, 20, 0], [42, 42, 42, 42, 70, 0.0]])
    calls = np.array([[-1, -1, -1, 1, -1, 0], [1, 1, -1, 0, 1, 0]])
    score = evidence_score(calls, errors, np.arange(2), np.arange(2))
    rates = score.sensitivity.value, score.specificity.value, score.decided.value
    assert rates == pytest.approx((3 / 4, 3 / 4, 8 / 11))
    assert {one.size: (one.electrodes, one.undecided.value) for one in score.by_size} == {
        "none": (6, pytest.approx(2 / 6)),
        "16–30 mm": (1, 0),
        "30–45 mm": (4, 0.25),
        "60 mm or more": (1, 0),
    }
