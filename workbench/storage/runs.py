"""Opening a run folder or a measured map."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.io.maps import is_map, read_measured_map
from leadshift.acquisition.io.uncertainty import read_uncertainty
from leadshift.common.errors import InputError, LeadshiftError
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.io.meshes import read_mesh, to_grid
from leadshift.geometry.io.potentials import read_potentials
from leadshift.sensitivity.infarct.scores import Infarct
from leadshift.workbench.messages import progress, warn

from .folders import is_run, read_summary


class Run:
    """A run folder, whose parts are read when first used.

    Parameters
    ----------
    folder : path
        What `run` wrote, or one case of a sweep.

    Examples
    --------
    >>> qrs_ms = ls.Run("out").summary["ecg"]["qrs_ms"]
    """

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder).absolute()

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    def __fspath__(self) -> str:
        return str(self.folder)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json."""
        return read_summary(self.folder)

    @cached_property
    def body_map(self) -> BodyMap:
        """The skin's potentials, the electrodes, their ECG and the times of its waves."""
        return open_map(self.folder)

    @cached_property
    def mesh(self) -> pv.UnstructuredGrid:
        """The tetrahedra, with the cell arrays of mesh.vtu."""
        read_summary(self.folder)
        return to_grid(*read_mesh(self.folder / "mesh.vtu"))


type Map = BodyMap | Run | Path | str


def map_name(source: Map) -> str:
    """What to call a map in a report."""
    return "a map in memory" if isinstance(source, BodyMap) else Path(source).resolve().name


def open_map(source: Map) -> BodyMap:
    """Open the beat of a run, or of a measured body-surface map.

    Parameters
    ----------
    source : Run, BodyMap or path
        A run folder, what `personalise` or `assess` wrote, or the folder or file of a measured map.

    Returns
    -------
    BodyMap
        The skin's potentials in mV, the electrodes in mm and LPS, and the waves' times in ms.

    Examples
    --------
    >>> v2_mv = ls.open_map("out").ecg["V2"]
    """
    if isinstance(source, BodyMap):
        return source
    if isinstance(source, Run):
        return source.body_map
    path = Path(source)
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a run folder or a measured map.")
    if (path / "corrected.csv").is_file() and is_run(path / "map"):  # an assessment
        return open_map(path / "map")
    if not is_run(path) and (is_map(path) or not (path / "summary.json").is_file()):
        body_map = read_measured_map(path)
        warn(*body_map.notes)
        return body_map
    try:
        summary = read_summary(path)
        waves = Waves(**summary["waves"])
    except (KeyError, TypeError):
        raise InputError(f"{path} is not the folder of one run. Give one that is.") from None
    potentials = read_potentials(path / "potentials.h5")
    electrodes = read_electrodes(path / "electrodes.csv")
    mirrored = bool(summary.get("dextrocardia"))
    if summary.get("kind") != "personal":
        return BodyMap(potentials, electrodes, waves, "generic", dextrocardia=mirrored)
    uncertainty = read_uncertainty(path / "uncertainty.h5", potentials)
    notes = tuple(summary.get("notes", ()))
    warn(*notes)  # a swap or an estimated lead bears on all that is read from the map
    return BodyMap(potentials, electrodes, waves, "personal", uncertainty, notes, mirrored)


@contextmanager
def opening_maps(paths: Sequence[Map]) -> Iterator[Iterator[BodyMap]]:
    """Yield the maps one at a time, with progress. An error names the map that was in hand."""
    in_hand = paths[0]
    with progress("Maps") as report:

        def maps() -> Iterator[BodyMap]:
            nonlocal in_hand
            for done, path in enumerate(paths, 1):
                in_hand = path
                yield open_map(path)
                report(done / len(paths))

        try:
            yield maps()
        except LeadshiftError as error:
            name = map_name(in_hand) if isinstance(in_hand, BodyMap) else str(Path(in_hand))
            raise (error if name in str(error) else type(error)(f"{name}: {error}")) from None


def simulated_truth(run: Path) -> Infarct | None:
    """The scar and the ischaemic zone in a run's mesh, as one. None if the map is not a run's."""
    if not (is_run(run) and (run / "mesh.vtu").is_file()):
        return None
    mesh, arrays = read_mesh(run / "mesh.vtu")
    if not {"segment", "lesion"} <= arrays.keys():
        return None
    segments, lesion = arrays["segment"].astype(int), arrays["lesion"].astype(bool)
    extent = 100 * np.average(lesion, weights=mesh.volumes * (segments > 0))
    return Infarct.of(np.unique(segments[lesion]).tolist(), float(extent))
