"""No verdict is a guess: what the ribs' doubt leaves open is undecided."""

from functools import cache

import numpy as np
import pytest

from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.geometry.torso.template import template_torso
from leadshift.sensitivity.displacement import move_electrodes
from leadshift.sensitivity.placement.check import check_placement
from leadshift.sensitivity.placement.verdicts import chest_findings
from tests.support import chests


@cache
def skin():
    return template_torso()


def worn(*moves, ribs_up_mm=0):
    """Electrodes on someone whose ribs lie higher than their outline suggests."""
    ribs = [f"V1-V6={'up' if ribs_up_mm > 0 else 'down'}:{abs(ribs_up_mm)}"] * bool(ribs_up_mm)
    true = move_electrodes(skin(), standard_sites(skin()).select(CHEST), ribs)
    return move_electrodes(skin(), true, moves)


def notch(ribs_up_mm=0):
    """129 mm up the sternum, as in a usual man."""
    middle = worn(ribs_up_mm=ribs_up_mm).points[:2].mean(axis=0)
    points = skin().closest(middle + np.outer(np.arange(100, 180), (0, 0.3, 1)))[0]
    return Landmarks(points[np.abs(np.linalg.norm(points - middle, axis=1) - 129).argmin()])


def verdicts(electrodes, **options):
    findings = check_placement(skin(), electrodes, **options).findings
    return [findings[name].verdict for name in CHEST]


@pytest.mark.parametrize("moves", [[], ["V1-V6=up:40"], ["V1-V6=down:40"]])
def test_the_outline_cannot_tell_a_whole_row_and_the_notch_can(moves):
    electrodes = worn(*moves, ribs_up_mm=15 if "down" in str(moves) else -15)
    check = check_placement(skin(), electrodes)
    assert check.undecided == list(CHEST)
    assert {one.settled_by for one in check.findings.values()} == {"sternal_notch"}
    marks = notch(15 if "down" in str(moves) else -15)
    expected = "in place" if not moves else "too high" if "up" in moves[0] else "too low"
    assert verdicts(electrodes, landmarks=marks, sex="male") == [expected] * 6


@pytest.mark.parametrize("ribs_up_mm", [-50, -25, 0, 25])
def test_v1_and_v2_far_above_the_rest_are_decided_whatever_the_ribs(ribs_up_mm):
    electrodes = worn("V1-V2=up:70", ribs_up_mm=ribs_up_mm)
    assert verdicts(electrodes) == ["too high"] * 2 + ["undecided"] * 4


@pytest.mark.parametrize("ribs_up_mm", [-15, 15])
def test_a_misplaced_electrode_belongs_in_line_with_its_row(ribs_up_mm):
    check = check_placement(skin(), worn("V5=down:55", ribs_up_mm=ribs_up_mm))
    assert check.findings["V5"].move_up_mm == pytest.approx(55, abs=4)
    assert check.right_sites["V5"] == pytest.approx(worn(ribs_up_mm=ribs_up_mm)["V5"], abs=4)


def test_each_doubt_names_the_measurement_that_settles_it():
    halfway = check_placement(skin(), worn("V1-V6=up:20"), landmarks=notch(), sex="male")
    assert {one.settled_by for one in halfway.findings.values()} == {"fourth_space"}
    sexless = check_placement(skin(), worn("V1-V6=up:30"), landmarks=notch())
    assert {one.settled_by for one in sexless.findings.values()} == {"sex"}
    felt = Landmarks(fourth_space=worn("V1=up:20")["V1"])
    assert verdicts(worn("V1-V6=up:20"), landmarks=felt) == ["in place"] * 6
    sideways = check_placement(skin(), worn("V5=left:35"), landmarks=notch(), sex="male")
    assert (sideways.undecided, sideways.findings["V5"].settled_by) == (["V5"], "own_site")


def test_another_rules_answer_is_undecided_unless_the_probability_bears_it_out():
    check = check_placement(skin(), worn(ribs_up_mm=30), rule="height")
    assert check.misplaced == check.undecided == list(CHEST)


@pytest.mark.parametrize("person", chests.SEXES)
def test_real_chests_get_no_wrong_verdict_and_the_notch_gives_their_level(data, person):
    own, _, marks = chests.chest(data, person)
    true, decided = chests.true_sites(data, person), []
    known = [
        Landmarks(),
        *([Landmarks(marks["sternal_notch"])] if "sternal_notch" in marks else []),
    ]
    for landmarks in known:
        sites = chests.sites_by(data, person, landmarks)
        error = sites.placement.electrodes["V2"][2] - true["V2"][2]
        assert abs(error) < (10 if landmarks.sternal() else 2 * sites.level_sd_mm)
        for moves in [], ["V1-V6=up:40"], ["V1-V6=down:40"]:
            findings = chest_findings(sites, move_electrodes(own, true, moves)).values()
            assert all(one.misplaced == bool(moves) for one in findings if one.decided)
            decided += [one.decided for one in findings if landmarks.sternal()]
        high = chest_findings(sites, move_electrodes(own, true, ["V1-V2=up:70"]))
        assert high["V1"].verdict == high["V2"].verdict == "too high"
    assert sum(decided) >= 0.7 * len(decided)
