"""Calling a user's own detectors on each recording of a study."""

import traceback
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from leadshift.acquisition.io.ecgs import read_recording
from leadshift.acquisition.quality.flaws import listed
from leadshift.common.arrays import Floats, Ints
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.placement.rules import Rule

from .labelled_offsets import LabelledOffsets
from .measures import Measure, OwnScore, score_named

type Detector = Callable[[Any], Any]
type Detectors = Mapping[OwnScore, Detector]


def named_detectors(given: Detector | Mapping[str, Detector] | None) -> Detectors:
    """One function is called `score`. Each of a dictionary's is called `score_NAME`."""
    if given is None:
        return {}
    functions = given if isinstance(given, Mapping) else {"score": given}
    if not functions or not all(map(callable, functions.values())):
        raise InputError("A detector is a function. Give one, or a dictionary of them by name.")
    named = {
        score_named(str(name)) or score_named(f"score_{name}"): function
        for name, function in functions.items()
    }
    if None in named or len(named) < len(functions):
        raise InputError("Two detectors have the same name, or one has none. Give each its own.")
    return {score: function for score, function in named.items() if score}


def with_scores(
    rows: LabelledOffsets,
    detectors: Detectors,
    notes: list[str],
    report: Callable[[float], None] = lambda _: None,
) -> LabelledOffsets:
    """The rows with each detector's scores.

    A detector gets a recording's ECG if the rows name one, and otherwise its measured offsets. It
    returns one number for the recording or, if the rows are electrodes, one for each of V1 to V6.
    """
    if not detectors:
        return rows
    if taken := [score.name for score in detectors if score in rows.measures]:
        raise InputError(
            f"The table has a column {taken[0]}, and that is the detector's name too. Rename the "
            "column, as score_old."
        )
    measured = {rule.column: v for rule, v in rows.measures.items() if isinstance(rule, Rule)}
    measured = {**rows.positions, **measured}
    if rows.ecgs is None and (rows.electrodes is None or not measured):
        raise InputError(
            "The table has nothing to give a detector. Add the column ecg, with each recording's "
            "file, or give a row for each electrode with its measured up_mm and left_mm."
        )
    recordings, faulty = rows.by_recording(), []
    values = {score: np.empty(len(rows.moved)) for score in detectors}
    shapes: dict[OwnScore, tuple[int, ...]] = {}
    for done, own in enumerate(recordings, 1):
        electrodes = None if rows.electrodes is None else rows.electrodes[own]
        given: object
        if rows.ecgs is None:
            given = {name: _by_electrode(v[own], electrodes) for name, v in measured.items()}
            what = f"a dictionary of {listed(list(measured), most=10)}, each for V1 to V6"
        else:
            recording = read_recording(path := rows.ecgs[own[0]])
            faulty += [f"{path.name} ({', '.join(recording.faults)})"] * bool(recording.faults)
            given, what = recording.ecg, f"the Ecg of {path}"
            what += ", in which lost samples are NaN" * bool(
                np.isnan(recording.ecg.values_mv).any()
            )
        for score, detector in detectors.items():
            result = _called(score, detector, given, what, electrodes)
            if shapes.setdefault(score, result.shape) != result.shape:
                raise InputError(
                    f"The detector {score.name} returns one number for some recordings, and six "
                    "for others. Return the same for all."
                )
            values[score][own] = result[electrodes] if result.ndim else result
        report(done / len(recordings))
    if faulty:
        notes.append(f"Scored as they are, though they have a faulty lead: {listed(faulty)}.")
    scores: dict[Measure, Floats] = {
        OwnScore(score.name, not shapes[score]): v for score, v in values.items()
    }
    return replace(rows, measures={**scores, **rows.measures})


def _by_electrode(values: Floats, electrodes: Ints | None) -> Floats:
    """(6,), with NaN for an electrode that has no row."""
    spread = np.full(len(CHEST), np.nan)
    spread[electrodes] = values
    return spread


def _called(
    score: OwnScore, detector: Detector, given: object, what: str, electrodes: Ints | None
) -> Floats:
    """The detector's answer, of shape () or (6,)."""
    try:
        answer = detector(deepcopy(given))  # it may filter in place, and another is called next
    except Exception as error:
        own = traceback.extract_tb(error.__traceback__)[:2][-1]  # the first is this call
        raise InputError(
            f"The detector {score.name} raised {error!r} in {own.name}, line {own.lineno}. It was "
            f"given {what}."
        ) from error
    try:
        result = np.asarray(answer, float).squeeze()
    except (TypeError, ValueError):
        result = np.array(np.nan)
    is_of_electrodes = electrodes is not None and result.shape == (len(CHEST),)
    used = result[electrodes] if is_of_electrodes else result
    if not ((is_of_electrodes or result.ndim == 0) and np.isfinite(used).all()):
        wanted = "" if electrodes is None else ", or one for each of V1 to V6"
        raise InputError(
            f"The detector {score.name} returned {repr(answer)[:80]} when given {what}. Return "
            f"one finite number{wanted}."
        )
    return result
