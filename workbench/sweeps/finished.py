"""A finished sweep and its cases, which are the input of population studies."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.exchange import restore
from leadshift.jobs.store import edited
from leadshift.sensitivity.mean_maps import StackedMaps, stacked_maps
from leadshift.workbench.config.load import load_config
from leadshift.workbench.config.schema import Config
from leadshift.workbench.storage.folders import is_sweep, read_summary
from leadshift.workbench.storage.runs import open_map

_OF_THE_MAP = "potentials.h5", "electrodes.csv", "summary.json"
_NEEDS = {"potentials.h5": "all", "skin.vtp": "maps", "ecg.csv": "maps"}  # of sweep.keep


@dataclass(frozen=True, eq=False)
class SweepCase:
    """One case. `parameters` are the dotted keys that the sweep set for it.

    `failure` is None if `folder` has what the sweep keeps of a run. Otherwise it is the reason why
    not, and `log` is the log of the job that failed, if one did.
    """

    name: str
    parameters: Mapping[str, Any]
    folder: Path
    failure: str | None = None
    log: Path | None = None

    def body_map(self) -> BodyMap:
        return open_map(self.folder_with("potentials.h5"))

    def folder_with(self, file: str) -> Path:
        if self.failure is None and not (self.folder / file).is_file():
            raise InputError(
                f'{self.folder} has no {file}. Repeat the sweep with sweep.keep = "{_NEEDS[file]}".'
            )
        return self.folder

    def summary(self) -> dict[str, Any]:
        return read_summary(self.folder)

    def config(self) -> Config:
        return load_config(self.folder / "config.toml")


@dataclass(frozen=True, eq=False)
class StackedEcgs:
    """`values_mv` are (cases, times, leads)."""

    times_ms: Floats
    leads: tuple[str, ...]
    values_mv: Floats


@dataclass(frozen=True, eq=False)
class Sweep:
    """Iterating gives the finished cases, in the order of results.csv.

    `notes` are the `design_notes`, on the choice of cases, those on the analysis, and those
    of the cases, counted. `findings` say which parameter matters most, or why that is not known.
    """

    folder: Path
    cases: tuple[SweepCase, ...]
    notes: tuple[str, ...] = ()
    design_notes: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()

    @property
    def finished(self) -> tuple[SweepCase, ...]:
        return tuple(case for case in self.cases if case.failure is None)

    @property
    def failed(self) -> tuple[SweepCase, ...]:
        return tuple(case for case in self.cases if case.failure is not None)

    def __iter__(self) -> Iterator[SweepCase]:
        return iter(self.finished)

    @cached_property
    def table(self) -> pd.DataFrame:
        """results.csv, indexed by the names of all cases."""
        names = pd.Index([case.name for case in self.cases], name="case")
        return self._read("results.csv").drop(columns="case").set_index(names)

    @cached_property
    def indices(self) -> pd.DataFrame:
        """indices.csv."""
        return self._read("indices.csv", " ".join(self.findings))

    @cached_property
    def zones(self) -> pd.DataFrame:
        """zones.csv."""
        return self._read("zones.csv", "It needs two finished cases, with one output.zone_uv.")

    @cached_property
    def changes(self) -> pd.DataFrame:
        """changes.csv."""
        return self._read("changes.csv", "It needs two finished cases.")

    @cached_property
    def states(self) -> pd.DataFrame:
        """states.csv."""
        return self._read("states.csv", "It needs cases that differ only in posture or breath.")

    def folders_with(self, file: str) -> list[Path]:
        """Those of the finished cases, which must have kept this file."""
        if not self.finished:
            raise InputError(
                f"No case of the sweep in {self.folder} finished. See its results.csv."
            )
        return [case.folder_with(file) for case in self]

    def ecgs(self) -> StackedEcgs:
        """The leads of the finished cases, on the simulation's own clock."""
        tables = [pd.read_csv(f / "ecg.csv", index_col=0) for f in self.folders_with("ecg.csv")]
        if not all(
            a.equals(b) for t in tables for a, b in zip(t.axes, tables[0].axes, strict=True)
        ):
            raise InputError(
                "The cases differ in their leads, beat.duration_ms or output.frame_ms, so their "
                "ECGs cannot be stacked. Read each one's ecg.csv."
            )
        return StackedEcgs(tables[0].index.to_numpy(float), tuple(tables[0]), np.array(tables))

    def maps(self) -> StackedMaps:
        """The sensitivity maps of the finished cases, on the first one's skin."""
        return stacked_maps(self.folders_with("skin.vtp"))

    def _read(self, name: str, why: str = "") -> pd.DataFrame:
        if not (file := self.folder / name).is_file():
            raise InputError(f"{self.folder} has no {name}. {why or 'Repeat the sweep.'}")
        return pd.read_csv(file, keep_default_na=False, na_values=[""], low_memory=False)


def open_sweep(path: Path | str) -> Sweep:
    """The last sweep that ended in a folder. If none has, the folder is refused."""
    restore(path := Path(path))
    if not is_sweep(path):
        raise InputError(f"{path} is not a sweep's folder. Give one that `leadshift sweep` wrote.")
    if not (path / "summary.json").is_file():
        raise InputError(
            f"The sweep in {path} has not ended. Wait for it, or repeat its command to finish it."
        )
    try:
        summary = read_summary(path)
        notes = (tuple(summary.get(key, ())) for key in ("notes", "design_notes", "findings"))
        return Sweep(path, tuple(_case(path, **entry) for entry in summary["cases"]), *notes)
    except (KeyError, TypeError):
        raise InputError(f"{path / 'summary.json'} is damaged. Repeat the sweep.") from None


def _case(
    sweep: Path,
    name: str,
    parameters: dict[str, Any],
    reason: str | None,
    log: str | None,
    **_: Any,
) -> SweepCase:
    folder = sweep / "cases" / name
    if reason is None and not (folder / "summary.json").is_file():
        reason = "Its folder was removed. Repeat the sweep."
    if reason is None and (changed := edited(folder, _OF_THE_MAP)):
        reason = f"Its {changed[0]} was changed after it finished. Repeat the sweep."
    return SweepCase(name, parameters, folder, reason, sweep / log if log else None)
