"""A patch's search against an exhaustive one, and simulated places on two measured people.

Run: LEADSHIFT_DATA=... python -m benchmarks.patches RUN SWEEP
"""

import sys
import time

import numpy as np

from leadshift import workbench as ls
from leadshift.geometry.surfaces.skin_patches import lay
from leadshift.geometry.torso.correspondence import anchored_torso, carry
from leadshift.sensitivity.best_lead.patch_search import PatchGoal, best_patch, score
from leadshift.sensitivity.best_lead.patches import Patch, WavesOnSkin
from leadshift.workbench.commands.best_lead.subjects import maps_in, patch_study

from .public_data import DATA

PATCH = Patch(("A", "B"), np.array([[-40.0, 0], [40, 0]]), {"A-B": {"A": 1, "B": -1}})
PEOPLE = {"ECGSIM": "ecgsim-normal-male", "Dalhousie": "cinc2007-dalhousie"}


def exhaustive(beat, goal, least_uv):
    """The best of a 4 mm grid over the front and sides, at every 5°.

    No slipped size exceeds the size in place, so places under `least_uv` need no more work.
    """
    waves, steps = WavesOnSkin(beat), np.arange(-240.0, 241, 4)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    centres = lay(waves.skin, beat.electrodes["V3"][None], grid)[0]
    centres, best = centres[np.isfinite(centres[:, 0])], 0.0
    for turn in np.arange(0.0, 180, 5):
        end = 40 * np.array([np.cos(np.radians(turn)), np.sin(np.radians(turn))])
        sizes = waves.sizes_uv(PATCH, lay(waves.skin, centres, np.array([-end, end])))
        for centre in centres[sizes[:, waves.names.index(goal.wave), 0] > least_uv]:
            best = max(best, score(waves, PATCH, goal, centre, turn)[goal.wave].slipped_uv)
    return best


def main(run, sweep):
    beat = ls.open_map(run)
    for wave in "P", "QRS", "T":
        start, goal = time.perf_counter(), PatchGoal(wave)
        found = best_patch(beat, PATCH, goal).waves[wave].slipped_uv
        seconds, best = time.perf_counter() - start, exhaustive(beat, goal, found)
        print(f"{wave}: {found:.1f} µV in {seconds:.1f} s; exhaustive {best:.1f} µV", flush=True)
    goal = PatchGoal()
    sources = {"run": [run], "sweep": maps_in(sweep)}
    studies = {name: patch_study(maps, [], PATCH, goal, 0) for name, maps in sources.items()}
    for person, folder in PEOPLE.items():
        measured = ls.open_map(DATA / folder)
        torso = anchored_torso(measured.potentials.surface, measured.electrodes)
        print(person, "own best:", best_patch(measured, PATCH, goal).waves["QRS"])
        for name, study in studies.items():
            centre = carry(study.place.centre_mm[None], study.wearer.torso, torso)[0]
            sizes = score(WavesOnSkin(measured), PATCH, goal, centre, study.place.turn_deg)
            print(person, f"at the {name}'s place:", sizes["QRS"])


if __name__ == "__main__":
    main(*sys.argv[1:])
