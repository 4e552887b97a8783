"""Sensitivity maps: how fast the potential changes as an electrode slides over the skin.

After Oltmann, Kusche and Rostalski (2021), a map is the size of the potential's surface gradient.

An estimate's mean is smoother than the truth, so its own gradient is too small. On a map with
uncertainty, `size` is therefore the mean of the draws' sizes, and `rms` the root mean square over
both draws and times. `up` and `left` are signed, so they are those of the mean.
"""

from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.gradient import SurfaceGradient, surface_gradient


@dataclass(frozen=True, eq=False)
class Peak:
    """A map's largest value, and where it lies: (3,) in mm."""

    mv_per_mm: float
    point_mm: Floats


@dataclass(frozen=True, eq=False)
class SensitivityMap:
    """One wave's maps, each (nodes,) in mV/mm.

    `up` and `left` are the signed change at `time_ms` per mm moved that way, and `size` is
    the gradient's. `rms` is the root mean square of its size over `window_ms`, the whole wave.
    """

    surface: Surface
    time_ms: float
    window_ms: tuple[float, float]
    up: Floats
    left: Floats
    rms: Floats
    size: Floats

    @property
    def normalised(self) -> Floats:
        """The size as a share of its peak."""
        return self.size / (self.peak.mv_per_mm or 1.0)

    @property
    def peak(self) -> Peak:
        size = self.size
        return Peak(float(size.max()), self.surface.points[size.argmax()])


@dataclass(frozen=True, eq=False)
class SensitivityMaps:
    """The maps at "P", "R", "T" and "ST". A beat without a P wave has no "P"."""

    by_wave: dict[str, SensitivityMap]

    def __getitem__(self, wave: str) -> SensitivityMap:
        if wave not in self.by_wave:
            raise InputError(f"This beat has no {wave} map; it has {', '.join(self.by_wave)}.")
        return self.by_wave[wave]

    def peaks(self) -> dict[str, Peak]:
        return {wave: one.peak for wave, one in self.by_wave.items()}

    def point_arrays(self) -> dict[str, Floats]:
        """Every map under its name in skin.vtp."""
        arrays = {}
        for wave, one in self.by_wave.items():
            arrays[f"sensitivity_{wave}"] = one.size
            arrays[f"sensitivity_{wave}_normalised"] = one.normalised
            arrays[f"sensitivity_{wave}_up"] = one.up
            arrays[f"sensitivity_{wave}_left"] = one.left
            arrays[f"sensitivity_{wave}_rms"] = one.rms
        return arrays


def sensitivity_maps(body_map: BodyMap) -> SensitivityMaps:
    """For each wave, map how fast the skin potential changes as an electrode moves."""
    gradient = surface_gradient(body_map.potentials.surface)
    timings = wave_timings(body_map.waves).items()
    return SensitivityMaps({wave: _map(body_map, gradient, *when) for wave, when in timings})


def wave_timings(waves: Waves) -> dict[str, tuple[float, tuple[float, float]]]:
    """Each wave's instant and window. The ST point divides the ST segment from the T wave."""
    timings = {}
    if waves.p is not None:
        onset = waves.p if waves.p_onset is None else waves.p_onset
        timings["P"] = waves.p, (onset, waves.p if waves.p_end is None else waves.p_end)
    timings["R"] = waves.r, (waves.qrs_onset, waves.j)
    timings["T"] = waves.t, (min(waves.st, (waves.j + waves.t) / 2), waves.t_end)
    timings["ST"] = waves.st, (waves.j, waves.st)
    return timings


def _map(
    body_map: BodyMap, gradient: SurfaceGradient, time_ms: float, window_ms: tuple[float, float]
) -> SensitivityMap:
    potentials, uncertainty = body_map.potentials, body_map.uncertainty
    now, times = potentials.at_time(time_ms), potentials.times_ms
    inside = (times >= window_ms[0]) & (times <= window_ms[1])
    frames = potentials.values_mv[inside].T if inside.any() else now[:, None]
    frames = np.ascontiguousarray(frames, dtype=float)
    squares = np.mean((gradient.up @ frames) ** 2 + (gradient.left @ frames) ** 2, axis=1)
    up, left = gradient.up @ now, gradient.left @ now
    size = np.hypot(up, left)
    if uncertainty:
        ups, lefts = gradient.up @ uncertainty.patterns, gradient.left @ uncertainty.patterns
        shape_now = np.array(
            [np.interp(time_ms, times, shape) for shape in uncertainty.waveforms.T]
        )
        amounts = shape_now @ uncertainty.weights
        size = np.hypot(up + amounts @ ups.T, left + amounts @ lefts.T).mean(axis=0)
        # The draws average to the mean, so their variance adds to its square.
        amounts = (
            uncertainty.waveforms[inside] if inside.any() else shape_now[None]
        ) @ uncertainty.weights
        products = np.mean(amounts.mT @ amounts, axis=0) / amounts.shape[1]
        squares += np.sum(ups @ products * ups + lefts @ products * lefts, axis=1)
    return SensitivityMap(potentials.surface, time_ms, window_ms, up, left, np.sqrt(squares), size)
