"""Maps in the MATLAB form of the ECG-imaging archives: `potvals`, with a row for each electrode.

The torso is `node` and `face`, or `pts` and `fac`. The form states neither its frame nor where the
standard electrodes were, so those come from the files of the plain form, or are inferred.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg
from leadshift.common.arrays import Bools, Floats
from leadshift.common.coordinates import to_lps
from leadshift.common.errors import InputError
from leadshift.common.matlab import Variables, is_matlab, read_matlab
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import read_electrodes, require_on_skin
from leadshift.geometry.io.surfaces import SURFACE_SUFFIXES, read_shape
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.welding import facing_out, welded
from leadshift.geometry.torso.standard_sites import place_on_mended

from .map_folders import (
    TABLE_SUFFIXES,
    MapParts,
    MapSettings,
    files_named,
    map_settings,
    require_frame,
    skin_potentials,
)
from .signal_tables import even_times
from .stated import mv_per

_RATES = ("samplefrequency", "samplingfrequency", "samplerate", "samplingrate", "fs")
_MOST_FILES = 200  # that are opened in search of signals or a torso

type _Geometry = tuple[Surface, Floats | None]  # as in its file, and each node's row from 1


def matlab_maps_in(folder: Path) -> list[Path]:
    return [file for file, variables in _matlab_files(folder) if _owners(variables, "potvals")]


def read_matlab_map(file: Path) -> MapParts:
    variables, settings = read_matlab(file), map_settings(file.with_name("map.toml"))
    owners = _owners(variables, "potvals")
    if len(owners) != 1:
        raise InputError(
            f"{file} is a MATLAB file with {len(owners)} arrays named potvals. A body-surface map "
            f"needs one. Export an ECG as a table; a WFDB record needs {file.stem}.hea beside it."
        )
    fields = {k.removeprefix(owners[0]): v for k, v in variables.items() if k.startswith(owners[0])}
    rows = np.asarray(fields["potvals"])
    if rows.ndim != 2 or min(rows.shape) < 2:
        raise InputError(f"potvals in {file} needs a row per electrode and a column per instant.")
    torso, points, sites = _geometry(file, variables, len(rows), settings)
    times = even_times(rows.shape[1], _rate_hz(file, variables | fields, settings))
    unit = fields.get("unit", fields.get("units"))
    scale = mv_per(settings.signal_unit or (unit if isinstance(unit, str) else "") or "mV")
    placed, notes = np.isfinite(points).all(axis=1), []
    good = placed & ~_marked_bad(fields, len(rows)) & ~np.isnan(rows).all(axis=1)
    if len(bad := np.flatnonzero(placed & ~good) + 1):
        notes.append(
            f"{len(bad)} rows of potvals are marked as bad, or empty, and were interpolated from "
            f"the others: {', '.join(map(str, bad[:20]))}."
        )
    if sites is None:
        placement = place_on_mended(torso)
        sites = placement.electrodes
        notes += [
            "The map does not say where V1-V6, RA, LA and LL were, so they were placed by the "
            "torso's shape. Give their positions in electrodes.csv.",
            *placement.notes,
        ]
    names = tuple(compress((f"row {row + 1}" for row in range(len(rows))), good))
    signals = Ecg(times, names, rows[good].T.astype(float) * scale)
    potentials, signal_notes = skin_potentials(file, torso, points[good], signals)
    return MapParts(
        potentials, sites.select(NINE_ELECTRODES), settings.waves, (*notes, *signal_notes)
    )


def _geometry(
    file: Path, variables: Variables, count: int, settings: MapSettings
) -> tuple[Surface, Floats, Electrodes | None]:
    """The torso, each row's point (NaN if it has none), and the electrodes of a table."""
    tables = files_named(file.parent, "electrodes", TABLE_SUFFIXES)
    sites = read_electrodes(tables[0], settings.unit, settings.axes) if tables else None
    listed = _listed_rows(sites, count) if sites else None
    found = _surfaces(file, variables) or _surfaces_beside(file)
    if not found:
        raise InputError(
            f"{file} is a body-surface map in MATLAB form, but has no torso. Put beside it a .mat "
            "file with node and face (or pts and fac), or torso.ply. Or make a plain map: a folder "
            "with torso.ply, electrodes.csv and signals.csv."
        )
    fitting = {
        name: (surface, channels)
        for name, (surface, channels) in found.items()
        if listed is not None or channels is not None or len(surface.points) == count
    }
    fitting = {name: one for name, one in fitting.items() if "torso" in name.lower()} or fitting
    if len(fitting) != 1:
        raise InputError(
            f"{file} has {count} rows of potvals, which fit {len(fitting)} of the {len(found)} "
            "surfaces in or beside it. Keep one torso, with a node for each row; or list each "
            "row's position, in order, in electrodes.csv."
        )
    ((raw, channels),) = fitting.values()
    nodes = to_lps(raw.points, settings.unit, settings.axes)
    torso = facing_out(welded(Surface(nodes, raw.triangles)))
    if sites:
        require_frame(file.parent, torso, sites)
        require_on_skin(sites, torso)
    if listed is not None or channels is None:
        return torso, nodes if listed is None else listed, sites
    if channels.shape != (len(nodes),) or not (channels <= count).all() or (channels % 1).any():
        raise InputError(f"channels must give each node its row of potvals in {file}, or else 0.")
    points = np.full((count, 3), np.nan)
    points[channels[channels > 0].astype(int) - 1] = nodes[channels > 0]
    return torso, points, sites


