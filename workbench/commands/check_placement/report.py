"""A placement check as words and a table, as JSON, and as a folder of results."""

from dataclasses import asdict, fields
from math import hypot
from pathlib import Path
from typing import Any

from leadshift.common.tables import write_table
from leadshift.sensitivity.placement.check import PlacementCheck
from leadshift.sensitivity.placement.verdicts import ElectrodeVerdict, undecided_sentences
from leadshift.workbench.pages.blocks import (
    Image,
    Points,
    ReportSection,
    ReportTable,
    in_words,
    number,
    write_json,
    write_page,
)

NOT_MEASURED = "not measured"
_LEAST_MOVE_MM = 5.0  # a smaller part of a move is within the camera's error
CAPTIONS = {
    "chest": "An arrow leads from each misplaced electrode to where it belongs. Shading shows how "
    "unsure each standard site is: one standard deviation.",
    "bones": "The ribs as they were counted in the image. If the count is wrong, so are the "
    "verdicts: then give the landmark fourth_space.",
}


def to_json(check: PlacementCheck) -> dict[str, Any]:
    homes, findings = (
        check.sites.with_electrodes(check.right_sites).placement.electrodes,
        check.findings,
    )
    return {
        "electrodes": {
            name: record | {"belongs_at_mm": homes[name]}
            for name, record in _records(check).items()
        },
        "misplaced": check.misplaced,
        "undecided": check.undecided,
        "not_measured": check.not_measured,
        "mason_likar": [name for name in findings if findings[name].site == "mason-likar"],
        "exchanged": check.exchanged,
        "rule": check.rule.name,
        "threshold": check.threshold,
        "space_mm": check.sites.space_mm,
        "rib_level_sd_mm": check.sites.level_sd_mm,
        "level_from": check.sites.placement.fourth.source,
        "notes": check.notes,
    }


def write(folder: Path, check: PlacementCheck, subtitle: str) -> None:
    """Write report.html, figures/*.png, placement.csv and placement.json."""
    from leadshift.workbench.pages.figures.style import save_figure

    from .figures import drawings  # Matplotlib is slow to import

    images = (
        Image(save_figure(draw(), folder / "figures" / f"{name}.png"), CAPTIONS[name])
        for name, draw in drawings(check).items()
    )
    parts = sections(check, *images)
    title = "Electrode placement"
    write_page(folder / "report.html", title, parts, subtitle=subtitle, notes=check.notes)
    write_table(
        folder / "placement.csv",
        ["electrode", *(field.name for field in fields(ElectrodeVerdict))],
        ([name, *record.values()] for name, record in _records(check).items()),
    )
    write_json(folder / "placement.json", to_json(check))


def sections(check: PlacementCheck, *drawings: Image) -> list[ReportSection]:
    answer = Points([*moves(check), *findings(check)])
    return [ReportSection(headline(check), [answer, *drawings]), offsets(check)]


def moves(check: PlacementCheck) -> list[str]:
    """What to do with each electrode that is surely misplaced."""
    lines = []
    for name, one in check.findings.items():
        if not one.is_surely_misplaced:
            continue
        if one.lies_at or one.move_up_mm is None or one.move_left_mm is None:
            lines.append(f"Put {name} at its own site. It is {one.verdict}.")
            continue
        ways = [(one.move_up_mm, "up", "down")]
        ways.append((one.move_left_mm, "to the patient's left", "to the patient's right"))
        least_mm = min(_LEAST_MOVE_MM, max(abs(way[0]) for way in ways))
        parts = (in_words(*way) for way in ways if abs(way[0]) >= least_mm)
        lines.append(f"Move {name} {' and '.join(parts)}.")
    return lines


def offsets(check: PlacementCheck) -> ReportSection:
    header = ["Name", "Verdict", "Probability", "Lies higher (mm)", "In spaces"]
    header += ["Lies further left (mm)", "Height rule"]
    rows = [
        [
            name,
            one.verdict,
            number(one.probability, 2),
            number(one.up_mm),
            number(one.up_spaces, 1),
            number(one.left_mm),
            {True: "off", False: "in place", None: ""}[one.misplaced_by_paper] * one.decided,
            number(one.expected_error_uv),
        ]
        for name, one in check.findings.items()
    ]
    rows += [[name, NOT_MEASURED, *[""] * 6] for name in check.not_measured]
    if any(row[-1] for row in rows):
        header.append("Expected error (µV)")
    caption = (
        f"Offsets from the standard sites. The verdict is the {check.rule.name} rule's, at "
        f"{check.rule.text(check.threshold)}, where the probability bears it out. The height "
        "rule is van Dam's, and takes the standard sites to be exact."
    )
    table = ReportTable(header, [row[: len(header)] for row in rows], caption)
    blocks = table, check.sites.placement.fourth.sentence
    return ReportSection("Each electrode's offset", blocks, folded=True)


def headline(check: PlacementCheck) -> str:
    """The verdicts in one line."""
    decided = {name: one for name, one in check.findings.items() if one.decided}
    misplaced = [name for name, one in decided.items() if one.misplaced]
    if not (misplaced or check.undecided or check.not_measured):
        return "None is misplaced"
    groups = {"Misplaced": misplaced} if misplaced else {"In place": list(decided)}
    groups |= {"Undecided": check.undecided, "Not measured": list(check.not_measured)}
    return ". ".join(f"{title}: {', '.join(names)}" for title, names in groups.items() if names)


def findings(check: PlacementCheck) -> list[str]:
    """A sentence for each kind of verdict."""
    decided = {name: one for name, one in check.findings.items() if one.decided}
    kinds = {
        "Misplaced": [f"{name} ({_error(one)})" for name, one in decided.items() if one.misplaced],
        "In place": [name for name, one in decided.items() if not one.misplaced],
    }
    lines = [f"{title}: {', '.join(names)}." for title, names in kinds.items() if names]
    return lines + undecided_sentences(check.findings)


def _error(finding: ElectrodeVerdict) -> str:
    if finding.lies_at or finding.move_up_mm is None or finding.move_left_mm is None:
        return finding.verdict
    return f"{hypot(finding.move_up_mm, finding.move_left_mm):.0f} mm {finding.verdict}"


def _records(check: PlacementCheck) -> dict[str, dict[str, Any]]:
    """Each electrode's fields. All but the verdict are None for one that was not measured."""
    blank = {field.name: None for field in fields(ElectrodeVerdict)} | {"verdict": NOT_MEASURED}
    judged = {name: asdict(finding) for name, finding in check.findings.items()}
    return judged | dict.fromkeys(check.not_measured, blank)
