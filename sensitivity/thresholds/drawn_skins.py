"""Sample body-surface potentials consistent with a recorded ECG, and the leads that they give."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from leadshift.acquisition.beats.measures import lead_features
from leadshift.acquisition.beats.readings import read
from leadshift.acquisition.ecg import LIMBS_FROM_I_II, wilson_weights
from leadshift.common.arrays import Bools, Floats
from leadshift.geometry.choices import Sex
from leadshift.geometry.electrodes import CHEST, LIMBS
from leadshift.sensitivity.metrics import in_window, qrst_window
from leadshift.sensitivity.personal.atria import condition_atria
from leadshift.sensitivity.personal.draws import uncertainty_of
from leadshift.sensitivity.personal.observation import BeatEstimate, condition_beat, estimate_beat
from leadshift.sensitivity.personal.prior import TorsoPrior
from leadshift.sensitivity.personal.recorded_beat import RecordedBeat


@dataclass(frozen=True, eq=False)
class PersonOnBody:
    """A `beat` of all eight independent leads, taken to be recorded at `true_sites` (6, 3).

    Chest leads are (..., 6, times) throughout. The limb electrodes never move.
    """

    prior: TorsoPrior
    beat: RecordedBeat
    true_sites: Floats
    sex: Sex

    @property
    def recorded(self) -> Floats:
        return self.beat.ecg.values_mv[:, -len(CHEST) :].T

    def draw(self, points: Floats, count: int, random: np.random.Generator) -> Floats:
        """(count, ..., 6, times): the leads at (..., 6, 3), on so many draws of a personal map."""
        values, limbs = self.beat.ecg.values_mv, self._limb_sites
        estimate = estimate_beat(self.prior, self.beat, np.vstack([limbs, self.true_sites]))
        wilson = wilson_weights(LIMBS) @ self.prior.patterns_at(limbs)
        patterns = self.prior.patterns_at(points) - wilson
        uncertainty = uncertainty_of(patterns, estimate.ventricles, values)
        uncertainty = replace(
            uncertainty, weights=random.choice(uncertainty.weights, count, replace=False)
        )
        leads = uncertainty.draws(estimate.mean_mv(patterns), uncertainty.patterns).mT
        # Rounding must not tip a value that lies exactly at a limit.
        is_home = (points == self.true_sites).all(axis=-1, keepdims=True)
        return np.where(is_home, self.recorded, leads.reshape(count, *points.shape[:-1], -1))

    def corrected(self, leads: Floats, seen: Floats, targets: Floats) -> Floats:
        """What `correct` makes of (6, times) leads that were `seen` at (6, 3), for (..., 6, 3)."""
        values = np.c_[self.beat.ecg.values_mv[:, :2], leads.T]
        worn = replace(self.beat, ecg=replace(self.beat.ecg, values_mv=values))
        recorded, places = np.vstack([self._limb_sites, seen]), targets.reshape(-1, *seen.shape)
        ventricles = condition_beat(self.prior, worn, recorded)
        readings = self.prior.lead_readings(worn.ecg.leads, recorded)
        changes = []
        for wanted in places:
            moves = self.prior.patterns_at(wanted) - self.prior.patterns_at(seen)
            atria = condition_atria(self.prior, readings, moves, worn)
            changes.append(BeatEstimate(worn, ventricles, atria, values).mean_mv(moves).T)
        return leads + np.reshape(changes, (*targets.shape[:-1], -1))

    def readings(self, leads: Floats) -> Bools:
        """(..., readings) of the ECG with these chest leads."""
        return self._read(self._features(leads))

    def changes_alone(self, leads: Floats) -> Bools:
        """(..., 6): whether a reading changes when only that lead replaces the recorded one."""
        alone = np.eye(len(CHEST), dtype=bool)[..., None]
        chest = np.where(alone, self._features(leads)[..., None, :], self._features(self.recorded))
        return np.asarray((self._read(chest) != self.as_recorded).any(axis=-1))

    def change_uv(self, leads: Floats) -> Floats:
        """(..., 6): each lead's RMSE against the recorded one, over the QRST."""
        inside = in_window(self.beat.ecg.times_ms, qrst_window(self.beat.waves))
        return 1000 * np.sqrt(np.mean((leads - self.recorded)[..., inside] ** 2, axis=-1))

    @cached_property
    def as_recorded(self) -> Bools:
        return self.readings(self.recorded)

    @cached_property
    def _limb_sites(self) -> Floats:
        return self.prior.body.electrodes.select(LIMBS).points

    def _features(self, leads: Floats) -> Floats:
        return lead_features(self.beat.ecg.times_ms, leads, self.beat.waves)

    def _read(self, chest: Floats) -> Bools:
        limbs = self._features(LIMBS_FROM_I_II @ self.beat.ecg.values_mv[:, :2].T)
        return read(np.concatenate(np.broadcast_arrays(limbs, chest), axis=-2), self.sex)
