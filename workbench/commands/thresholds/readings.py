"""What misplacement does to real people's readings: the part of a threshold study with ECGs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, astuple
from itertools import groupby
from pathlib import Path
from typing import Any

from leadshift.acquisition.beats.readings import CAVEAT, readings
from leadshift.common.tables import write_table
from leadshift.sensitivity.thresholds.placement_errors import NAMED
from leadshift.sensitivity.thresholds.reading_study import (
    BOND_SHARES,
    EVERYONE,
    SHARES,
    CorrectionScore,
    ReadingStudy,
)
from leadshift.sensitivity.thresholds.reading_trials import (
    CORRECTED,
    DIRECTIONS,
    DISTANCES_MM,
    TARGETS,
)
from leadshift.sensitivity.thresholds.real_people import FLOORS
from leadshift.sensitivity.thresholds.roc import Estimate
from leadshift.workbench.pages.blocks import Image, Points, ReportSection, ReportTable, number

from .tables import percent

_BEYOND = f">{DISTANCES_MM[-1]:g}"


def to_json(study: ReadingStudy, left_out: Sequence[tuple[str, str]]) -> dict[str, Any]:
    changed = study.changed[EVERYONE]
    return {
        "people": study.people[EVERYONE],
        "changed_share": {name: share.value for name, share in changed.items()},
        "changed_share_interval": {name: [one.low, one.high] for name, one in changed.items()},
        "bond_published": BOND_SHARES,
        "noise_floor": {name: asdict(share) for name, share in study.floors.items()},
        "groups": {
            group: {"people": count, "changed_share": _each(study.changed[group])}
            for group, count in study.people.items()
        },
        "met": study.met,
        "appears": study.appears,
        "vanishes": study.vanishes,
        "furthest_mm": DISTANCES_MM[-1],
        "distances": [asdict(one) for one in study.leeways],
        "correction": [asdict(one) for one in study.corrections],
        "left_out": [{"path": path, "reason": reason} for path, reason in left_out],
        "caveat": CAVEAT,
    }


def _each(estimates: dict[str, Estimate]) -> dict[str, dict[str, float]]:
    return {name: asdict(one) for name, one in estimates.items()}


def write(
    folder: Path, study: ReadingStudy, camera_mm: float, images: Mapping[str, bytes]
) -> list[ReportSection]:
    """Write the table of distances, and return the report's sections."""
    header = ["group", "electrode", "direction", "share", "distance_mm", "low_mm", "high_mm"]
    rows = ([*astuple(one)[:-1], *astuple(one.distance_mm)] for one in study.leeways)
    write_table(folder / "distances.csv", header, rows)
    curves = Image(
        images["distances"],
        "The share of people with a reading changed when one electrode moves.",
    )
    cameras = Image(
        images["correct"],
        "Above the grey line, correcting is worse than doing nothing. Bands are 95% intervals.",
    )
    groups = [_leeways(study, group) for group in study.people if group != EVERYONE]
    changed = _changed(study), _context(study), _by_reading(study)
    return [
        ReportSection("Readings that change", changed),
        ReportSection(
            "How far an electrode may stray", [_leeways(study, EVERYONE), curves, *groups]
        ),
        ReportSection("What `correct` does", [_corrections(study, camera_mm), cameras]),
    ]


def _changed(study: ReadingStudy) -> ReportTable:
    header = ["Misplacement", *(f"{group} ({count})" for group, count in study.people.items())]
    rows = [
        [title, *(percent(shares[name]) for shares in study.changed.values())]
        for name, title in NAMED.items()
    ]
    caption = "The % of people in whom one reading or more changes."
    if len(study.people) > 1:
        caption += " A build is the virtual body's, not the person's own."
    return ReportTable(header, rows, caption)


def _context(study: ReadingStudy) -> Points:
    floors = [
        f"between {title.lower()}, in {percent(share)}%"
        for name, title in FLOORS.items()
        if percent(share := study.floors[name])
    ]
    floor = (
        f"The floor: with nothing moved, noise and breathing change a reading {'; '.join(floors)}. "
        "The table's figures have none of that in them."
        if floors
        else "No recording has two beats, so what noise alone would change is not known."
    )
    bond = (
        "Bond and others (2012) put V1 and V2 two spaces high, and clinicians read "
        f"{100 * BOND_SHARES[0]:g}–{100 * BOND_SHARES[1]:g}% of the ECGs otherwise. Here "
        f"{percent(study.changed[EVERYONE]['bond'])}% change, but any of {len(study.met)} criteria "
        "counts, however narrowly it crosses its limit. Nothing is fitted to their figure."
    )
    return Points([floor, bond, CAVEAT])


def _by_reading(study: ReadingStudy) -> ReportTable:
    def cell(name: str, key: str) -> str:
        appears, vanishes = (100 * one[name][key] for one in (study.appears, study.vanishes))
        return f"+{appears:.1f} −{vanishes:.1f}" if appears or vanishes else ""

    rows = [
        [one.title, number(100 * study.met[one.key], 1), *cells]
        for one in readings()
        if any(cells := [cell(name, one.key) for name in NAMED])
    ]
    caption = "The % of all people in whom each reading appears (+) or vanishes (−)."
    return ReportTable(["Reading", "As recorded", *NAMED], rows, caption)


def _leeways(study: ReadingStudy, group: str) -> ReportTable:
    def cell(distance: Estimate) -> str:
        value, low, high = (number(mm) or _BEYOND for mm in astuple(distance))
        return value if low == _BEYOND else f"{value} ({low}–{high})"

    def rows() -> Iterator[list[str]]:
        own = [one for one in study.leeways if one.group == group]
        for electrode, found in groupby(own, lambda one: one.electrode):
            cells = [cell(one.distance_mm) for one in found]
            for place, share in enumerate(SHARES):
                yield [electrode, f"{share:.0%}", *cells[place :: len(SHARES)]]

    who = "Everyone" if group == EVERYONE else group[0].upper() + group[1:]
    caption = (
        f"{who} ({study.people[group]}): the mm that one electrode moves before this share has a "
        "reading changed."
    )
    return ReportTable(["Electrode", "Share", *map(str.capitalize, DIRECTIONS)], [*rows()], caption)


def _corrections(study: ReadingStudy, camera_mm: float) -> ReportTable:
    def row(one: CorrectionScore) -> list[object]:
        return [
            CORRECTED[one.misplacement],
            TARGETS[one.target],
            one.wrong,
            one.restored,
            one.broken,
            f"{100 * one.changed_before.value:.0f} → {percent(one.changed_after)}",
            f"{one.error_before_uv:.0f} → {one.error_after_uv:.0f}",
        ]

    header = ["Misplacement", "Towards", "Wrong", "Restored", "Broken", "People %", "RMSE µV"]
    caption = (
        f"With a camera error of {camera_mm:g} mm: readings that the misplacement made wrong, "
        "those restored, and right ones broken; then doing nothing → correcting. True sites need "
        "palpation. The outline's are those of `place`, for all electrodes. `assess` moves only "
        "those that are surely misplaced. Each person has one drawn skin here. It comes from the "
        "prior that `correct` uses, so this is a best case."
    )
    rows = [row(one) for one in study.corrections if one.camera_mm == camera_mm]
    return ReportTable(header, rows, caption)
