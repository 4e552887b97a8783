"""The kinds of flaw in a stretch of a lead, and the messages that describe them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from leadshift.common.arrays import Bools, Floats, Ints

BRIDGED_MS = 24.0  # a straight line across a stretch this short barely changes a beat


class FlawKind(Enum):
    """The values are the words of the notes."""

    INVALID = "NaN or empty"
    HELD = "flat"
    PULSE = "a calibration pulse"
    JUMP = "a jump of the baseline"
    CLIPPED = "clipped"
    NOISE = "noise without a heartbeat"
    SPIKE = "a spike"


@dataclass(frozen=True, eq=False)
class Flaw:
    """`spans` is (stretches, 2): each one's first sample, and the one after its last."""

    kind: FlawKind
    lead: str
    spans: Ints

    @property
    def samples(self) -> int:
        return int(lengths(self.spans).sum())

    def is_pacing(self, times_ms: Floats) -> bool:
        """Whether these are spikes, and too many to be strays."""
        span_s = (times_ms[-1] - times_ms[0]) / 1000
        return self.kind is FlawKind.SPIKE and len(self.spans) >= max(
            span_s / 5, min(span_s / 2, 3)
        )

    def where(self, times_ms: Floats) -> str:
        """As "from 2.5 to 5 s", or "in 3 samples from 100 ms"."""
        start, end = times_ms[self.spans[0, 0]], times_ms[self.spans[-1, 1] - 1]
        is_counted = self.kind in (FlawKind.INVALID, FlawKind.SPIKE)
        if is_counted and self.samples * step_of(times_ms) < 1000:
            return f"in {self.samples} sample{'s' * (self.samples > 1)} from {start:.10g} ms"
        if len(self.spans) > 3:
            return f"in {len(self.spans)} stretches from {seconds(start)} to {seconds(end)} s"
        ends = times_ms[self.spans - np.array([0, 1])]
        return " and ".join(f"from {seconds(a)} to {seconds(b)} s" for a, b in ends)


def describe_faults(faults: Mapping[str, str]) -> str:
    """List the faulty leads by kind of fault, as in "flat: V1, V2; missing: V6"."""
    kinds = dict.fromkeys(faults.values())
    return "; ".join(f"{k}: {listed([a for a in faults if faults[a] == k])}" for k in kinds)


def describe_flaws(flaws: Sequence[Flaw], times_ms: Floats, leads: Sequence[str]) -> list[str]:
    """A note for each kind of flaw."""
    notes = []
    for kind in dict.fromkeys(flaw.kind for flaw in flaws):
        own = [flaw for flaw in flaws if flaw.kind is kind]
        if own[0].is_pacing(times_ms):
            count, first = len(own[0].spans), seconds(times_ms[own[0].spans[0, 0]])
            notes.append(
                f"The ECG may be paced: {count} narrow spike{'s' * (count > 1)}, as of a "
                f"pacemaker, from {first} s on. Beats are measured without them."
            )
        else:
            notes.append(f"Left out as {kind.value}: {places(own, times_ms, leads)}.")
    return notes


def places(flaws: Iterable[Flaw], times_ms: Floats, leads: Sequence[str]) -> str:
    """As "V1, V2 from 0 to 5 s; V3 from 1 to 2 s": leads that share stretches stand together."""
    found: dict[str, list[str]] = {}
    for flaw in flaws:
        found.setdefault(flaw.where(times_ms), []).append(flaw.lead)
    parts = [
        f"{'every lead' if len(names) == len(leads) > 2 else listed(names)} {where}"
        for where, names in found.items()
    ]
    return listed(parts, "; ")


def listed(names: Sequence[str], separator: str = ", ", most: int = 20) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return separator.join(names[:most]) + rest


def seconds(time_ms: float) -> str:
    return f"{round(time_ms / 1000, 1) + 0:.10g}"


def step_of(times_ms: Floats) -> float:
    return float(times_ms[-1] - times_ms[0]) / max(len(times_ms) - 1, 1) or 1.0


def spans_of(mask: Bools) -> Ints:
    """(stretches, 2): where each run of True starts, and the index after its end."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def mask_of(spans: Ints, count: int) -> Bools:
    """The inverse of `spans_of`. The spans may overlap, or reach beyond the ends."""
    mask = np.zeros(count, bool)
    for start, stop in np.maximum(spans, 0).tolist():
        mask[start:stop] = True
    return mask


def lengths(spans: Ints) -> Ints:
    return spans[:, 1] - spans[:, 0]


def long_runs(mask: Bools, samples: float) -> Bools:
    """The mask without its runs of fewer samples than this."""
    spans = spans_of(mask)
    return mask_of(spans[lengths(spans) >= samples], len(mask))
