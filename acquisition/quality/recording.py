"""A recording with its quality assessment, and access to its usable parts."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leadshift.acquisition.beats.median import MedianBeat, median_beat
from leadshift.acquisition.ecg import CHEST_LEADS, LIMB_LEADS, TWELVE_LEADS, Ecg
from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import ComputationError, InputError

from .columns import describe_columns
from .flaws import Flaw, FlawKind, describe_faults, long_runs, mask_of, places, spans_of, step_of
from .judgement import MIN_USABLE_MS, lost, usable_part
from .limb_laws import is_in_others

_ENOUGH_MS = 3000.0  # a lead is left out if it would leave the others less than this
EXCERPT_MS = 240_000.0  # holds all the beats that a median takes, at 50 a minute
_BLOCK = 100_000
_LOSSES = (FlawKind.INVALID, FlawKind.HELD, FlawKind.CLIPPED, FlawKind.NOISE)


@dataclass(frozen=True, eq=False)
class Recording:
    """A file's standard leads, and what is wrong with them.

    `ecg` has the leads as they were recorded, faulty ones too, with NaN for invalid samples.
    `faults` says why a lead is of no use at all, and `flaws` which stretches of the others are
    unusable. `columns` holds the groups of simultaneous leads, if not all are. `derived` names the
    limb leads that the file left out. `notes` tell the user of all this but the faults.
    `implausibility` says why the rate or the sign of the whole file cannot be right.
    """

    path: Path
    ecg: Ecg
    faults: Mapping[str, str]
    notes: tuple[str, ...]
    flaws: Sequence[Flaw] = ()
    columns: Sequence[Sequence[str]] = ()
    derived: Sequence[str] = ()
    is_simulated: bool = False
    implausibility: str | None = None

    @property
    def is_paced(self) -> bool:
        return any(flaw.is_pacing(self.ecg.times_ms) for flaw in self.flaws)

    def limb_caveats(
        self, unusable: Collection[str], start: int = 0, stop: int | None = None
    ) -> list[str]:
        """Devices form four limb leads from the other two, so that one fault can spoil them all."""
        part = slice(start, stop or start + round(EXCERPT_MS / step_of(self.ecg.times_ms)))
        ecg = Ecg(self.ecg.times_ms[part], self.ecg.leads, self.ecg.values_mv[part])
        leads = (lead for lead in LIMB_LEADS[:3] if lead in unusable and lead in ecg.leads)
        return [
            f"the other limb leads share the fault of {a}" for a in leads if is_in_others(ecg, a)
        ][:1]

    def require(self, leads: Iterable[str]) -> None:
        """Refuse the recording unless these leads are usable, and have a number throughout."""
        leads = list(leads)
        gaps = (f for f in self.flaws if f.kind is FlawKind.INVALID)
        faults = {f.lead: f"{f.kind.value} {f.where(self.ecg.times_ms)}" for f in gaps}
        self._refuse(leads, {**faults, **self.faults})

    def require_usable_stretch(self, leads: Iterable[str]) -> None:
        """Refuse the recording unless these leads are usable together for a beat or more."""
        leads = list(leads)
        self._refuse(leads, self.faults)
        if not self.together(leads).any():
            raise InputError(
                f"{self.path} has no stretch in which all its leads are usable. "
                + " ".join([*self.notes, "Check the export and the cables, or record again."])
            )

    def require_plausible(self) -> None:
        if self.implausibility and not self.is_simulated:
            raise InputError(f"{self.path} cannot be measured. {self.implausibility}")

    def require_simultaneous(self, leads: Sequence[str] = TWELVE_LEADS) -> None:
        if sum(bool(set(column) & set(leads)) for column in self.columns) > 1:
            raise InputError(
                f"{self.path}: {describe_columns(self.columns)} Export all leads over the same "
                "seconds, as the device's rhythm data has them."
            )

    def together(self, leads: Sequence[str], start: int = 0, stop: int | None = None) -> Bools:
        """Mark where these leads are all usable for a beat or more, between two samples."""
        step, count = step_of(self.ecg.times_ms), len(self.ecg.times_ms)
        stop = count if stop is None else stop
        usable = np.ones(stop - start, bool)
        for lead in {flaw.lead for flaw in self.flaws}.intersection(leads):
            usable &= ~lost(self.flaws, lead, start, stop, step)
        return long_runs(usable, min(MIN_USABLE_MS / step, count))

    def excerpt(self, leads: Sequence[str], start: int = 0, stop: int | None = None) -> Ecg:
        """Up to four minutes of these leads, without spikes, and with NaN unless all are usable.

        It is taken from between two samples, where most is usable; one of them must be.
        """
        usable = self.together(leads, start, stop)
        reach, spans = round(EXCERPT_MS / step_of(self.ecg.times_ms)), spans_of(usable)
        before = np.r_[0, np.cumsum(usable)]
        gains = before[np.minimum(spans[:, 0] + reach, len(usable))] - before[spans[:, 0]]
        first = spans[np.argmax(gains >= gains.max() / 2), 0]
        last = first + np.flatnonzero(usable[first : first + reach])[-1] + 1
        part = usable_part(self.ecg, self.flaws, leads, start + first, start + last)
        part.values_mv[~usable[first:last]] = np.nan
        return part

    def usable_with(
        self, kept: Sequence[str], others: Sequence[str], start: int = 0, stop: int | None = None
    ) -> list[str]:
        """The `others` that share some usable beats with `kept`, added most complete first."""
        step, count = step_of(self.ecg.times_ms), len(self.ecg.times_ms)
        shared = self.together(kept, start, stop)
        usable = {lead: self.together([lead], start, stop) for lead in others}
        found: set[str] = set()
        for lead in sorted(others, key=lambda lead: -usable[lead].sum()):
            both = long_runs(shared & usable[lead], min(MIN_USABLE_MS / step, count))
            is_needed = len(kept) + len(found) < 2 or lead in LIMB_LEADS
            if both.sum() >= (1 if is_needed else min(_ENOUGH_MS / step, int(shared.sum()))):
                shared = both
                found.add(lead)
        return [lead for lead in others if lead in found]

    def usable_leads(self, start: int = 0, stop: int | None = None) -> tuple[list[str], list[str]]:
        """The limb and the chest leads that are simultaneous and usable together for some beats.

        Raises a ComputationError unless there are two limb leads, which give the other four.
        """
        column = self.columns[0] if self.columns else TWELVE_LEADS
        limbs, chest = (
            [lead for lead in leads if lead in column and lead not in self.faults]
            for leads in (LIMB_LEADS, CHEST_LEADS)
        )
        if len(limbs := self.usable_with([], limbs, start, stop)) < 2:
            faults = f" ({describe_faults(self.faults)})" if self.faults else ""
            raise ComputationError(f"It has fewer than two usable limb leads{faults}.")
        return limbs, self.usable_with(limbs, chest, start, stop)

    def mixed(self, matrix: Floats) -> tuple[Ecg, list[str]]:
        """The leads times a square matrix, blank where they would draw on a lead that is lost.

        Also a note on what is blank. Pulses, jumps and spikes add to a signal, and pass through.
        """
        times, leads = self.ecg.times_ms, self.ecg.leads
        values = np.empty(self.ecg.values_mv.shape)
        for start in range(0, len(times), _BLOCK):
            block = self.ecg.values_mv[start : start + _BLOCK]
            values[start : start + _BLOCK] = np.where(np.isfinite(block), block, 0) @ matrix.T
        blanks = []
        for row, lead in enumerate(leads):
            used = {a for a, weight in zip(leads, matrix[row], strict=True) if abs(weight) > 1e-9}
            # A lead that is passed on unchanged is no worse than it was.
            kinds = _LOSSES if used != {lead} else (FlawKind.INVALID,)
            spans = [f.spans for f in self.flaws if f.lead in used and f.kind in kinds]
            if spans:
                marks = mask_of(np.vstack(spans), len(times))
                values[marks, row] = np.nan
                blanks.append(Flaw(FlawKind.INVALID, lead, spans_of(marks)))
        notes = [f"The result is blank where it needs a lost lead: {places(blanks, times, leads)}."]
        return Ecg(times, leads, values), notes * bool(blanks)

    def beat(self, leads: Sequence[str] = TWELVE_LEADS) -> MedianBeat:
        """The median of the beats in which all these leads are usable, or a refusal."""
        self.require_plausible()
        self.require_usable_stretch(leads)
        return median_beat(self.excerpt(leads))

    def _refuse(self, leads: Sequence[str], faults: Mapping[str, str]) -> None:
        self.require_simultaneous(leads)
        if faults := {lead: faults[lead] for lead in leads if lead in faults}:
            raise InputError(
                f"{self.path} lacks usable leads ({describe_faults(faults)}). "
                "Check the export and the cables, or record again."
            )
