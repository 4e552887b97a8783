"""The bipolar lead that shows a wave best, after Kennedy and others (2016).

Each subject gives one map: the instant of the wave with the largest range over the skin, scaled
from 0 to 1. The best lead runs between the extremes of the median map. Two more are found beyond
the paper: the best that fits a patch, and the best when both electrodes slip the worst way.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import igl
import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import wilcoxon
from trimesh.remesh import subdivide

from leadshift.acquisition.body_map import BeatKind, BodyMap
from leadshift.acquisition.leads.sums import Lead
from leadshift.common.arrays import Floats, Ints
from leadshift.common.errors import ComputationError, InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.correspondence import Torso, anchored_torso, carry
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.geometry.torso.template import template_torso

from .leads import KNOWN_LEADS, known_sites, lead_sizes, slipped, wave_on_skin

PAPERS_LEAD = "V2-V5"
LEAST_DISTANCE_MM, MOST_SLIP_MM = 20.0, 60.0
_CANDIDATE_SPACING_MM = 14.0


def require_slip(slip_mm: float) -> None:
    if not 0 <= slip_mm <= MOST_SLIP_MM:
        raise InputError(f"Cannot slip by {slip_mm:g} mm. Give 0 to {MOST_SLIP_MM:g} mm.")


@dataclass(frozen=True)
class LeadGoal:
    """`wave` is P, R, T or ST. `max_distance_mm` is a straight line between the electrodes."""

    wave: str = "R"
    max_distance_mm: float | None = None
    slip_mm: float = 20.0

    def __post_init__(self) -> None:
        if self.wave not in ("P", "R", "T", "ST"):
            raise InputError(f"Unknown wave {self.wave!r}. Use P, R, T or ST.")
        if self.max_distance_mm is not None and not self.max_distance_mm >= LEAST_DISTANCE_MM:
            raise InputError(
                f"A distance of {self.max_distance_mm:g} mm is finer than a map resolves. Give "
                f"{LEAST_DISTANCE_MM:g} or more, in mm."
            )
        require_slip(self.slip_mm)

    @property
    def measure(self) -> str:
        """What a lead's size is. Under "R" it may be a Q or an S, as it is in V2."""
        return f"Largest {'QRS' if self.wave == 'R' else self.wave} deflection"


@dataclass(frozen=True, eq=False)
class LeadStudy:
    """The leads found on `skin`, and their size beside that of the known leads.

    `found` has "best", "robust" and, given a largest distance, "patch" and "robust-patch": each
    (2, 3), the positive electrode and the negative. The sizes are (test subjects,) in µV. Unless
    `held_out`, the one test subject is the one that chose the leads.
    """

    goal: LeadGoal
    skin: Surface
    electrodes: Electrodes
    median_map: Floats
    found: dict[str, Floats]
    training_subjects: int
    held_out: bool
    sizes_uv: dict[str, Floats]
    slipped_uv: dict[str, Floats]
    kinds: frozenset[BeatKind]

    @property
    def runner_up(self) -> str:
        """Of the leads that were known beforehand, the one with the largest median."""
        return self._largest(lead for lead in self.sizes_uv if lead not in self.found)

    @property
    def is_tested_on_people(self) -> bool:
        return self.held_out and self.kinds == {"measured"}

    @property
    def recommended(self) -> str | None:
        """The paper's lead, unless measurements that did not choose the best one favour that.

        Sites from simulations did worse than it on people. The paper has a lead only for R.
        """
        is_r = self.goal.wave == "R"
        if self.is_tested_on_people:
            return self._largest([PAPERS_LEAD if is_r else self.runner_up, "best"])
        return PAPERS_LEAD if is_r else None

    def _largest(self, leads: Iterable[str]) -> str:
        return max(leads, key=lambda lead: float(np.median(self.sizes_uv[lead])))

    @property
    def from_papers_sites_mm(self) -> dict[str, float]:
        """From V2 and from V5 to the best lead's electrodes, paired the nearer way."""
        apart = cdist(self.electrodes.select(["V2", "V5"]).points, self.found["best"])
        nearer = min(np.diag(apart), np.diag(apart[:, ::-1]), key=sum)
        return dict(zip(("V2", "V5"), nearer.tolist(), strict=True))

    def p_value(self, lead: str) -> float:
        """Wilcoxon's two-sided signed-rank test against the best lead; NaN if it has no meaning."""
        differences = self.sizes_uv["best"] - self.sizes_uv[lead]
        testable = self.held_out and len(differences) > 1 and differences.any()
        return float(wilcoxon(differences).pvalue) if testable else np.nan


