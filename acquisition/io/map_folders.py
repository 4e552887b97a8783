"""A measured map in plain form: a folder with a torso, electrodes and a table of signals."""

import re
import tomllib
from itertools import compress
from pathlib import Path

import numpy as np

from leadshift.acquisition.beats.median import ONE_BEAT_MS, median_beat
from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg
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


def read_plain_map(file: Path) -> tuple[SurfacePotentials, Electrodes, dict[str, float]]:
    """Read a map from its signal table: potentials, nine standard electrodes and any wave times."""
    unit, axes, marks = _settings(file.with_name("map.toml"))
    torso = read_surface(_beside(file, "torso", SURFACE_SUFFIXES), unit, axes)
    sites = read_electrodes(_beside(file, "electrodes", TABLE_SUFFIXES), unit, axes)
    _require_frame(file.parent, torso, sites)
    require_on_skin(sites, torso)
    table = read_table(file, expect=(*TIME_COLUMNS, *sites.names, *IEC_NAMES))
    columns = _signal_columns(table, sites)
    (times, _), mv = table_times(table), table_mv(table, list(columns.values()))
    if len(columns) < MIN_MAP_ELECTRODES:
        raise InputError(
            f"{file} has signals for {len(columns)} electrodes, too few for a map. "
            f"Give at least {MIN_MAP_ELECTRODES}, and better 32 or more."
        )
    flat = np.ptp(mv, axis=0) == 0
    for fault, found in (("NaN or empty", np.isnan(mv).any(axis=0)), ("flat", flat)):
        if names := list(compress(columns, found)):
            raise InputError(
                f"{file} has signals that are {fault}: {', '.join(names[:20])}. Remove their "
                "columns, and the map is interpolated from the other electrodes. If one is the "
                "reference, refer all signals to their mean."
            )
    if (span := np.ptp(mv, axis=0).max()) > MAX_SPAN_MV:
        raise InputError(
            f"{file} spans {span:.0f} mV, which no ECG does. State its unit in a first line, as "
            "'Unit: uV'."
        )
    if times[-1] - times[0] >= ONE_BEAT_MS:
        beat = median_beat(Ecg(times, tuple(columns), mv)).ecg
        times, mv = beat.times_ms - beat.times_ms[0], beat.values_mv
    potentials = interpolated_map(torso, sites.select(list(columns)).points, times, mv)
    return potentials, sites.select(NINE_ELECTRODES), marks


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
        name = by_key.get(split_heading(electrode_name(heading))[0])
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


def _settings(path: Path) -> tuple[str, str, dict[str, float]]:
    try:
        given = tomllib.loads(read_text(path, 100_000)) if path.exists() else {}
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Put text in quotes.") from None
    unit, axes, marks = given.pop("unit", "mm"), given.pop("axes", "LPS"), given.pop("waves", {})
    are_times = isinstance(marks, dict) and all(type(t) in (int, float) for t in marks.values())
    if given or not (isinstance(unit, str) and isinstance(axes, str) and are_times):
        raise InputError(
            f'{path} may hold only unit = "mm", axes = "LPS", and under [waves] times in ms, as '
            "qrs_onset = 210."
        )
    return unit, axes, marks


def _require_frame(folder: Path, torso: Surface, sites: Electrodes) -> None:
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
