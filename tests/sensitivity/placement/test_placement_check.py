from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import softmax
from scipy.stats import multivariate_normal

from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.geometry.torso.template import template_torso
from leadshift.sensitivity.displacement import displace, move_electrodes
from leadshift.sensitivity.placement import pattern_rule as model
from leadshift.sensitivity.placement.check import check_placement
from leadshift.sensitivity.placement.offsets import find_sites, measure_offsets
from leadshift.workbench.storage.runs import open_map
from tests.support.known_beats import torso_and_sites, torso_beat


@cache
def sites():
    return find_sites(torso_and_sites()[0])


def moved(*moves):
    return move_electrodes(*torso_and_sites(), moves)


def checked(electrodes, **options):
    return check_placement(torso_and_sites()[0], electrodes, **options)


@pytest.mark.parametrize("source", ["ecgsim-normal-male", "cinc2007-dalhousie"])
def test_a_row_one_space_off_is_found_on_real_torsos(data, source):
    beat, right = open_map(data / source), 0
    skin, true = beat.potentials.surface, beat.electrodes.select(CHEST)
    for moves in [], ["V1-V6=up:42"], ["V1-V6=down:42"]:
        findings = check_placement(skin, move_electrodes(skin, true, moves)).findings
        right += sum(findings[name].misplaced == bool(moves) for name in CHEST)
    assert right >= 16


@pytest.mark.parametrize(
    ("way", "up", "left"), [("up", 35, 0), ("down", -35, 0), ("left", 0, 35), ("right", 0, -35)]
)
def test_offsets_are_the_distances_walked(way, up, left):
    offsets = measure_offsets(sites(), CHEST, moved(f"V1-V6={way}:35").select(CHEST).points[None])
    assert offsets.up_mm == pytest.approx(up, abs=2)
    assert offsets.left_mm == pytest.approx(left, abs=3)


def test_only_the_moved_electrodes_are_blamed():
    check = checked(moved("V1-V2=up:42", "V5=down:42"))
    assert check.misplaced == ["V1", "V2", "V5"]
    assert [check.findings[n].verdict for n in ("V1", "V5")] == ["too high", "too low"]
    assert 25 < 42 / check.findings["V2"].up_spaces < 36  # one space beside the sternum, on CT


def test_the_pattern_sees_through_high_ribs_where_the_papers_rule_cannot():
    electrodes = moved("V1-V6=up:16", "V4=down:35")
    assert checked(electrodes).findings["V4"].misplaced
    assert "V4" not in checked(electrodes, rule="paper").misplaced


def test_landmarks_move_the_sites_with_the_ribs():
    skin, frame = sites().skin, sites().body.frame
    levels = [sites().body.level(share) + 30 for share in (0.08, 0.37)]
    fronts = [frame.to_world(sites().body.section(z).around(0)) for z in levels]
    electrodes = moved("V1-V6=up:30")
    assert checked(electrodes).misplaced == list(CHEST)
    assert not checked(
        electrodes, landmarks=Landmarks(*skin.closest(np.array(fronts))[0])
    ).misplaced


def test_a_turned_and_shifted_child_gets_the_same_verdicts():
    skin, turn = template_torso(480, 700, 170), Rotation.from_euler("z", 15, degrees=True)
    electrodes = move_electrodes(skin, standard_sites(skin).select(CHEST), ["V2=up:33"])
    check = check_placement(
        Surface(turn.apply(skin.points) + 900, skin.triangles),
        Electrodes(CHEST, turn.apply(electrodes.points) + 900),
    )
    assert check.misplaced == ["V2"]
    adult = checked(moved("V2=up:42")).findings["V2"]
    assert check.findings["V2"].up_spaces == pytest.approx(adult.up_spaces, abs=0.1)