@dataclass(frozen=True, eq=False)
class NamedStudy(LeadStudy):
    """A study, with the names of the maps that chose its leads and of those that scored them."""

    title: str
    training: Sequence[str]
    test: Sequence[str]
    notes: Sequence[str] = ()  # of all the maps that were given


def best_lead(body_map: BodyMap, goal: LeadGoal | None = None) -> LeadStudy:
    """One subject's own best leads: an upper bound, since they are chosen and scored on one map."""
    goal, own = goal or LeadGoal(), body_map.potentials.surface
    skin = refined(own)
    median, found = _choose(skin, [own.sampler(skin.points) @ _peak_map(body_map, goal)], goal)[1:]
    try:
        sites = known_sites(anchored_torso(own, body_map.electrodes))
    except InputError:  # not a whole torso, so only its own electrodes can be placed
        sites = body_map.electrodes
    sizes = _by_lead([_sizes(body_map, sites, found, goal)])
    return LeadStudy(goal, skin, sites, median, found, 1, False, *sizes, frozenset([body_map.kind]))


def population_best_lead(
    training: Iterable[BodyMap], test: Iterable[BodyMap], goal: LeadGoal | None = None
) -> LeadStudy:
    """Choose leads on the template torso, and score them on other subjects, held one at a time."""
    goal, skin = goal or LeadGoal(), template_torso()
    common = anchored_torso(skin, standard_sites(skin))
    maps = (
        torso.skin.sampler(carry(skin.points, common, torso)) @ _peak_map(subject, goal)
        for subject, torso in _with_torsos(training)
    )
    count, median, found = _choose(skin, maps, goal)
    sizes, kinds = [], set()
    for subject, torso in _with_torsos(test):
        kinds.add(subject.kind)
        worn = {name: carry(pair, common, torso) for name, pair in found.items()}
        for name in worn.keys() - {"best", "robust"}:
            worn[name] = _drawn_in(torso.skin, worn[name], goal.max_distance_mm or np.inf)
        sizes.append(_sizes(subject, known_sites(torso), worn, goal))
    if not sizes:
        raise InputError("There is no test subject. Give at least one.")
    sites, by_lead = known_sites(common), _by_lead(sizes)
    return LeadStudy(goal, skin, sites, median, found, count, True, *by_lead, frozenset(kinds))


def split_subjects(count: int, seed: int = 0) -> tuple[Ints, Ints]:
    """Indices for training and for testing, 3 to 1, at random."""
    order, held_out = np.random.default_rng(seed).permutation(count), max(1, round(count / 4))
    return np.sort(order[held_out:]), np.sort(order[:held_out])


def _with_torsos(subjects: Iterable[BodyMap]) -> Iterator[tuple[BodyMap, Torso]]:
    return ((s, anchored_torso(s.potentials.surface, s.electrodes)) for s in subjects)


def _peak_map(body_map: BodyMap, goal: LeadGoal) -> Floats:
    """(nodes,) in mV: the paper's equation 1."""
    frames = wave_on_skin(body_map, goal.wave).values_mv
    ranges = np.ptp(frames, axis=1)
    if not ranges.max() > 0:
        raise ComputationError(f"The map is flat at {goal.wave}, so no lead shows that wave.")
    return frames[ranges.argmax()]


