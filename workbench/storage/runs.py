"""Opening a run folder or a measured map."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.io.maps import read_measured_map
from leadshift.common.errors import InputError, LeadshiftError
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.io.potentials import read_potentials
from leadshift.sensitivity.infarct.scores import Infarct
from leadshift.workbench.messages import progress

FORMAT_VERSION = 1


def open_map(path: Path | str) -> BodyMap:
    """The beat in a run folder, or in a measured body-surface map."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a run folder or a measured map.")
    if not any((path / name).exists() for name in ("summary.json", "potentials.h5", ".partial")):
        return read_measured_map(path)
    try:
        waves = Waves(**read_summary(path)["waves"])
    except (KeyError, TypeError):
        raise InputError(f"{path} is not the folder of one run. Give one that is.") from None
    potentials = read_potentials(path / "potentials.h5")
    return BodyMap(potentials, read_electrodes(path / "electrodes.csv"), waves)


def read_summary(folder: Path) -> dict[str, Any]:
    """summary.json of a finished run."""
    file = folder / "summary.json"
    if not file.is_file():
        raise InputError(f"{folder} has no summary.json, so no run finished there. Run it again.")
    try:
        summary = json.loads(file.read_bytes())
        version = int(summary["format_version"])
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        raise InputError(f"{file} is damaged, or not leadshift's. Run it again.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, and this leadshift reads up to "
            f"{FORMAT_VERSION}. Upgrade leadshift."
        )
    return summary


@contextmanager
def opening_maps(paths: Sequence[Path]) -> Iterator[Iterator[BodyMap]]:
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
            raise (
                error if str(in_hand) in str(error) else type(error)(f"{in_hand}: {error}")
            ) from None


def simulated_truth(run: Path) -> Infarct | None:
    """The scar and the ischaemic zone in a run's mesh, as one. None if the map is not a run's."""
    if not all((run / name).is_file() for name in ("summary.json", "mesh.vtu")):
        return None
    mesh, arrays = read_mesh(run / "mesh.vtu")
    if not {"segment", "lesion"} <= arrays.keys():
        return None
    segments, lesion = arrays["segment"].astype(int), arrays["lesion"].astype(bool)
    extent = 100 * np.average(lesion, weights=mesh.volumes * (segments > 0))
    return Infarct.of(np.unique(segments[lesion]).tolist(), float(extent))
