"""The options of every command that reads ECGs, for what a table may leave unsaid."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from leadshift.acquisition.io.signal_tables import TableOptions

Ecgs = Annotated[
    list[Path],
    typer.Argument(
        metavar="ECG...",
        help="Tables, WFDB, EDF or DICOM files; folders of them; run folders or measured maps.",
    ),
]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate of a table without times.")
]
SignalUnit = Annotated[
    str | None,
    typer.Option(help="The unit of a table that states none: mV (default), uV, V, or as 5uV."),
]
Columns = Annotated[
    str | None,
    typer.Option(metavar="I,II,...", help="The columns of a table without a header, in order."),
]


def table_options(
    rate: float | None, signal_unit: str | None, columns: str | None
) -> "TableOptions":
    from leadshift.acquisition.io.signal_tables import TableOptions

    names = tuple(name.strip() for name in columns.split(",")) if columns else ()
    return TableOptions(rate, signal_unit, names)
