"""Electrodes or landmarks that the user picked in a scan, as points or as pixels."""

from pathlib import Path

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.coordinates import axes_matrix
from leadshift.common.errors import InputError
from leadshift.common.tables import Table
from leadshift.geometry.clouds.cloud import moved
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import (
    electrode_name,
    position_columns,
    read_electrodes,
    read_point_table,
)

from .capture import Capture, DepthView

_NAMES = ("name", "electrode", "landmark", "label", "lead")
_COLUMNS, _ROWS = ("u", "column", "col", "px", "x"), ("v", "row", "py", "y")
_MAX_PICKS = 1000


def read_picks(path: Path, capture: Capture) -> Electrodes:
    """Named points in the capture's coordinates, from name,x,y,z or from name,u,v[,frame]."""
    table = read_point_table(path, *_NAMES, *_COLUMNS, *_ROWS, "frame")
    if len(table.rows) > _MAX_PICKS:
        raise InputError(f"{path} lists over {_MAX_PICKS} points. Check that it is the right file.")
    if position_columns(table) or table.find("z") is not None:
        # Slicer takes a model that states no frame to be in LPS, and picks on it accordingly.
        axes = capture.axes or "LPS"
        picks = read_electrodes(path, capture.unit, axes).measured()
        if not picks.names:
            raise InputError(f'Every row of {path} has the source "standard", so none is a pick.')
        return Electrodes(picks.names, capture.scale * picks.points @ axes_matrix(axes).T)
    if not capture.views:
        raise InputError(
            f"{path} gives pixels, which need a depth image, but the scan has none. "
            "Give 3D coordinates instead, as name,x,y,z."
        )
    names = [electrode_name(text) for text in table.texts(table.index(*_NAMES))]
    for row, name in enumerate(names):
        if not name or name in names[:row]:
            raise table.error(row, "the name is missing or used twice. Give each row its own.")
    pixels = np.column_stack([table.numbers(table.index(*own)) for own in (_COLUMNS, _ROWS)])
    points = [
        _point(table, row, pixel, _view(table, row, capture)) for row, pixel in enumerate(pixels)
    ]
    return Electrodes(tuple(names), np.array(points))


def _view(table: Table, row: int, capture: Capture) -> DepthView:
    """The frame that the row names by its file; the first, if it names none."""
    name = "" if table.find("frame") is None else table.texts("frame")[row]
    for view in capture.views:
        if not name or Path(name).name in (view.path.name, view.path.stem):
            return view
    example = capture.views[0].path.name
    raise table.error(row, f"{name!r} is no frame in use. Give its file's name, as {example}.")


def _point(table: Table, row: int, pixel: Floats, view: DepthView) -> Floats:
    """On the pixel's ray, at the depth of the body's nearest pixels, since it may have none."""
    ray, points = view.camera.rays(*pixel), view.cloud.points
    aside = np.linalg.norm(points - points[:, 2:] * ray, axis=1)
    nearest = np.argsort(aside)[:7]
    if not aside[nearest[0]] < 25:
        raise table.error(
            row,
            f"pixel ({pixel[0]:g}, {pixel[1]:g}) is not on the body. Give its column, then its "
            "row, from 0 at the top left of the depth frame.",
        )
    return moved(ray * np.median(points[nearest, 2]), view.pose)
