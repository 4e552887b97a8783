"""Real pairs of ECGs, split by patient into those that guide `serial` and those that test it."""

from pathlib import Path

import pandas as pd

from leadshift.acquisition.io.diagnoses import read_labels

_LAST_DEVELOPMENT_FOLD = 3
_FIT_PATIENTS = 8283, 8713, 9106  # their paced records guided `fit`
_LEAST_DAYS = 0.5  # sooner than this, the electrodes may have stayed on


def serial_pairs(data: Path, *, development: bool) -> pd.DataFrame:
    """Pairs half a day or more apart. No patient of the other shipped models is among the tests."""
    folder = data / "ecg-serial"
    folds = pd.read_csv(folder / "index.csv").groupby("patient")["fold"].first()
    pairs = pd.read_csv(folder / "pairs.csv").query(f"days_min >= {_LEAST_DAYS}")
    for column in "first", "second":
        pairs[column] = [folder / "records" / f"{name}.hea" for name in pairs[column]]
    is_development = pairs["patient"].map(folds) <= _LAST_DEVELOPMENT_FOLD
    if development:
        return pairs[is_development]
    seen = {record.patient for record in read_labels(data / "ecg") if record.source == "ptbxl"}
    seen = {*map(int, seen), *_FIT_PATIENTS}
    return pairs[~is_development & ~pairs["patient"].isin(seen)]
