"""Every config key, with its limits and meaning. The default values are in configs/adult.toml.

A new key must be optional, with a default here that changes nothing: stored configs take that one.
"""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from leadshift.acquisition.beats.instants import InstantRule
from leadshift.acquisition.leads.system import LeadSystem
from leadshift.acquisition.leads.tables import open_system, shipped_system, with_leads
from leadshift.common.coordinates import axes_matrix, mm_per
from leadshift.geometry.choices import ZONE_UV, Breast, Limbs, Posture, Sex
from leadshift.geometry.images.names import part_named
from leadshift.geometry.regions import EXCITABLE, Region
from leadshift.geometry.torso.builds import likely_bmi

MAX_FRAMES, MAX_SITES = 100_000, 100
IONIC_REGIONS = tuple(region for region in EXCITABLE if region != Region.SAN)
IMAGED_TISSUES = {"bone": 0.02, "fat": 0.04}  # in S/m, unless the config says otherwise


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


File = Annotated[Path, Field(strict=False)]
Files = Annotated[list[File], BeforeValidator(_as_list)]
Point = Annotated[list[float], Field(min_length=3, max_length=3)]
Regional = Annotated[list[Annotated[float, Field(ge=-2, le=2)]], Field(max_length=9)]
Segments = Annotated[list[Annotated[int, Field(ge=1, le=17)]], BeforeValidator(_as_list)]
Profile = float | Annotated[list[float], Field(min_length=2, max_length=20)]
Constants = dict[str, Profile | dict[str, Profile]]  # a name may have its component's before it
AnyCase = BeforeValidator(_lower)
ShippedSystem = Annotated[
    Literal["standard", "mason-likar", "right", "posterior", "frank", "easi", "bipolar-chest"],
    AnyCase,
]


def key(description: str, default: Any = ..., **limits: Any) -> Any:
    return Field(default, description=description, **limits)


class ConfigTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class TemplateTorsoConfig(ConfigTable):
    """The torso, when no surface or mesh is given. `woman` has a woman's sizes to start from."""

    shape: Annotated[Literal["human", "box"], AnyCase] = key("A human trunk, or a rounded box.")
    height_mm: float = key("From the shoulders to the crotch.", ge=250, le=1000)
    girth_mm: float = key("Around the chest, without `fat_mm` and the breasts.", ge=400, le=1800)
    depth_mm: float = key("From the sternum to the back, without `fat_mm`.", ge=100, le=500)
    sex: Annotated[Sex, AnyCase] | None = key(
        "The person's. It sets the limits of readings, and the template's waist, hips and breasts. "
        "Unset, the template is a man's, and the sex of a given body is unknown.",
        None,
    )
    fat_mm: float = key("A layer over the chest, which leaves the organs alone.", 0.0, ge=0, le=100)
    breast_mm: float | None = key(
        "How far the breasts stand out; by default 29 in a woman, 0 in a man.", None, ge=0, le=100
    )

    @property
    def template_sex(self) -> Sex:
        return self.sex or "male"

    @property
    def bmi(self) -> float:
        """The build, in kg/m²: the BMI at which people of this sex and height have this chest."""
        return likely_bmi(self.template_sex, self.height_mm, self.girth_mm, self.fat_mm)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.shape == "box" and (self.sex == "female" or self.fat_mm or self.breast_mm):
            raise ValueError('a box has no sex, fat or breasts; remove them, or `shape = "box"`')
        return self


class TemplateHeartConfig(ConfigTable):
    """Where the heart lies. A patient's own is shifted from where it is, and turned about its
    centre by as much as the angles differ from their defaults."""

    left_mm: float = key("A shift from its own or its usual place, to the patient's left.")
    back_mm: float = key("A shift towards the back.")
    up_mm: float = key("A shift towards the head.")
    down_deg: float = key("The apex's angle below the transverse plane.", gt=-90, lt=90)
    forward_deg: float = key("The apex's angle in front of the frontal plane.", gt=-90, lt=90)
    roll_deg: float = key("A turn about the long axis that lifts the left ventricle.")
    scale: float | None = key(
        "Size; by default the template's follows the chest, and a given heart keeps its own.",
        None,
        ge=0.3,
        le=2,
    )


