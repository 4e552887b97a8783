"""How `check-ecg` fares on real records that are damaged on purpose, and what an hour costs.

    python -m benchmarks.damaged_recordings [--source cpsc2018] [--count 100] [KIND ...]
    python -m benchmarks.damaged_recordings --hour

The limits of the judgement were set on PTB-XL, Chapman and LUDB. CPSC took no part in those, nor in
the cable model. A record's undamaged verdict is not assumed: its false swaps count in every row.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.damage import KINDS, damaged
from benchmarks.public_data import DATA
from leadshift.acquisition.cables.check import check_cables
from leadshift.acquisition.cables.swaps import SWAPS_BY_NAME
from leadshift.acquisition.ecg import Ecg
from leadshift.acquisition.io.ecgs import read_recording, write_ecg
from leadshift.acquisition.quality.standard_leads import as_recording
from leadshift.common.errors import InputError

COLUMNS = ("noted", "refused", "undecided", "false swap", "RA-LA named", "and decided")
ARMS = SWAPS_BY_NAME["RA-LA"]


def first_seconds(file: Path) -> Ecg:
    ecg = read_recording(file).ecg
    kept = ecg.times_ms - ecg.times_ms[0] < 10_000
    return replace(ecg, times_ms=ecg.times_ms[kept], values_mv=ecg.values_mv[kept])


def outcome(ecg: Ecg) -> tuple[bool, bool, str | None, bool]:
    """Whether damage is noted, whether it is refused, the swap, and whether that is decided."""
    try:
        recording = as_recording(Path("damaged"), ecg)
        check = check_cables(recording, restore=False)
    except InputError:
        return True, True, None, False
    return bool(recording.notes or recording.faults), False, check.swap, check.decided


def table(source: str, count: int, kinds: list[str]) -> None:
    """The last two columns are of every other record, with its arms exchanged before the damage."""
    ecgs = [first_seconds(f) for f in sorted((DATA / "ecg" / source).glob("*.hea"))[:count]]
    print(f"{f'% of {len(ecgs)} records':28}", *(f"{name:>12}" for name in COLUMNS))
    for kind in kinds:
        right = [outcome(damaged(ecg, kind, seed)) for seed, ecg in enumerate(ecgs)]
        wrong = [outcome(damaged(ARMS.applied(e), kind, seed)) for seed, e in enumerate(ecgs[::2])]
        first = [(n, no, not (no or sure), bool(swap) and sure) for n, no, swap, sure in right]
        last = [(swap == ARMS.name, swap == ARMS.name and sure) for *_, swap, sure in wrong]
        shares = [*np.mean(first, axis=0), *np.mean(last, axis=0)]
        print(f"{kind:28}", *(f"{100 * share:12.1f}" for share in shares), flush=True)


def hour() -> None:
    """One record repeated at 500 Hz, with its arms exchanged after the first third."""
    ecg = first_seconds(DATA / "ecg/cpsc2018/A0002.hea")
    for minutes in (15, 60):
        parts = [ecg.values_mv] * 2 * minutes + [ARMS.applied(ecg).values_mv] * 4 * minutes
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "long.hea")
            write_ecg(file, Ecg(np.arange(30_000 * minutes) * 2.0, ecg.leads, np.vstack(parts)))
            command = [Path(sys.executable).with_name("leadshift"), "check-ecg", file]
            start = time.perf_counter()
            usage = os.wait4(subprocess.Popen(command).pid, 0)[2]
            print(
                f"{minutes} min: {time.perf_counter() - start:.1f} s, "
                f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {usage.ru_maxrss / 1e6:.2f} GB"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS))
    parser.add_argument("--source", default="cpsc2018")
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--hour", action="store_true")
    given = parser.parse_args()
    hour() if given.hour else table(given.source, given.count, given.kinds)
