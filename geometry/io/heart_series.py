"""Vm and Ve in the heart over time, as VTKHDF, which ParaView 5.12 and later opens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.mesh import Mesh

from .hdf5 import hdf5_writer
from .vtkhdf import start_series

_FIELDS = "Ve", "Vm"


@contextmanager
def heart_writer(
    path: Path, heart: Mesh, times_ms: Floats
) -> Iterator[Callable[[int, Floats], None]]:
    """Yield a function that stores frame i: Ve on the heart's nodes, then Vm, in mV."""
    nodes, frames = len(heart.points), len(times_ms)
    with hdf5_writer(path) as (file, require_written):
        root = start_series(file, nodes, heart.tetrahedra.shape, times_ms, _FIELDS)
        root["Points"], root["Connectivity"] = heart.points, heart.tetrahedra.ravel()
        root["CellData/region"] = heart.regions
        root["Steps/CellDataOffsets/region"] = np.zeros(frames, dtype=np.int64)
        fields = [
            root.create_dataset(f"PointData/{name}", (frames * nodes,), np.float32)
            for name in _FIELDS
        ]

        def store(index: int, values: Floats) -> None:
            for field, part in zip(fields, values.reshape(2, nodes), strict=True):
                field[index * nodes : (index + 1) * nodes] = part
            require_written()

        yield store


@contextmanager
def stored_vm(path: Path) -> Iterator[tuple[Mesh, Floats, Callable[[int], Floats]]]:
    """Yield the heart's mesh, the times, and a function that reads Vm at one of them."""
    try:
        file = h5py.File(path, locking=False)
        root = file["VTKHDF"]
        times, vm = root["Steps/Values"][()], root["PointData/Vm"]
        cells = root["Connectivity"][()].reshape(-1, 4)
        heart = Mesh(root["Points"][()], cells, root["CellData/region"][()])
    except (OSError, KeyError):
        raise InputError(
            f"{path} is missing or damaged. Run again with --set output.heart_frame_ms=1."
        ) from None
    with file:
        nodes = len(vm) // len(times)
        yield heart, times, lambda index: vm[index * nodes : (index + 1) * nodes].astype(float)
