"""A map's uncertainty in HDF5: `patterns`, `waveforms` and `weights_mv`."""

from pathlib import Path

import h5py
import numpy as np

from leadshift.acquisition.map_uncertainty import MapUncertainty
from leadshift.common.errors import InputError
from leadshift.geometry.io.hdf5 import hdf5_writer
from leadshift.geometry.potentials import SurfacePotentials

_NAMES = "patterns", "waveforms", "weights_mv"


def write_uncertainty(path: Path, uncertainty: MapUncertainty) -> None:
    arrays = uncertainty.patterns, uncertainty.waveforms, uncertainty.weights
    with hdf5_writer(path) as (file, _):
        for name, array in zip(_NAMES, arrays, strict=True):
            file[name] = array.astype(np.float32)


def read_uncertainty(path: Path, potentials: SurfacePotentials) -> MapUncertainty:
    """Read the uncertainty of these potentials, from a file that `write_uncertainty` wrote."""
    times, nodes = potentials.values_mv.shape
    try:
        with h5py.File(path, locking=False) as file:
            patterns, waveforms, weights = (file[name] for name in _NAMES)
            _, waveform_count, pattern_count = weights.shape
            expected = (nodes, pattern_count), (times, waveform_count)
            if (patterns.shape, waveforms.shape) == expected:
                return MapUncertainty(*(file[name][()].astype(float) for name in _NAMES))
    except (OSError, KeyError, ValueError):
        pass
    raise InputError(f"{path} is missing or damaged. Run `leadshift personalise` again.")
