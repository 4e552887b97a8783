"""What skin potentials to expect on a torso, before its ECG is seen.

The prior is a mixture of Gaussians, one for each heart that the torso might hold. It takes the skin
and the electrodes from a run, and nothing of the run's beat. training/fit_personal_prior.py fits
its settings.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from leadshift.common.arrays import Floats
from leadshift.common.model_files import read_model
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.surface import Surface

from .hearts import HeartFields, HeartSpread, heart_fields, standard_poses
from .unrecorded import UnrecordedLeads, unrecorded_leads

MODEL_FILE = Path(__file__).with_name("prior_model.json")


@dataclass(frozen=True, eq=False)
class PriorModel:
    """`sources` (MODES, MODES) is the covariance of a heart's modes, and `detail` the variance of
    what is local to an electrode. A beat counts as `evidence` independent instants.
    """

    spread: HeartSpread
    sources: Floats
    detail: float
    evidence: float


@cache
def shipped_prior_model() -> PriorModel:
    return read_model(MODEL_FILE, PriorModel)


@dataclass(frozen=True, eq=False)
class TorsoPrior:
    """A prior on one torso. It takes seconds to make, and then serves any number of ECGs."""

    skin: Surface
    electrodes: Electrodes
    hearts: HeartFields
    model: PriorModel

    def patterns_at(self, points: Floats) -> Floats:
        """(k, N): the patterns at the skin points nearest to (k, 3) points."""
        return self.skin.sampler(points) @ self.hearts.patterns

    @cached_property
    def unrecorded(self) -> UnrecordedLeads:
        return unrecorded_leads(self.skin, self.electrodes)


def torso_prior(
    skin: Surface, electrodes: Electrodes, model: PriorModel | None = None
) -> TorsoPrior:
    """Prepare the prior for a torso, whose V1-V6 in `electrodes` are where they belong."""
    model = model or shipped_prior_model()
    hearts = heart_fields(skin, electrodes, model.spread, standard_poses())
    return TorsoPrior(skin, electrodes, hearts, model)
