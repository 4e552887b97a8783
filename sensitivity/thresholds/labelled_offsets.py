"""Measures of electrodes or recordings with ground-truth labels, for evaluating thresholds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from unicodedata import normalize

import numpy as np

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.common.errors import InputError
from leadshift.common.tables import Table, read_table, write_table
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.io.electrodes import electrode_name
from leadshift.sensitivity.placement.rules import PATTERN, RULES, Rule

from .measures import Measure, score_named
from .roc import Cases, area_under_curve

MAX_ROWS, MAX_SCORES, MAX_KINDS = 1_000_000, 20, 100
LEAST_GROUPS = 4  # two to choose a threshold, and two to give its score an interval
POSITIONS = "up_mm", "left_mm"  # of an electrode from its site, along the skin

# Heights that scatter normally about 0 in place, and about one shift otherwise, have an AUC of p
# with their signs and of p² + (1 − p)² without. So the signs add at most 1/8.
_MOST_GAIN_BY_SIGN, _NOTABLE_GAIN = 0.15, 0.02
_SHIFTS = {"up": 1, "down": -1}
_ANSWERS = {
    **dict.fromkeys(("yes", "y", "true", "1", "1.0"), 1),
    **dict.fromkeys(("no", "n", "false", "0", "0.0"), 0),
}
_SIDES = {"train": 1, "test": 0}
_MOST_MM = 1000
_READINGS = "reading_changed", "any_reading_changed"
_UNITS = {"mm": {"mm": 1, "cm": 10, "m": 1000}, "uv": {"uv": 1, "mv": 1000}}


@dataclass(frozen=True, eq=False)
class LabelledOffsets:
    """Each array has a row for each electrode of each recording, or else for each recording.

    `electrodes` index CHEST, or are None. Subjects of one group share something, such as a beat.
    `shifts` is 1 or -1 for an electrode that was put one space up or down, and otherwise 0.
    `change_uv` is the RMSE of the electrode's lead, if that is known. So may be whether its error
    alone left a `reading_changed`, and whether its whole recording had `any_reading_changed`.
    Rows that are `virtual` were not measured on people.

    `kinds` and `sizes_mm` describe the true errors. Rows `in_training` choose the thresholds, and
    may have trained a detector. A detector is given the `ecgs`, or else the measured `positions`.
    """

    groups: Ints
    subjects: Ints
    recordings: Ints
    electrodes: Ints | None
    moved: Bools
    shifts: Ints
    change_uv: Floats | None
    measures: Mapping[Measure, Floats]
    reading_changed: Bools | None = None
    any_reading_changed: Bools | None = None
    virtual: bool = False
    kinds: np.ndarray | None = None
    sizes_mm: Floats | None = None
    in_training: Bools | None = None
    ecgs: Sequence[Path] | None = None
    positions: Mapping[str, Floats] = field(default_factory=dict)

    def by_recording(self) -> list[Ints]:
        """The rows of each recording."""
        order = np.argsort(self.recordings, kind="stable")
        return np.split(order, np.unique(self.recordings[order], return_index=True)[1][1:])


def write_labelled_offsets(path: Path, rows: LabelledOffsets) -> None:
    """Write virtual subjects' rows as a table that `read_labelled_offsets` reads."""
    columns = {
        "cluster": rows.groups + 1,
        "subject": rows.subjects + 1,
        "recording": rows.recordings + 1,
        **({} if rows.electrodes is None else {"electrode": np.take(CHEST, rows.electrodes)}),
        "moved": np.where(rows.moved, "yes", "no"),
        "shift": np.take(["", *_SHIFTS], rows.shifts),
        **({} if rows.sizes_mm is None else {"move_mm": rows.sizes_mm}),
        **({} if rows.change_uv is None else {"change_uv": rows.change_uv}),
        **{
            name: np.where(answers, "yes", "no")
            for name in _READINGS
            if (answers := getattr(rows, name)) is not None
        },
        **rows.positions,
        **{rule.column: values for rule, values in rows.measures.items()},
        **({"virtual": np.full(len(rows.moved), "yes")} if rows.virtual else {}),
    }
    write_table(path, list(columns), zip(*(c.tolist() for c in columns.values()), strict=True))


