"""Bodies of known shape for the placement and scan benchmarks. Needs LEADSHIFT_DATA."""

from functools import cache

import numpy as np
from public_data import DATA

from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.isosurface import blend, isosurface
from leadshift.geometry.surfaces.welding import facing_out

PUBLIC = ("ECGSIM", "Dalhousie", "CinC case 3", "Utah", "Visible Human")
ALTERED = ("woman", "heavy", "arms at sides")


@cache
def body(name):
    """A public body, or one altered from those."""
    cinc = DATA / "cinc2007-dalhousie"
    match name:
        case "ECGSIM":
            return read_surface(DATA / "ecgsim-normal-male/model/thorax.tri", axes="ALS")
        case "Dalhousie":
            return read_surface(cinc / "daltorso.pts", axes="LIP")
        case "CinC case 3":
            points = np.loadtxt(cinc / "case0003_b352.pts")[:, :3]
            return facing_out(Surface(points, body("Dalhousie").triangles))
        case "Utah":
            return read_surface(DATA / "utah-torso/torso.vtu")
        case "Visible Human":
            return read_surface(DATA / "visible-human-male/VH_M_Skin.glb", "m", "LSA")
        case "woman":  # the Visible Human, smaller, with breasts
            man = swollen(body("Visible Human"), [(-95, 425), (95, 425)], 50, 45)
            return Surface(man.points * (0.82, 0.76, 0.89), man.triangles)
        case "heavy":  # the Visible Human, broader, with a belly
            man = swollen(body("Visible Human"), [(0, 200)], 130, 60)
            return Surface(man.points * (1.1, 1.05, 0.97), man.triangles)
        case "arms at sides":
            return with_arms(body("ECGSIM"))


def recorded_sites(name):
    """(6, 3): V1-V6, on the two torsos that have them."""
    if name == "ECGSIM":
        sites = read_electrodes(DATA / "ecgsim-normal-male/electrodes.csv", axes="ALS")
        return sites.select(CHEST).points
    nodes = [169], [171], [192, 193], [216], [217, 218, 218], [219]
    return np.array([body(name).points[np.subtract(n, 1)].mean(axis=0) for n in nodes])


def swollen(surface, centres, radius, height):
    """With mounds on the front, at these (x, z)."""
    points = surface.points.copy()
    front = np.clip((points[:, 1].mean() - points[:, 1]) / 60, 0, 1)
    for centre in centres:
        away = np.linalg.norm(points[:, [0, 2]] - centre, axis=1)
        points[:, 1] -= height * front * np.exp(-0.5 * (away / radius) ** 2.6)
    return Surface(points, surface.triangles)


def with_arms(torso):
    """With arms 90 mm thick that hang against the flanks."""
    low, high = torso.points.min(axis=0), torso.points.max(axis=0)

    def field(points):
        x, y, z = points.T
        level = np.clip(z, low[2], high[2] - 90)
        arms = np.sqrt((np.abs(x) - high[0] - 3) ** 2 + (y - 5) ** 2 + (z - level) ** 2) - 45
        return blend(torso.distance(points) * np.where(torso.contains(points), -1, 1), arms, 6)

    return isosurface(field, low - (70, 10, 60), high + np.array([70, 10, 10]), 8.0)
