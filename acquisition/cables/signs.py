"""The signs of a swap that a reader can check by eye."""

import numpy as np

from leadshift.acquisition.ecg import CHEST_LEADS, TWELVE_LEADS
from leadshift.common.arrays import Floats

from .features import WAVE_SLICES, BeatShape, frontal, rms
from .swaps import NO_SWAP, Swap


def has_wave(shape: BeatShape, wave: str) -> bool:
    return bool(shape.slices[WAVE_SLICES[wave]].any())


def signs(shape: BeatShape, swap: Swap) -> list[str]:
    """What a reader can verify: the axes, and how leads resemble their neighbours."""
    versions = [shape.slices] if swap is NO_SWAP else [shape.slices, shape.slices @ swap.matrix]
    chest_moved = [lead for lead in swap.moved if lead in CHEST_LEADS]

    def sign(what: str, values: list[str]) -> str:
        return f"{what} is {' as recorded, and '.join(values)}{' restored' * len(values[1:])}."

    signs = []
    if swap is NO_SWAP or len(chest_moved) < len(swap.moved):
        for wave in filter(lambda wave: has_wave(shape, wave), ("P", "QRS")):
            vectors = [frontal(slices[WAVE_SLICES[wave]]).sum(axis=0) for slices in versions]
            degrees = [np.degrees(np.arctan2(down, left)) for left, down in vectors]
            signs.append(sign(f"The {wave} axis", [f"{angle:.0f}°" for angle in degrees]))
        if "V6" in shape.chest:
            alike = [_likeness(slices, ["I", "V6"]) for slices in versions]
            signs.append(sign("The correlation of I with V6", [f"{a:.2f}" for a in alike]))
    if chest_moved or (swap is NO_SWAP and len(shape.chest) > 1):
        alike = [_likeness(slices, list(shape.chest)) for slices in versions]
        what = "The mean correlation of neighbouring chest leads"
        signs.append(sign(what, [f"{a:.2f}" for a in alike]))
    return signs


def _likeness(slices: Floats, leads: list[str]) -> float:
    """The mean correlation of each lead with the next."""
    signals = slices[:, [TWELVE_LEADS.index(lead) for lead in leads]]
    signals = signals - signals.mean(axis=0)
    signals /= rms(signals, (0,))
    return float(np.mean(signals[:, 1:] * signals[:, :-1]))