class AnatomyConfig(ConfigTable):
    """The body. What is not given comes from the template."""

    unit: str = key("Of all given files: um, mm, cm, m or in.")
    axes: str = key("Where the files' +x, +y and +z point, as LPS or RAS.")
    segmentation: File | None = key(
        "A label map, a folder of masks or a CT, which may be a folder of DICOM slices. Surfaces "
        "that are given take its place.",
        None,
    )
    label_table: File | None = key(
        "A table of the label map's numbers and their names, with the columns id and name.", None
    )
    torso: File | None = key("The skin's surface, or a CT to find it in.", None)
    landmarks: File | None = key(
        "A table of name, x, y, z for any of sternal_notch, xiphoid, fourth_space, shoulders and "
        "crotch.",
        None,
    )
    lungs: Files | None = key("The lungs' surfaces; an empty list means no lungs.", None)
    ventricles: File | Annotated[list[File], Field(min_length=1)] | None = key(
        "The ventricular muscle's surface, inner and outer: whole, in parts or in patches.", None
    )
    atria: Files | None = key("The atria's surfaces; an empty list means no atria.", None)
    blood: Files | None = key("The cavities' surfaces.", None)
    place_heart: bool | None = key(
        "Move a patient's heart to where the template's lies. By default it is, if its files show "
        "no place in a torso.",
        None,
    )
    dextrocardia: bool = key("Whether heart and lungs are a mirror image of the usual.", False)
    posture: Annotated[Posture, AnyCase] = key(
        "How the body lies. Its files are taken to show it supine and breathed out.", "supine"
    )
    breath: float = key(
        "From 0, breathed out, to 1, a full breath. 0.33 is quiet.", 0.0, ge=0, le=1
    )
    mesh: File | None = key("A labelled tetrahedral mesh, in place of all surfaces.", None)
    label_array: str | None = key("The mesh's cell array of labels.", None)
    labels: dict[str, str] | None = key(
        "The tissue that each label of the mesh or the segmentation means.", None
    )
    fibre_array: str | None = key("The mesh's cell array of fibre directions.", None)
    body: TemplateTorsoConfig
    heart: TemplateHeartConfig

    @property
    def has_own_skin(self) -> bool:
        return bool(self.torso or self.mesh or self.segmentation)

    @property
    def sex(self) -> Sex | None:
        return self.body.sex if self.has_own_skin else self.body.template_sex

    @field_validator("labels", mode="before")
    @classmethod
    def _is_no_file(cls, labels: Any) -> Any:
        if isinstance(labels, str | Path):
            raise ValueError("give a file of labels and their names as anatomy.label_table")
        return labels

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        mm_per(self.unit)
        axes_matrix(self.axes)
        given = {name for name, value in self if value is not None}
        organs = {"lungs", "ventricles", "atria", "blood"}
        of_mesh = {"label_array", "fibre_array", *(() if self.segmentation else ["labels"])}
        if self.mesh and (both := given & {"torso", "segmentation", *organs}):
            raise ValueError(f"give either `mesh` or surfaces, and remove {sorted(both)}")
        if self.label_table and not self.segmentation:
            raise ValueError("`label_table` names the labels of a label map; add `segmentation`")
        if not self.mesh and (idle := given & of_mesh):
            raise ValueError(f"{sorted(idle)} describe a mesh; add `mesh`, or remove them")
        if not (self.torso or self.segmentation) and self.lungs:
            raise ValueError("lungs need the torso that they lie in; add `torso`")
        if (self.torso or self.mesh) and (self.body.fat_mm or self.body.breast_mm):
            raise ValueError("a given torso has its own fat and breasts; remove those of the body")
        if self.blood and not self.ventricles:
            raise ValueError("`blood` needs the ventricles around it; add `ventricles`")
        if not self.ventricles and (self.atria or (self.place_heart and not self.segmentation)):
            raise ValueError("`atria` and `place_heart` need a given heart; add `ventricles`")
        return self


class MeshConfig(ConfigTable):
    """Element sizes. Regions whose fronts are narrower than the ventricles' get smaller ones."""

    heart_mm: float = key("In the ventricles.", ge=0.2, le=10)
    skin_mm: float = key("On the skin over the heart.", ge=1, le=50)
    far_mm: float = key("Far from the heart.", ge=2, le=100)


class PassiveTissueConfig(ConfigTable):
    """A tissue that only conducts."""

    conductivity: float = key("In S/m.", gt=0, le=10)


