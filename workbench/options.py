"""The options that several commands share. Like the calls' modules, this loads nothing slow."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

from leadshift.common.errors import InputError
from leadshift.geometry.choices import Breast, Limbs, Sex

from .calls import Argument, Option

if TYPE_CHECKING:
    from leadshift.acquisition.body_map import BodyMap
    from leadshift.acquisition.ecg import Ecg
    from leadshift.geometry.body import Body
    from leadshift.geometry.electrodes import Electrodes

    from .storage.runs import Run


def output_option(help: str, metavar: str = "DIR") -> Option:
    return Option(help, metavar, flags=("--output", "-o"))


def assigned(assignments: list[str]) -> dict[str, Any]:
    from .config.load import parse_assignments

    return parse_assignments(assignments)


def with_leads(settings: Mapping[str, Any] | None, leads: Path | str | None) -> dict[str, Any]:
    """--leads is short for a setting."""
    return {**(settings or {}), **({"leads.system": leads} if leads else {})}


def _seed(number: int) -> int:
    if number < 0:
        raise InputError(f"--seed is {number}. Give 0 or more.")
    return number


ConfigName = Annotated[
    Path | str,
    Argument("A TOML file, or a shipped name such as quick.", "CONFIG", typed=str, default="adult"),
]
Settings = Annotated[
    Mapping[str, Any] | None,
    Option(
        "Changes to the config by dotted key, as mesh.heart_mm=2.5. In Python, a dictionary.",
        "KEY=VALUE",
        flags=("--set",),
        typed=list[str],
        parse=assigned,
    ),
]
Leads = Annotated[
    Path | str | None,
    Option(
        "The lead system: standard, mason-likar, right, posterior, frank, easi, bipolar-chest, or "
        "a table name,lead with rows such as CC,V5 - V1. By default, the config's or the map's.",
        "SYSTEM",
        typed=str | None,
    ),
]
ReportFolder = Annotated[
    Path | str | None, output_option("A folder for the report, its figures and its tables.")
]
Seed = Annotated[int, Option("Settles what is drawn at random.", parse=_seed)]
Cores = Annotated[
    int | None,
    Option("The most cores of this machine to use; by default all.", flags=("--cores", "-j")),
]
Profile = Annotated[
    Path | str | None,
    Option("Send the jobs to a cluster: slurm, pbs or a Snakemake profile's folder.", typed=str),
]

Unit = Annotated[str, Option("The unit of length of the input files: mm, cm, m or in.")]
Axes = Annotated[str, Option("Where the input files' +x, +y and +z point, as LPS or RAS.")]
MapSource = Annotated[
    "Run | BodyMap | Path | str", Argument("A run, a personal map or a measured map.", "MAP")
]
Torso = Annotated[
    "Body | Run | BodyMap | Path | str",
    Argument(
        "The surface of a torso or a whole body; a CT, as a file or a folder of DICOM slices; a "
        "label map or a folder of masks; or a scan, a config or a result. An image's bones give "
        "the intercostal spaces.",
        "TORSO",
    ),
]
BodySource = Annotated[
    "Body | Run | BodyMap | Path | str | None",
    Option(
        "The person's body: a scan's folder, a surface, an image, a config, or an earlier result. "
        "Only its skin and electrodes are used. By default it is the template's.",
        "BODY",
    ),
]
RecordedAt = Annotated[
    "Electrodes | Path | str | None",
    Option("Where the ECG was recorded (name,x,y,z). Those not named were at the body's.", "CSV"),
]
LandmarkTable = Annotated[
    "Electrodes | Path | str | None",
    Option(
        "name,x,y,z of any of sternal_notch, xiphoid, fourth_space, shoulders and crotch. They "
        "narrow the level of the ribs.",
        "CSV",
    ),
]
LimbSites = Annotated[
    Limbs | None,
    Option("Where the limb electrodes belong. By default, as the body has it, or standard."),
]
BreastSites = Annotated[
    Breast | None,
    Option(
        "Whether V3-V6 belong on the breast, at their usual level, or in the fold under it. By "
        "default, as the body has it, or on."
    ),
]
PersonsSex = Annotated[
    Sex | None,
    Option(
        "The person's sex, which sets the limits of readings, the sternum's length and the "
        "template's shape. By default, the one that the ECG's file states, or that was kept with "
        "the body or the map."
    ),
]
Girth = Annotated[
    float | None,
    Option(
        "The chest's girth by tape, at the level of V2.", "MM", flags=("--girth",), default=None
    ),
]

OneEcg = Annotated["Ecg | Path | str", Argument("The twelve leads as they were recorded.", "ECG")]
Ecgs = Annotated[
    "Ecg | Path | str | Iterable[Ecg | Path | str]",
    Argument(
        "Tables or devices' exports, runs or measured maps. Several, or a folder, are a batch.",
        "ECG",
        typed=list[Path],
    ),
]


class EcgTable(TypedDict, total=False):
    """What a table of signals may leave unsaid."""

    rate_hz: Annotated[
        float | None,
        Option(
            "The sampling rate of a table without times.", "HZ", flags=("--rate",), default=None
        ),
    ]
    signal_unit: Annotated[
        str | None,
        Option(
            "The unit of a table that states none: mV (default), uV, V, or as 5uV.", default=None
        ),
    ]
    columns: Annotated[
        Iterable[str],
        Option("Names for a table's unnamed columns, in order.", "I,II,...", typed=str, default=()),
    ]


PatientLabel = Annotated[
    str | None,
    Option(
        "A name or code for the patient, which heads the report and each printed sheet.", "TEXT"
    ),
]
