"""A measured map in plain form: a folder with a torso, electrodes and a table of signals."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg
from leadshift.acquisition.quality.maps import usable_beat
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.tables import Table, read_table, split_heading
from leadshift.common.text import read_text
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import (
    IEC_NAMES,
    electrode_name,
    read_electrodes,
    require_on_skin,
)
from leadshift.geometry.io.surfaces import SURFACE_SUFFIXES, read_surface
from leadshift.geometry.potentials import SurfacePotentials
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.laplacian import interpolated_map

from .signal_tables import MAX_SPAN_MV, TIME_COLUMNS, table_mv, table_times

MIN_MAP_ELECTRODES = 9
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_SETTING_TYPES: dict[str, list[type]] = {
    **{key: [str] for key in ("unit", "axes", "signal_unit")},
    "rate_hz": [int, float],
    "waves": [dict],
}


@dataclass(frozen=True, eq=False)
class MapParts:
    """What a map's files hold: nine standard electrodes, any wave times, and warnings."""

    potentials: SurfacePotentials
    electrodes: Electrodes
    marks: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class MapSettings:
    """map.toml: what a map's files leave unsaid."""

    unit: str = "mm"
    axes: str = "LPS"
    signal_unit: str | None = None
    rate_hz: float | None = None
    waves: Mapping[str, float] = field(default_factory=dict)


def read_plain_map(file: Path) -> MapParts:
    """Read a map from its signal table."""
    settings = map_settings(file.with_name("map.toml"))
    unit, axes = settings.unit, settings.axes
    torso = read_surface(_beside(file, "torso", SURFACE_SUFFIXES), unit, axes)
    sites = read_electrodes(_beside(file, "electrodes", TABLE_SUFFIXES), unit, axes)
    require_frame(file.parent, torso, sites)
    require_on_skin(sites, torso)
    table = read_table(file, expect=(*TIME_COLUMNS, *sites.names, *IEC_NAMES))
    columns = _signal_columns(table, sites)
    times, of_times = table_times(table, settings.rate_hz)
    mv, of_unit = table_mv(table, list(columns.values()), settings.signal_unit)
    points, signals = sites.select(list(columns)).points, Ecg(times, tuple(columns), mv)
    potentials, notes = skin_potentials(file, torso, points, signals)
    return MapParts(
        potentials, sites.select(NINE_ELECTRODES), settings.waves, (*of_times, *of_unit, *notes)
    )


def skin_potentials(
    file: Path, torso: Surface, points: Floats, signals: Ecg
) -> tuple[SurfacePotentials, list[str]]:
    """One beat over the whole skin, from the usable signals at (k, 3) points; and notes on them."""
    if len(signals.leads) < MIN_MAP_ELECTRODES:
        raise InputError(
            f"{file} has signals for {len(signals.leads)} electrodes, too few for a map. "
            f"Give at least {MIN_MAP_ELECTRODES}, and better 32 or more."
        )
    beat, notes = usable_beat(file, signals)
    if (span := np.ptp(beat.values_mv, axis=0).max()) > MAX_SPAN_MV:
        raise InputError(
            f"{file} spans {span:.0f} mV, which no ECG does. State its unit in a file map.toml "
            'beside it, as signal_unit = "uV".'
        )
    points = points[np.isin(signals.leads, beat.leads)]
    if np.array_equal(points, torso.points):
        return SurfacePotentials(torso, beat.times_ms, beat.values_mv), notes
    return interpolated_map(torso, points, beat.times_ms, beat.values_mv), notes


def files_named(folder: Path, stem: str, suffixes: tuple[str, ...]) -> list[Path]:
    """The folder's files with this stem and one of these suffixes, in any letter case."""
    files = sorted(folder.iterdir())
    return [f for f in files if f.stem.lower() == stem and f.suffix.lower() in suffixes]


def _beside(file: Path, stem: str, suffixes: tuple[str, ...]) -> Path:
    found = files_named(file.parent, stem, tuple(s for s in suffixes if s != ".fac"))
    if len(found) != 1:
        raise InputError(
            f"{file} needs one file named {stem} ({', '.join(suffixes)}) beside it, but there are "
            f"{len(found)}."
        )
    return found[0]


def _signal_columns(table: Table, sites: Electrodes) -> dict[str, int]:
    """The column of each electrode that has one."""
    by_key = {split_heading(name)[0]: name for name in sites.names}
    time, columns = table.find(*TIME_COLUMNS), {}
    for column, heading in enumerate(table.names):
        name = by_key.get(heading) or by_key.get(split_heading(electrode_name(heading))[0])
        is_remark = not re.fullmatch(r"[-+−\d.,eE ]+", table.rows[0][column])
        if column == time or (name is None and (is_remark or heading in ("", "sample", "index"))):
            continue
        if name is None or name in columns:
            problem = "no position in the electrode file" if name is None else "a second column"
            raise InputError(
                f"{table.path}: {table.header[column]} has {problem}. Correct the name, or remove "
                "the column."
            )
        columns[name] = column
    if not columns:
        raise InputError(f"{table.path} needs a header: time_ms, then the electrodes' names.")
    return columns


def map_settings(path: Path) -> MapSettings:
    try:
        given = tomllib.loads(read_text(path, 100_000)) if path.exists() else {}
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Put text in quotes.") from None
    waves = given.get("waves", {})
    if not (
        all(type(value) in _SETTING_TYPES.get(key, ()) for key, value in given.items())
        and all(type(time) in (int, float) for time in waves.values())
    ):
        raise InputError(
            f'{path} may hold only unit = "mm", axes = "LPS", signal_unit = "uV", rate_hz = 1000, '
            "and under [waves] times in ms, as qrs_onset = 210."
        )
    return MapSettings(**given)


def require_frame(folder: Path, torso: Surface, sites: Electrodes) -> None:
    """A torso and electrodes that share a wrong frame fit each other, so anatomy must tell."""
    if missing := [name for name in NINE_ELECTRODES if name not in sites.names]:
        raise InputError(
            f"The electrodes of {folder} lack {', '.join(missing)}. Add their positions, which "
            "need no signals; `leadshift place` finds them on a torso."
        )
    left, back, _ = sites["V6"] - sites["V1"]
    is_upright = min(left, back, sites["RA"][2] - sites["LL"][2]) > 0
    extent = np.ptp(torso.points, axis=0).max()
    if not (is_upright and 150 < extent < 2500):
        problem = f"is {extent:.3g} mm long" if is_upright else "is turned or mirrored"
        raise InputError(
            f"The torso in {folder} {problem}. State its frame in a file map.toml there, as "
            'unit = "cm" and axes = "RAS".'
        )
