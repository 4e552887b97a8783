import resource

import numpy as np
import pytest

from leadshift.geometry.io.potentials import potential_writer, read_potentials
from leadshift.geometry.surface import Surface

SKIN = Surface(np.zeros((3000, 3)), np.zeros((10, 3)))


def write(path):
    with potential_writer(path, SKIN, np.arange(200.0)) as store:
        for index in range(200):
            store(index, np.full(3000, index))


def test_frames_come_back(tmp_path):
    write(tmp_path / "potentials.h5")
    assert np.array_equal(read_potentials(tmp_path / "potentials.h5").values_mv[:, 7], range(200))


@pytest.mark.parametrize("room", [100, 300_000])
def test_a_write_that_fails_is_an_ordinary_error(tmp_path, room):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        with pytest.raises(OSError, match=r"potentials\.h5"):
            write(tmp_path / "potentials.h5")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
