"""Scanning a patient, and what comes of it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyvista as pv

from leadshift.acquisition.scan import pipeline
from leadshift.acquisition.scan.capture import Source
from leadshift.common.messages import progress, warn
from leadshift.geometry.body import Body
from leadshift.geometry.choices import Limbs, Sex
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.meshes import to_polydata
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks

from . import ScanOptions, as_paths


class ScannedPatient(tuple[pv.PolyData, Electrodes]):
    """A pair of torso and electrodes, which also knows how they were found."""

    scan: pipeline.Scan
    body: Body
    limbs: Limbs

    @property
    def notes(self) -> tuple[str, ...]:
        return self.scan.notes

    @property
    def not_found(self) -> list[str]:
        """The electrodes whose position is only their standard site."""
        return list(self.scan.electrodes.not_measured)


def scan_patient(paths: list[Path], sex: Sex | None, given: ScanOptions) -> ScannedPatient:
    source = Source(
        paths,
        given["intrinsics"],
        as_paths(given["colour"]),
        given["unit"],
        given["mirrored"],
        given["poses"],
        given["depth_scale"],
    )
    electrodes, landmarks = given["electrodes"], given["landmarks"]
    with progress("Scanning") as advance:
        found = pipeline.scan(
            source,
            axes=given["axes"],
            girth_mm=given["girth_mm"],
            electrodes=Path(electrodes) if electrodes else None,
            landmarks=Path(landmarks) if landmarks else None,
            limbs=given["limbs"],
            sex=sex,
            report=advance,
        )
    warn(*found.notes, *found.electrodes.stand_in_notes())
    patient = ScannedPatient((to_polydata(found.torso), found.electrodes))
    patient.scan, patient.limbs = found, given["limbs"]
    patient.body = replace(_as_stored(found, sex), limbs=given["limbs"])
    return patient


def _as_stored(scan: pipeline.Scan, sex: Sex | None) -> Body:
    """At the precision of its files, so that a later ECG is judged on the very same body."""
    skin = Surface(scan.torso.points.astype(np.float32).astype(float), scan.torso.triangles)
    electrodes = replace(scan.electrodes, points=scan.electrodes.points.round(2))
    marks = {name: point.round(2) for name, point in scan.landmarks.given().items()}
    landmarks = Landmarks(**marks, spaces=None)
    return Body(skin, electrodes, landmarks, sex, guessed_sites=electrodes.not_measured)
