"""Beats and wave times against the cardiologists' marks in LUDB.

The thresholds in acquisition/beats/waves.py were chosen on the odd records; the even ones are the
test.
Run: LEADSHIFT_DATA=... python benchmarks/wave_timing.py
"""

import json
from collections import defaultdict

import numpy as np
import wfdb
from public_data import DATA

from leadshift.acquisition.beats.median import median_beat
from leadshift.acquisition.ecg import TWELVE_LEADS
from leadshift.acquisition.io.ecgs import read_recording

NAMES = {"p": ("p_onset", "p", "p_end"), "N": ("qrs_onset", "r", "j"), "t": (None, "t", "t_end")}
MARKS = [name for names in NAMES.values() for name in names if name]
MATCH_MS = 150


def marked(record, lead):
    """Each mark's times in ms. A wave is written as an opening bracket, its peak, a closing one."""
    notes = wfdb.rdann(str(record), lead.lower())
    symbols, times = ["", *notes.symbol, ""], [0, *notes.sample * 2.0, 0]
    found = defaultdict(list)
    for i, symbol in enumerate(symbols):
        for shift, name, wanted in zip(
            (-1, 0, 1), NAMES.get(symbol, ()), f"({symbol})", strict=False
        ):
            if name and symbols[i + shift] == wanted:
                found[name].append(times[i + shift])
    return found


def reference(marks, beats):
    """Per lead the median over beats; then lead II's peaks, and the earliest onset or latest end.

    The extreme lead is left out, so that one stray mark does not set the reference.
    """
    result = {}
    for name in MARKS:
        low, high = (-450, 0) if name[0] == "p" else (60, 700) if name[0] == "t" else (-150, 150)
        medians = {}
        for lead, found in marks.items():
            apart = np.subtract.outer(found[name], beats)
            near = [min(own, key=abs) for a in apart.T if len(own := a[(a > low) & (a < high)])]
            if len(near) >= 2:
                medians[lead] = np.median(near)
        if name in ("p", "r", "t"):
            result[name] = medians.get("II")
        elif len(medians) >= 6:
            result[name] = sorted(medians.values())[1 if name.endswith("onset") else -2]
    return result


def score(records):
    errors, counts = defaultdict(list), defaultdict(int)
    for record in records:
        beat = median_beat(read_recording(record).ecg)
        marks = {lead: marked(record, lead) for lead in TWELVE_LEADS}
        true = np.array(marks["II"]["r"])
        # The first and last beats of a record are not marked.
        ours = beat.beats_ms[
            (beat.beats_ms > true[0] - MATCH_MS) & (beat.beats_ms < true[-1] + MATCH_MS)
        ]
        close = np.abs(np.subtract.outer(true, ours)) < MATCH_MS
        counts["beats"] += len(true)
        counts["beats_missed"] += int(np.sum(~close.any(axis=1)))
        counts["beats_extra"] += int(np.sum(~close.any(axis=0)))
        waves, truth = beat.waves(), reference(marks, beat.beats_ms[beat.typical])
        has_p = truth.get("p_onset") is not None
        counts["with_p" if has_p else "without_p"] += 1
        counts["p_missed" if has_p else "p_invented"] += has_p == (waves.p is None)
        for name, time in truth.items():
            if time is not None and getattr(waves, name) is not None:
                errors[name].append(getattr(waves, name) - time)
    summary = {
        name: {
            "n": len(errors[name]),
            "mean_ms": round(np.mean(errors[name]), 1),
            "sd_ms": round(np.std(errors[name], ddof=1), 1),
            "median_absolute_ms": round(np.median(np.abs(errors[name])), 1),
        }
        for name in MARKS
    }
    return dict(counts) | {"errors": summary}


def main():
    records = sorted(f.with_suffix("") for f in DATA.glob("ecg/ludb/*.hea"))
    result = {}
    for half, parity in (("tuning", 1), ("test", 0)):
        result[half] = score([record for record in records if int(record.name) % 2 == parity])
        print(half, {key: value for key, value in result[half].items() if key != "errors"})
        for name, error in result[half]["errors"].items():
            print(f"  {name:10}", *(f"{key} {value:6}" for key, value in error.items()), sep="  ")
    print(json.dumps(result))


if __name__ == "__main__":
    main()
