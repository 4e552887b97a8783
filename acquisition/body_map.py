"""One beat on one body, simulated, measured or estimated: the input of every analysis."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from leadshift.common.arrays import Floats
from leadshift.geometry.body import Body
from leadshift.geometry.choices import ZONE_UV, Breast, Limbs, Sex
from leadshift.geometry.electrodes import LIMBS, Electrodes
from leadshift.geometry.potentials import SurfacePotentials
from leadshift.geometry.torso.frame import Landmarks

from .beats.waves import Waves
from .ecg import STANDARD, Ecg, ecg_of, wilson_weights
from .leads.placing import wearing
from .leads.system import LeadSystem
from .map_uncertainty import MapUncertainty

type BeatKind = Literal["generic", "fitted", "measured", "personal"]

# What must stand beside the figures of a simulated beat.
CAVEATS: dict[BeatKind, str] = {
    "generic": "The µV and mV are those of a generic beat, not of a person's own heart, and may be "
    "off by as much as their size. For their own, give their ECG: leadshift personalise ECG --run "
    "DIR.",
    "fitted": "This heart was fitted to twelve leads. It is one of many that give nearly the same "
    "leads and another skin, so its values are no measurements. Use it for what-if questions; "
    "leadshift personalise predicts the effect of a move better.",
}


# What marks a beat's signals and maps wherever they are shown.
BASES: dict[BeatKind, str] = {
    "generic": "Simulated",
    "fitted": "Simulated",
    "measured": "Measured",
    "personal": "Estimated",
}


def beat_label(kind: BeatKind) -> dict[str, str | None]:
    """What JSON says beside a beat's figures."""
    return {"kind": kind, "caveat": CAVEATS.get(kind)}


def caveats_of(kind: BeatKind) -> list[str]:
    return [CAVEATS[kind]] if kind in CAVEATS else []


_OF_THE_PERSON = "landmarks", "sex", "dextrocardia", "guessed_sites", "limbs", "breast", "zone_uv"


@dataclass(frozen=True, eq=False)
class BodyMap:
    """Skin potentials, with the electrodes that give their ECG and the times of its waves.

    `kind` says whose beat it is: a simulated one is "generic", or "fitted" to a person's ECG, and
    one estimated from that ECG is "personal". The potentials of that are a mean, and come with
    their `uncertainty`. `notes` are the warnings that came with the map, and `body_notes` those
    among them that are of its body. `system` has the leads of its `ecg`. The rest is as in
    `Body`.
    """

    potentials: SurfacePotentials
    electrodes: Electrodes
    waves: Waves
    kind: BeatKind = "measured"
    uncertainty: MapUncertainty | None = None
    notes: tuple[str, ...] = ()
    dextrocardia: bool = False
    sex: Sex | None = None
    landmarks: Landmarks = field(default_factory=Landmarks)
    guessed_sites: tuple[str, ...] = ()
    limbs: Limbs = "standard"
    breast: Breast = "on"
    zone_uv: float = ZONE_UV
    body_notes: tuple[str, ...] = ()
    system: LeadSystem = STANDARD

    @property
    def body(self) -> Body:
        """The person, without the beat."""
        person = {name: getattr(self, name) for name in _OF_THE_PERSON}
        return Body(self.potentials.surface, self.electrodes, notes=self.body_notes, **person)

    def of(self, body: Body) -> "BodyMap":
        """With all that is known of this person."""
        person = {name: getattr(body, name) for name in _OF_THE_PERSON}
        return replace(self, body_notes=body.notes, **person)

    def in_system(self, system: LeadSystem) -> "BodyMap":
        """With this system's leads, and any electrodes that they need."""
        body = wearing(self.body, system)
        notes = *self.notes, *body.notes[len(self.body_notes) :]
        return replace(self.of(body), electrodes=body.electrodes, system=system, notes=notes)

    @cached_property
    def standard(self) -> "BodyMap":
        """In the twelve leads, which every clinical measure and check of cables needs."""
        return self if self.system is STANDARD else replace(self, system=STANDARD)

    @cached_property
    def ecg(self) -> Ecg:
        return ecg_of(self.potentials, self.electrodes, self.system)

    @cached_property
    def wilson_mv(self) -> Floats:
        """(times,): Wilson's central terminal, against which unipolar leads are taken."""
        limbs = self.electrodes.select(LIMBS)
        return self.potentials.at_points(limbs.points) @ wilson_weights(limbs.names)

    def ecg_draws(self, electrodes: Electrodes) -> Floats:
        """(draws, times, leads) at these electrodes. An exact map is its own one draw."""
        system, mean = self.system, ecg_of(self.potentials, electrodes, self.system).values_mv
        if (uncertainty := self.uncertainty) is None:
            return mean[None]
        sampler = self.potentials.surface.sampler(electrodes.select(system.electrodes).points)
        return uncertainty.draws(mean, system.weights() @ (sampler @ uncertainty.patterns))
