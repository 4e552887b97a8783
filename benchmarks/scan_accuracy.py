"""`scan` on frames rendered from known bodies, against the truth.

Run: LEADSHIFT_DATA=... python benchmarks/scan_accuracy.py [SCENE or BODY]...
"""

import json
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from bodies import ALTERED, PUBLIC, body
from PIL import Image

from leadshift.acquisition.scan.cameras import MODELS
from leadshift.acquisition.scan.capture import Source
from leadshift.acquisition.scan.pipeline import scan
from leadshift.acquisition.scan.rendering import CameraScene, Sticker, looking_at, render
from leadshift.common.errors import InputError
from leadshift.geometry.clouds.cloud import moved
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.torso.standard_sites import Proportions, place


@dataclass(frozen=True)
class Setup:
    camera: str = "kinect-v1"
    distance_mm: float = 1200
    yaws: tuple = (0,)
    pitch: float = 0
    roll: float = 0
    gap_mm: float | None = None
    holes: float = 0
    colour: bool = True
    relief_mm: float = 5
    spaces_high: int = 0
    poses: bool = False
    tape: bool = False


TURN = tuple(range(0, 360, 45))
SCENES = {
    "couch": Setup(gap_mm=0),
    "couch-high": Setup(gap_mm=10, roll=90, colour=False, spaces_high=1),
    "wall": Setup("azure-nfov", 1300, (-12,), 10, 200, 250, 0.02, relief_mm=0, spaces_high=1),
    "far": Setup("kinect-v2", 2100, (8,), -6, 90, holes=0.03),
    "tape": Setup(distance_mm=1000, yaws=(10,), colour=False, relief_mm=0, tape=True),
    "poses": Setup(yaws=TURN, poses=True, colour=False),
    "no-poses": Setup(yaws=TURN, spaces_high=1),
}


def trial(name, setup, folder):
    """The errors of girth, of the standard V2's level, and of V1-V6 (NaN if not found)."""
    skin = body(name)
    trunk = body("ECGSIM") if name == "arms at sides" else skin
    truth = place(trunk)
    level = Proportions().fourth_space - setup.spaces_high * 43 / truth.frame.height_mm
    sites = (
        place(trunk, proportions=Proportions(fourth_space=level)).electrodes.select(CHEST).points
    )
    sites = trunk.closest(sites + np.random.default_rng(1).normal(0, 4, sites.shape))[0]
    sticker = Sticker(sites[0], height_mm=setup.relief_mm)
    scene = CameraScene(
        skin, [replace(sticker, point=p) for p in sites], setup.gap_mm, hole_share=setup.holes
    )
    target = truth.frame.to_world(truth.chest.centre) - (0, 0, setup.distance_mm / 15)
    camera = MODELS[setup.camera]
    poses = [looking_at(target, setup.distance_mm, y, setup.pitch, setup.roll) for y in setup.yaws]
    for index, pose in enumerate(poses):
        depth, colour = render(scene, camera, pose, seed=index)
        Image.fromarray(depth).save(folder / f"{index}_depth.png", compress_level=1)
        if setup.colour:
            Image.fromarray(colour).save(folder / f"{index}_color.png", compress_level=1)
        keys = {key: getattr(camera, key) for key in ("fx", "fy", "cx", "cy")}
        keys |= {"pose": pose.tolist()} if setup.poses else {}
        (folder / f"{index}_camera.json").write_text(json.dumps(keys))

    result = scan(Source([folder]), girth_mm=truth.chest.girth_mm if setup.tape else None)
    points = result.electrodes.select(CHEST).points @ result.to_lps
    errors = np.linalg.norm((points if setup.poses else moved(points, poses[0])) - sites, axis=1)
    errors[np.array(result.sources[:6]) == "standard"] = np.nan
    site = result.standard.electrodes["V2"] @ result.to_lps
    rise = (site if setup.poses else moved(site, poses[0]))[2] - truth.electrodes["V2"][2]
    return result.chest_circumference_mm - truth.chest.girth_mm, rise, errors, result


def main(wanted):
    scenes = [scene for scene in SCENES if scene in wanted] or SCENES
    names = [name for name in (*PUBLIC, *ALTERED) if name in wanted] or (*PUBLIC, *ALTERED)
    print("Errors in mm. For V1-V6, - is not visible and ? is not found.")
    for scene in scenes:
        girths, sites = {}, []
        for name in names:
            with tempfile.TemporaryDirectory() as folder:
                try:
                    girth, rise, errors, result = trial(name, SCENES[scene], Path(folder))
                except InputError as error:
                    print(f"{scene:11}{name:14} refused: {error}")
                    continue
            girths[name] = girth
            sites += [
                mm
                for lead, mm in zip(CHEST, errors, strict=True)
                if mm >= 0 or lead not in result.hidden
            ]
            marks = [
                f"{mm:4.1f}" if mm >= 0 else "   -" if lead in result.hidden else "   ?"
                for lead, mm in zip(CHEST, errors, strict=True)
            ]
            extra = sum(source != "standard" for source in result.sources[6:])
            print(
                f"{scene:11}{name:14} girth {girth:+4.0f}  level {rise:+3.0f}  "
                f"residual {result.residual_mm:.1f}  "
                f"V1-V6 {' '.join(marks)}  false {extra}  frames {result.frames}  {result.back}",
                flush=True,
            )
        summarise(girths, np.array(sites))


def summarise(girths, sites):
    if girths:
        print(f"  girth {min(girths.values()):+.0f} to {max(girths.values()):+.0f}")
    if len(found := sites[sites >= 0]):
        print(
            f"  of {len(sites)} in view, {len(found)} found and {np.sum(found < 6)} within 6 mm; "
            f"median {np.median(found):.1f}, worst {found.max():.1f}"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
