"""The prior distribution of skin potentials on a torso, before any ECG is observed.

The prior is a mixture of Gaussians, one for each heart that the torso might hold. It needs only the
body's skin and electrodes. tools/training/fit_personal_prior.py fits its settings.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from leadshift.acquisition.ecg import CHEST_LEADS, LEAD_MATRIX, NINE_ELECTRODES, TWELVE_LEADS
from leadshift.common.arrays import Floats
from leadshift.common.model_files import read_model
from leadshift.geometry.body import Body
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.organs.sides import MIRROR
from leadshift.geometry.surface import Surface

from .hearts import HeartFields, HeartSpread, heart_fields, standard_poses
from .unrecorded import UnrecordedLeads, unrecorded_leads

MODEL_FILE = Path(__file__).with_name("prior_model.json")
STANDARD_LEADS = ("I", "II", *CHEST_LEADS)  # the other limb leads follow from these
# Real P waves have more local detail for their size than QRS and T: this predicted their hidden
# leads better than the ventricles' setting, and cost little on simulated ones.
_ATRIAL_DETAIL = 0.02


@dataclass(frozen=True, eq=False)
class PriorModel:
    """The prior's settings, which suit any torso.

    `sources` (MODES, MODES) is the covariance of a heart's modes, and `detail` the variance of the
    skin's local detail. `scatter` is that of one electrode alone, as when it is a little out of
    place; it counts only in weighing the hearts.

    `kinds` (k, 8, 8) are covariances of STANDARD_LEADS in real people, `kind_shares` (k,) how
    common each is, and `real_share` their weight against the hearts' own covariance. A beat counts
    as `heart_evidence` independent instants in weighing hearts, and `kind_evidence` for kinds.
    """

    spread: HeartSpread
    sources: Floats
    detail: float
    scatter: float
    heart_evidence: float
    kinds: Floats
    kind_shares: Floats
    kind_evidence: float
    real_share: float


@cache
def shipped_prior_model() -> PriorModel:
    return read_model(MODEL_FILE, PriorModel)


@dataclass(frozen=True, eq=False)
class TorsoPrior:
    """A prior on one torso. It takes seconds to make, and then serves any number of ECGs."""

    body: Body
    hearts: HeartFields
    model: PriorModel

    @property
    def notes(self) -> list[str]:
        mirrored = (
            "For dextrocardia, the usual hearts are mirrored; this was tried on simulations only."
        )
        return [*self.body.notes, *[mirrored] * self.body.dextrocardia]

    def patterns_at(self, points: Floats) -> Floats:
        """(k, N): the patterns at the skin points nearest to (k, 3) points."""
        return self.body.skin.sampler(points) @ self.hearts.patterns

    def lead_readings(self, leads: Sequence[str], sites: Floats | None = None) -> Floats:
        """(leads, N): the patterns in these leads, with NINE_ELECTRODES at `sites` or its own."""
        sites = self.body.electrodes.select(NINE_ELECTRODES).points if sites is None else sites
        return LEAD_MATRIX[[TWELVE_LEADS.index(lead) for lead in leads]] @ self.patterns_at(sites)

    @cached_property
    def standard_readings(self) -> Floats:
        return self.lead_readings(STANDARD_LEADS)

    @cached_property
    def covariances(self) -> Floats:
        """(hearts, n, n): of the amounts of the hearts' own patterns."""
        return self.hearts.fields @ self.model.sources @ self.hearts.fields.mT

    @cached_property
    def usual_covariance(self) -> Floats:
        """(N, N): of all patterns' amounts, over all hearts."""
        return self._with_detail(self.covariances.mean(axis=0), self.model.detail)

    @cached_property
    def atrial_covariance(self) -> Floats:
        """(N, N): the same for the atria. Their weights do not depend on the P wave."""
        fields = self.hearts.atrial_fields
        return self._with_detail(
            np.mean(fields @ self.model.sources @ fields.mT, 0), _ATRIAL_DETAIL
        )

    def _with_detail(self, of_hearts: Floats, detail: float) -> Floats:
        return block_diag(
            of_hearts, detail * np.eye(self.hearts.patterns.shape[1] - len(of_hearts))
        )

    @cached_property
    def unrecorded(self) -> UnrecordedLeads:
        return unrecorded_leads(self.body.skin, self.body.electrodes)


def torso_prior(body: Body, model: PriorModel | None = None) -> TorsoPrior:
    """Prepare the prior for a body, whose V1-V6 are where they belong."""
    model, skin, electrodes = model or shipped_prior_model(), body.skin, body.electrodes
    if body.dextrocardia:
        # The usual hearts in the mirrored torso; but the usual kinds of ECG are not this person's.
        skin = Surface(skin.points * MIRROR, skin.triangles[:, ::-1].copy())
        electrodes = Electrodes(electrodes.names, electrodes.points * MIRROR)
        model = replace(model, real_share=0.0)
    return TorsoPrior(body, heart_fields(skin, electrodes, model.spread, standard_poses()), model)
