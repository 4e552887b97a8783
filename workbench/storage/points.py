"""Opening the electrodes and landmarks that a user gives, as a file or in memory."""

from pathlib import Path

from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.torso.frame import Landmarks


def open_electrodes(given: Electrodes | Path | str, unit: str, axes: str) -> Electrodes:
    """`unit` and `axes` are a file's. Points in memory are in mm and LPS."""
    return given if isinstance(given, Electrodes) else read_electrodes(Path(given), unit, axes)


def open_landmarks(
    given: Landmarks | Electrodes | Path | str | None, unit: str, axes: str
) -> Landmarks | None:
    if given is None or isinstance(given, Landmarks):
        return given
    return Landmarks.named(open_electrodes(given, unit, axes))