def _listed_rows(sites: Electrodes, count: int) -> Floats | None:
    """The rows' points, if the table has as many, with or without the standard electrodes."""
    own = sites.points[~np.isin(sites.names, (*NINE_ELECTRODES, "RL"))]
    return next((points for points in (own, sites.points) if len(points) == count), None)


def _surfaces(file: Path, variables: Variables) -> dict[str, _Geometry]:
    found = {}
    for points, triangles in (("node", "face"), ("pts", "fac")):
        for owner in _owners(variables, points):
            if owner + triangles in variables:
                surface = _surface(file, variables[owner + points], variables[owner + triangles])
                channels = np.ravel(variables.get(owner + "channels", ()))
                given = (
                    channels.astype(float) if channels.size and channels.dtype.kind != "U" else None
                )
                found[f"{file.stem}.{owner}"] = surface, given
    return found


def _surfaces_beside(file: Path) -> dict[str, _Geometry]:
    found = {}
    for other in files_named(file.parent, "torso", tuple({*SURFACE_SUFFIXES} - {".fac"})):
        shape = read_shape(other)
        found[other.name] = _surface(other, shape.points, shape.triangles + 1), None
    others = () if found else _matlab_files(file.parent)
    return found | {k: v for other, held in others for k, v in _surfaces(other, held).items()}


def _surface(file: Path, points: Any, triangles: Any) -> Surface:
    """The archives store both arrays either way round, and count nodes from 1; some, from 0."""
    points, triangles = (
        a if a.shape[1:] == (3,) else a.T for a in map(np.array, (points, triangles))
    )
    if all(a.shape[1:] == (3,) and a.size and a.dtype.kind != "U" for a in (points, triangles)):
        triangles = triangles.astype(float) - (0 not in triangles)
        if (abs(points) < 1e9).all() and np.isin(triangles, np.arange(len(points))).all():
            return Surface(points.astype(float), triangles.astype(int))
    raise InputError(
        f"The surface in {file} needs three coordinates for each node, and three node numbers for "
        "each face. Export it again."
    )


def _rate_hz(file: Path, fields: Variables, settings: MapSettings) -> float:
    stated = (fields.get(name) for name in _RATES)
    rates = (v.item() for v in stated if isinstance(v, np.ndarray) and v.size == 1)
    if not (rate_hz := settings.rate_hz or next(rates, None)):
        raise InputError(
            f"{file} states no samplefrequency. Give it in a file map.toml beside it, as "
            "rate_hz = 1000."
        )
    return float(rate_hz)


def _marked_bad(fields: Variables, count: int) -> Bools:
    """By the lowest bit of `leadinfo`, or by their numbers in `badleads`."""
    bad = np.isin(np.arange(count) + 1, fields.get("badleads", ()))
    info = fields.get("leadinfo")
    return (
        bad | (info % 2 == 1) if isinstance(info, np.ndarray) and info.shape == bad.shape else bad
    )


def _owners(variables: Variables, field: str) -> list[str]:
    """What goes before this name: "ts." in a struct, or nothing."""
    return [name.removesuffix(field) for name in variables if name.rpartition(".")[2] == field]


def _matlab_files(folder: Path) -> Iterator[tuple[Path, Variables]]:
    files = (f for f in sorted(folder.glob("[!.]*.[mM][aA][tT]"))[:_MOST_FILES] if is_matlab(f))
    for file in files:
        with suppress(InputError):  # a damaged neighbour is no reason to refuse a map
            yield file, read_matlab(file)