def test_the_probability_is_bayes_rule_summed_plainly():
    names, space = ("V1", "V2"), sites().space_mm
    offsets = measure_offsets(
        sites(), names, moved("V1=up:14", "V2=left:15").select(names).points[None]
    )
    own, around = (model.OWN_MM**2 + 25) * np.eye(2), sites().placement.around_sd_mm[0]
    shared = around**2 * np.array([[1, model.SHARED_AROUND], [model.SHARED_AROUND, 1]])
    in_place = np.ones(2)
    for kinds, covariance, mm in (
        (model.UP, own + sites().level_sd_mm ** 2, offsets.up_mm[0]),
        (model.LEFT, own + shared, offsets.left_mm[0]),
    ):
        states, logs = np.array(list(product(range(len(kinds.steps)), repeat=2))), []
        for state in states:
            spaces = space * np.array(kinds.steps)[state]
            stray = model.STRAY_MM**2 * np.diag(state == len(kinds.steps) - 1)
            spread = covariance + stray + model.STEP_SD**2 * np.outer(spaces, spaces)
            logs.append(multivariate_normal(model.STEP * spaces, spread).logpdf(mm))
        in_place *= softmax(logs + model.combinations(kinds, (True, True))[1]) @ (states == 0)
    found = model.misplacement_probability(sites(), offsets)[0]
    assert found == pytest.approx(1 - in_place, abs=0.01)


def test_mason_likar_sites_are_recognised():
    on_trunk = standard_sites(torso_and_sites()[0], "mason-likar").select([*LIMBS, *CHEST])
    check = checked(on_trunk)
    assert check.misplaced == list(LIMBS)
    assert {check.findings[name].site for name in LIMBS} == {"mason-likar"}
    assert not checked(on_trunk, limbs="mason-likar").misplaced


def test_wrists_and_ankles_beyond_the_surface_are_in_place():
    electrodes = moved()
    electrodes.points[:3] += [(-60, 0, -500), (60, 0, -500), (0, 0, -700)]
    assert not checked(electrodes).misplaced


@pytest.mark.parametrize("pair", [("V1", "V2"), ("V4", "V5"), ("RA", "LA"), ("LL", "V3")])
def test_exchanged_electrodes_are_named(pair):
    electrodes, other = moved(), dict([pair, pair[::-1]])
    check = checked(Electrodes(tuple(other.get(n, n) for n in electrodes.names), electrodes.points))
    assert {name: check.findings[name].lies_at for name in check.misplaced} == other


def test_the_expected_error_is_what_the_move_does():
    findings = checked(moved("V2=up:42"), run=torso_beat()).findings
    change = displace(torso_beat(), ["V2=up:42"]).leads["V2"].rmse_uv
    assert findings["V2"].expected_error_uv == pytest.approx(change, rel=0.01)
    assert findings["V3"].expected_error_uv < 0.1


def test_electrodes_in_another_unit_or_without_standard_names_are_refused():
    electrodes = moved()
    with pytest.raises(InputError, match="unit"):
        checked(Electrodes(electrodes.names, electrodes.points / 1000))
    with pytest.raises(InputError, match="standard name"):
        checked(Electrodes(("E1",), electrodes.points[:1]))


@pytest.mark.parametrize("abroad", [{"V4": "V4R"}, {"V4": "V7", "V5": "V8", "V6": "V9"}])
def test_an_electrode_at_another_rows_site_is_no_exchange(abroad):
    homes = sites().placement.electrodes
    points = homes.select([abroad.get(name, name) for name in CHEST]).points
    check = checked(Electrodes(CHEST, points))
    assert (check.misplaced, check.exchanged) == (list(abroad), {})
    assert all(f"at {site}'s site" in check.findings[n].verdict for n, site in abroad.items())
    pair = {"V1": "V2", "V2": "V1"}
    assert checked(Electrodes(CHEST, points).renamed(pair)).exchanged == pair


def test_an_exchanged_electrode_can_also_be_too_high():
    check = checked(moved("V1-V2=up:84").renamed({"V1": "V2", "V2": "V1"}))
    assert check.findings["V1"].verdict == "exchanged: at V2's site, and too high"
