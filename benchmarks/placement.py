"""`place` against recorded sites, and how far its sites move when a surface is given otherwise.

Run: LEADSHIFT_DATA=... python benchmarks/placement.py
"""

import numpy as np
import trimesh
from bodies import PUBLIC, body, recorded_sites
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.mesh import without_unused
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.measure import measure_body
from leadshift.geometry.torso.standard_sites import Proportions, place, place_on_mended

RECORDED = ("ECGSIM", "Dalhousie")
FREE = ("fourth_space", "one_space", "sternal_edge", "mid_clavicular")


def misses(name, proportions, measured=None):
    """(6, 3): from each recorded site to the placed one."""
    sites = place(body(name), body=measured, proportions=proportions).electrodes
    return sites.select(CHEST).points - recorded_sites(name)


def fitted_to(name):
    """The proportions that suit this torso alone."""
    measured = measure_body(body(name))

    def rule(values):
        return Proportions(**dict(zip(FREE, values, strict=True)))

    start = [0.3, 0.05, 0.2, 0.6]
    fit = least_squares(lambda v: misses(name, rule(v), measured).ravel(), start, diff_step=0.01)
    return rule(fit.x)


def only(surface, kept):
    """The triangles whose points are all kept."""
    triangles = surface.triangles[kept[surface.triangles].all(axis=1)]
    return Surface(*without_unused(surface.points, triangles))


def otherwise_given(skin):
    """The same body in other forms: a label, the surface, and what takes its points back."""
    while len(skin.triangles) < 8000:
        skin = Surface(*trimesh.remesh.subdivide(skin.points, skin.triangles))
    frame, random = place(skin).frame, np.random.default_rng(0)
    x, _, z = frame.to_body(skin.points).T
    share = 0.25 - z / frame.height_mm
    turn = Rotation.from_euler("zyx", [15, 6, -3], degrees=True)

    def same(points):
        return points

    moved = Surface(turn.apply(skin.points) + 5000, skin.triangles)
    yield "turned 15°, moved", moved, lambda points: turn.inv().apply(points - 5000)
    tip = Rotation.from_euler("x", 20, degrees=True)
    yield "pitched 20°", Surface(tip.apply(skin.points), skin.triangles), tip.inv().apply
    yield "open at the hips", only(skin, share < 0.85), same
    yield "open at the waist", only(skin, share < 0.6), same
    yield "no neck, arms, hips", only(skin, (share > -0.02) & (share < 0.6) & (abs(x) < 205)), same
    rough = skin.points + random.normal(0, 1, skin.points.shape)
    yield "1 mm of noise", Surface(rough, skin.triangles), same
    yield "a tenth in holes", only(skin, random.random(len(x)) > 0.035), same


def main():
    print("Distance from the recorded V1-V6, in mm.")
    for name, other in RECORDED, RECORDED[::-1]:
        for label, rule in ("shipped", Proportions()), (f"fitted to {other}", fitted_to(other)):
            errors = np.linalg.norm(misses(name, rule), axis=1)
            print(f"{name:10}{label:20} mean {errors.mean():4.1f}  {errors.round()}")
    print("Mean movement of V1-V6, in mm, on:", ", ".join(PUBLIC))
    rows = {}
    for name in PUBLIC:
        whole = place(body(name)).electrodes.select(CHEST).points
        for label, surface, back in otherwise_given(body(name)):
            try:
                sites = back(place_on_mended(surface).electrodes.select(CHEST).points)
                cell = f"{np.linalg.norm(sites - whole, axis=1).mean():8.1f}"
            except InputError:
                cell = " refused"
            rows[label] = rows.get(label, "") + cell
    for label, cells in rows.items():
        print(f"{label:20}{cells}")


if __name__ == "__main__":
    main()
