"""Noise-free beats from a double layer on two spheres, whose true wave times are known."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import expit

from leadshift.acquisition.ecg import LEAD_MATRIX, TWELVE_LEADS, Ecg

# RA, LA, LL, V1 to V6, in mm from the middle of the ventricles.
SITES = np.array(
    [
        *([-190, 20, 170], [130, 20, 170], [40, 20, -300]),
        *([-55, -85, 20], [-5, -85, 20], [30, -85, 0], [65, -75, -20]),
        *([105, -40, -20], [125, 20, -20]),
    ]
)


@dataclass(frozen=True)
class Beat:
    ecg: Ecg
    p_onset: float | None
    qrs_onset: float
    j: float
    t_end: float


def _sphere(count=400):
    z, turn = np.linspace(-1, 1, count + 2)[1:-1], np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])


def _potentials(times, centre, radius, rises, falls, fall_ms):
    normals = _sphere()
    rays = SITES[:, None] - centre - radius * normals
    angles = np.sum(rays * normals, axis=2) / np.linalg.norm(rays, axis=2) ** 3 * radius**2
    action = expit(times[:, None] - rises) * expit((falls - times[:, None]) / fall_ms)
    return -action @ angles.T / 8


def _spread(start):
    """0 to 1: how far each patch lies from where the front starts."""
    angle = np.arccos(np.clip(_sphere() @ start / np.linalg.norm(start), -1, 1))
    return (angle - angle.min()) / np.ptp(angle)


@pytest.fixture(scope="session")
def simulate():
    def beat(
        pr=160, qrs=90, apd=290, start=(-1, -0.5, 1), upright=True, fall=14, atrial_apd=200, step=1
    ):
        times, onset = np.arange(0, 800, step, dtype=float), 40 + (pr or 0)
        late = _spread(start)
        falls = onset + apd + (50 * (1 - late) if upright else qrs * late)
        volts = _potentials(times, 0, 40, onset + qrs * late, falls, fall)
        if pr:
            rises = 40 + min(0.6 * pr, 95) * _spread((-1, 0, 1))
            volts += _potentials(times, [-20, 25, 40], 14, rises, rises + atrial_apd, 2 * fall)
        ecg = Ecg(times, TWELVE_LEADS, volts @ LEAD_MATRIX.T)
        return Beat(ecg, 40 if pr else None, onset, onset + qrs, falls.max() + 1.5 * fall)

    return beat


@pytest.fixture(scope="session")
def rhythm(simulate):
    """Ten seconds at 500 Hz of one beat, repeated every 800 ms."""
    beat = simulate(step=2).ecg
    return Ecg(np.arange(5000) * 2.0, TWELVE_LEADS, np.tile(beat.values_mv, (13, 1))[:5000])
