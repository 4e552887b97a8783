"""Patches, on fields that are known in closed form."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from leadshift import workbench as ls
from leadshift.common.errors import InputError
from leadshift.geometry.surfaces.skin_patches import flatten, lay
from leadshift.sensitivity.best_lead.patch_search import PatchGoal, best_patch
from leadshift.sensitivity.best_lead.patches import read_patch
from tests.support.fuzzing import damaged, edits, seeded
from tests.support.known_beats import (
    HEART,
    TIMES,
    WAVES,
    beat_on,
    bump,
    cylinder,
    on_cylinder,
    sphere,
    torso_beat,
)

PAIR = "name,u,v\nA,-40,0\nB,40,0\n"


@pytest.fixture(scope="module")
def layout(tmp_path_factory):
    (file := tmp_path_factory.mktemp("patch") / "patch.csv").write_text(PAIR)
    return file


def test_a_pattern_wraps_round_a_cylinder_as_paper_does():
    uv = np.array([[-90.0, 20], [70, -50], [20, 30]])
    points = lay(cylinder(), on_cylinder(30, 0)[None], uv)[0]
    assert points == pytest.approx(on_cylinder(30 + np.degrees(uv[:, 0] / 150), uv[:, 1]), abs=0.6)
    centre, flat = flatten(cylinder(), points)
    assert lay(cylinder(), centre[None], flat)[0] == pytest.approx(points, abs=0.3)
    assert np.isnan(lay(cylinder(), on_cylinder(0, 190)[None], uv)[0, 2]).all()


def test_on_a_sphere_the_patch_crosses_the_equator_of_the_field(layout):
    """The potential is x/100 mV. A slip along the patch and a twist each cost their cosine."""
    ball = sphere(4)
    beat = beat_on(ball, np.outer(bump(244, 24) + bump(480, 100) / 4, ball.points[:, 0] / 100))
    study = best_patch(beat, read_patch(layout), PatchGoal(slip_mm=20, twist_deg=0))
    whole = 2000 * np.sin(0.4)
    assert study.waves["QRS"].nominal_uv == pytest.approx(whole, rel=0.01)
    assert study.waves["QRS"].slipped_uv == pytest.approx(whole * np.cos(0.2), rel=0.015)
    assert study.waves["T"].nominal_uv == pytest.approx(whole / 4, rel=0.01)
    assert abs(study.place.centre_mm[0]) < 6
    twisted = best_patch(beat, read_patch(layout), PatchGoal(slip_mm=0, twist_deg=30))
    assert twisted.waves["QRS"].slipped_uv == pytest.approx(whole * np.cos(np.pi / 6), rel=0.015)


def test_no_pair_of_points_so_far_apart_is_larger(layout):
    beat = torso_beat()
    study = ls.best_lead(beat, layout=layout, slip_mm=0, twist_deg=0)
    qrs = (WAVES.qrs_onset <= TIMES) & (WAVES.j >= TIMES)

    def size_uv(first, second):
        return 1000 * np.ptp(
            beat.potentials.at_points(first)[qrs] - beat.potentials.at_points(second)[qrs], axis=0
        )

    a, b = study.place.electrodes.points[:, None]
    assert 77 < np.linalg.norm(a - b) <= 80.1
    assert study.waves["QRS"].nominal_uv == pytest.approx(size_uv(a, b)[0], rel=1e-3)
    near = HEART + np.random.default_rng(0).uniform(-100, 100, (2, 40_000, 3)) - (0, 100, 0)
    first, second = (beat.potentials.surface.closest(one)[0] for one in near)
    fits = np.linalg.norm(first - second, axis=1) < 78.5
    assert 0.9 < size_uv(first[fits], second[fits]).max() / study.waves["QRS"].nominal_uv <= 1.01


def test_ruled_out_skin_stays_bare(layout):
    beat = torso_beat()
    points = ls.best_lead(beat, layout=layout, avoid=["left", "V1:50"]).place.electrodes.points
    assert (points[:, 0] < 1).all()
    assert np.linalg.norm(points - beat.electrodes["V1"], axis=1).min() >= 50
    with pytest.raises(InputError, match="no region 'knee'"):
        ls.best_lead(beat, layout=layout, avoid=["knee"])


def test_a_population_is_served_by_the_place_of_its_weakest(layout):
    """Two strong hearts lie high and two weak ones low. The mean would follow the strong."""

    def person(up_mm, gain, sex):
        beat = torso_beat(HEART + np.array([0, 0, up_mm]))
        values = gain * beat.potentials.values_mv
        return replace(beat, potentials=replace(beat.potentials, values_mv=values), sex=sex)

    strong, weak = person(60, 10, "male"), person(-60, 1, "female")
    study = ls.best_lead([strong, weak, strong, weak], layout=layout)
    own = ls.best_lead(weak, layout=layout)
    assert np.linalg.norm(study.place.centre_mm - own.place.centre_mm) < 25
    women = study.groups["women"].tenth["QRS"].slipped_uv
    assert women == pytest.approx(own.waves["QRS"].slipped_uv, rel=0.1)
    assert study.waves["QRS"].slipped_uv == pytest.approx(women, rel=0.05)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,0,0\n", "2 to 16"),
        ("A,0,0\na,50,0\n", "line 3: .*twice"),
        ("A,0,0\nB,0.08,0\n", "line 3: .*in mm"),
        ("A,0,0\nB,far,0\n", "line 3: .*not a number"),
    ],
)
def test_a_bad_layout_is_refused(tmp_path, rows, cause):
    (tmp_path / "patch.csv").write_text(f"name,u,v\n{rows}")
    with pytest.raises(InputError, match=cause):
        read_patch(tmp_path / "patch.csv")


def test_a_layout_in_cm_about_any_origin_is_the_same_patch(tmp_path, layout):
    (tmp_path / "cm.csv").write_text("Name;U (cm);V (cm)\nA;1,5;2\nB;9,5;2\n")
    assert read_patch(tmp_path / "cm.csv").uv == pytest.approx(read_patch(layout).uv)


@seeded(60)
@given(damage=edits(len(PAIR)))
def test_a_damaged_layout_gives_a_patch_or_a_refusal(tmp_path, damage):
    (tmp_path / "patch.csv").write_bytes(damaged(PAIR.encode(), damage))
    with suppress(InputError):
        assert np.abs(read_patch(tmp_path / "patch.csv").uv).max() <= 400
