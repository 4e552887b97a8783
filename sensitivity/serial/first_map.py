"""The changes that the first visit's map predicts from electrode moves or normal variation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, LIMBS
from leadshift.geometry.surfaces.skin_charts import SkinCharts, skin_charts
from leadshift.sensitivity.personal.heart_motion import motion_gains
from leadshift.sensitivity.personal.posterior import Posterior, condition, qrst_of
from leadshift.sensitivity.personal.prior import TorsoPrior

from .pair import STEP_MS, BeatPair

WAVEFORMS = 5, 3  # of the QRS and of the ST-T; further ones are mostly noise
HEART_MOTIONS = 6
# Even a waveform that the first beat lacks varies: by this share of its wave's power, and by noise.
_SPILL, _NOISE_MV = 0.05, 0.016


@dataclass(frozen=True, eq=False)
class FirstSites:
    """A torso's prior, and the (9, 3) `points` on it at which the first ECG was recorded."""

    prior: TorsoPrior
    points: Floats

    @cached_property
    def charts(self) -> SkinCharts:
        return skin_charts(self.prior.body.skin, self.points[len(LIMBS) :])

    @cached_property
    def _patterns(self) -> Floats:
        return self.prior.patterns_at(self.points[len(LIMBS) :])

    def pattern_changes(self, moves: Floats) -> Floats:
        """(..., 6, N): how (..., 6, 2) moves up and left change what each electrode reads."""
        moved = self.prior.patterns_at(self.charts.at(moves))
        return moved.reshape(*moves.shape[:-1], -1) - self._patterns


@dataclass(frozen=True, eq=False)
class Waveforms:
    """`basis` (w, times) takes a beat to the amounts of a few orthogonal shapes in time.

    `of_map` and `of_day` (w,) say how the map's error and the day's variation fall on each.
    """

    basis: Floats
    of_map: Floats
    of_day: Floats


@dataclass(frozen=True, eq=False)
class FirstMap:
    pair: BeatPair
    sites: FirstSites

    @cached_property
    def readings(self) -> Floats:
        return self.sites.prior.lead_readings(self.pair.leads, self.sites.points)

    @cached_property
    def posterior(self) -> Posterior:
        pair = self.pair
        return condition(self.sites.prior, self.readings, pair.times_ms, pair.first, pair.waves)

    @cached_property
    def electrodes(self) -> Floats:
        """(leads, 6): 1 where a lead is that chest electrode's."""
        return np.equal.outer(self.pair.leads, CHEST).astype(float)

    def change_of(self, readings: Floats) -> Floats:
        """(times, k): the first beat in signals that read the patterns by (k, N)."""
        return self.pair.first @ (readings @ self.posterior.gain).T

    @cached_property
    def changes(self) -> Floats:
        """(11, times, leads): what an unchanged heart may do between two days, per unit of each.

        It shifts along three axes (mm) and turns about them (°). Its whole beat grows, and so does
        its ST-T alone (shares). It comes earlier (ms), and its QRS and its ST-T each last longer.
        """
        pair, first = self.pair, self.pair.first
        qrst = qrst_of(pair.times_ms, first, pair.waves)
        motions = self.readings @ motion_gains(self.sites.prior, self.readings, qrst)
        times, j = pair.times_ms[:, None], pair.warp.j_ms
        slope, is_late = np.gradient(first, STEP_MS, axis=0), times >= j
        wider = pair.qrs[:, None] * slope * ((pair.onset_ms + j) / 2 - times)
        longer = is_late * slope * (j - times)
        return np.array([*first @ motions.mT, first, is_late * first, slope, wider, longer])

    @cached_property
    def waveforms(self) -> Waveforms:
        """The map's error is a sum of the whitened leads, so their principal shapes part it."""
        first, parts = self.pair.first, []
        for inside, count in zip((self.pair.qrs, self.pair.st_t), WAVEFORMS, strict=True):
            mean = inside[:, None] / np.sqrt(inside.sum())
            shapes, sizes, _ = np.linalg.svd(mean * first @ self.posterior.whitening, False)
            lacking = (0, max(count - len(sizes), 0))  # where there are fewer leads than shapes
            basis = np.pad((mean * shapes[:, :count]).T, (lacking, (0, 0)))
            power = np.mean((basis @ first) ** 2, axis=1)
            of_day = power + _SPILL * np.mean(first[inside] ** 2) + _NOISE_MV**2
            parts.append((basis, np.pad(sizes[:count] ** 2, lacking), of_day))
        return Waveforms(*map(np.concatenate, zip(*parts, strict=True)))