class MuscleConfig(ConfigTable):
    """An excitable tissue: the FitzHugh-Nagumo parameters, and its conductivities."""

    a: float = key("The threshold, as a share of A.", gt=-1, lt=1)
    b: float = key("The offset of recovery.", ge=-1, le=1)
    c1: float = key("The strength of excitation.", gt=0, le=1e4)
    c2: float = key("The strength of recovery.", ge=0, le=1e4)
    d: float = key("The decay of recovery.", ge=0, le=100)
    e: float = key("The rate of recovery: more shortens the action potential.", ge=0, le=10)
    k: float = key("The rate that scales c1, c2 and e, in 1/s.", gt=0, le=1e5)
    A: float = key("The amplitude, in mV.", ge=1, le=1000)
    B: float = key("The resting potential, in mV.", ge=-1000, le=1000)
    r: float = key("The rate at which recovery fades at rest, in 1/s.", 0.0, ge=0, le=200)
    sigma_i: float = key("The intracellular conductivity, in S/m.", gt=0, le=10)
    sigma_e: float = key("The extracellular conductivity, in S/m.", gt=0, le=10)
    capacitance: float = key("Of the membranes, in F/m³.", ge=0.01, le=1e5)


class ConductingMuscleConfig(MuscleConfig):
    """An excitable tissue that may have ionic cells, which its FitzHugh-Nagumo front then fires."""

    cell: File | None = key(
        "A CellML file. The Purkinje layer takes that of the ventricles, unless it has its own.",
        None,
    )
    set: Constants | None = key(
        "Values for that file's constants, by name and in its units. A list runs across the wall, "
        "from the endocardium to the epicardium.",
        None,
    )
    scale: Constants | None = key(
        "Factors on its constants, by name. A list runs across the wall.", None
    )


class VentricularMuscleConfig(ConductingMuscleConfig):
    """The ventricles. Their gradients also hold in the Purkinje layer."""

    transmural_gradient: float = key("ln(e at the epicardium / e inside).", ge=-3, le=3)
    apical_gradient: float = key("ln(e at the apex / e at the base).", ge=-3, le=3)
    wall_gradient: float = key("The rise of ln e per cm from the endocardium.", 0.0, ge=-3, le=3)
    lateral_gradient: float = key(
        "The rise of ln e towards the left free wall, per length of the heart.", 0.0, ge=-3, le=3
    )
    inferior_gradient: float = key("The same, towards the inferior wall.", 0.0, ge=-3, le=3)
    activation_gradient: float = key(
        "The rise of ln e per 100 ms of later activation in a healthy beat.", 0.0, ge=-3, le=3
    )
    plateau_gradient: float = key("The same for ln A. It levels ST.", 0.0, ge=-0.5, le=0.5)
    regional_recovery: Regional = key(
        "Adds a polynomial in the place to ln e: the factors of x, y, z, x², y², z², xy, xz, yz.",
        [],
    )
    regional_plateau: Regional = key("The same for ln A.", [])
    regional_coupling: Regional = key("The same for ln σi, at an unchanged speed.", [])
    rate_exponent: float = key(
        "e rises with the heart rate over 70/min to this power, which shortens QT.", 0.0, ge=0, le=1
    )
    apd_transmural_gradient: float = key(
        "With ionic cells: ln(APD at the epicardium / APD inside).", -0.1, ge=-1, le=1
    )
    apd_apical_gradient: float = key(
        "With ionic cells: ln(APD at the apex / APD at the base).", -0.1, ge=-1, le=1
    )
    apd_activation_gradient: float = key(
        "With ionic cells: the rise of ln APD per 100 ms of later activation in a healthy beat.",
        -0.2,
        ge=-1,
        le=1,
    )
    most_working_ml: float = key(
        "Given ventricles of a larger volume hold only this much working muscle.", 1e4, ge=10
    )
    fibre_ratio_i: float = key("σi along the fibres, over σi across them.", ge=1, le=50)
    fibre_ratio_e: float = key("σe along the fibres, over σe across them.", ge=1, le=50)


