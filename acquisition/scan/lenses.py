"""Lens models: from where a pixel lies, in focal lengths off the axis, to its ray's slopes."""

from typing import Literal

import numpy as np

from leadshift.common.arrays import Floats

type Lens = Literal["brown-conrady", "modified-brown-conrady", "inverse-brown-conrady", "fisheye"]

_MAX_STEPS = 40
_WIDEST = np.radians(85)  # off the axis; a depth along the axis means little beyond


def undistorted(
    lens: Lens, terms: tuple[float, ...], x: Floats, y: Floats
) -> tuple[Floats, Floats]:
    """x/z and y/z of the rays that the lens shows at `x` and `y`.

    `terms` are in OpenCV's order: k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4; a fisheye's are
    k1 to k4. Missing ones are zero.
    """
    if lens == "fisheye":
        return _fisheye(terms, x, y)
    if not any(terms):
        return x, y
    if lens == "inverse-brown-conrady":  # the same polynomial, but from pixel to ray
        radial, dx, dy = _brown_conrady(terms, x, y)
        return radial * x + dx, radial * y + dy
    ray = x, y
    for _ in range(_MAX_STEPS):
        radial, dx, dy = _brown_conrady(terms, *ray, modified=lens == "modified-brown-conrady")
        before, ray = ray, ((x - dx) / radial, (y - dy) / radial)
        if np.abs(np.subtract(ray, before)).max(initial=0) < 1e-7:
            break
    return ray


def _brown_conrady(
    terms: tuple[float, ...], x: Floats, y: Floats, modified: bool = False
) -> tuple[Floats, Floats, Floats]:
    """The radial factor, and the tangential and thin-prism shifts in x and y.

    RealSense's `modified` form takes the tangential shift after the radial factor.
    """
    k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4 = (*terms, *[0.0] * 12)[:12]
    x, y = np.clip(x, -30, 30), np.clip(y, -30, 30)  # where the iteration diverges
    r2 = x**2 + y**2
    radial = np.polyval([k3, k2, k1, 1], r2) / np.polyval([k6, k5, k4, 1], r2)
    if modified:
        x, y = radial * x, radial * y
    dx = 2 * p1 * x * y + p2 * (r2 + 2 * x**2) + r2 * (s1 + s2 * r2)
    dy = 2 * p2 * x * y + p1 * (r2 + 2 * y**2) + r2 * (s3 + s4 * r2)
    return radial, dx, dy


def _fisheye(terms: tuple[float, ...], x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Kannala and Brandt's model: a ray at θ off the axis shows at r = θ (1 + k1 θ² + k2 θ⁴ …)."""
    angles = np.linspace(0, _WIDEST, 4000)
    radii = np.maximum.accumulate(angles * np.polyval([*terms[::-1], 1], angles**2))
    radius = np.maximum(np.hypot(x, y), 1e-12)
    stretch = np.tan(np.interp(radius, radii, angles)) / radius
    return stretch * x, stretch * y
