"""A folder of many people's ECGs, with the subject information that it holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from leadshift.common.errors import InputError
from leadshift.common.tables import read_table
from leadshift.geometry.choices import Sex

from .ecgs import folder_contents
from .sexes import sex_in_row, stated_sex

INDEX = "index.csv"


@dataclass(frozen=True)
class CohortEcg:
    """`patient` is "" where none is stated."""

    path: Path
    sex: Sex | None
    patient: str = ""


def list_cohort(folder: Path, skip: Path | None = None) -> tuple[list[CohortEcg], list[Path]]:
    """The ECGs that index.csv lists, or else all at any depth; and the files that are no ECG.

    The folder `skip` is not searched.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give one that holds ECGs.")
    if (folder / INDEX).is_file():
        return _from_index(folder / INDEX), []
    ecgs, others = list[Path](), list[Path]()
    for found, rest in _contents(folder, {skip.resolve()} if skip else set()):
        ecgs += found
        others += rest
    return [CohortEcg(path, stated_sex(path)) for path in ecgs], others


def _contents(folder: Path, seen: set[Path]) -> Iterator[tuple[list[Path], list[Path]]]:
    seen.add(folder.resolve())
    try:
        ecgs, others = folder_contents(folder)
    except OSError:
        ecgs, others = [], []
        yield [], [folder]
    yield ecgs, [other for other in others if not other.is_dir()]
    for other in others:
        if other.is_dir() and other.resolve() not in seen:
            yield from _contents(other, seen)


def _from_index(index: Path) -> list[CohortEcg]:
    table = read_table(index, expect=("path", "sex", "patient", "label"))
    names, sexes, patients = (
        table.texts(name) if name == "path" or table.find(name) is not None else [""] * len(table)
        for name in ("path", "sex", "patient")
    )
    ecgs = []
    for row, (name, sex, patient) in enumerate(zip(names, sexes, patients, strict=True)):
        stated = sex_in_row(table, row, sex)
        if name:
            path = index.parent / name.replace("\\", "/")
            ecgs.append(CohortEcg(path, stated or stated_sex(path), patient))
    return ecgs
