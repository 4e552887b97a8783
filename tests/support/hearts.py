"""A heart of ellipsoids whose volumes are known from its fields, in the parts that people have.

Its base is z = 0, with the apex below, and its left ventricle lies towards +x.
"""

from functools import cache

import numpy as np

from leadshift.geometry.organs.cavities import face_centres, part_of
from leadshift.geometry.surfaces.isosurface import isosurface

LOW, HIGH = np.array([-72.0, -42, -82]), np.array([40.0, 42, 52])


def ellipsoid(centre, radii):
    return lambda p: min(radii) * (np.linalg.norm((p - centre) / radii, axis=1) - 1)


left_outside, left_inside = ellipsoid((0, 0, -5), (34, 34, 72)), ellipsoid((0, 0, -5), (23, 23, 60))
right_outside = ellipsoid((-25, 0, -5), (42, 36, 60))
_right_inside = ellipsoid((-25, 0, -5), (36, 30, 54))


def right_inside(p):
    return np.maximum(_right_inside(p), -left_outside(p))


def outside(p):
    return np.maximum(np.minimum(left_outside(p), right_outside(p)), p[:, 2])


def muscle(p):
    return np.maximum(outside(p), -np.minimum(left_inside(p), right_inside(p)))


def left_wall(p):
    return np.maximum(muscle(p), left_outside(p))


def right_wall(p):
    return np.maximum(muscle(p), -left_outside(p))


def atrium(x, solid=False):
    ball = ellipsoid((x, 0, 18), (24, 24, 28))
    return lambda p: np.maximum(ball(p) if solid else np.abs(ball(p) + 2.5) - 2.5, -p[:, 2])


@cache
def surface(field):
    return isosurface(field, LOW, HIGH, 3.0)


@cache
def ml(field):
    points = np.random.default_rng(0).uniform(LOW, HIGH, (400_000, 3))
    return np.mean(field(points) < 0) * np.prod(HIGH - LOW) / 1000


def patches():
    """The epicardium, the left and the right endocardium, and the base."""
    whole = surface(muscle)
    centres = face_centres(whole)
    walls = np.minimum(left_outside(centres), right_outside(centres))
    fields = [walls, left_inside(centres), right_inside(centres), centres[:, 2]]
    return [part_of(whole, np.abs(fields).argmin(axis=0) == i) for i in range(4)]