def read_labelled_offsets(
    path: Path, notes: list[str], *, for_detector: bool = False
) -> LabelledOffsets:
    """Read subject, moved, and a column for each rule or score that is to be judged.

    docs/guides/thresholds.md lists the optional columns. Without `electrode`, a row is a recording.
    A table `for_detector` needs no measure, and what a detector can be given is read too.
    """
    table = read_table(path, ("subject", "electrode", "moved", "score", *(r.column for r in RULES)))
    if len(table.rows) > MAX_ROWS:
        raise InputError(f"{path} has over {MAX_ROWS:,} rows. Give fewer.")
    electrodes = None
    if table.find("electrode") is not None:
        table = _chest_rows(table, notes)
        electrodes = np.array([CHEST.index(electrode_name(n)) for n in table.texts("electrode")])
    subjects = _numbered(_labels(table, "subject"))
    groups = subjects if table.find("cluster") is None else _numbered(_labels(table, "cluster"))
    if len(np.unique(np.c_[subjects, groups], axis=0)) > subjects.max() + 1:
        raise InputError(f"{path} has a subject in two clusters. Give each subject one.")
    if groups.max() + 1 < LEAST_GROUPS:
        raise InputError(
            f"{path} has {groups.max() + 1} independent subjects or clusters. Choosing a threshold "
            f"on some and scoring it on others needs {LEAST_GROUPS} or more."
        )
    moved = _choices(table, "moved", _ANSWERS, "yes or no").astype(bool)
    if moved.all() or not moved.any():
        cases = "recordings" if electrodes is None else "electrodes"
        raise InputError(f"{path} needs both moved {cases} and ones in place. Add the others.")
    shifts = np.zeros(len(moved), int)
    if table.find("shift") is not None and electrodes is None:
        notes.append("The column shift is left out, as the rows are not single electrodes.")
    elif table.find("shift") is not None:
        shifts = _choices(table, "shift", _SHIFTS | {"": 0, "none": 0}, "up, down or nothing")
    if (contrary := np.flatnonzero((shifts != 0) & ~moved)).size:
        raise table.error(contrary[0], "the electrode has a shift, but is not moved. Correct one.")
    rules, scores = [r for r in RULES if table.find(r.column) is not None], _scores(table)
    if not (rules or scores or for_detector):
        raise InputError(
            f"{path} has no measure to set a threshold on. Add your detector's output as the "
            f"column score, give --detector, or add one of {', '.join(r.column for r in RULES)}."
        )
    alone, together, virtual = (
        None if table.find(name) is None else _choices(table, name, _ANSWERS, "yes or no") > 0
        for name in (*_READINGS, "virtual")
    )
    if alone is None and together is not None:
        raise InputError(f"{path} has any_reading_changed alone. Name it reading_changed.")
    recordings = _recordings(table, subjects, electrodes, notes)
    rows = LabelledOffsets(
        groups,
        subjects,
        recordings,
        electrodes,
        moved,
        shifts,
        None if table.find("change_uv") is None else _measure(table, "change_uv", 0, 1e6),
        {**scores, **{r: _measure(table, r.column, _lowest(r), r.highest) for r in rules}},
        alone,
        together,
        virtual is not None and bool(virtual.any()),
        _kinds(table, notes),
        _sizes_mm(table, electrodes),
        _in_training(table, groups, notes),
        _ecgs(table, recordings) if for_detector else None,
        {n: _length(table, n) for n in POSITIONS if for_detector and table.find(n) is not None},
    )
    for rule in rules if not rows.virtual else ():
        _check_signs(path, rows, rule, notes)
    return rows


