"""Looking for an infarct in a map."""

import re
from collections.abc import Iterable
from pathlib import Path

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.errors import InputError
from leadshift.sensitivity.infarct.scores import Infarct
from leadshift.sensitivity.infarct.study import InfarctStudy, study_infarct
from leadshift.workbench.messages import warn
from leadshift.workbench.reports import infarct as report
from leadshift.workbench.storage.map_kinds import estimated_leads, map_kind
from leadshift.workbench.storage.outputs import guard_output, optional_folder
from leadshift.workbench.storage.runs import Map, map_name, open_map, simulated_truth

type Segments = str | Iterable[int]


def infarct(
    source: Map,
    *,
    true_segments: Segments | None = None,
    true_centroid: Segments | None = None,
    true_extent: float | None = None,
    alpha: float = 0.25,
    st_limit_mv: float = 0.2,
    output: Path | str | None = None,
) -> InfarctStudy:
    """Find an infarct's AHA segments, and how far electrodes can move before ST reads otherwise.

    Parameters
    ----------
    source : Run, BodyMap or path
        A run, a personal map, or a measured body-surface map.
    true_segments : list of int, optional
        The truth to score against; empty for a healthy heart. A run brings its own.
    true_centroid : list of int, optional
        The central segment; by default the geometric centre.
    true_extent : float, optional
        In percent of the left ventricle's muscle.
    alpha : float
        The share of the steepest slope that the published rules call sudden.
    st_limit_mv : float
        The limit of ST elevation in V2 and V3: 0.25 for men under 40, 0.15 for women.
    output : path, optional
        A folder for the report, its figures and tables.

    Returns
    -------
    result
        `verdict`: "healthy", "scar", "ischaemia", or "undecided" with the reason in `doubt`.
        `found["rules"]`, `found["locator"]` and `truth`, each with `segments`, `centroid` and
        `extent_percent`; each method's `false_alarms` on this kind of map; `screen`, which decides
        on a personal map; `notes`.

    Examples
    --------
    >>> segments = ls.infarct("out").found["locator"].segments
    """
    guard_output(output, source)
    truth = given_truth(true_segments, true_centroid, true_extent)
    with optional_folder(output, "infarct") as folder:
        body_map = open_map(source)
        if truth is None and not isinstance(source, BodyMap):
            truth = simulated_truth(Path(source))
        kind, estimated = map_kind(source), estimated_leads(source)
        study = study_infarct(body_map, truth, alpha, st_limit_mv, kind, estimated)
        if folder:
            report.write(folder, study, map_name(source))
    warn(*study.notes)
    return study


def given_truth(
    segments: Segments | None, centroid: Segments | None, extent: float | None
) -> Infarct | None:
    """From numbers, or from texts such as "1,2,8" and "none"."""
    if segments is None:
        if centroid is not None or extent is not None:
            raise InputError("A true centroid or extent needs --true-segments too.")
        return None
    truth = Infarct.of(_numbers(segments), extent)
    if centroid is None:
        return truth
    return Infarct(truth.segments, _numbers(centroid), truth.extent_percent)


def _numbers(given: Segments) -> tuple[int, ...]:
    if not isinstance(given, str):
        return tuple(map(int, given))
    if given.strip().lower() == "none":
        return ()
    words = re.findall(r"[^\s,;]+", given)
    if not words or not all(re.fullmatch("[0-9]{1,4}", word) for word in words):
        raise InputError(f"Cannot read the segments {given!r}. Write them like 1,2,8, or none.")
    return tuple(map(int, words))
