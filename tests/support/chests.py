"""The public chests, with their model-labelled marks."""

from functools import cache

import numpy as np
import pandas as pd

from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.torso.frame import Landmarks, RibSpaces
from leadshift.geometry.torso.measure import measure_body
from leadshift.geometry.torso.standard_sites import place
from leadshift.sensitivity.placement.offsets import Sites

SEXES = {
    "Lung_Dx-A0001": "male",
    "CTChest": "male",
    "AM": "male",
    "LIDC-IDRI-0001": "female",
    "ACRIN-FLT-Breast_013": "female",
    "AF": "female",
}


@cache
def chest(data, person):
    """The skin, its measures, and the marks in LPS by their names."""
    rows = pd.read_csv(data / "chests" / "landmarks.csv").query("person == @person")
    marks = {row.name: np.array([-row.x, -row.y, row.z], float) for row in rows.itertuples()}
    skin = read_surface(data / "chests" / f"{person}_skin.ply", "mm", "RAS")
    return skin, measure_body(skin), marks


def sites_by(data, person, landmarks):
    skin, body, _ = chest(data, person)
    return Sites(skin, body, place(skin, landmarks=landmarks, sex=SEXES[person], body=body))


def true_sites(data, person):
    """V1 and V2 at their marks, and the others in their usual columns at the marked levels."""
    marks = chest(data, person)[2]
    middle = (marks["V1"] + marks["V2"]) / 2
    spaces = RibSpaces(middle, 0, np.r_[middle[:2], marks["V4"][2]])
    usual = sites_by(data, person, Landmarks(spaces=spaces)).placement.electrodes
    return Electrodes(CHEST, np.array([marks["V1"], marks["V2"], *usual.select(CHEST[2:]).points]))
