"""An infarct study as words and tables, as JSON, and as a folder of results."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.acquisition.beats.readings import WHOSE
from leadshift.common.arrays import Bools
from leadshift.common.tables import write_table
from leadshift.geometry.io.meshes import to_polydata, write_vtk
from leadshift.sensitivity.displacement import Move
from leadshift.sensitivity.infarct.false_alarms import MAP_KINDS
from leadshift.sensitivity.infarct.locator import Located
from leadshift.sensitivity.infarct.rules import ALPHA, FITTED_HERE
from leadshift.sensitivity.infarct.scores import NAMES, score
from leadshift.sensitivity.infarct.screen import ANSWERS, GROUPS, Screened, shipped_screen
from leadshift.sensitivity.infarct.st_limits import DISTANCES_MM, StLimits
from leadshift.sensitivity.infarct.study import InfarctStudy
from leadshift.sensitivity.infarct.torso_lines import node_waves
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


def to_json(study: InfarctStudy) -> dict[str, Any]:
    rules, located, truth = study.rules, study.locator, study.truth
    found = {
        method: asdict(infarct)
        | {"scores": asdict(score(infarct, truth)) if truth else None}
        | {"false_alarms": asdict(study.false_alarms[method])}
        for method, infarct in study.found.items()
    }
    found["rules"] |= {
        "fitted_here": FITTED_HERE,
        "alpha": rules.alpha,
        "threshold_mv": rules.threshold_mv,
        "quiet_vertical_lines": _lines(rules.quiet),
        "sudden_vertical_lines": _lines(rules.sudden_vertical),
        "sudden_horizontal_lines": _lines(rules.sudden_horizontal),
        "apical": rules.apical,
        "largest_st_mv": rules.largest_st_mv,
    }
    if located:
        found["locator"] |= {
            "kind": located.finding.kind,
            "lesion_probability": located.lesion,
            "segment_probabilities": dict(enumerate(located.probabilities, 1)),
        }
    return {
        "verdict": study.verdict,
        "doubt": study.doubt,
        "map_kind": study.map_kind,
        "decided_by": study.decided_by,
        **found,
        "screen": _screen_json(study.screen) if study.screen else None,
        "truth": asdict(truth) if truth else None,
        "st_elevation": _st_json(study.st)
        | {"by_sex": {sex: _st_json(st) for sex, st in study.st_by_sex.items()}},
        "notes": study.notes,
    }


def _st_json(st: StLimits) -> dict[str, Any]:
    return {
        "meets_criterion": bool(st.elevated),
        "elevated_pairs": st.elevated,
        "searched_mm": DISTANCES_MM[-1],
        "leads": {name: asdict(margin) for name, margin in st.leads.items()},
        "together": asdict(st.together) if st.together else None,
    }


def _screen_json(screened: Screened) -> dict[str, Any]:
    screen = shipped_screen()
    counts = {group: {a: screen.tally(group, a)[0] for a in ANSWERS} for group in GROUPS}
    return asdict(screened) | {"false_alarms": asdict(screen.false_alarms), "held_out": counts}


def write(folder: Path, study: InfarctStudy, name: str) -> None:
    """Write report.html, figures/*.png, lines.csv, skin.vtp and infarct.json."""
    # Matplotlib is slow to import, and the tables alone do without it.
    from leadshift.workbench.pages.figures.style import save_figure

    from .figures import drawings

    captions = {
        "bulls-eye": "The left ventricle from its apex. Rings mark centroids.",
        "curves": "Q and ST on the unrolled torso, and along its lines.",
        "st-limits": "ST at the J point as each electrode moves, in eight ways.",
    }
    images = {
        key: Image(save_figure(draw(), folder / "figures" / f"{key}.png"), captions[key])
        for key, draw in drawings(study).items()
    }
    basis = {"measured": "", "personal": "Estimated"}.get(study.map_kind, "Simulated")
    parts = marked(sections(study, images), basis)
    write_page(folder / "report.html", "Infarct location", parts, subtitle=name, notes=study.notes)
    curves = study.curves
    rows = (
        [h + 1, v + 1, *curves.points[h, v].round(1), *np.round([q, curves.st_mv[h, v]], 5)]
        for (h, v), q in np.ndenumerate(curves.q_mv)
    )
    header = "horizontal", "vertical", "x", "y", "z", "q_mv", "st_mv"
    write_table(folder / "lines.csv", header, rows)
    q_mv, st_mv = node_waves(study.body_map)
    skin = to_polydata(study.body_map.potentials.surface, {"q_mv": q_mv, "st_mv": st_mv})
    write_vtk(folder / "skin.vtp", skin)
    write_json(folder / "infarct.json", to_json(study))


def sections(study: InfarctStudy, images: Mapping[str, Image] | None = None) -> list[ReportSection]:
    def image(key: str) -> list[Image]:
        return [images[key]] if images else []

    if shows_segments(study):
        locator = [_locator(study.locator, not study.doubt)] if study.locator else []
        segments = ReportSection("Each method", [_findings(study), *locator, *image("bulls-eye")])
    else:
        segments = ReportSection("Segments", [_withheld(study)])
    return [
        ReportSection("Verdict", [_verdict(study), *([_held_out()] if study.screen else [])]),
        segments,
        ReportSection(
            "The rules of SadAbadi and others (2007)",
            [_fitted(study), _rules(study), *image("curves")],
            folded=True,
        ),
        ReportSection("ST elevation", [*_st_blocks(study), *image("st-limits")]),
    ]


def shows_segments(study: InfarctStudy) -> bool:
    """They need a truth, or the locator's verdict: the screen's says nothing of segments."""
    return bool(study.truth or (study.locator and not study.doubt))


def _withheld(study: InfarctStudy) -> str:
    return (
        f"None are shown, since on {MAP_KINDS[study.map_kind]}, they are no evidence. "
        "--json lists them, and --true-segments scores them."
    )


def _verdict(study: InfarctStudy) -> str:
    if study.doubt:
        return f"Undecided. {study.doubt} No answer below is evidence about this heart."
    if study.screen:
        alarms = study.false_alarms["screen"]
        missed, infarcts = shipped_screen().tally("infarct", "healthy")
        finding = (
            f"the {study.screen.wall} leads look like an infarct's, of unknown age"
            if study.screen.wall
            else "the leads look like a normal ECG's"
        )
        return (
            f"{study.verdict.title()}: {finding}. On personal maps, this screen found a lesion in "
            f"{alarms} healthy hearts, and called {missed} of {infarcts} infarcts healthy. The "
            "rules below have no part in the verdict, and are no evidence."
        )
    return (
        f"{study.verdict.title()}: the locator finds {_located(study)}. On "
        f"{MAP_KINDS[study.map_kind]}, it found a lesion in {study.false_alarms['locator']} "
        "healthy hearts."
    )


def _held_out() -> ReportTable:
    rows = [
        [group.title(), *(shipped_screen().tally(group, answer)[0] for answer in ANSWERS)]
        for group in GROUPS
    ]
    return ReportTable(
        ["ECG labelled", *map(str.title, ANSWERS)],
        rows,
        "The screen's answers on people that it was not fitted to. Other ECGs are abnormal, "
        "without a labelled infarct.",
    )


def _located(study: InfarctStudy) -> str:
    if study.locator and (centroid := study.locator.finding.infarct.centroid):
        return f"{study.verdict} centred on the {NAMES[centroid[0] - 1]} segment"
    return "no lesion"


def _locator(located: Located, is_trusted: bool) -> str:
    probability = f"{located.lesion:.2f}"
    if not is_trusted:
        return (
            f"The locator answers {located.finding.kind}. Its score for a lesion, {probability}, "
            "is no probability on this kind of map."
        )
    return f"The locator puts the probability of a lesion at {probability}."


def _fitted(study: InfarctStudy) -> str:
    text = (
        f"The paper leaves three things unstated: {', '.join(FITTED_HERE[:-1])} and "
        f"{FITTED_HERE[-1]}. They were fitted here to one patient, its training case 1."
    )
    if study.rules.alpha != ALPHA:
        text += f" The rules' false alarms were counted at α = {ALPHA:g}."
    return text


def _findings(study: InfarctStudy) -> ReportTable:
    header, rows, truth = (
        ["", "False alarms", "Segments", "Centroid", "Extent (%)"],
        [],
        study.truth,
    )
    for name, one in (study.found | ({"truth": truth} if truth else {})).items():
        row = [
            name.title(),
            str(study.false_alarms.get(name, "")),
            _listed(one.segments),
            _listed(one.centroid),
            number(one.extent_percent),
        ]
        if truth:
            scores = score(one, truth)
            cells = number(scores.epd), number(scores.so, 3), number(scores.ced)
            row += ["", "", ""] if name == "truth" else cells
        rows.append(row)
    caption = (
        "AHA segments, and the share of the left ventricle's muscle. False alarms are the healthy "
        f"hearts in which the method found a lesion, among {MAP_KINDS[study.map_kind]}."
    )
    if truth:
        header += ["EPD", "SO", "CED"]
        caption += (
            " EPD is the error in extent, SO the segments' intersection over their union, and CED "
            "the number of borders between centroids."
        )
    return ReportTable(header, rows, caption)


def _rules(study: InfarctStudy) -> Facts:
    rules = study.rules
    return Facts(
        [
            ("Q threshold", f"{rules.threshold_mv:.2f} mV"),
            ("Quiet vertical lines", _spans(rules.quiet)),
            (f"Sudden vertical lines, α = {rules.alpha:g}", _spans(rules.sudden_vertical)),
            ("Sudden horizontal lines", _spans(rules.sudden_horizontal)),
            ("Lower lines near zero", "yes" if rules.apical else "no"),
            ("Largest ST deviation", f"{rules.largest_st_mv:.2f} mV"),
        ]
    )


def _st_blocks(study: InfarctStudy) -> Iterator[str | ReportTable]:
    if len(study.st_by_sex) > 1:
        yield "The sex is unknown, so both limits are applied. --st-limit chooses one."
    by_whose = {f"By {WHOSE[sex]} limits": st for sex, st in study.st_by_sex.items()}
    for whose, st in (by_whose or {"By the given limit": study.st}).items():
        yield f"{whose}: {_reading(st)}"
        yield _margins(st)


def _reading(st: StLimits) -> str:
    pairs = "; ".join(" and ".join(pair) for pair in st.elevated)
    reading = f"The criterion is met in {pairs}." if pairs else "The criterion is not met."
    if st.together:
        return f"{reading} Moving V1 to V6 together {_move(st.together)} changes it."
    return f"{reading} No move of V1 to V6 together, within {DISTANCES_MM[-1]:g} mm, changes it."


def _margins(st: StLimits) -> ReportTable:
    rows = [
        [name, number(m.st_mv, 3), f"{m.limit_mv:g}", _move(m.crosses), _move(m.changes_reading)]
        for name, m in st.leads.items()
    ]
    return ReportTable(
        ["Lead", "ST at J (mV)", "Limit (mV)", "Crosses its limit", "Changes the reading"],
        rows,
        "The shortest move of each electrode alone. The criterion needs two contiguous leads at "
        "their limits.",
    )


def _move(move: Move | None) -> str:
    return f"{move.distance_mm:g} mm {move.direction}" if move else f"over {DISTANCES_MM[-1]:g} mm"


def _listed(numbers: Iterable[object]) -> str:
    return " ".join(map(str, numbers)) or "none"


def _lines(marked: Bools) -> list[int]:
    return (np.flatnonzero(marked) + 1).tolist()


def _spans(marked: Bools) -> str:
    """As in "1, 4–11"."""
    edges = np.flatnonzero(np.diff(np.r_[False, marked, False])).reshape(-1, 2)
    return ", ".join(f"{a + 1}–{b}" if b > a + 1 else f"{b}" for a, b in edges) or "none"
