import json
from dataclasses import replace

import numpy as np
import pytest

from leadshift import workbench as ls
from leadshift.acquisition.cables.swaps import SWAPS_BY_NAME
from leadshift.acquisition.ecg import twelve_leads
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.surfaces.skin_paths import walk
from leadshift.sensitivity.metrics import relative_difference
from leadshift.sensitivity.personal.further import FurtherRecording
from leadshift.sensitivity.personal.next_sites import next_sites
from leadshift.sensitivity.personal.personal_map import personalise
from leadshift.sensitivity.personal.prior import torso_prior
from leadshift.workbench.storage.recordings import open_recording
from tests.support.second_visits import moved_ecg
from tools.training.personal_scores import move_weights, qrst_signals


class Person:
    """A known map, the personal map from its twelve leads, and the sites that this advises."""

    def __init__(self, source):
        self.truth = truth = ls.open_map(source)
        self.prior, self.recording = torso_prior(truth.body), open_recording(truth.ecg)
        self.alone = personalise(self.recording, self.prior)
        self.advised = next_sites(self.alone.body_map)

    def recorded_at(self, sites, sd_mm=0, seed=0):
        points = np.vstack([self.truth.electrodes.select(LIMBS).points, sites.points])
        there = replace(self.truth, electrodes=Electrodes((*LIMBS, *CHEST), points))
        misses = np.random.default_rng(seed).normal(0, sd_mm, (6, 2))
        return moved_ecg(there, dict(zip(CHEST, misses, strict=True)))

    def sharpened(self, *recordings):
        further = [FurtherRecording(open_recording(ecg), sites) for ecg, sites in recordings]
        return personalise(self.recording, self.prior, further=further)

    def change_rd(self, own):
        maps = self.truth, replace(own.body_map, waves=self.truth.waves)
        return relative_difference(*(qrst_signals(one, move_weights(self.truth)) for one in maps))


@pytest.fixture(scope="module")
def person(quick_run):
    return Person(quick_run)


def test_the_advice_can_be_followed_with_a_tape(person):
    skin, advised = person.truth.potentials.surface, person.advised
    for name, (up, left) in zip(CHEST, advised.moves_mm, strict=True):
        beside = walk(
            skin, person.truth.electrodes[name], "left" if left > 0 else "right", abs(left)
        )
        end = walk(skin, beside, "up" if up > 0 else "down", abs(up))[0]
        assert end == pytest.approx(advised.electrodes[name], abs=0.5)
    points = advised.electrodes.points
    assert np.sort(np.linalg.norm(points[:, None] - points, axis=2), axis=1)[:, 1].min() >= 30


def test_a_further_recording_sharpens_the_map_and_keeps_the_twelve_leads(person):
    sites = person.advised.electrodes
    own = person.sharpened((person.recorded_at(sites, 3), sites))
    assert person.change_rd(own) < 0.6 * person.change_rd(person.alone)
    assert own.body_map.ecg.values_mv == pytest.approx(person.truth.ecg.values_mv, abs=2e-3)
    widths = [
        np.ptp(ls.displace(m.body_map, "V2=up:42").rmse_uv_intervals["V2"])
        for m in (own, person.alone)
    ]
    assert widths[0] < 0.7 * widths[1]

    then = next_sites(own.body_map).electrodes
    twice = person.sharpened(
        (person.recorded_at(sites, 3), sites), (person.recorded_at(then, 3), then)
    )
    assert twice.further_leads == 12
    assert person.change_rd(twice) < person.change_rd(own)


def test_the_beats_are_aligned_by_their_limb_leads(person):
    sites = person.advised.electrodes
    ecg = person.recorded_at(sites)
    values = np.vstack([np.tile(ecg.values_mv[0], (37, 1)), ecg.values_mv])[::2]
    later = ls.Ecg(500 + 2 * np.diff(ecg.times_ms)[0] * np.arange(len(values)), ecg.leads, values)
    found, exact = (person.change_rd(person.sharpened((one, sites))) for one in (later, ecg))
    assert found == pytest.approx(exact, abs=0.02)


def test_a_recording_that_does_not_belong_is_refused(person):
    sites = person.advised.electrodes
    ecg = person.recorded_at(sites)
    backwards = Electrodes(CHEST, sites.points[::-1])
    for recording, cause in (
        ((person.truth.ecg, sites), "first ECG's chest leads again"),
        ((SWAPS_BY_NAME["RA-LA"].applied(ecg), sites), "not the same beat"),
        ((ecg, backwards), "unlike anything"),
        ((ecg, Electrodes(("A",), sites.points[:1])), "Name its sites V1 to V6"),
    ):
        with pytest.raises(ls.InputError, match=cause):
            person.sharpened(recording)


@pytest.mark.parametrize("name", ["ecgsim-normal-male", "cinc2007-dalhousie"])
def test_on_a_measured_map_a_careful_recording_helps_and_a_careless_one_does_no_harm(data, name):
    person = Person(data / name)
    sites = person.advised.electrodes
    careful, careless = (
        [
            person.change_rd(person.sharpened((person.recorded_at(sites, mm, i), sites)))
            for i in range(2)
        ]
        for mm in (3, 10)
    )
    assert max(careful) < 0.24
    assert np.mean(careless) < person.change_rd(person.alone)


def test_the_command_takes_the_advised_sites_back(cli, person, quick_run, tmp_path):
    first = quick_run / "ecg.csv", "--run", quick_run, "--no-report"
    cli("personalise", *first, "-o", tmp_path / "own")
    table = tmp_path / "own" / "next_sites.csv"
    sites = read_electrodes(table)
    assert sites.names == CHEST
    nine = Electrodes(
        (*LIMBS, *CHEST), np.vstack([person.truth.electrodes.select(LIMBS).points, sites.points])
    )
    write_ecg(tmp_path / "second.csv", twelve_leads(person.truth.potentials, nine))
    also = "--also", tmp_path / "second.csv", "--also-electrodes", table
    done = cli("personalise", *first, *also, "-o", tmp_path / "sharper", "--json")
    assert json.loads(done.stdout)["further_leads"] == 6
    stored = replace(person.alone, body_map=ls.open_map(tmp_path / "sharper"))
    assert person.change_rd(stored) < 0.6 * person.change_rd(person.alone)
    with pytest.raises(ls.InputError, match="one --also-electrodes for each --also"):
        ls.personalise(quick_run / "ecg.csv", quick_run, also=tmp_path / "second.csv")
