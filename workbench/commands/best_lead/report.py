"""Best-lead studies as words and tables, as JSON, and as a folder of results."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.acquisition.body_map import BASES, CAVEATS
from leadshift.common.tables import write_table
from leadshift.common.words import count_of
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.sensitivity.best_lead.patch_search import PatchStudy
from leadshift.sensitivity.best_lead.search import (
    PAPERS_LEAD,
    LeadStudy,
    NamedStudy,
    lead_electrodes,
)
from leadshift.workbench.pages.blocks import (
    Facts,
    Image,
    ReportSection,
    ReportTable,
    marked,
    number,
    write_json,
    write_page,
)

from . import patch_report
from .sites import near_site

# Kennedy and others (2016): median R in µV, over 57 healthy people.
_PUBLISHED_UV = {PAPERS_LEAD: 2562, "CM5": 2420}
_CAVEATS = {
    **CAVEATS,
    "personal": "Sizes on a personal map are those of its likeliest signal. Away from the recorded "
    "electrodes they are estimates, and tend to be too small.",
}


def to_json(result: NamedStudy | Sequence[NamedStudy] | PatchStudy) -> dict[str, Any]:
    if isinstance(result, PatchStudy):
        return patch_report.to_json(result)
    studies = _listed(result)
    found = {"studies": [_json(study) for study in studies], "notes": studies[0].notes}
    return asdict(studies[0].goal) | found


def write(folder: Path, studies: Sequence[NamedStudy]) -> None:
    """Write report.html, figures/*.png, sizes.csv, the electrodes found and best-lead.json."""
    # Matplotlib is slow to import, and the tables alone do without it.
    from leadshift.workbench.pages.figures.style import save_figure

    from .figures import median_map_figure, sizes_figure

    parts = []
    for index, study in enumerate(studies):
        suffix = f"-{index + 1}" if len(studies) > 1 else ""
        skin = median_map_figure(study)
        images = [
            Image(save_figure(figure, folder / "figures" / f"{name}{suffix}.png"), caption)
            for name, figure, caption in (
                ("map", skin, "The leads found, each from its negative electrode to its positive."),
                ("sizes", sizes_figure(study), "The wave's largest deflection in each lead."),
            )
        ]
        parts += _sections(study, images)
        write_electrodes(folder / f"electrodes{suffix}.csv", lead_electrodes(study.found))
    title = f"The best lead for {studies[0].goal.wave}"
    subtitle = "After Kennedy and others (2016)"
    write_page(folder / "report.html", title, parts, subtitle=subtitle, notes=studies[0].notes)
    rows = (
        [name, lead, round(sizes[row], 1), round(study.slipped_uv[lead][row], 1)]
        for study in studies
        for row, name in enumerate(study.test)
        for lead, sizes in study.sizes_uv.items()
    )
    write_table(folder / "sizes.csv", ("map", "lead", "size_uv", "slipped_uv"), rows)
    write_json(folder / "best-lead.json", to_json(studies))


def sections(result: NamedStudy | Sequence[NamedStudy] | PatchStudy) -> list[ReportSection]:
    if isinstance(result, PatchStudy):
        return patch_report.sections(result)
    return [section for study in _listed(result) for section in _sections(study)]


def _listed(result: NamedStudy | Sequence[NamedStudy]) -> Sequence[NamedStudy]:
    return [result] if isinstance(result, NamedStudy) else result


def _sections(study: NamedStudy, images: Sequence[Image] = ()) -> list[ReportSection]:
    second = study.runner_up
    facts = [
        ("Largest lead found, 'best'", f"{np.median(study.sizes_uv['best']):.0f} µV"),
        (f"Best known lead, {second}", f"{np.median(study.sizes_uv[second]):.0f} µV"),
        ("Wilcoxon's p", _p_text(study.p_value(second))),
        *(
            (f"From the paper's {v}", f"{mm:.0f} mm")
            for v, mm in study.from_papers_sites_mm.items()
        ),
    ]
    method = (
        f"The leads are chosen on {len(study.training)} maps, on the template torso, and scored on "
        f"{len(study.test)} others. Sizes are medians."
        if study.held_out
        else "The leads are chosen and scored on this one map, so their sizes are an upper bound."
    )
    facts = [(label, text) for label, text in facts if text]
    answer = _advice(study), _against_known(study), method, *_caveats(study)
    parts = [
        ReportSection(f"The answer for {study.title}", [*answer, _found(study), *images[:1]]),
        ReportSection("Each lead's size", [Facts(facts), *images[1:], _sizes(study)], folded=True),
    ]
    return marked(parts, ", ".join(sorted({BASES[kind] for kind in study.kinds})))


def _against_known(study: LeadStudy) -> str:
    known = study.runner_up
    (found, usual), (found_slipped, usual_slipped) = (
        [np.median(sizes[lead]) for lead in ("best", known)]
        for sizes in (study.sizes_uv, study.slipped_uv)
    )
    gain = f"{abs(found / usual - 1):.0%} {'more' if found >= usual else 'less'}"
    return (
        f"The largest lead found has {found:.0f} µV, which is {gain} than {known}, the largest of "
        f"the known leads. After a slip of {study.goal.slip_mm:g} mm it keeps {found_slipped:.0f} "
        f"µV, and {known} keeps {usual_slipped:.0f} µV."
    )


def _advice(study: LeadStudy) -> str:
    lead = study.recommended
    if not study.is_tested_on_people:
        advice = f"Recommended: {lead}, the paper's lead." if lead else "No lead is recommended."
        return f"{advice} The leads found here are untested on other people's measured maps."
    scored = f"on {count_of(len(study.sizes_uv['best']), 'held-out measured map')}"
    if lead == "best":
        return f"Recommended: 'best', the lead found here, which is the larger {scored}."
    return f"Recommended: {lead}. The lead found here is no larger {scored}."


def _caveats(study: LeadStudy) -> list[str]:
    return [text for kind, text in _CAVEATS.items() if kind in study.kinds]


def _json(study: NamedStudy) -> dict[str, Any]:
    return {
        "training": study.training,
        "test": study.test,
        "held_out": study.held_out,
        "notes": _caveats(study),
        "found": {
            name: {
                "positive": asdict(near_site(study.skin, study.electrodes, pair[0])),
                "negative": asdict(near_site(study.skin, study.electrodes, pair[1])),
                "distance_mm": np.linalg.norm(pair[0] - pair[1]),
            }
            for name, pair in study.found.items()
        },
        "from_papers_sites_mm": study.from_papers_sites_mm,
        "recommended": study.recommended,
        "runner_up": study.runner_up,
        "leads": {
            lead: {
                "median_uv": np.median(sizes),
                "quartiles_uv": np.percentile(sizes, [25, 75]),
                "slipped_median_uv": np.median(study.slipped_uv[lead]),
                "p_value": study.p_value(lead),
            }
            for lead, sizes in study.sizes_uv.items()
        },
    }


def _found(study: LeadStudy) -> ReportTable:
    rows = [
        [
            name,
            *(near_site(study.skin, study.electrodes, point) for point in pair),
            number(np.linalg.norm(pair[0] - pair[1])),
        ]
        for name, pair in study.found.items()
    ]
    limit = study.goal.max_distance_mm
    caption = (
        "Sites in mm from the nearest known one; left is the patient's. A robust lead keeps most "
        f"when both electrodes slip {study.goal.slip_mm:g} mm the worst way."
        + (f" A patch is at most {limit:g} mm long." if limit else "")
    )
    return ReportTable(["Lead", "Positive", "Negative", "Apart (mm)"], rows, caption)


def _sizes(study: LeadStudy) -> ReportTable:
    sizes = study.sizes_uv
    leads = sorted(sizes, key=lambda lead: -np.median(sizes[lead]))
    many, published = len(sizes["best"]) > 1, _PUBLISHED_UV if study.goal.wave == "R" else {}
    columns = {
        "Lead": leads,
        "Size": [number(np.median(sizes[lead])) for lead in leads],
        "Quartiles": [
            "–".join(map(number, np.percentile(sizes[a], [25, 75]))) for a in leads if many
        ],
        "Slipped": [number(np.median(study.slipped_uv[lead])) for lead in leads],
        "p against best": [_p_text(study.p_value(lead)) for lead in leads],
        "Kennedy 2016": [number(published.get(lead)) for lead in leads],
    }
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    caption = f"{study.goal.measure} in µV. The twelve leads have Mason-Likar limb sites."
    return ReportTable(list(shown), list(zip(*shown.values(), strict=True)), caption)


def _p_text(p: float) -> str:
    return "< 0.001" if p < 0.001 else number(p, 3)
