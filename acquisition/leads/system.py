"""A lead system: its leads as weighted sums of electrodes, and the groups that move as one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, LIMBS

from .sums import Lead

_USUAL_ORDER = *LIMBS, *CHEST


@dataclass(frozen=True)
class RelativeSite:
    """A known site, and the steps along the skin from it: each a direction and a length in mm."""

    origin: str
    steps: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True, eq=False)
class LeadSystem:
    """`sites` say where electrodes go that a body lacks, or that belong elsewhere than its own.

    `mentions` says where each electrode is first named, as the start of a message.
    """

    name: str
    leads: Mapping[str, Lead]
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    sites: Mapping[str, RelativeSite] = field(default_factory=dict)
    mentions: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def electrodes(self) -> tuple[str, ...]:
        """Those that are in a lead."""
        used = dict.fromkeys(name for lead in self.leads.values() for name in lead)
        return (
            *(n for n in _USUAL_ORDER if n in used),
            *(n for n in used if n not in _USUAL_ORDER),
        )

    @property
    def on_the_trunk(self) -> tuple[str, ...]:
        """Those whose place matters most: all but the limbs', unless there are no others."""
        return tuple(name for name in self.electrodes if name not in LIMBS) or self.electrodes

    def weights(self, electrodes: Sequence[str] | None = None) -> Floats:
        """(leads, electrodes), by default for its own."""
        names = self.electrodes if electrodes is None else electrodes
        return np.array([[lead.get(name, 0.0) for name in names] for lead in self.leads.values()])

    def own_lead(self, electrode: str) -> str:
        """The first of the leads that weigh this electrode most."""
        return max(self.leads, key=lambda lead: round(abs(self.leads[lead].get(electrode, 0)), 9))

    def includes(self, other: "LeadSystem") -> bool:
        """Whether it has all the other's leads, under the same names."""
        names = *self.electrodes, *other.electrodes
        own = dict(zip(self.leads, self.weights(names), strict=True))
        theirs = zip(other.leads, other.weights(names), strict=True)
        return all(lead in own and np.allclose(own[lead], row) for lead, row in theirs)

    def with_unipolar(self, electrodes: Iterable[str]) -> "LeadSystem":
        """With a lead against Wilson's terminal for each of these that is in no lead."""
        leads = dict(self.leads)
        for name in (name for name in electrodes if name not in self.electrodes):
            # EASI and Frank's system have an electrode called I.
            is_taken = name.casefold() in map(str.casefold, leads)
            weights = {limb: -1 / len(LIMBS) for limb in LIMBS}
            weights[name] = 1 + weights.get(name, 0)
            leads[f"electrode_{name}" if is_taken else name] = weights
        return replace(self, leads=leads)

    def to_json(self) -> dict[str, Any]:
        """Without the sites, since a result keeps where its electrodes were put."""
        return {"name": self.name, "leads": self.leads, "groups": self.groups}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "LeadSystem":
        leads = {n: {e: float(w) for e, w in one.items()} for n, one in stored["leads"].items()}
        return cls(stored["name"], leads, {n: tuple(one) for n, one in stored["groups"].items()})
