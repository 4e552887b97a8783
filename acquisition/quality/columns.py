"""Leads that were not recorded at the same time, as on a print of two or four columns.

Exports of such prints come in two forms. In one, each column keeps its place in time and the rest
is padded, which shows as flat or empty stretches. In the other, all columns start at time zero.
Then only the beats can tell: the rhythm is never so steady that they fall together.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from leadshift.acquisition.beats.median import band_pass, bridged, find_beats
from leadshift.acquisition.ecg import CHEST_LEADS, LIMB_LEADS, Ecg
from leadshift.common.arrays import Floats, Ints
from leadshift.common.errors import ComputationError

from .flaws import step_of
from .limb_laws import changes

TWO_COLUMNS = (LIMB_LEADS, CHEST_LEADS)
FOUR_COLUMNS = (LIMB_LEADS[:3], LIMB_LEADS[3:], CHEST_LEADS[:3], CHEST_LEADS[3:])
PRINT_MS = 12_000.0  # no print is longer, so no more is looked at
MAX_LAG_MS = 150.0  # between the middles of one wide QRS in two columns
MAX_JITTER_MS = 4.0  # of that lag, from beat to beat
MIN_OVERLAP = 0.1  # the correlation of one QRS's energy in two columns


def simultaneous_groups(usable: Ecg) -> tuple[tuple[str, ...], ...]:
    """The leads that share a clock; one group if all do. `usable` has NaN where it is unusable."""
    step = step_of(usable.times_ms)

    def apart(first: Sequence[str], second: Sequence[str]) -> bool:
        a, b = ([usable[x] for x in names if x in usable.leads] for names in (first, second))
        return min(len(a), len(b)) > 1 and _apart(np.column_stack(a), np.column_stack(b), step)

    layout: Sequence[Sequence[str]] = (usable.leads,)
    if _limb_columns_differ(usable):
        layout = FOUR_COLUMNS
    elif apart(*TWO_COLUMNS):
        layout = FOUR_COLUMNS if apart(*FOUR_COLUMNS[2:]) else TWO_COLUMNS
    groups = (tuple(lead for lead in column if lead in usable.leads) for column in layout)
    return tuple(group for group in groups if group)


def describe_columns(columns: Sequence[Sequence[str]]) -> str:
    return (
        f"The leads are not simultaneous, as on a print of {len(columns)} columns "
        f"({' | '.join(', '.join(column) for column in columns)})."
    )


def _limb_columns_differ(usable: Ecg) -> bool:
    """Whatever their gains, limb leads of one moment span a plane. Here there are two planes."""
    if not set(LIMB_LEADS) <= set(usable.leads):
        return False
    slopes = changes(usable, LIMB_LEADS)
    if slopes.shape[1] * step_of(usable.times_ms) < 1000:
        return False
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-30
    first, second, both = (
        np.linalg.svd(part, compute_uv=False) for part in (slopes[:3], slopes[3:], slopes)
    )
    return bool(both[3] > 0.05 + 3 * max(first[2], second[2]))


def _apart(first: Floats, second: Floats, step_ms: float) -> bool:
    """Whether two sets of leads, (times, leads), both show clear beats, but not the same ones."""
    first, second = (v[:, np.isfinite(v).mean(axis=0) >= 0.2] for v in (first, second))
    both = np.isfinite(first).all(axis=1) & np.isfinite(second).all(axis=1)
    if both.sum() * step_ms < 2000 or min(first.shape[1], second.shape[1]) < 2:
        return False
    sets = [bridged(values[both]) for values in (first, second)]
    sharp = [band_pass(values, step_ms, 8, 30) for values in sets]
    try:
        all_a, all_b = (find_beats(values, step_ms) for values in sets)
    except ComputationError:
        return False
    a, b = _clear_beats(sharp[0], all_a, step_ms), _clear_beats(sharp[1], all_b, step_ms)
    if min(len(a), len(b)) < 2:
        return False
    # Each clear beat must be among the other set's beats, clear or not.
    lags = [np.abs(own[:, None] - step_ms * at).min(axis=1) for own, at in ((a, all_b), (b, all_a))]
    if min(np.mean(lag > MAX_LAG_MS) for lag in lags) >= 0.4:
        return True
    pairs = (a[:, None] - b)[np.abs(a[:, None] - b) < MAX_LAG_MS]
    jitter = [abs(one - other) for one, other in combinations(pairs, 2)]
    if jitter and np.median(jitter) > max(MAX_JITTER_MS, step_ms / 2):
        return True
    # A steady lag is a wide QRS that peaks late in some leads, if the two bursts overlap.
    reach = round(150 / step_ms)
    around = np.clip(np.round(a / step_ms)[:, None] + np.arange(-reach, reach), 0, both.sum() - 1)
    bursts = [
        gaussian_filter1d(np.linalg.norm(np.median(v[around.astype(int)], 0), axis=1), 12 / step_ms)
        for v in sharp
    ]
    is_late = len(pairs) > 0 and abs(np.median(pairs)) > 30
    return bool(is_late and np.corrcoef(bursts)[0, 1] < MIN_OVERLAP)


def _clear_beats(sharp: Floats, beats: Ints, step_ms: float) -> Floats:
    """The times in ms, to a fraction of a sample, of the beats that have the usual shape."""
    half, reach = round(70 / step_ms), max(2, round(30 / step_ms))
    inner = beats[(beats >= half + reach) & (beats < len(sharp) - half - reach)]
    if len(inner) < 2:
        return np.empty(0)

    def shapes(at: Ints) -> Floats:
        windows = sharp[at[..., None] + np.arange(-half, half + 1)].reshape(*at.shape, -1)
        return windows / (np.linalg.norm(windows, axis=-1, keepdims=True) + 1e-30)

    centred = shapes(inner)
    template = centred[np.sum(np.maximum(centred @ centred.T, 0) ** 4, axis=1).argmax()]
    match = shapes(inner[:, None] + np.arange(-reach, reach + 1)) @ template
    best = match[:, 1:-1].argmax(axis=1) + 1
    before, peak, after = (match[np.arange(len(inner)), best + k] for k in (-1, 0, 1))
    vertex = (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-9)
    times = (inner + best - reach + np.clip(vertex, -1, 1)) * step_ms
    return times[peak > 0.9]