def _choose(
    skin: Surface, maps: Iterable[Floats], goal: LeadGoal
) -> tuple[int, Floats, dict[str, Floats]]:
    """From each subject's (nodes,) map: their number, the median map and its leads."""
    around = skin.sampler(slipped(skin, skin.points, goal.slip_mm).reshape(-1, 3))
    subjects = []
    for values in maps:
        scaled = (values - values.min()) / np.ptp(values)  # equation 2
        near = (around @ scaled).reshape(len(scaled), -1)
        subjects.append(np.array([scaled, near.min(axis=1), near.max(axis=1)], dtype=np.float32))
    if not subjects:
        raise InputError("There is no training subject. Give at least one.")
    median, lowest, highest = np.median(subjects, axis=0).astype(float)
    found = {
        "best": _widest_pair(skin, median, median, np.inf),
        "robust": _widest_pair(skin, lowest, highest, np.inf),
    }
    if goal.max_distance_mm:
        found["patch"] = _widest_pair(skin, median, median, goal.max_distance_mm)
        found["robust-patch"] = _widest_pair(skin, lowest, highest, goal.max_distance_mm)
    return len(subjects), median, found


def _widest_pair(skin: Surface, high: Floats, low: Floats, limit_mm: float) -> Floats:
    """(2, 3): the nodes i and j within the limit that have the largest high[i] - low[j]."""
    # Where a torso is cut off at the waist or the thighs, the flat end is not skin.
    cut = (skin.node_normals[:, 2] < -0.95) & (skin.points[:, 2] < skin.points[:, 2].min() + 15)
    points, high, low = skin.points[~cut], high[~cut], low[~cut]
    widest, pair = -np.inf, [0, 0]
    for rows in np.array_split(np.argsort(-high), 1 + len(points) // 200):
        if high[rows[0]] - low.min() <= widest:
            break
        apart = cdist(points[rows], points)
        spans = np.where((apart > 0) & (apart <= limit_mm), high[rows, None] - low, -np.inf)
        i, j = np.unravel_index(spans.argmax(), spans.shape)
        if spans[i, j] > widest:
            widest, pair = spans[i, j], [rows[i], int(j)]
    return points[pair]


def refined(skin: Surface) -> Surface:
    """The same skin with enough nodes to choose a short lead among."""
    while igl.avg_edge_length(skin.points, skin.triangles) > _CANDIDATE_SPACING_MM:
        # libigl's own would crash where three triangles share an edge.
        skin = Surface(*subdivide(skin.points, skin.triangles))
    return skin


def _drawn_in(skin: Surface, pair: Floats, limit_mm: float) -> Floats:
    """A patch does not grow with its wearer."""
    for _ in range(3):
        middle, length = pair.mean(axis=0), np.linalg.norm(pair[0] - pair[1])
        if length > limit_mm:
            pair = skin.closest(middle + (pair - middle) * limit_mm / length)[0]
    return pair


def lead_electrodes(found: dict[str, Floats]) -> Electrodes:
    """The best lead's two electrodes, named "best+" and "best-"."""
    names = tuple(f"{lead}{sign}" for lead in found for sign in "+-")
    return Electrodes(names, np.vstack(list(found.values())))


def _sizes(
    body_map: BodyMap, known: Electrodes, found: dict[str, Floats], goal: LeadGoal
) -> dict[str, tuple[float, float]]:
    new = lead_electrodes(found)
    sites = Electrodes(known.names + new.names, np.vstack([known.points, new.points]))
    leads: dict[str, Lead] = {name: {f"{name}+": 1, f"{name}-": -1} for name in found}
    leads[PAPERS_LEAD] = {"V5": 1, "V2": -1}
    leads |= {name: lead for name, lead in KNOWN_LEADS.items() if set(lead) <= set(known.names)}
    return lead_sizes(wave_on_skin(body_map, goal.wave), sites, leads, goal.slip_mm)


def _by_lead(
    subjects: list[dict[str, tuple[float, float]]],
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    both = {lead: np.array([sizes[lead] for sizes in subjects]).T for lead in subjects[0]}
    return {lead: v[0] for lead, v in both.items()}, {lead: v[1] for lead, v in both.items()}
