"""What moving electrodes along the skin does to the leads. Nothing is solved again."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, field, fields, replace
from functools import partial
from itertools import chain, product
from pathlib import Path

import numpy as np

from leadshift.acquisition.beats.measures import LeadMeasures, measure_leads
from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.body_map import BeatKind, BodyMap
from leadshift.acquisition.ecg import Ecg, ecg_of
from leadshift.acquisition.map_uncertainty import MapUncertainty
from leadshift.common.arrays import Bools, Floats
from leadshift.common.coordinates import mm_per
from leadshift.common.errors import InputError
from leadshift.common.tables import write_table
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.io.electrodes import electrode_name, require_on_skin
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.skin_patches import flatten, lay
from leadshift.geometry.surfaces.skin_paths import BEARINGS, bearing, walk, walk_each

from .metrics import correlation, in_window, qrst_window, rmse
from .reading_changes import ReadingChanges

MAX_MOVE_MM = 1000.0
USUAL_MOVE_MM = 20  # a usual error of placement
DISTANCES_MM = (10.0, 20.0, 30.0, 40.0, 50.0)

_MOVE = re.compile(r"([^=]+)=([a-z _-]+):\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+))\s*(mm|cm)?", re.I)


@dataclass(frozen=True)
class Move:
    """`direction` is up, down, left, right, or a diagonal such as up-left."""

    electrode: str
    direction: str
    distance_mm: float

    def __post_init__(self) -> None:
        bearing(self.direction)
        if not 0 <= self.distance_mm <= MAX_MOVE_MM:
            raise InputError(
                f"Cannot move {self.electrode} by {self.distance_mm:g} mm. Give a distance from 0 "
                f"to {MAX_MOVE_MM:g} mm; to go back, name the opposite direction."
            )

    @classmethod
    def parse(cls, text: str) -> "Move":
        """Read one move from text such as "V2=up:42"."""
        match = _MOVE.fullmatch(text.strip())
        if not match:
            raise InputError(f"Cannot read the move {text!r}. Write it like V2=up:42, in mm.")
        name, direction, number, unit = match.groups()
        distance = float(number.replace(",", ".")) * mm_per(unit or "mm")
        return cls(electrode_name(name), re.sub("[ _]+", "-", direction.strip().lower()), distance)


def parse_moves(text: str) -> list[Move]:
    """One move or several, as in "V1=up:42 V2=up:42". "V1-V6=up:42" moves each of the six."""
    moves = []
    for part in re.split(r"(?<=[\dm])[\s,;]+(?=[a-z][\w–-]*\s*=)", text.strip(" ,;"), flags=re.I):
        move = Move.parse(part)
        ends = [electrode_name(name) for name in re.split("[-–]", move.electrode)]
        if len(ends) == 2 and set(ends) <= set(CHEST):
            first, last = sorted(map(CHEST.index, ends))
            moves += [replace(move, electrode=name) for name in CHEST[first : last + 1]]
        else:
            moves.append(move)
    return moves


@dataclass(frozen=True)
class LeadChange:
    """How one lead differs after the move. Changes are after minus before, in signed amplitudes.

    S stands for the deepest trough of the QRS, so that it does not jump when rS becomes QS. T is
    read at the instant of its peak before the move, so that it does not jump if it has two phases.
    """

    rmse_uv: float
    correlation: float
    r_change_uv: float
    s_change_uv: float
    st_change_uv: float
    t_change_uv: float


@dataclass(frozen=True, eq=False)
class Displacement:
    """The electrodes and the ECG after a move. `shifts_mm` is how far each went, in a line.

    `leads` also has each moved electrode that is in no lead, against Wilson's terminal.
    `kind` and `notes` are the map's. On a personal map, `ecg` is the mean of what is likely, and so
    changes less than a real move would: `draws` has the likely ECGs themselves, and
    `rmse_uv_intervals` each lead's 90% interval.
    """

    electrodes: Electrodes
    ecg: Ecg
    shifts_mm: dict[str, float]
    window_ms: tuple[float, float]
    rd: float
    leads: dict[str, LeadChange]
    rmse_uv_intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    kind: BeatKind = "measured"
    readings: ReadingChanges | None = None
    notes: tuple[str, ...] = ()
    draws_mv: Callable[[], Floats] | None = None

    @property
    def draws(self) -> list[Ecg]:
        """Equally likely ECGs after the move. A map that is exact has only `ecg`."""
        if self.draws_mv is None:
            return [self.ecg]
        return [replace(self.ecg, values_mv=values) for values in self.draws_mv()]


def displace(
    body_map: BodyMap,
    moves: Sequence[Move | str] | Electrodes,
    window_ms: tuple[float, float] | None = None,
) -> Displacement:
    """Make the moves in turn, or put some electrodes at new positions, and compare the ECGs.

    RMSE, correlation and rd cover `window_ms`: by default from QRS onset to the end of T.
    """
    skin, before = body_map.potentials.surface, body_map.electrodes
    window_ms = window_ms or qrst_window(body_map.waves)
    inside = in_window(body_map.ecg.times_ms, window_ms)
    if isinstance(moves, Electrodes):
        after = _repositioned(skin, before, moves)
    else:
        after = move_electrodes(skin, before, moves, body_map.system.groups)
    shifts = np.linalg.norm(skin.closest(after.points)[0] - skin.closest(before.points)[0], axis=1)
    moved = {name: float(mm) for name, mm in zip(before.names, shifts, strict=True) if mm > 1e-3}
    # RL only grounds the person.
    system = body_map.system.with_unipolar(name for name in moved if name != "RL")
    own = len(body_map.system.leads)
    names, readers, weights = tuple(system.leads), system.electrodes, system.weights()
    first, second = (ecg_of(body_map.potentials, sites, system) for sites in (before, after))
    changes, intervals, draws = lead_changes(first, second, body_map.waves, window_ms), {}, None
    if uncertainty := body_map.uncertainty:
        old, new = (skin.sampler(e.select(readers).points) for e in (before, after))
        patterns = weights @ ((new - old) @ uncertainty.patterns)
        sizes = likely_rmse_uv(uncertainty, second.values_mv - first.values_mv, patterns, inside)
        for lead, (mean, low, high) in zip(names, sizes.tolist(), strict=True):
            changes[lead], intervals[lead] = replace(changes[lead], rmse_uv=mean), (low, high)
        draws = partial(uncertainty.draws, second.values_mv[:, :own], patterns[:own])
    return Displacement(
        after,
        Ecg(second.times_ms, names[:own], second.values_mv[:, :own]),
        moved,
        window_ms,
        _rd(first.values_mv[inside, :own], [changes[lead].rmse_uv for lead in names[:own]]),
        changes,
        intervals,
        body_map.kind,
        notes=body_map.notes,
        draws_mv=draws,
    )


def likely_rmse_uv(
    uncertainty: MapUncertainty, change_mv: Floats, patterns: Floats, inside: Bools
) -> Floats:
    """(k, 3): the mean of the draws' RMSEs, and their 5th and 95th centiles (linear between ranks).

    `change_mv` (times, k) and `patterns` (k, K) are the move's changes to the mean and patterns.
    """
    draws = 1000 * uncertainty.rms_draws(change_mv, patterns, inside)
    return np.column_stack([draws.mean(axis=0), *np.percentile(draws, [5, 95], axis=0)])


def _rd(reference_mv: Floats, rmse_uv: Sequence[float]) -> float:
    """rd over all leads, from the RMSEs of those that changed."""
    size = np.linalg.norm(reference_mv) / np.sqrt(len(reference_mv))
    return float(np.linalg.norm(rmse_uv) / 1000 / size) if size else float("nan")


def move_electrodes(
    skin: Surface,
    electrodes: Electrodes,
    moves: Sequence[Move | str],
    groups: Mapping[str, Sequence[str]] | None = None,
) -> Electrodes:
    """All the electrodes after the moves. A second move of one starts where its first ended.

    A group moves as one, whether the move names it or one of its electrodes.
    """
    points, groups = np.array(electrodes.points, dtype=float), groups or {}
    movers: dict[str, Sequence[str]] = {name: [name] for name in electrodes.names}
    movers |= {name: members for group, members in groups.items() for name in (group, *members)}
    spellings = {name.casefold(): name for name in movers}
    for move in chain(*(parse_moves(m) if isinstance(m, str) else [m] for m in moves)):
        if (name := spellings.get(move.electrode.casefold())) is None:
            raise InputError(
                f"There is no electrode {move.electrode} to move. Name one of {', '.join(movers)}."
            )
        rows = [electrodes.names.index(member) for member in movers[name]]
        try:
            points[rows] = _moved_together(skin, points[rows], move)
        except InputError as error:
            raise InputError(f"Cannot move {move.electrode}. {error}") from None
    return Electrodes(electrodes.names, points)


def _moved_together(skin: Surface, points: Floats, move: Move) -> Floats:
    """Their centre makes the move, and they keep their distances from it, and their bearings."""
    if len(points) == 1:
        return walk(skin, points, move.direction, move.distance_mm)
    centre, pattern = flatten(skin, points)
    ends = lay(skin, walk(skin, centre, move.direction, move.distance_mm), pattern)[0]
    if not np.isfinite(ends).all():
        raise InputError("Its group would run off an open edge of the skin. Move it less far.")
    return ends


def lead_changes(
    before: Ecg, after: Ecg, waves: Waves, window_ms: tuple[float, float]
) -> dict[str, LeadChange]:
    """Compare two ECGs with the same leads and times. Both are measured at the same `waves`."""
    inside = in_window(before.times_ms, window_ms)
    signals = before.values_mv[inside], after.values_mv[inside]
    old, new = measure_leads(before, waves), measure_leads(after, waves)

    def changes_uv(lead: str) -> list[float]:
        instants = old[lead].t_ms, waves.qrs_onset
        t, level = np.interp(instants, before.times_ms, after[lead] - before[lead])
        return (1000 * np.r_[_amplitudes(new[lead]) - _amplitudes(old[lead]), t - level]).tolist()

    return {
        lead: LeadChange(1000 * float(error), float(likeness), *changes_uv(lead))
        for lead, error, likeness in zip(
            before.leads, rmse(*signals), correlation(*signals), strict=True
        )
    }


def _amplitudes(lead: LeadMeasures) -> Floats:
    return np.array([lead.r_mv, min(lead.q_mv, lead.s_mv), lead.st_mv])


def _repositioned(skin: Surface, electrodes: Electrodes, given: Electrodes) -> Electrodes:
    """`electrodes`, with those that `given` also names at their new places on the skin."""
    names = [name for name in electrodes.names if name in given.names]
    if not names:
        raise InputError(
            f"None of the new positions is for an electrode of this map. "
            f"Name some of {', '.join(electrodes.names)}."
        )
    given = given.select(names)
    require_on_skin(given, skin)
    points = np.array(electrodes.points, dtype=float)
    points[[electrodes.names.index(name) for name in names]] = skin.closest(given.points)[0]
    return Electrodes(electrodes.names, points)


@dataclass(frozen=True)
class TableRow:
    """`change` is that of the `lead` that weighs the electrode most; `rd` is over all leads."""

    move: Move
    change: LeadChange
    rd: float
    lead: str


@dataclass(frozen=True, eq=False)
class DisplacementTable:
    """Rows by electrode, direction, then distance. A move off an open edge has NaN results."""

    electrodes: tuple[str, ...]
    distances_mm: tuple[float, ...]
    rows: tuple[TableRow, ...]

    @property
    def rmse_uv(self) -> Floats:
        """(electrodes, BEARINGS, distances_mm): the RMSE in µV of each move in its lead."""
        values = [row.change.rmse_uv for row in self.rows]
        return np.reshape(values, (len(self.electrodes), len(BEARINGS), len(self.distances_mm)))


def displacement_table(
    body_map: BodyMap, distances_mm: Sequence[float] = DISTANCES_MM
) -> DisplacementTable:
    """Each electrode on the trunk moved alone, by each distance in eight directions."""
    system = body_map.system
    names, directions = zip(*product(system.on_the_trunk, BEARINGS), strict=True)
    starts = body_map.electrodes.select(names).points
    ends = walk_each(body_map.potentials.surface, starts, directions, np.array(distances_mm))
    moves = [Move(*move) for move in product(system.on_the_trunk, BEARINGS, distances_mm)]
    ends = ends.reshape(-1, 3)
    possible = ~np.isnan(ends[:, 0])
    rows = _rows(body_map, [m for m, ok in zip(moves, possible, strict=True) if ok], ends[possible])
    unknown = LeadChange(*[np.nan] * len(fields(LeadChange)))
    return DisplacementTable(
        system.on_the_trunk,
        tuple(distances_mm),
        tuple(
            rows.get(m) or TableRow(m, unknown, np.nan, system.own_lead(m.electrode)) for m in moves
        ),
    )


def write_displacement_table(path: Path, table: DisplacementTable) -> None:
    header = [*(column.name for column in fields(Move) + fields(LeadChange)), "rd", "lead"]
    rows = (
        [*astuple(row.move), *(round(x, 5) for x in (*astuple(row.change), row.rd)), row.lead]
        for row in table.rows
    )
    write_table(path, header, rows)


def _rows(body_map: BodyMap, moves: Sequence[Move], ends: Floats) -> dict[Move, TableRow]:
    ecg, window_ms = body_map.ecg, qrst_window(body_map.waves)
    starts = body_map.electrodes.select([move.electrode for move in moves]).points
    system = body_map.system
    leads = [system.own_lead(move.electrode) for move in moves]
    weights = system.weights([move.electrode for move in moves])
    columns = [ecg.leads.index(lead) for lead in leads]
    in_own = weights[columns, range(len(moves))]
    differences = in_own * (
        body_map.potentials.at_points(ends) - body_map.potentials.at_points(starts)
    )
    # One ECG holds a lead for every move.
    before = Ecg(ecg.times_ms, tuple(map(str, moves)), ecg.values_mv[:, columns])
    after = replace(before, values_mv=before.values_mv + differences)
    changes = lead_changes(before, after, body_map.waves, window_ms)

    inside = in_window(ecg.times_ms, window_ms)
    own = [changes[str(move)] for move in moves]
    if uncertainty := body_map.uncertainty:
        skin = body_map.potentials.surface
        patterns = in_own[:, None] * (
            (skin.sampler(ends) - skin.sampler(starts)) @ uncertainty.patterns
        )
        means = likely_rmse_uv(uncertainty, differences, patterns, inside)[:, 0].tolist()
        own = [replace(change, rmse_uv=mean) for change, mean in zip(own, means, strict=True)]
    # Every lead changes by the same signal, times its weight on the electrode.
    in_all = np.linalg.norm(weights, axis=0) / np.abs(in_own)
    return {
        move: TableRow(move, change, _rd(ecg.values_mv[inside], [share * change.rmse_uv]), lead)
        for move, change, share, lead in zip(moves, own, in_all, leads, strict=True)
    }
