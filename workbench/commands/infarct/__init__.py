"""Looking for an infarct in a map."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from leadshift.common.messages import warn
from leadshift.workbench import options
from leadshift.workbench.calls import Option, call
from leadshift.workbench.storage.outputs import guard_output, optional_folder

if TYPE_CHECKING:
    from leadshift.sensitivity.infarct.study import InfarctStudy


@call
def infarct(
    source: options.MapSource,
    *,
    output: options.ReportFolder = None,
    true_segments: Annotated[
        str | Iterable[int] | None,
        Option("Score against these, as 1,2,8 or none. A run brings its own.", "LIST", typed=str),
    ] = None,
    true_centroid: Annotated[
        str | Iterable[int] | None,
        Option("The central segment; by default the geometric centre.", "LIST", typed=str),
    ] = None,
    true_extent: Annotated[
        float | None, Option("The infarct's share of the left ventricle's muscle.", "PERCENT")
    ] = None,
    alpha: Annotated[
        float, Option("The share of the steepest slope that the published rules call sudden.")
    ] = 0.25,
    st_limit_mv: Annotated[
        float | None,
        Option(
            "The limit of ST elevation in V2 and V3, as 0.25 for men under 40. By default it is "
            "0.2 for a man's map, 0.15 for a woman's, and both if the sex is unknown.",
            "MV",
            flags=("--st-limit",),
        ),
    ] = None,
) -> "InfarctStudy":
    """Find an infarct's AHA segments, and how far electrodes can move before ST reads otherwise.

    Returns
    -------
    result
        `verdict`: "healthy", "scar", "ischaemia", or "undecided" with the reason in `doubt`.
        `found["rules"]`, on a simulated map `found["locator"]`, and `truth`, each with `segments`,
        `centroid` and `extent_percent`; each method's `false_alarms` on this kind of map; `screen`,
        which decides on a personal map; `notes`.

    Examples
    --------
    >>> segments = ls.infarct("out").found["locator"].segments
    """
    from leadshift.acquisition.body_map import BodyMap
    from leadshift.sensitivity.infarct.study import study_infarct
    from leadshift.workbench.storage.runs import map_name, open_map

    from . import report
    from .map_kinds import estimated_leads, map_kind
    from .truth import given_truth, simulated_truth

    guard_output(output, source)
    truth = given_truth(true_segments, true_centroid, true_extent)
    with optional_folder(output, "infarct") as folder:
        body_map = open_map(source).standard
        if truth is None and not isinstance(source, BodyMap):
            truth = simulated_truth(Path(source))
        kind, estimated = map_kind(source), estimated_leads(source)
        study = study_infarct(body_map, truth, alpha, st_limit_mv, kind, estimated)
        if folder:
            report.write(folder, study, map_name(source))
    warn(*study.notes)
    return study
