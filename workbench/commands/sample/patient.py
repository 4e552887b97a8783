"""A made-up patient: a simulated body with two electrodes misplaced, as devices would record it."""

import json
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy.optimize import brentq

from leadshift.acquisition.ecg import LEAD_MATRIX, NINE_ELECTRODES, TWELVE_LEADS, Ecg, twelve_leads
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.acquisition.scan.cameras import MODELS
from leadshift.acquisition.scan.rendering import (
    CameraScene,
    Sticker,
    looking_at,
    render,
    write_frame,
)
from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.fourth_space import NOTCH_TO_SPACE, STERNUM_MM, level_below
from leadshift.geometry.torso.measure import measure_body
from leadshift.sensitivity.displacement import move_electrodes
from leadshift.sensitivity.misplacements import Misplacement
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation import pipeline
from leadshift.workbench.storage.folders import PLANTED
from leadshift.workbench.storage.runs import open_map

# The commonest error: V1 and V2 in the second intercostal space, not the fourth.
_PLANTED = Misplacement("Second space", "V1, V2 two spaces high", ("V1", "V2"), spaces_high=2)
_MOVES = _PLANTED.moves(space_mm=32.0)  # beside a man's sternum
# Not the default body and heart, which an assessment assumes: it should have something to learn.
_SETTINGS = {
    "anatomy.body.height_mm": 630,
    "anatomy.body.girth_mm": 1010,
    "anatomy.body.depth_mm": 238,
    "anatomy.heart.up_mm": -8,
    "anatomy.heart.roll_deg": 10,
    "output.report": False,
}
_BEATS, _INTERVAL_MS, _INTERVAL_SD_MS, _SAMPLE_MS = 11, 880.0, 20.0, 2.0
_NOISE_MV, _WANDER_MV, _BREATH_MS = 0.005, 0.03, 4200.0
_CAMERA, _DISTANCE_MM = "kinect-v1", 1100.0
_YAW_DEG = 25.0  # towards the left side, where V5 and V6 are
_BLUE = 30, 90, 200

_README = """\
SIMULATED. leadshift made this patient up; no person was measured.

chest_depth.png    A depth frame in mm, of a man lying on a couch
chest_color.png    The same view in colour; the blue sticker is on his sternal notch
chest_camera.json  The camera's intrinsics
ecg.csv            Ten seconds of the twelve leads, in mV

Not every electrode is where it belongs. To find out which:

    leadshift assess chest_depth.png --ecg ecg.csv --sex male -o assessment

answer/ says what was planted, and has the ECG that the right sites would have shown.
"""


def write_sample_patient(folder: Path) -> None:
    """Simulate the patient, and write what a camera and an electrocardiograph would give."""
    with tempfile.TemporaryDirectory() as scratch:
        pipeline.run(load_config("quick", _SETTINGS), Path(scratch))
        beat = open_map(scratch)
    skin = beat.potentials.surface
    worn = move_electrodes(skin, beat.electrodes, _MOVES)
    _write_frames(folder, skin, worn.select(CHEST), _notch_above(skin, beat.electrodes["V2"]))
    write_ecg(folder / "ecg.csv", _recording(twelve_leads(beat.potentials, worn)))
    write_ecg(folder / "answer" / "ecg.csv", _recording(beat.ecg))
    answer = {"simulated": True, "moves": [asdict(move) for move in _MOVES]}
    (folder / PLANTED).write_text(json.dumps(answer, indent=2) + "\n")
    (folder / "README.txt").write_text(_README)


def _notch_above(skin: Surface, v2: Floats) -> Floats:
    """(3,): the template has no bones, so its notch is put where a man's would be, given V2."""
    body, backward = measure_body(skin), np.array([0, 1.0, 0])
    level = body.frame.to_body(v2)[2]

    def on_sternum(z: float) -> Floats:
        ahead = np.array([0, -400, z])
        return ahead + body.skin.reach(ahead, backward) * backward

    def miss(z: float) -> float:
        return level_below(body, on_sternum(z), NOTCH_TO_SPACE * STERNUM_MM["male"]) - level

    return body.frame.to_world(on_sternum(brentq(miss, level, body.level(0), xtol=0.1)))


def _write_frames(folder: Path, skin: Surface, electrodes: Electrodes, notch: Floats) -> None:
    camera = MODELS[_CAMERA]
    stickers = [*map(Sticker, electrodes.points), Sticker(notch, height_mm=0, colour=_BLUE)]
    scene = CameraScene(skin, stickers, couch_gap_mm=0)
    sternum = electrodes.select(["V3"]).points[0] * (0, 1, 1)
    depth, colour = render(scene, camera, looking_at(sternum - (0, 0, 50), _DISTANCE_MM, _YAW_DEG))
    picture = Image.fromarray(colour)
    ImageDraw.Draw(picture).text((8, 8), "SIMULATED", fill="white", font_size=20)
    write_frame(folder / "chest", camera, depth, np.asarray(picture))


def _recording(beat: Ecg) -> Ecg:
    """The beat repeated at an uneven rate, with each electrode's noise and breathing.

    The seed is fixed, so that two recordings differ only as their beats do.
    """
    random = np.random.default_rng(0)
    times = np.arange(0, 10_000, _SAMPLE_MS)
    starts = np.cumsum(random.normal(_INTERVAL_MS, _INTERVAL_SD_MS, _BEATS)) - 0.8 * _INTERVAL_MS
    from_rest = (beat.values_mv - beat.values_mv[0]).T
    leads = [
        np.sum([np.interp(times - start, beat.times_ms, lead, 0, 0) for start in starts], axis=0)
        for lead in from_rest
    ]
    phases = random.uniform(0, 2 * np.pi, len(NINE_ELECTRODES))
    disturbance = _WANDER_MV * np.sin(2 * np.pi * times[:, None] / _BREATH_MS + phases)
    disturbance += random.normal(0, _NOISE_MV, disturbance.shape)
    return Ecg(times, TWELVE_LEADS, np.column_stack(leads) + disturbance @ LEAD_MATRIX.T)
