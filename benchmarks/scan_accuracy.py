"""`scan` on frames rendered from known bodies, against the truth.

Run: LEADSHIFT_DATA=... python benchmarks/scan_accuracy.py [SCENE or BODY or PART]...

The parts are "scenes", the default; "notch", with stickers and things like them on chests from CT;
and "people", with the errors and the view of the threshold study.
"""

import csv
import json
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from bodies import ALTERED, PUBLIC, body
from PIL import Image
from public_data import DATA

from leadshift.acquisition.scan.cameras import MODELS
from leadshift.acquisition.scan.capture import Source
from leadshift.acquisition.scan.pipeline import scan
from leadshift.acquisition.scan.rendering import (
    CameraScene,
    Sticker,
    looking_at,
    render,
    write_frame,
)
from leadshift.common.errors import InputError
from leadshift.geometry.clouds.cloud import moved
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.surfaces.skin_charts import skin_charts
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.measure import measure_body
from leadshift.geometry.torso.standard_sites import Proportions, place
from leadshift.geometry.torso.template import template_torso
from leadshift.sensitivity.thresholds import placement_errors, rib_cage
from leadshift.workbench.config.load import read_settings
from leadshift.workbench.sweeps.samples import draw
from leadshift.workbench.sweeps.schema import SamplesConfig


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
WRONG_MM = 15.0
STICKERS = {  # radius, height and colour
    "blue, 12 mm": (6, 0, (30, 90, 200)),
    "spare electrode, 22 mm": (11, 5, (240, 240, 240)),
    "green, 50 mm": (25, 1, (40, 160, 70)),
}
DECOYS = {  # the same, after the mm below the notch
    "dark mole": (0, 7, 1, (60, 38, 30)),
    "deep shadow": (0, 15, 0, (60, 47, 42)),
    "pendant 30 mm down": (30, 10, 3, (212, 175, 55)),
    "pendant 60 mm down": (60, 10, 3, (212, 175, 55)),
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


def in_scenes(wanted):
    scenes = [scene for scene in SCENES if scene in wanted] or SCENES
    names = [name for name in (*PUBLIC, *ALTERED) if name in wanted] or (*PUBLIC, *ALTERED)
    print("Errors in mm. For V1-V6, - is not visible and ? is not found.")
    for scene in scenes:
        girths, sites, notches = {}, [], 0
        for name in names:
            with tempfile.TemporaryDirectory() as folder:
                try:
                    girth, rise, errors, result = trial(name, SCENES[scene], Path(folder))
                except InputError as error:
                    print(f"{scene:11}{name:14} refused: {error}")
                    continue
            girths[name] = girth
            notches += result.landmarks.sternal_notch is not None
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
        print(f"  no sticker was worn, and {notches} notches were invented")


def summarise(girths, sites):
    if girths:
        print(f"  girth {min(girths.values()):+.0f} to {max(girths.values()):+.0f}")
    if len(found := sites[sites >= 0]):
        print(
            f"  of {len(sites)} in view, {len(found)} found and {np.sum(found < 6)} within 6 mm; "
            f"median {np.median(found):.1f}, worst {found.max():.1f}"
        )


def one_frame(skin, worn, others, sex, yaws, random):
    """Scan white electrodes at (6, 3) and other stickers: what is found, by name, in LPS."""
    chest = np.r_[worn[:2, :2].mean(axis=0), worn[:, 2].mean() - 50]
    pose = looking_at(chest, random.uniform(1000, 1300), random.uniform(*yaws))
    scene, camera = CameraScene(skin, [*map(Sticker, worn), *others], 0), MODELS["kinect-v1"]
    with tempfile.TemporaryDirectory() as folder:
        frame = render(scene, camera, pose, int(random.integers(2**31)))
        write_frame(Path(folder, "chest"), camera, *frame)
        try:
            result = scan(Source([Path(folder)]), sex=sex)
        except InputError as error:
            print(f"  refused: {error}")
            return {}
    seen = result.electrodes.measured()
    found = dict(zip(seen.names, seen.points, strict=True)) | result.landmarks.given()
    return {name: moved(point @ result.to_lps, pose) for name, point in found.items()}


def misses(found, truth):
    """How far each of the true points is from what was found under its name; NaN if nothing was."""
    return [np.linalg.norm(found.get(name, np.nan) - point) for name, point in truth.items()]


def report(title, errors):
    errors = np.ravel(errors)
    right = errors[errors <= WRONG_MM]
    sizes = f"; median {np.median(right):.1f} mm, worst {right.max():.1f}" if len(right) else ""
    print(
        f"{title}: of {len(errors)}, {len(right)} found, {np.isnan(errors).sum()} missed and "
        f"{np.sum(errors > WRONG_MM)} wrong{sizes}",
        flush=True,
    )


def on_sternum(torso, x, z):
    ahead, backward = np.array([x, -400, z]), np.array([0, 1.0, 0])
    return torso.frame.to_world(ahead + torso.skin.reach(ahead, backward) * backward)


def marked_chests():
    """Each chest that shows its notch: its skin, V1 to V6 (6, 3), and the notch (3,)."""
    marks = {}
    with (DATA / "chests/landmarks.csv").open() as file:
        for row in csv.DictReader(file):
            point = np.array([float(row[axis]) for axis in "xyz"]) * (-1, -1, 1)
            marks.setdefault(row["person"], {})[row["name"]] = point
    for name, own in marks.items():
        if "sternal_notch" in own:
            skin = read_surface(DATA / f"chests/{name}_skin.ply", axes="RAS")
            level = Landmarks(fourth_space=(own["V1"] + own["V2"]) / 2)
            sites = place(skin, landmarks=level).electrodes.select(CHEST).points
            yield skin, sites, own["sternal_notch"]


def at_notches():
    stickers, invented, random = {}, {}, np.random.default_rng(0)
    for skin, sites, notch in marked_chests():
        torso = measure_body(skin)
        x, _, z = torso.frame.to_body(notch)
        for name, looks in STICKERS.items():
            found = one_frame(skin, sites, [Sticker(notch, *looks)], None, (-10, 35), random)
            stickers.setdefault(name, []).extend(misses(found, {"sternal_notch": notch}))
        frames = {
            name: (sites, [Sticker(on_sternum(torso, x, z - drop), *looks)])
            for name, (drop, *looks) in DECOYS.items()
        }
        high = [on_sternum(torso, x + aside, z - 30) for aside in (-28, 16)]
        frames["V1 and V2 three spaces high"] = np.vstack([high, sites[2:]]), []
        for name, (worn, others) in frames.items():
            found = one_frame(skin, worn, others, None, (-10, 35), random)
            invented.setdefault(name, []).append("sternal_notch" in found)
    for name, errors in stickers.items():
        report(name, errors)
    for name, taken in invented.items():
        print(f"{name}, without a sticker: a notch is invented in {sum(taken)} of {len(taken)}")


def on_people():
    """The first half of the bodies was used in development, so the second is scored."""
    cases = draw(SamplesConfig(**read_settings("people")["sweep"]["samples"]))
    errors, others = [], 0
    for index, case in list(enumerate(cases))[len(cases) // 2 :]:
        sizes = {key.split(".")[-1]: value for key, value in case.items() if ".body." in key}
        torso = measure_body(skin := template_torso(**sizes))
        charts = skin_charts(skin, rib_cage.usual_sites(torso))
        for frame in range(3):  # one in place, and two of the study's errors in turn
            random = np.random.default_rng([index, frame])
            moves = placement_errors.recording_errors(random)[0]
            wrong = moves[placement_errors.IN_PLACE :]
            move = wrong[(2 * index + frame) % len(wrong)] if frame else moves[0]
            ribs, longer_mm = rib_cage.own_ribs(random)
            worn = charts.at(placement_errors.by_hand(ribs + move, random))
            fourth = charts.at(ribs)[:2].mean(axis=0)
            notch = rib_cage.felt_notch(torso, fourth, sizes["sex"], longer_mm, random)
            found = one_frame(skin, worn, [Sticker(notch)], sizes["sex"], (15, 35), random)
            truth = dict(zip(CHEST, worn, strict=True)) | {"sternal_notch": notch}
            errors.append(misses(found, truth))
            others += len(found.keys() - truth.keys())
    for name, own in zip(truth, np.transpose(errors), strict=True):
        report(name, own)
    report("V1-V6", np.array(errors)[:, :6])
    print(f"Electrodes that nobody wore: {others}")


if __name__ == "__main__":
    words = sys.argv[1:]
    if "notch" in words:
        at_notches()
    if "people" in words:
        on_people()
    if not words or set(words) - {"notch", "people"}:
        in_scenes(words)
