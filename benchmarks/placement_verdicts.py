"""Verdicts of `check-placement` on the public torsos with known electrode sites.

LEADSHIFT_DATA=... python benchmarks/placement_verdicts.py
"""

from itertools import product

import numpy as np
from bodies import body, recorded_sites

from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.sensitivity.displacement import Move, move_electrodes
from leadshift.sensitivity.misplacements import BOND, ONE_SPACE_DOWN, ONE_SPACE_UP, VAN_DAM
from leadshift.sensitivity.placement.offsets import find_sites, measure_offsets
from leadshift.sensitivity.placement.rules import RULES, rule_measures

TRIALS = {
    "in place, all up, all down": [[], ONE_SPACE_UP.moves(), ONE_SPACE_DOWN.moves()],
    "one up or down": [[Move(e, way, 42)] for e, way in product(CHEST, ("up", "down"))],
    "one left or right": [[Move(e, way, 42)] for e, way in product(CHEST, ("left", "right"))],
    "van Dam's and Bond's": [case.moves() for case in (*VAN_DAM, BOND)],
}


def right_verdicts(sites, true, trial):
    """(RULES,): how many verdicts are right, of six for each recording."""
    points = np.array([move_electrodes(sites.skin, true, moves).points for moves in trial])
    moved = np.array([[e in {m.electrode for m in moves} for e in CHEST] for moves in trial])
    measures = rule_measures(sites, measure_offsets(sites, CHEST, points), camera_mm=5)
    called = np.abs(measures) > [rule.default for rule in RULES]
    return np.sum(called == moved[..., None], axis=(0, 1))


print(f"{'':50}", *(f"{rule.name:>9}" for rule in RULES))
# Case 3 has no recorded sites. Its mesh is the Dalhousie one, reshaped, so those nodes stand in.
for name in ("ECGSIM", "Dalhousie", "CinC case 3"):
    sites, true = find_sites(body(name)), Electrodes(CHEST, recorded_sites(name))
    for label, trial in TRIALS.items():
        counts = right_verdicts(sites, true, trial)
        print(f"{f'{name}: {label}, of {6 * len(trial)}':50}", *(f"{n:9}" for n in counts))
    # How much higher or lower could this person's ribs have been?
    usual = measure_offsets(sites, CHEST, true.points[None]).up_mm[0, :2].mean()
    passing = []
    for mm in range(-45, 46):
        way = "up" if mm > 0 else "down"
        ribs = move_electrodes(sites.skin, true, [Move(e, way, abs(mm)) for e in CHEST])
        if right_verdicts(sites, ribs, TRIALS["in place, all up, all down"])[-1] >= 16:
            passing.append(usual + mm)
    print(
        f"{name}: V1 and V2 lie {usual:+.0f} mm from the standard level; the pattern rule gets 16 "
        f"of 18 from {min(passing):+.0f} to {max(passing):+.0f} mm"
    )