def _scores(table: Table) -> dict[Measure, Floats]:
    named = [
        (score, i) for i, heading in enumerate(table.header) if (score := score_named(heading))
    ]
    if len(named) > MAX_SCORES:
        raise InputError(f"{table.path} has {len(named)} scores. Give {MAX_SCORES} or fewer.")
    scores: dict[Measure, Floats] = {}
    for score, column in named:
        if score in scores:
            raise InputError(f"{table.path} has two columns named {score.name}. Rename one.")
        scores[score] = table.numbers(column)
    return scores


def _kinds(table: Table, notes: list[str]) -> np.ndarray | None:
    if table.find("kind") is None:
        return None
    kinds = [text or "not named" for text in table.texts("kind")]
    if len(set(kinds)) > MAX_KINDS:
        notes.append(f"There are no results by kind, as the table has over {MAX_KINDS} kinds.")
        return None
    return np.array(kinds, object)


def _sizes_mm(table: Table, electrodes: Ints | None) -> Floats | None:
    """How far each row's electrode was moved, or its recording's furthest. NaN is not known."""
    if (column := table.find("move_mm")) is not None and table.unit(column):
        return np.abs(_length(table, "move_mm"))
    names = [f"{electrode}_{axis}" for electrode in CHEST for axis in POSITIONS]
    if all(table.find(name) is None for name in names):
        return None
    unknown = np.full(len(table), np.nan)
    moves = np.reshape(
        [unknown if table.find(name) is None else _length(table, name) for name in names],
        (len(CHEST), len(POSITIONS), -1),
    )
    sizes = np.linalg.norm(np.nan_to_num(moves), axis=1)
    sizes[np.isnan(moves).all(axis=1)] = np.nan
    return np.fmax.reduce(sizes) if electrodes is None else sizes[electrodes, np.arange(len(table))]


def _in_training(table: Table, groups: Ints, notes: list[str]) -> Bools | None:
    if table.find("split") is None:
        return None
    trains = _choices(table, "split", _SIDES, "train or test") > 0
    if (torn := np.flatnonzero(~trains & np.isin(groups, groups[trains]))).size:
        raise table.error(
            torn[0],
            "this subject, or their cluster, is in both train and test, which would flatter a "
            "detector. Put each wholly on one side.",
        )
    if trains.all() or not trains.any():
        side = "train" if trains.all() else "test"
        caution = " A detector that was trained on them is flattered." * bool(trains.all())
        notes.append(f"Every row's split is {side}, so the subjects are halved at random.{caution}")
        return None
    return trains


def _ecgs(table: Table, recordings: Ints) -> list[Path] | None:
    if table.find("ecg") is None:
        return None
    names, first = table.texts("ecg"), dict[int, str]()
    for row, (recording, name) in enumerate(zip(recordings.tolist(), names, strict=True)):
        if not name:
            raise table.error(row, "the ecg is not named. Give its path, from the table's folder.")
        if first.setdefault(recording, name) != name:
            raise table.error(row, f"this recording's ecg is also {first[recording]}. Name one.")
    return [table.path.parent / name for name in names]


def _check_signs(path: Path, rows: LabelledOffsets, rule: Rule, notes: list[str]) -> None:
    """A rule goes by its measure's size, which would spoil a signed score under that name."""
    values = rows.measures[rule]
    if values.min() >= 0 or rows.shifts.any():  # only real heights have shifts
        return
    rising, falling, unsigned = (
        area_under_curve(Cases(scores, rows.moved, rows.subjects, rows.groups))
        for scores in (values, -values, np.abs(values))
    )
    signed = max(rising, falling, key=lambda area: area.value)
    text = (
        f"The {rule.name} rule goes by the size of {rule.column}, but in {path.name} the sign "
        f"tells more: with it, the AUC is {signed.value:.2f}. To keep the sign, name the "
        "column score, and let it rise with misplacement."
    )
    if signed.low > unsigned.value + _MOST_GAIN_BY_SIGN:
        raise InputError(f"{text} To judge the size alone, remove the minus signs.")
    if signed.value > unsigned.value + _NOTABLE_GAIN:
        notes.append(text)


