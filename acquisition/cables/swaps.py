"""Exchanges of cables, and what each does to the twelve leads."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from leadshift.acquisition.ecg import LEAD_MATRIX, NINE_ELECTRODES, TWELVE_LEADS, Ecg
from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, LIMBS


@dataclass(frozen=True)
class Swap:
    """The cable of NINE_ELECTRODES[i] sits on `sites[i]`. `odds` are its prior against no swap."""

    name: str
    sites: tuple[str, ...]
    odds: float

    @cached_property
    def matrix(self) -> Floats:
        """(12, 12): recorded = matrix @ true. It reorders leads and flips signs, nothing more."""
        recorded = LEAD_MATRIX[:, [self.sites.index(site) for site in NINE_ELECTRODES]]
        same, opposite = (
            np.isclose(recorded[:, None], sign * LEAD_MATRIX).all(axis=2) for sign in (1, -1)
        )
        return same.astype(float) - opposite

    @cached_property
    def moved(self) -> tuple[str, ...]:
        return tuple(a for a, b in zip(NINE_ELECTRODES, self.sites, strict=True) if a != b)

    @cached_property
    def sources(self) -> dict[str, tuple[str, float]]:
        """For each true lead, the recorded lead that holds it, and with which sign."""
        return _sources(self.matrix.T)

    def applied(self, ecg: Ecg) -> Ecg:
        """What the machine records, given the true ECG."""
        return _reordered(ecg, _sources(self.matrix))

    def undone(self, ecg: Ecg) -> Ecg:
        """The true ECG, given the recorded one."""
        return _reordered(ecg, self.sources)


def visible(swaps: Sequence[Swap], chest: Collection[str]) -> list[Swap]:
    """The swaps that can be judged with only these chest leads."""
    return [swap for swap in swaps if set(swap.moved) <= {*LIMBS, *chest}]


def _sources(matrix: Floats) -> dict[str, tuple[str, float]]:
    return {
        lead: (TWELVE_LEADS[np.abs(row).argmax()], row.sum())
        for lead, row in zip(TWELVE_LEADS, matrix, strict=True)
    }


def _reordered(ecg: Ecg, sources: Mapping[str, tuple[str, float]]) -> Ecg:
    columns = {lead: sign * ecg[old] for lead, (old, sign) in sources.items() if old in ecg.leads}
    return Ecg(ecg.times_ms, tuple(columns), np.column_stack(list(columns.values())))


def _cycles(name: str, odds: float) -> Swap:
    """The swap with a name such as "RA-LA+V1-V2": each cable sits on the next one's site."""
    site: dict[str, str] = {}
    for cycle in (part.split("-") for part in name.split("+")):
        site |= dict(zip(cycle, cycle[1:] + cycle[:1], strict=True))
    return Swap(name, tuple(site.get(cable, cable) for cable in NINE_ELECTRODES), odds)


# The odds suit ECGs that someone thought worth checking: about one in five has a swap. LA-LL
# mimics a normal variant and caused most false alarms, so it needs more evidence.
_COMMON, _OCCASIONAL, _RARE = 0.06, 0.02, 0.002

NO_SWAP = Swap("", NINE_ELECTRODES, 1.0)
LIMB_SWAPS = (
    _cycles("RA-LA", _COMMON),
    _cycles("RA-LL", _OCCASIONAL),
    _cycles("LA-LL", _OCCASIONAL / 4),
    _cycles("RA-LA-LL", _RARE),
    _cycles("RA-LL-LA", _RARE),
)
CHEST_SWAPS = (
    *(
        _cycles(f"{a}-{b}", {1: _OCCASIONAL, 2: _OCCASIONAL / 4}.get(j - i, _RARE))
        for (i, a), (j, b) in combinations(enumerate(CHEST), 2)
    ),
    _cycles("V1-V6+V2-V5+V3-V4", _RARE),
)
SINGLE_SWAPS = (NO_SWAP, *LIMB_SWAPS, *CHEST_SWAPS)
ALL_SWAPS = (
    *SINGLE_SWAPS,
    *(_cycles(f"{a.name}+{b.name}", a.odds * b.odds) for a in LIMB_SWAPS for b in CHEST_SWAPS),
)
SWAPS_BY_NAME = {swap.name: swap for swap in ALL_SWAPS}

# An arm cable on a leg: the two legs are at almost one potential, so this lead goes flat.
FLAT_LEAD_SWAPS = {"II": "RA-RL", "III": "LA-RL", "I": "RA-RL+LA-LL"}
