"""Detect cables swapped at only one of two visits, which a pair of ECGs shows better than one."""

import numpy as np

from leadshift.acquisition.cables.swaps import CHEST_SWAPS, LIMB_SWAPS, SWAPS_BY_NAME, Swap, visible
from leadshift.acquisition.ecg import Ecg, with_limb_leads

from .pair import BeatPair
from .visit import Visit

_MOST_LEFT = 0.5  # of the RMS difference in the leads that a swap alters, once it is undone


def apparent_swaps(pair: BeatPair) -> list[Swap]:
    """At most one of the limbs and one of the chest: those whose undoing makes the beats alike."""
    inside = pair.qrs | pair.st_t
    first, second = (
        with_limb_leads(Ecg(pair.times_ms[inside], pair.leads, beat[inside]))
        for beat in (pair.first, pair.second)
    )

    def squares(swap: Swap) -> tuple[float, float]:
        """The squared differences in the leads that it alters, before and after."""
        undone = swap.undone(second).values_mv
        altered = np.any(undone != second.values_mv, axis=0)
        before, after = ((one - first.values_mv)[:, altered] for one in (second.values_mv, undone))
        return float(np.sum(before**2)), float(np.sum(after**2))

    found = []
    for swaps in LIMB_SWAPS, visible(CHEST_SWAPS, pair.leads):
        tried = [(swap, *squares(swap)) for swap in swaps]
        gains = {swap: was - now for swap, was, now in tried if now < _MOST_LEFT**2 * was}
        found += [max(gains, key=gains.__getitem__)] if gains else []
    return found


def without_swaps(first: Visit, second: Visit, swaps: list[Swap]) -> tuple[Visit, Visit]:
    """Each is undone at the visit whose own ECG makes it likelier, or else at the second."""
    for swap in swaps:
        reverse = next(one for one in SWAPS_BY_NAME.values() if (one.matrix == swap.matrix.T).all())
        if first.swap_probabilities.get(reverse.name, 0) > second.swap_probabilities.get(
            swap.name, 0
        ):
            first = first.without(reverse)
        else:
            second = second.without(swap)
    return first, second