def _lowest(rule: Rule) -> float:
    return 0 if rule is PATTERN else -rule.highest


def _chest_rows(table: Table, notes: list[str]) -> Table:
    names = [electrode_name(name) for name in _labels(table, "electrode")]
    keep = [row for row, name in enumerate(names) if name in CHEST]
    if not keep:
        raise InputError(f"{table.path} has no row for any of V1 to V6. Name the electrodes so.")
    if others := sorted(set(names) - set(CHEST)):
        notes.append(f"Left out, as they are not V1 to V6: the rows of {', '.join(others[:10])}.")
    rows, lines = [table.rows[i] for i in keep], [table.lines[i] for i in keep]
    return Table(table.path, table.header, table.units, rows, lines, (), table.delimiter)


def _labels(table: Table, column: str) -> list[str]:
    """In one spelling, or a subject typed two ways could both choose a threshold and score it."""
    labels = [normalize("NFKC", text).upper() for text in table.texts(column)]
    if "" in labels:
        raise table.error(labels.index(""), f"the {column} is not named. Fill it in.")
    return labels


def _numbered(labels: Sequence[object]) -> Ints:
    """From 0, in sorted order, so that the order of the rows changes nothing."""
    order = sorted(set(labels), key=lambda label: (len(str(label)), str(label)))
    numbers = {label: number for number, label in enumerate(order)}
    return np.array([numbers[label] for label in labels])


def _choices(table: Table, column: str, meanings: Mapping[str, int], allowed: str) -> Ints:
    texts = [text.lower() for text in table.texts(column)]
    for row, text in enumerate(texts):
        if text not in meanings:
            raise table.error(row, f"{column} is {text[:40]!r}. Write {allowed}.")
    return np.array([meanings[text] for text in texts])


def _length(table: Table, column: str) -> Floats:
    return _measure(table, column, -_MOST_MM, _MOST_MM, allow_missing=True)


def _measure(
    table: Table, column: str, low: float, high: float, *, allow_missing: bool = False
) -> Floats:
    unit, own = table.unit(column), column.rpartition("_")[2]
    scales = {"": 1} | _UNITS.get(own, {own: 1})
    if unit not in scales:
        raise InputError(f"{table.path} gives {column} in {unit}. Convert it, and name it so.")
    values = scales[unit] * table.numbers(column, allow_missing=allow_missing)
    if (wild := np.flatnonzero((values < low) | (values > high))).size:
        problem = f"{column} is {values[wild[0]]:g}, outside {low:g} to {high:g}. Check its unit."
        raise table.error(wild[0], problem)
    return values


def _recordings(table: Table, subjects: Ints, electrodes: Ints | None, notes: list[str]) -> Ints:
    within = [0] * len(subjects) if electrodes is None else electrodes.tolist()
    pairs = list(zip(subjects.tolist(), within, strict=True))
    if table.find("recording") is None:
        counts: dict[tuple[int, int], int] = {}
        names = []
        for pair in pairs:
            counts[pair] = counts.get(pair, 0) + 1
            names.append(str(counts[pair]))
        if max(counts.values()) > 1 and electrodes is not None:
            notes.append(
                "There is no recording column, so a subject's nth row for each electrode is taken "
                "to belong to the nth recording."
            )
    else:
        names, seen = _labels(table, "recording"), dict[object, int]()
        for row, key in enumerate(zip(pairs, names, strict=True)):
            if (first := seen.setdefault(key, row)) != row:
                problem = f"this recording is also on line {table.lines[first]}. Keep one"
                if electrodes is None:
                    raise table.error(row, f"{problem}, or add the column electrode.")
                raise table.error(row, f"this electrode of {problem}.")
    return _numbered(list(zip(subjects.tolist(), names, strict=True)))
