"""Reading a lead system: a shipped one, a user's table, or the leads of a config."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from leadshift.common.coordinates import mm_per
from leadshift.common.errors import InputError
from leadshift.common.tables import read_table
from leadshift.geometry.io.electrodes import electrode_name
from leadshift.geometry.surfaces.skin_paths import bearing

from .sums import NAME, WILSON, Lead, parse_sum
from .system import LeadSystem, RelativeSite

MOST_LEADS, MOST_ELECTRODES, MOST_STEP_MM = 300, 300, 1000.0
_FOLDER = Path(__file__).with_name("shipped")
SHIPPED = tuple(sorted(file.stem for file in _FOLDER.glob("*.csv")))
_COLUMNS = "name", "lead", "site", "group"
_LEAD_NAME = re.compile(r"[^\W_][\w .+'′/()-]{0,29}")
_STEP = re.compile(r"[ ,;]*([a-z-]+) *: *(\d{1,9}(?:[.,]\d+)?) *(mm\b|cm\b)?", re.IGNORECASE)


@dataclass(frozen=True)
class _Definition:
    """A lead; or an electrode's site, its group, or both. `where` begins a message about it."""

    where: str
    name: str
    lead: str
    site: str = ""
    group: str = ""


def open_system(source: Path | str) -> LeadSystem:
    """A shipped name, or the path of a table."""
    if isinstance(source, str) and source.lower() in SHIPPED:
        return shipped_system(source.lower())
    if not Path(source).is_file():
        raise InputError(
            f"{source} is no lead system. Give a table with the columns name and lead, or one of "
            f"{', '.join(SHIPPED)}."
        )
    return _read_system(Path(source))


@cache
def shipped_system(name: str) -> LeadSystem:
    return _read_system(_FOLDER / f"{name}.csv")


def with_leads(system: LeadSystem | None, sums: Mapping[str, str]) -> LeadSystem:
    """These leads of a config, after those of any system."""
    rows = (_Definition(f"leads.{name}", name, text) for name, text in sums.items())
    return _extended(system or LeadSystem("own", {}), rows)


def _read_system(path: Path) -> LeadSystem:
    table = read_table(path, expect=_COLUMNS)
    columns = (
        table.texts(name)
        if name in _COLUMNS[:2] or table.find(name) is not None
        else [""] * len(table)
        for name in _COLUMNS
    )
    rows = zip((f"{path}, line {line}" for line in table.lines), *columns, strict=True)
    system = _extended(LeadSystem(path.stem, {}), (_Definition(*row) for row in rows))
    if not system.leads:
        raise InputError(f"{path} defines no lead. Add a row such as CC,V5 - V1.")
    return system


def _extended(system: LeadSystem, rows: Iterable[_Definition]) -> LeadSystem:
    leads, groups = dict(system.leads), dict(system.groups)
    sites, mentions, described = dict(system.sites), dict(system.mentions), set[str]()
    spellings = {name.casefold(): name for name in mentions}

    def mentioned(name: str, row: _Definition) -> str:
        """The electrode's name as it was first spelt."""
        name = spellings.setdefault(name.casefold(), name)
        mentions.setdefault(name, row.where)
        return name

    def add_lead(row: _Definition) -> None:
        row = replace(row, name=unicodedata.normalize("NFC", row.name))  # macOS splits accents off
        if not _LEAD_NAME.fullmatch(row.name) or row.name.casefold() == "time_ms":
            raise InputError(
                f"{row.name[:40]!r} cannot name a lead. Use up to 30 letters and digits."
            )
        if row.name.casefold() in map(str.casefold, leads):
            raise InputError(f"the lead {row.name} is given twice. Keep one.")
        if row.site or row.group:
            raise InputError("a lead has no site or group. Give each electrode a row of its own.")
        lead: Lead = {}
        for name, weight in parse_sum(row.lead).items():
            spelt = mentioned(name, row)
            lead[spelt] = lead.get(spelt, 0) + weight
        leads[row.name] = lead

    def add_electrode(row: _Definition) -> None:
        if not (row.site or row.group):
            raise InputError(f"{row.name[:40]} has no lead. Give one, such as V5 - V1.")
        for name in filter(None, (row.name or " ", row.group)):
            if not NAME.fullmatch(name) or name.upper() == WILSON:
                raise InputError(
                    f"{name[:40]!r} cannot name an electrode or a group. Use the letters A to Z, "
                    "and then any digits."
                )
        if (name := mentioned(electrode_name(row.name), row)) in described:
            raise InputError(f"the electrode {name} is given twice. Keep one.")
        described.add(name)
        if row.site:
            sites[name] = _site(row.site)
        if row.group:
            group = next((g for g in groups if g.casefold() == row.group.casefold()), row.group)
            groups[group] = (*groups.get(group, ()), name)

    for row in rows:
        try:
            (add_lead if row.lead else add_electrode)(row)
            if len(leads) > MOST_LEADS or len(mentions) > MOST_ELECTRODES:
                raise InputError(f"the limit is {MOST_LEADS} leads and as many electrodes.")
            if both := [name for name in groups if electrode_name(name).casefold() in spellings]:
                raise InputError(f"{both[0]} names both an electrode and a group. Rename one.")
        except InputError as error:
            raise InputError(f"{row.where}: {error}") from None
    return replace(system, leads=leads, groups=groups, sites=sites, mentions=mentions)


def _site(text: str) -> RelativeSite:
    """As "V2 up:30 left:20"."""
    origin = NAME.match(text)
    rest = text[origin.end() :] if origin else text
    if not origin or _STEP.sub("", rest).strip():
        raise InputError(f"{text[:60]!r} is no site. Write it like V2 up:30 left:20, in mm.")
    steps = tuple(
        (way.lower(), float(length.replace(",", ".")) * mm_per(unit.lower() or "mm"))
        for way, length, unit in _STEP.findall(rest)
    )
    for way, length in steps:
        bearing(way)
        if length > MOST_STEP_MM:
            raise InputError(f"a step of {length:g} mm is too long. Give up to {MOST_STEP_MM:g}.")
    return RelativeSite(electrode_name(origin[0]), steps)
