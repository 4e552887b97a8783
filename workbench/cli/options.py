"""What commands share: options, and printing. Results go to stdout, progress to stderr."""

from pathlib import Path
from typing import Annotated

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
