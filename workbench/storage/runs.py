"""Opening a run folder or a measured map."""

import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import STANDARD
from leadshift.acquisition.io.maps import is_map, read_measured_map
from leadshift.acquisition.io.uncertainty import read_uncertainty
from leadshift.acquisition.leads.system import LeadSystem
from leadshift.acquisition.leads.tables import open_system
from leadshift.common.errors import InputError, LeadshiftError
from leadshift.common.messages import progress, warn, withholding_warnings
from leadshift.common.notes import counted_notes
from leadshift.geometry.body import Body
from leadshift.geometry.choices import ZONE_UV, Sex
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.io.meshes import read_mesh, to_grid
from leadshift.geometry.io.potentials import read_potentials
from leadshift.geometry.torso.frame import Landmarks
from leadshift.workbench.calls import call
from leadshift.workbench.options import Leads, MapSource

from .folders import is_assessment, is_result, map_folder, read_summary

if TYPE_CHECKING:
    import pyvista as pv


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
    def mesh(self) -> "pv.UnstructuredGrid":
        """The tetrahedra, with the cell arrays of mesh.vtu."""
        read_summary(self.folder)
        return to_grid(*read_mesh(self.folder / "mesh.vtu"))


type Map = BodyMap | Run | Path | str


def map_name(source: Map) -> str:
    """What to call a map in a report."""
    return "a map in memory" if isinstance(source, BodyMap) else Path(source).resolve().name


@call
def open_map(source: MapSource, *, leads: Leads = None) -> BodyMap:
    """Open the beat of a run, a personal map, an assessment or a measured body-surface map.

    Returns
    -------
    BodyMap
        The skin's potentials in mV, the electrodes in mm and LPS, and the waves' times in ms.

    Examples
    --------
    >>> v2_mv = ls.open_map("out").ecg["V2"]
    """
    if leads:
        system, own = open_system(leads), open_map(source)
        body_map = own.in_system(system)
        warn(*body_map.notes[len(own.notes) :])
        return body_map
    if isinstance(source, BodyMap):
        return source
    if isinstance(source, Run):
        return source.body_map
    path = Path(source)
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a run folder or a measured map.")
    if is_result(path) or ((path / "summary.json").is_file() and not is_map(path)):
        body_map = stored_map(path)
    else:
        body_map = read_measured_map(path)
    warn(*body_map.notes)  # they bear on all that is read from the map
    return body_map


def stored_body(path: Path) -> Body:
    """The person of a result, with the notes on their body. Those on the beat do not bear on it.

    A run of the template is a man's by default, but whoever borrows its body need not be.
    """
    body = stored_map(path).body
    anatomy = _stored_config(path).get("anatomy", {})
    is_stated = "sex" in anatomy.get("body", {}) and "sex" in read_summary(path)
    return replace(body, sex=None) if anatomy and body.sex == "male" and not is_stated else body


def _stored_config(folder: Path) -> dict[str, Any]:
    """A run's config as plain data, since the files that it names may be gone; or nothing."""
    with suppress(OSError, ValueError):
        return tomllib.loads((folder / "config.toml").read_text("utf-8"))
    return {}


def stored_map(path: Path) -> BodyMap:
    """The beat of a result, without a warning of its notes."""
    folder = map_folder(path)
    try:
        summary = read_summary(folder)
        waves = Waves(**summary["waves"])
        marks = Landmarks.from_json(summary["landmarks"]) if "landmarks" in summary else Landmarks()
        system = (
            LeadSystem.from_json(summary["lead_system"]) if "lead_system" in summary else STANDARD
        )
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{path} is not the folder of one run. Give one that is.") from None
    potentials = read_potentials(folder / "potentials.h5")
    electrodes = read_electrodes(folder / "electrodes.csv")
    sites = _stored_config(folder).get("electrodes", {}) | summary
    # A personal map lists its guessed sites. A run's are all, unless its config names a file.
    guessed = electrodes.not_measured if "file" in sites else electrodes.names
    body_map = BodyMap(
        potentials,
        electrodes,
        waves,
        "fitted" if summary.get("kind") == "fitted" else "generic",
        notes=tuple(summary.get("notes", ())),
        dextrocardia=bool(summary.get("dextrocardia")),
        sex=summary["sex"] if "sex" in summary else _sex_in_first_version(path),
        landmarks=marks,
        guessed_sites=tuple(summary.get("guessed_sites", guessed)),
        limbs=sites.get("limbs", "standard"),
        breast=sites.get("breast", "on"),
        zone_uv=summary.get("zone_uv", ZONE_UV),
        body_notes=tuple(summary.get("body_notes", ())),
        system=system,
    )
    if summary.get("kind") != "personal":
        return body_map
    uncertainty = read_uncertainty(folder / "uncertainty.h5", potentials)
    return replace(body_map, kind="personal", uncertainty=uncertainty)


def _sex_in_first_version(path: Path) -> Sex | None:
    """0.1.0 kept the sex in a run's config, or with an assessment's readings.

    It wrote "male" for anyone whose sex was not stated, so that counts only on the template.
    """
    with suppress(OSError, KeyError, TypeError, ValueError):
        if is_assessment(path):
            return "female" if read_summary(path)["effect"]["readings"]["sex"] == "female" else None
        anatomy = _stored_config(path)["anatomy"]
        if anatomy["body"].get("sex") == "female":
            return "female"
        return None if anatomy.keys() & {"torso", "mesh", "segmentation"} else "male"
    return None


def each_map(sources: Sequence[Map], notes: list[str]) -> Iterator[BodyMap]:
    """The maps one at a time. After the last, `notes` gains each of their notes once, counted."""
    found = []
    for source in sources:
        with withholding_warnings() as withheld:
            body_map = open_map(source)
        found.append((map_name(source), [*body_map.notes, *withheld]))
        yield body_map
    notes += counted_notes(found, "maps")


@contextmanager
def opening_maps(paths: Sequence[Map], notes: list[str]) -> Iterator[Iterator[BodyMap]]:
    """Yield `each_map`, with progress. An error names the map that was in hand."""
    in_hand = paths[0]
    with progress("Maps") as report:

        def maps() -> Iterator[BodyMap]:
            nonlocal in_hand
            for done, body_map in enumerate(each_map(paths, notes), 1):
                yield body_map
                report(done / len(paths))
                in_hand = paths[min(done, len(paths) - 1)]

        try:
            yield maps()
        except LeadshiftError as error:
            name = map_name(in_hand) if isinstance(in_hand, BodyMap) else str(Path(in_hand))
            raise (error if name in str(error) else type(error)(f"{name}: {error}")) from None