class TissueConfig(ConfigTable):
    """The tissues. Any further name is a passive tissue, for `anatomy.labels` to refer to."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, PassiveTissueConfig]

    torso: PassiveTissueConfig
    lung: PassiveTissueConfig
    blood: PassiveTissueConfig
    san: MuscleConfig
    atria: ConductingMuscleConfig
    avn: ConductingMuscleConfig
    his: ConductingMuscleConfig
    branches: ConductingMuscleConfig
    purkinje: ConductingMuscleConfig
    ventricles: VentricularMuscleConfig

    @property
    def ionic(self) -> dict[Region, list[ConductingMuscleConfig]]:
        """For each tissue with ionic cells, the tables that describe them. The last counts most."""
        tables = {region: [getattr(self, region.label)] for region in IONIC_REGIONS}
        if not self.purkinje.cell:
            tables[Region.PURKINJE].insert(0, self.ventricles)
        return {region: own for region, own in tables.items() if own[0].cell}


class SiteConfig(ConfigTable):
    """A stimulus of every beat."""

    chamber: Annotated[Literal["atria", "left", "right"], AnyCase] = key(
        "The atria, or the left or the right ventricle."
    )
    point_mm: Point = key(
        "From the middle of the left ventricle's base towards its lateral wall, its inferior wall "
        "and its apex. The nearest point of the chamber's wall is stimulated."
    )
    delay_ms: float = key("After the beat's start.", 0.0, ge=0, le=600)
    paced: bool = key("Whether it is a pacemaker's lead or a focus, and no bundle's end.", False)


class BeatConfig(ConfigTable):
    """What starts the beats, and what is in their way."""

    duration_ms: float = key("The time simulated. The last whole beat is mapped.", ge=10, le=60_000)
    first_ms: float = key("When the sinoatrial node, or the stimulus, first fires.", ge=1, le=1000)
    av_delay_ms: float = key(
        "From the start of P to the ventricles' stimuli, in a given heart with atria.",
        150.0,
        ge=40,
        le=400,
    )
    block: Annotated[Literal["none", "left", "right", "av"], AnyCase] = key(
        "A blocked bundle branch, or AV node."
    )
    retrograde_share: float = key(
        "The share of its speed that the Purkinje layer keeps beyond a blocked branch, or when a "
        "ventricle is paced.",
        gt=0,
        le=1,
    )
    retrograde_coupling: float = key(
        "The factor on σi in that ventricle's free wall, whose fronts then follow the fibres.",
        1.0,
        ge=1,
        le=20,
    )
    pacing_site: (
        Annotated[Literal["sinus", "right-atrium", "rv-apex", "lv-lateral"], AnyCase] | Point
    ) = key("Where to pace instead of the sinus rhythm: a name, or [x, y, z] in mm and LPS.")
    pacing_rate_per_min: float = key("The rate when paced, or started by `sites`.", ge=10, le=300)
    sites: list[SiteConfig] = key(
        "Stimuli in place of the sinoatrial node and, if any is in a ventricle, of the bundles. "
        "Each has a `chamber`, a `point_mm`, a `delay_ms` of up to 600, and may be `paced`.",
        [],
        max_length=MAX_SITES,
    )
    source_strength: float = key(
        "A factor on the action potentials' height, and so on every voltage.", 1.0, ge=0.1, le=10
    )
    fit_notes: list[str] = key(
        "What `fit` said of this heart. Every run repeats it, and counts as fitted.", []
    )


class LesionConfig(ConfigTable):
    """A part of the left ventricle's wall."""

    segments: Segments = key("The AHA segments that it covers, 1 to 17.")
    depth: float = key("The share of the wall, from the endocardium.", gt=0, le=1)


class IschaemiaConfig(LesionConfig):
    """Muscle that rests less polarised, and fires a lower and shorter action potential."""

    rest_rise_mv: float = key("The rise at rest. By 15 mV, the zone can start a beat.", ge=0, le=40)
    amplitude_share: float = key("The share of the amplitude that is left.", ge=0.3, le=1)
    duration_share: float = key("The share of the duration that is left.", ge=0.3, le=1)


class SolverConfig(ConfigTable):
    """Accuracy against time."""

    tolerance_mv: float = key("The error that a step may add to Vm.", ge=1e-4, le=20)
    step_ms: float | None = key("A fixed step, which turns that control off.", None, ge=1e-3, le=5)
    linear_solver: Annotated[Literal["iterative", "direct"], AnyCase] = key(
        "Multigrid, or a factorisation where memory allows."
    )
    linear_tolerance: float = key("The iterative solver's relative error.", ge=1e-12, le=0.1)


class ElectrodesConfig(ConfigTable):
    """Where the electrodes are."""

    file: File | None = key("A table of name, x, y, z. Those it lacks go to standard sites.", None)
    unit: str | None = key("The table's unit; by default the anatomy's.", None)
    axes: str | None = key("The table's axes; by default the anatomy's.", None)
    limbs: Annotated[Limbs, AnyCase] = key("The limb sites.")
    breast: Annotated[Breast, AnyCase] = key(
        "Whether V3-V6 lie on the breast, or in the fold under it.", "on"
    )


