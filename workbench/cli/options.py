"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

Json = Annotated[bool, typer.Option("--json", help="Print only JSON on stdout.")]
Unit = Annotated[str, typer.Option(help="The input's unit of length: mm, cm, m or in.")]
Axes = Annotated[str, typer.Option(help="Where the input's +x, +y and +z point, as LPS or RAS.")]
ConfigName = Annotated[
    str, typer.Argument(metavar="[CONFIG]", help="A TOML file, or a shipped name such as quick.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, as mesh.heart_mm=2.5."),
]
OutputFolder = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")
]
ReportFolder = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="DIR", help="Write a report, with figures and tables."),
]
Cores = Annotated[
    int | None, typer.Option("--cores", "-j", help="The most cores to use; by default all.")
]
Profile = Annotated[
    str | None, typer.Option(help="Send the jobs to a cluster: slurm, pbs or a Snakemake profile.")
]


LimbSites = Annotated[
    Literal["standard", "mason-likar"],
    typer.Option(case_sensitive=False, help="Where the limb electrodes go."),
]
Sex = Annotated[
    Literal["male", "female"],
    typer.Option(
        case_sensitive=False, help="Whose limits to use for ST elevation and Cornell voltage."
    ),
]
BreastSites = Annotated[
    Literal["on", "under"],
    typer.Option(case_sensitive=False, help="Whether V3-V6 go on the breast or under it."),
]
Ecgs = Annotated[
    list[Path],
    typer.Argument(
        metavar="ECG...",
        help="Tables or devices' exports; folders of them; run folders or measured maps.",
    ),
]
Rate = Annotated[
    float | None,
    typer.Option("--rate", metavar="HZ", help="The sampling rate of a table without times."),
]
SignalUnit = Annotated[
    str | None,
    typer.Option(help="The unit of a table that states none: mV (default), uV, V, or as 5uV."),
]
Columns = Annotated[
    str | None,
    typer.Option(metavar="I,II,...", help="The columns of a table without a header, in order."),
]


def settings_from(assignments: list[str] | None) -> dict[str, Any]:
    """--set's texts, as the settings that the calls take."""
    from leadshift.workbench.config.load import parse_assignments

    return parse_assignments(assignments or ())
