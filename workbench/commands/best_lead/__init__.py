"""Choosing a bipolar lead, or the place for a patch."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from leadshift.common.errors import InputError
from leadshift.workbench import options
from leadshift.workbench.calls import Argument, Option, call
from leadshift.workbench.storage.outputs import guard_output, optional_folder

if TYPE_CHECKING:
    from leadshift.workbench.storage.runs import Map


@call
def best_lead(
    source: Annotated[
        "Map | Iterable[Map]",
        Argument(
            "Runs, measured maps or finished sweeps, which stand for their cases.",
            "MAP",
            typed=list[Path],
        ),
    ],
    test: Annotated[
        "Iterable[Map]",
        Option(
            "Score on these maps, and choose on all the others. Repeat it.", "MAP", typed=list[Path]
        ),
    ] = (),
    *,
    output: options.ReportFolder = None,
    wave: Annotated[str, Option("The wave to show best: P, R (or QRS), T or ST.")] = "R",
    layout: Annotated[
        Path | str | None,
        Option("Place this rigid patch instead: name,u,v in mm, to the right and up.", "CSV"),
    ] = None,
    leads: Annotated[
        Path | str | None,
        Option("The patch's leads, as a table name,lead. By default, every pair.", "CSV"),
    ] = None,
    twist_deg: Annotated[
        float | None,
        Option("How far the patch may twist; by default 15.", "DEGREES", flags=("--twist",)),
    ] = None,
    avoid: Annotated[
        Sequence[str],
        Option(
            "Keep the patch off the back, left, right, abdomen, shoulders, armpits, sternum or "
            "breasts, or off the skin within some mm of an electrode, as V2:40. Repeat it.",
            "REGION",
            typed=list[str],
        ),
    ] = (),
    max_distance_mm: Annotated[
        float | None,
        Option("Also find the best patch of at most this length.", "MM", flags=("--max-distance",)),
    ] = None,
    slip_mm: Annotated[
        float,
        Option("How far each electrode, or the whole patch, may slip.", "MM", flags=("--slip",)),
    ] = 20.0,
    each: Annotated[bool, Option("Take the maps one by one, however many they are.")] = False,
    seed: options.Seed = 0,
) -> Any:
    """Find the bipolar lead with the largest wave, or the best place for a patch.

    For a lead, four maps or more are a population: three quarters choose it, and the others score
    it. Fewer are studied one by one. A patch is placed to serve the worst-off tenth of all maps.

    Returns
    -------
    result, or a list of them for several maps taken one by one
        `found`, (2, 3) in mm for each lead; `sizes_uv`; `p_value(lead)`; the `recommended` lead.
        With a layout: `place.electrodes`, `waves` with `nominal_uv` and `slipped_uv`, `groups`.

    Examples
    --------
    >>> positive, negative = ls.best_lead("out", max_distance_mm=80).found["patch"]
    """
    from leadshift.acquisition.leads.tables import open_system
    from leadshift.sensitivity.best_lead.patch_search import PatchGoal
    from leadshift.sensitivity.best_lead.patches import read_patch
    from leadshift.sensitivity.best_lead.search import LeadGoal

    from . import patch_report, report
    from .subjects import lead_studies, maps_in, patch_study

    wave = wave.strip().upper()
    training, held_out = maps_in(source), maps_in(test)
    guard_output(output, *training, *held_out, layout, leads)
    if layout:
        if each or max_distance_mm is not None:
            raise InputError("--each and --max-distance are for a free lead. Leave them out.")
        patch = read_patch(Path(layout), open_system(leads) if leads else None)
        regions = (avoid if isinstance(avoid, str) else ",".join(avoid)).split(",")
        wanted = PatchGoal(
            "QRS" if wave == "R" else wave,
            slip_mm,
            PatchGoal.twist_deg if twist_deg is None else twist_deg,
            tuple(filter(None, map(str.strip, regions))),
        )
        with optional_folder(output, "best-lead") as folder:
            study = patch_study(training, held_out, patch, wanted, seed)
            if folder:
                patch_report.write(folder, study)
        return study
    if leads or avoid or twist_deg is not None:
        raise InputError("--leads, --twist and --avoid are for a patch. Give its --layout too.")
    goal = LeadGoal("R" if wave == "QRS" else wave, max_distance_mm, slip_mm)
    with optional_folder(output, "best-lead") as folder:
        studies = lead_studies(training, held_out, goal, each, seed)
        if folder:
            report.write(folder, studies)
    return studies[0] if len(studies) == 1 else studies