class LeadsConfig(ConfigTable):
    """The leads; by default the twelve. Any further key names a lead, and gives its sum."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, str]

    system: Annotated[ShippedSystem | File, Field(union_mode="left_to_right")] | None = key(
        "A shipped system, or a table with the columns name and lead.", None
    )

    def opened(self) -> LeadSystem:
        sums, system = self.model_extra or {}, open_system(self.system) if self.system else None
        return with_leads(system, sums) if sums else system or shipped_system("standard")


class WavesConfig(ConfigTable):
    """How the maps' instants are chosen, and times to use instead of those found in the ECG."""

    instants: Annotated[InstantRule, AnyCase] = key(
        "Map P, R and T at the centre of the twelve leads' power, or at lead II's peaks.", "lead-ii"
    )
    p_onset_ms: float | None = key("The start of P.", None)
    p_ms: float | None = key("The instant of the P map.", None)
    p_end_ms: float | None = key("The end of P.", None)
    qrs_onset_ms: float | None = key("The start of QRS.", None)
    r_ms: float | None = key("The instant of the R map.", None)
    j_ms: float | None = key("The end of QRS.", None)
    st_ms: float | None = key("The instant of the ST map; by default J + 60 ms.", None)
    t_ms: float | None = key("The instant of the T map.", None)
    t_end_ms: float | None = key("The end of T.", None)

    @property
    def overrides(self) -> dict[str, float]:
        return {name.removesuffix("_ms"): time for name, time in self if isinstance(time, float)}


class OutputConfig(ConfigTable):
    """What is stored."""

    frame_ms: float = key("The time between frames of the skin and the ECG.", ge=0.05, le=5)
    heart_frame_ms: float | None = key("Store Vm and Ve in the heart this often.", None, ge=0.05)
    report: bool = key("Whether to draw the figures and report.html.")
    zone_uv: float = key("The RMSE of a lead at which a safe zone ends.", ZONE_UV, ge=1, le=1e4)


class Config(ConfigTable):
    """One simulation."""

    anatomy: AnatomyConfig
    mesh: MeshConfig
    tissue: TissueConfig
    beat: BeatConfig
    scar: LesionConfig
    ischaemia: IschaemiaConfig
    solver: SolverConfig
    electrodes: ElectrodesConfig
    leads: LeadsConfig = LeadsConfig()
    waves: WavesConfig = WavesConfig()
    output: OutputConfig

    @model_validator(mode="before")
    @classmethod
    def _with_imaged_tissues(cls, settings: Any) -> Any:
        """Bone and fat exist only with a segmentation, so that setting them is never idle."""
        match settings:
            case {"anatomy": {"segmentation": str() | Path()}, "tissue": dict(tissues)}:
                usual = {name: {"conductivity": sigma} for name, sigma in IMAGED_TISSUES.items()}
                return settings | {"tissue": usual | tissues}
        return settings

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        labelled = set((self.anatomy.labels or {}).values())
        further = set(self.tissue.model_extra or {})
        known = {region.label for region in Region}
        if self.anatomy.segmentation:
            known |= {*IMAGED_TISSUES, *filter(part_named, labelled)}
            labelled |= IMAGED_TISSUES.keys()
        if unused := sorted(further - labelled):
            raise ValueError(
                f"tissue.{unused[0]} is no known tissue, and anatomy.labels does not use it; "
                f"the known ones are {', '.join(sorted(known))}"
            )
        if undefined := sorted(labelled - known - further):
            raise ValueError(
                f"anatomy.labels names {undefined[0]!r}; add tissue.{undefined[0]}.conductivity, "
                f"or use one of {', '.join(sorted(known))}"
            )
        if self.ischaemia.segments and Region.VENTRICLES in self.tissue.ionic:
            raise ValueError(
                "[ischaemia] changes FitzHugh-Nagumo cells, and the ventricles' are ionic; remove "
                "ischaemia.segments or tissue.ventricles.cell"
            )
        if self.beat.duration_ms / self.output.frame_ms > MAX_FRAMES:
            raise ValueError(f"over {MAX_FRAMES:,} frames; raise output.frame_ms")
        if self.beat.first_ms >= self.beat.duration_ms:
            raise ValueError("nothing would fire; make beat.duration_ms longer than beat.first_ms")
        for name, time in self.waves.overrides.items():
            if not 0 <= time <= self.beat.duration_ms:
                raise ValueError(f"waves.{name}_ms must lie between 0 and beat.duration_ms")
        return self
