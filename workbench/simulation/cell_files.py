"""The CellML files that a config names, and the constants that it changes in them."""

from pathlib import Path

import numpy as np

from leadshift.common.errors import InputError
from leadshift.geometry.regions import Region
from leadshift.solvers.cells.equations import Changes, Equations
from leadshift.workbench.config.load import dotted
from leadshift.workbench.config.schema import Config


def cell_sources(config: Config) -> dict[Region, tuple[Path, Changes]]:
    sources = {}
    for region, tables in config.tissue.ionic.items():
        values, factors = (
            {
                name: np.atleast_1d(profile).tolist()
                for table in tables
                for name, profile in dotted(getattr(table, kind) or {}).items()
            }
            for kind in ("set", "scale")
        )
        if negative := [name for name, profile in factors.items() if min(profile) < 0]:
            raise InputError(
                f"The factor on {negative[0]} is negative. Give the share that remains, as 0.7 "
                "for a block of 30%."
            )
        assert tables[0].cell
        sources[region] = tables[0].cell, Changes(values, factors)
    return sources


def read_cell(path: Path, changes: Changes) -> Equations:
    try:
        from leadshift.solvers.cells.cellml import read_cellml  # Myokit is slow to import
    except OSError as error:
        raise InputError(
            f"Myokit, which reads CellML, cannot write {error.filename}: {error.strerror}. Set "
            "HOME to a folder that you can write to."
        ) from None
    return read_cellml(path, changes)


def require_readable_cells(config: Config, readable: set[str]) -> None:
    """Refuse a file, or a constant's name, before any work. Add those that pass to `readable`."""
    for path, changes in cell_sources(config).values():
        if (reading := repr((path, *changes.values, *changes.factors))) not in readable:
            read_cell(path, changes)
            readable.add(reading)
