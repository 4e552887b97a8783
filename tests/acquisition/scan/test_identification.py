"""Which marks are the notch's sticker and the electrodes, on a painted cloud of a known torso."""

from functools import cache

import numpy as np
import pytest

from leadshift.acquisition.scan.identification import identify
from leadshift.geometry.clouds.cloud import Cloud
from leadshift.geometry.clouds.electrode_detection import Mark, find_marks
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.surfaces.rays import Target
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.measure import measure_body
from tests.support.mannequin import NOTCH_Z, mannequin, on_front

FAIR, DARK = (205, 160, 135), (95, 62, 48)
WHITE, BLUE, GOLD = (240, 240, 240), (30, 90, 200), (212, 175, 55)
ROW = dict(
    zip(CHEST, [(-24, -170), (24, -170), (62, -192), (100, -214), (138, -216)], strict=False)
)
STICKER = 0, NOTCH_Z, 20, BLUE


@cache
def front():
    """The mannequin's measures, and (n, 3) points of its chest as a camera would space them."""
    x, z = np.meshgrid(np.arange(-150, 162, 2.4), np.arange(-290, 0, 2.4))
    ahead, backward = np.stack([x, 0 * x - 400, z], -1).reshape(-1, 3), np.array([0, 1.0, 0])
    points = ahead + Target(mannequin()).reach(ahead, backward)[:, None] * backward
    return measure_body(mannequin()), points[np.isfinite(points[:, 1])]


def identified(*spots, row=ROW, skin=FAIR, below=0, picks=None, notch=None):
    """Each spot is x, z, its width and its colour. Nothing is seen above z = `below`."""
    body, points = front()
    points = points[points[:, 2] < below]
    colours = np.tile(np.array(skin, float), (len(points), 1))
    for x, z, width, colour in (*((*place, 22, WHITE) for place in row.values()), *spots):
        colours[np.linalg.norm(points - on_front(x, z), axis=1) < width / 2] = colour
    colours += np.random.default_rng(0).normal(0, 3, colours.shape)
    torso = mannequin()
    marks = find_marks(Cloud(points, colours.clip(0, 255)), torso)
    picked = {name: Mark(on_front(*at), "picked", False) for name, at in (picks or {}).items()}
    seen = torso.points[:, 1] < 20
    return identify(marks, picked, Landmarks(notch), torso, body, seen, "male")


def assert_named(result, row):
    assert set(result.electrodes) == set(row)
    for name, place in row.items():
        assert np.linalg.norm(result.electrodes[name].point - on_front(*place)) < 5


@pytest.mark.parametrize(
    ("width", "colour", "skin"),
    [
        (12, BLUE, FAIR),
        (50, WHITE, FAIR),
        (22, WHITE, DARK),
        (20, (20, 20, 20), FAIR),
        (20, (200, 30, 30), DARK),
        (20, (240, 220, 40), FAIR),
    ],
)
def test_a_sticker_of_any_size_and_colour_is_the_notch(width, colour, skin):
    result = identified((0, NOTCH_Z, width, colour), skin=skin)
    assert result.landmarks.sternal_notch == pytest.approx(on_front(0, NOTCH_Z), abs=3)
    assert_named(result, ROW)
    assert result.notes == []


def test_a_sticker_needs_no_electrodes():
    result = identified((0, NOTCH_Z, 22, WHITE), row={})
    assert result.landmarks.sternal_notch is not None
    assert not result.electrodes


@pytest.mark.parametrize("sticker", [[], [(0, NOTCH_Z, 22, WHITE)]], ids=["alone", "with one"])
def test_v1_and_v2_three_spaces_high_are_not_the_sticker(sticker):
    row = ROW | {"V1": (-32, -78), "V2": (14, -78)}
    result = identified(*sticker, row=row)
    assert_named(result, row)
    if sticker:
        assert result.landmarks.sternal_notch == pytest.approx(on_front(0, NOTCH_Z), abs=3)
    else:
        assert result.landmarks.sternal_notch is None


CHAIN = [(side * step, -62 + step, 4, GOLD) for step in range(0, 36, 2) for side in (-1, 1)]
DOTS = [(x, z, 14, BLUE) for x in (-70, 0, 70) for z in NOTCH_Z - 75 * np.arange(3)]
NO_NOTCH = {
    "dark mole": ([(0, NOTCH_Z, 14, (60, 38, 30))], {}, "No sticker was found"),
    "deep shadow": ([(0, NOTCH_Z, 30, (51, 40, 36))], {}, "No sticker was found"),
    "pale scar": ([(0, NOTCH_Z, 20, (205, 150, 125))], {"skin": DARK}, "No sticker was found"),
    "limb electrodes": ([(x, -60, 22, WHITE) for x in (-120, 120)], {}, "No sticker was found"),
    "pendant": ([(0, -115, 20, GOLD)], {}, "No sticker was found"),
    "high pendant": ([(0, -85, 20, GOLD)], {}, "as a pendant would"),
    "chain": ([(0, -66, 18, GOLD), *CHAIN], {}, "on a chain"),
    "rival": ([STICKER, (0, -80, 20, GOLD)], {}, "2 marks"),
    "lone V2": ([], {"row": ROW | {"V2": (13, -70)}}, "could be V1 or V2"),
    "shirt": ([(0, NOTCH_Z, 20, WHITE)], {"row": {}, "skin": (20, 30, 90)}, "bare skin"),
    "print": (DOTS, {"row": {}}, "one of many"),
    "chin": ([(0, NOTCH_Z, 30, WHITE)], {"below": NOTCH_Z + 2}, "partly hidden"),
}


@pytest.mark.parametrize(("spots", "scene", "note"), NO_NOTCH.values(), ids=NO_NOTCH)
def test_what_may_be_something_else_is_no_notch(spots, scene, note):
    result = identified(*spots, **scene)
    assert result.landmarks.sternal_notch is None
    assert note in result.notes[0]


def test_a_doubtful_sticker_does_not_stand_in_for_a_missing_electrode():
    row = {name: place for name, place in ROW.items() if name != "V2"}
    assert_named(identified((13, -70, 22, WHITE), row=row), row)


def test_picks_override_the_sticker():
    notch = on_front(0, NOTCH_Z + 25)
    assert identified(STICKER, notch=notch).landmarks.sternal_notch is notch
    assert identified(STICKER, picks={"V2": (0, NOTCH_Z)}).landmarks.sternal_notch is None


@pytest.mark.parametrize(
    "moved",
    [
        {"V1": (-12, -170), "V2": (11, -172)},
        {
            "V1": (-18, -170),
            "V2": (14, -170),
            "V3": (42, -190),
            "V4": (68, -214),
            "V5": (118, -216),
        },
    ],
    ids=["touching", "squeezed"],
)
def test_a_crowded_row_keeps_its_names(moved):
    assert_named(identified(STICKER, row=ROW | moved), ROW | moved)


def test_a_mark_that_could_be_either_of_two_electrodes_is_left_unnamed():
    row = {name: ROW[name] for name in ("V1", "V2", "V5")}
    result = identified(STICKER, (80, -203, 22, WHITE), row=row)
    assert {"V1", "V2"} <= set(result.electrodes) <= set(row)
    assert "left out" in result.notes[0]
