from dataclasses import replace

import numpy as np
import pytest

from leadshift.common.errors import InputError
from leadshift.sensitivity.infarct.rules import apply_rules
from leadshift.sensitivity.infarct.torso_lines import (
    Curves,
    line_beat,
    line_curves,
    node_waves,
    torso_lines,
)
from tests.support.known_beats import TIMES, WAVES, bump, torso_and_sites, torso_beat


def pit(vertical, horizontal, st_mv=0.2):
    """Q is -1 mV where these lines cross, and 0 elsewhere."""
    q = np.zeros((17, 32))
    q[np.ix_(np.array(horizontal) - 1, np.array(vertical) - 1)] = -1
    return Curves(np.zeros((17, 32, 3)), q, np.full((17, 32), st_mv))


def ring(segments, first):
    return [s for s in segments if first <= s < first + 6]


@pytest.mark.parametrize(("line", "spared"), [(9, 5), (14, 4), (20, 3), (25, 2), (30, 1), (4, 6)])
def test_a_deep_q_clears_the_wall_on_its_far_side(line, spared):
    basal = ring(apply_rules(pit([line], [6])).infarct.segments, 1)
    assert basal == [segment for segment in range(1, 7) if segment != spared]


def test_sudden_horizontal_lines_choose_the_ring():
    basal, mid = (apply_rules(pit([9], [line])) for line in (7, 8))
    assert list(np.flatnonzero(mid.sudden_horizontal) + 1) == [8]
    assert ring(basal.infarct.segments, 1) and not ring(basal.infarct.segments, 7)
    assert ring(mid.infarct.segments, 7) and not ring(mid.infarct.segments, 1)


def test_the_threshold_is_a_fifth_of_the_range():
    curves = pit([9], [8])
    curves.q_mv[7, [19, 24]] = -0.19, -0.21
    ruling = apply_rules(curves)
    assert ruling.threshold_mv == pytest.approx(0.2)
    assert list(np.flatnonzero(~ruling.quiet) + 1) == [9, 25]


def test_alpha_is_a_share_of_the_steepest_slope():
    curves = pit([9], [8])
    curves.q_mv[5, 19] = -0.4
    assert list(np.flatnonzero(apply_rules(curves, 0.39).sudden_vertical) + 1) == [9, 20]
    assert list(np.flatnonzero(apply_rules(curves, 0.41).sudden_vertical) + 1) == [9]


def test_the_apex_needs_lower_lines_near_zero():
    assert {14, 17} <= set(apply_rules(pit([9], [11])).infarct.segments)
    assert not {13, 14, 15, 16, 17} & set(apply_rules(pit([9], [11, 16])).infarct.segments)


def test_extent_is_inverse_to_the_largest_st_deviation():
    extents = [apply_rules(pit([9], [8], st)).infarct.extent_percent for st in (0.2, -0.4, 0.01, 0)]
    assert extents == pytest.approx([33, 16.5, 100, 100])


def test_a_map_without_q_has_no_infarct():
    assert apply_rules(replace(pit([9], [8]), q_mv=np.zeros((17, 32)))).infarct.segments == ()


@pytest.fixture(scope="module")
def lines():
    return torso_lines(*torso_and_sites())


def test_lines_lie_where_their_numbers_say(lines):
    sites = torso_and_sites()[1]
    between = sites.select(["V1", "V2"]).points.mean(axis=0)
    assert np.linalg.norm(lines.points[7, 8] - between) < 10
    assert np.diff(lines.points[2:, 8, 2]) == pytest.approx(-25, abs=2)
    right, _, left, spine = lines.points[7, ::8] - between
    assert right[0] < -130 and left[0] > 130 and spine[1] > 180 and abs(spine[0]) < 10


def test_planted_q_and_st_are_measured_against_wilsons_terminal(lines):
    beat = torso_beat()
    skin = beat.potentials.surface
    field = (
        skin.points[:, 0] - beat.electrodes.select(["RA", "LA", "LL"]).points[:, 0].mean()
    ) / 100
    wave = -0.3 * bump(216, 16) + bump(250, 18) + 0.1 * bump(WAVES.st, 40)
    values = np.outer(wave, field) + np.sin(TIMES)[:, None] + skin.points[:, 2]
    beat = replace(beat, potentials=replace(beat.potentials, values_mv=values))
    # Where the field is negative, the beat starts upwards, and so has no Q.
    expected, clear = np.array([-0.3 * np.maximum(field, 0), 0.1 * field]), abs(field) > 0.01
    assert node_waves(beat)[:, clear] == pytest.approx(expected[:, clear], abs=1e-3)
    at_lines = skin.sampler(lines.points.reshape(-1, 3)) @ expected[1]
    assert line_curves(beat, lines).st_mv.ravel() == pytest.approx(at_lines, abs=1e-3)


def test_a_flat_map_is_refused(lines):
    beat = torso_beat()
    flat = replace(beat.potentials, values_mv=0 * beat.potentials.values_mv)
    with pytest.raises(InputError, match="flat"):
        line_beat(replace(beat, potentials=flat), lines)
