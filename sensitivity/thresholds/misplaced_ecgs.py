"""Simulate misplaced chest electrodes in a real person's whole recording.

    misplaced chest leads = recorded ones + heart's signal @ change + dither

Each recording has a change of its own, drawn from the person's map. The map's mean alone would
understate a move. The limb leads, and every lead's noise and drift, stay as they were recorded.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from leadshift.acquisition.ecg import CHEST_LEADS, TWELVE_LEADS, Ecg
from leadshift.acquisition.quality.flaws import FlawKind
from leadshift.acquisition.quality.judgement import flawed
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.electrodes import LIMBS
from leadshift.sensitivity.personal.draws import uncertainty_of
from leadshift.sensitivity.personal.observation import estimate_beat
from leadshift.sensitivity.personal.prior import STANDARD_LEADS

from .heart_signal import heart_signal
from .real_people import RealPerson
from .study_bodies import ChartedBody

_CHEST = np.isin(TWELVE_LEADS, CHEST_LEADS)
_FINEST_MV = 0.001  # the step of the files that are written


@dataclass(frozen=True, eq=False)
class MisplacedEcgs:
    """How to make several recordings from the one at `source`. It holds no signal.

    `offsets_mm` (recordings, 6, 2) are up and left of where the source's V1 to V6 were.
    `ventricular` and `atrial`, (recordings, 8, 6), take those parts of the heart's signal to the
    changes of the chest leads.
    """

    source: Path
    offsets_mm: Floats
    ventricular: Floats
    atrial: Floats

    def shuffled(self, order: Ints) -> "MisplacedEcgs":
        """The same recordings in another order."""
        arrays = self.offsets_mm, self.ventricular, self.atrial
        return MisplacedEcgs(self.source, *(array[order] for array in arrays))

    def ecgs(self, recording: Recording, random: np.random.Generator) -> Iterator[Ecg]:
        """Each recording. Where a lead shows no heart, as when it is off, it stays as it was."""
        heart, count = heart_signal(recording), len(recording.ecg.times_ms)
        off = [flaw for flaw in recording.flaws if flaw.kind in (FlawKind.HELD, FlawKind.NOISE)]
        is_on = ~np.column_stack([flawed(off, lead, 0, count) for lead in CHEST_LEADS])
        steps = np.array([_step_mv(recording.ecg[lead]) for lead in CHEST_LEADS])
        for ventricular, atrial in zip(self.ventricular, self.atrial, strict=True):
            change = heart.ventricular @ ventricular + heart.atrial @ atrial
            # Without dither, only the leads that barely moved would keep their converter's steps.
            dither = steps * random.triangular(-1, 0, 1, change.shape)
            values = recording.ecg.values_mv.astype(float)
            values[:, _CHEST] += is_on * (change + dither)
            yield replace(recording.ecg, values_mv=values)


def misplace(
    person: RealPerson,
    chart: ChartedBody,
    ribs: Floats,
    offsets: Floats,
    random: np.random.Generator,
) -> MisplacedEcgs:
    """The true sites lie `ribs` (6, 2) from the usual ones; `offsets` is (recordings, 6, 2)."""
    assert chart.prior is not None
    prior, true_sites = chart.prior, chart.charts.at(ribs)
    limbs = prior.body.electrodes.select(LIMBS).points
    estimate = estimate_beat(prior, person.beat, np.vstack([limbs, true_sites]))
    at_home, leads, changes = prior.patterns_at(true_sites), np.eye(len(STANDARD_LEADS)), []
    for sites in chart.charts.at(ribs + offsets):
        moves = prior.patterns_at(sites) - at_home
        # A draw is linear in the leads, so that of the identity is its matrix.
        uncertainty = uncertainty_of(moves, estimate.ventricles, leads)
        departure = (
            uncertainty.waveforms @ random.choice(uncertainty.weights) @ uncertainty.patterns.T
        )
        means = ((moves @ part.gain).T for part in (estimate.ventricles, estimate.atria))
        changes.append([mean + departure for mean in means])
    return MisplacedEcgs(person.path, offsets, *np.swapaxes(changes, 0, 1))


def _step_mv(lead: Floats) -> float:
    """The step between a lead's values. A file may hold steps of 4.88 µV as 5, 5, 4 and so on."""
    gaps = np.diff(np.unique(lead[np.isfinite(lead)]))
    return max(float(gaps[gaps < 1.6 * np.quantile(gaps, 0.1)].mean()), _FINEST_MV)
