"""Beats whose potential is known in closed form, on simple shapes and on the template torso."""

import json
from dataclasses import asdict
from functools import cache

import numpy as np
import trimesh

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import NINE_ELECTRODES
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.io.potentials import potential_writer
from leadshift.geometry.potentials import SurfacePotentials
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.geometry.torso.template import template_torso

TIMES = np.arange(0.0, 700.0, 2.0)
WAVES = Waves(60, 100, 140, qrs_onset=200, r=244, j=290, st=350, t=480, t_end=580)
HEART = np.array([30.0, -35.0, 460.0])  # in the template torso


def bump(centre_ms, half_width_ms, times=TIMES):
    """A raised cosine of height 1."""
    return np.cos(np.pi / 2 * np.clip((times - centre_ms) / half_width_ms, -1, 1)) ** 2


def sphere(subdivisions, radius=100.0, jitter=0.0):
    """`jitter` scatters the nodes over the sphere, by that share of an edge."""
    ball = trimesh.creation.icosphere(subdivisions)
    noise = np.random.default_rng(0).uniform(-1, 1, ball.vertices.shape)
    points = ball.vertices + jitter * ball.edges_unique_length.mean() * noise
    return Surface(radius * points / np.linalg.norm(points, axis=1, keepdims=True), ball.faces)


def on_cylinder(degrees, z, radius=150.0):
    """The angle runs from the front towards the patient's left."""
    angle, z = np.broadcast_arrays(np.radians(degrees), z)
    return np.stack([radius * np.sin(angle), -radius * np.cos(angle), z], axis=-1)


def cylinder():
    """An open tube of radius 150 mm, from z = -200 to 200."""
    points = on_cylinder(np.arange(0, 360, 2), np.linspace(-200, 200, 21)[:, None])
    index = np.arange(points.size // 3).reshape(points.shape[:2])
    beside = np.roll(index, -1, axis=1)
    halves = (index[:-1], beside[:-1], beside[1:]), (index[:-1], beside[1:], index[1:])
    triangles = np.vstack([np.stack(half, axis=-1).reshape(-1, 3) for half in halves])
    return Surface(points.reshape(-1, 3), triangles)


def beat_on(surface, values_mv, waves=WAVES):
    """A beat whose electrodes lie where they would on a cylinder, or on the skin nearest that."""
    degrees = [-80, 80, 30, -10, 10, 25, 40, 65, 90]
    points = on_cylinder(degrees, [150, 150, -150, 40, 40, 20, 0, 0, 0])
    electrodes = Electrodes(NINE_ELECTRODES, surface.closest(points)[0])
    return BodyMap(SurfacePotentials(surface, TIMES, values_mv), electrodes, waves)


def heart_vector(times=TIMES):
    """(times, 3): P, a QRS that turns from front to back, and T."""
    parts = [
        ((100, 40), (0.08, -0.03, -0.1)),
        ((222, 22), (-0.1, -0.3, 0.0)),
        ((244, 24), (0.8, 0.1, -0.7)),
        ((268, 22), (-0.05, 0.4, 0.1)),
        ((480, 100), (0.2, -0.15, -0.15)),
    ]
    return sum(np.outer(bump(*when, times), vector) for when, vector in parts)


@cache
def torso_and_sites():
    return template_torso(), standard_sites(template_torso()).select(NINE_ELECTRODES)


def torso_beat(heart=HEART, times=TIMES):
    """The field that `heart_vector` has in free space, read on the template torso."""
    skin, electrodes = torso_and_sites()
    offsets = skin.points - heart
    field = 2e4 * offsets / np.linalg.norm(offsets, axis=1, keepdims=True) ** 3
    return BodyMap(SurfacePotentials(skin, times, heart_vector(times) @ field.T), electrodes, WAVES)


def saved(beat, folder):
    """As much of a run folder as the analyses read."""
    folder.mkdir(parents=True)
    potentials = beat.potentials
    with potential_writer(folder / "potentials.h5", potentials.surface, potentials.times_ms) as put:
        for index, frame in enumerate(potentials.values_mv):
            put(index, frame)
    write_electrodes(folder / "electrodes.csv", beat.electrodes)
    summary = {"format_version": 1, "waves": asdict(beat.waves)}
    (folder / "summary.json").write_text(json.dumps(summary))
    return folder
