"""A known body at a second visit: its electrodes moved, its ECG altered, its chest rescanned."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from leadshift.acquisition.ecg import LEAD_MATRIX, NINE_ELECTRODES, Ecg, twelve_leads
from leadshift.acquisition.scan.cameras import MODELS
from leadshift.acquisition.scan.rendering import (
    CameraScene,
    Sticker,
    looking_at,
    render,
    write_frame,
)
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.skin_paths import walk_each


def moved_electrodes(body_map, moves):
    """`moves` has (up, left) in mm by name. Each is walked straight, as `displace` does."""
    skin, own = body_map.potentials.surface, body_map.electrodes.select(NINE_ELECTRODES)
    points = skin.closest(own.points)[0]
    for name, (up, left) in moves.items():
        bearing, index = np.degrees(np.arctan2(left, up)), own.names.index(name)
        points[index] = walk_each(skin, points[[index]], [bearing], np.hypot([up], left))[0, 0]
    return Electrodes(own.names, points)


def moved_ecg(body_map, moves):
    return twelve_leads(body_map.potentials, moved_electrodes(body_map, moves))


def with_st_raised(ecg, beats_ms, waves, mv=0.2, leads=("V2", "V3", "V4")):
    """A plateau from J to the peak of T in each beat. The `waves` are timed from `beats_ms`."""
    corners = [waves.j - 20, waves.j, waves.t, max(waves.t_end, waves.t + 30)]
    raised = sum(np.interp(ecg.times_ms - beat, corners, [0, mv, mv, 0]) for beat in beats_ms)
    return replace(ecg, values_mv=ecg.values_mv + np.outer(raised, np.isin(ecg.leads, leads)))


def with_daily_variation(ecg, share, random):
    """Each electrode gains random shapes of the beat's own, at this share of its lead's RMS."""
    level = ecg.values_mv - ecg.values_mv[0]
    shapes, sizes, _ = np.linalg.svd(level, full_matrices=False)
    added = (shapes[:, :6] * np.sqrt(sizes[:6])) @ random.normal(size=(6, len(NINE_ELECTRODES)))
    of_leads = np.sqrt(np.mean(level**2, axis=0))
    wanted = np.r_[[of_leads[:3].mean() / np.sqrt(2)] * len(LIMBS), of_leads[6:]]
    added *= share * wanted / np.sqrt(np.mean(added**2))
    return Ecg(ecg.times_ms, ecg.leads, ecg.values_mv + added @ LEAD_MATRIX.T)


def breathed_in(points, chest, mm):
    """The front of the chest about the point `chest` comes forward by `mm`, rises and widens."""
    front = np.clip(1 - (points[:, 1] - chest[1]) / 220, 0, 1)
    share = front * np.exp(-(((points[:, 2] - chest[2]) / 170) ** 2))
    ways = np.add((points - chest) * [0.003, 0, 0], [0, -1, 0.5])
    return points + mm * share[:, None] * ways


def scan_frame(stem, skin, electrodes, turn_deg=(0, 0, 0), shift_mm=(0, 0, 0), breath_mm=0, seed=0):
    """Render the body with stickers on V1-V6, after it was turned and shifted under the camera."""
    camera, stickers = MODELS["kinect-v1"], electrodes.select(CHEST).points
    centre = skin.closest(np.array([0, -400, stickers[:, 2].mean()]))[0][0]
    turn = Rotation.from_euler("xyz", turn_deg, degrees=True)

    def posed(points):
        return turn.apply(breathed_in(points, centre, breath_mm) - centre) + centre + shift_mm

    scene = CameraScene(
        Surface(posed(skin.points), skin.triangles), [*map(Sticker, posed(stickers))], 0
    )
    write_frame(
        stem, camera, *render(scene, camera, looking_at(centre - (0, 0, 50), 1100, 25), seed)
    )
    return stem.with_name(f"{stem.name}_depth.png")
