"""How truly the fourth intercostal space is found in the public chests, and in altered copies.

    python -m benchmarks.rib_levels people
    python -m benchmarks.rib_levels variants [NAME ...]

LEADSHIFT_DATA names the data's folder. An error is the level found less the mark's, in mm.
"""

import argparse
import csv
import os
import re
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pydicom
from scipy import ndimage
from scipy.spatial.transform import Rotation

from leadshift.geometry.images.chest_wall import chest_wall
from leadshift.geometry.images.ct import body_and_lungs
from leadshift.geometry.images.front_grid import ct_front
from leadshift.geometry.images.masks import Mask
from leadshift.geometry.images.names import part_named
from leadshift.geometry.images.rib_count import count_ribs
from leadshift.geometry.images.rib_levels import level_from_bones
from leadshift.geometry.images.segments import Segment, Segmentation
from leadshift.geometry.io.images import Volume, read_image

CHESTS = Path(os.environ.get("LEADSHIFT_DATA", ".")) / "chests"
CTS = ("Lung_Dx-A0001", "LIDC-IDRI-0001", "CTChest", "ACRIN-FLT-Breast_013")
ICRP = {"ribs": (43, 44), "sternum": (55, 56), "cartilage": (58,)}


def marks_of(person):
    """Points in LPS, by name. `fourth` lies between V1 and V2."""
    with (CHESTS / "landmarks.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["person"] == person]
    marks = {row["name"]: np.array([float(row[c]) for c in "xyz"]) * (-1, -1, 1) for row in rows}
    return marks | {"fourth": (marks["V1"] + marks["V2"]) / 2}


def ct_of(person):
    if person != CTS[0]:
        return read_image(CHESTS / f"{person}.nii.gz")[0]
    slices = [pydicom.dcmread(file) for file in (CHESTS / "dicom-A0001").iterdir()]
    slices.sort(key=lambda one: float(one.ImagePositionPatient[2]))
    values = [one.pixel_array.T * one.RescaleSlope + one.RescaleIntercept for one in slices]
    first, second = (np.array(one.ImagePositionPatient, dtype=float) for one in slices[:2])
    affine = np.diag([*map(float, slices[0].PixelSpacing), second[2] - first[2], 1])
    affine[:3, 3] = first
    return Volume(np.stack(values, axis=-1).astype(np.int16), affine, {})


def drawn_ct(person):
    """A reference body's labels at their densities, with a porous marrow and faint cartilage."""
    (labels,), hu = read_image(CHESTS / f"{person}_trunk.nii.gz"), np.full(256, -1000.0)
    table = (CHESTS / f"{person}_organs.dat").read_text(errors="replace")
    for number, density in re.findall(r"^(\d+)\s.*\s(\d\.\d+)\s*$", table, flags=re.MULTILINE):
        hu[int(number)] = -100 if 0.9 < float(density) < 1 else 1000 * (float(density) - 1)
    hu[[25, 44, 56]] = 200  # the voxels are too large to hold these bones' cortex
    return replace(labels, values=ndimage.gaussian_filter(hu[labels.values], (0.5, 0.5, 0)))


def wall_of(ct):
    return chest_wall(ct_front(ct, *body_and_lungs(ct)))


def labelled(file, names):
    (image,) = read_image(CHESTS / file)
    masks = {name: Mask(np.isin(image.values, ids), image.affine) for name, ids in names.items()}
    found = [(name, mask.cropped()) for name, mask in masks.items() if mask.voxels.any()]
    return Segmentation(tuple(Segment(name, part_named(name), None, mask) for name, mask in found))


def label_maps():
    with (CHESTS / f"{CTS[1]}_labels.csv").open() as file:
        cage = {r["structure"]: int(r["id"]) for r in csv.DictReader(file) if r["group"] == "ribs"}
    ribs = {name: number for name, number in cage.items() if name.startswith("rib")}
    for kind, names in {
        "numbered ribs and cartilages": cage,
        "numbered ribs alone": ribs,
        "the cage as one label": {"ribs": list(cage.values())},
        "the cage without its sternum": {"ribs": [*ribs.values(), cage["costal_cartilages"]]},
        "the sternum alone": {"sternum": cage["sternum"]},
    }.items():
        yield CTS[1], kind, labelled(f"{CTS[1]}_labels.nii.gz", names)
    for person in "AF", "AM":
        yield person, "ribs, sternum and cartilage", labelled(f"{person}_trunk.nii.gz", ICRP)


def report(person, kind, segmentation, more=""):
    marks, level = marks_of(person), level_from_bones(segmentation)
    if level is None:
        print(f"{person:21} {kind:29} not found")
        return
    fifth = "    -" if level.fifth is None else f"{level.fifth - marks['V4'][2]:+5.1f}"
    error = level.z - marks["fourth"][2]
    print(f"{person:21} {kind:29} {error:+5.1f} {level.sd_mm:5.1f} {fifth} {more}")


def people():
    print(f"{'':51} error    SD    V4  error with the others' spacing; CPU s")
    walls, seconds = {}, {}
    for person in CTS:
        ct = ct_of(person)
        masks, start = body_and_lungs(ct), time.process_time()
        walls[person] = chest_wall(ct_front(ct, *masks))
        level_from_bones(Segmentation(ct_wall=walls[person]))
        seconds[person] = time.process_time() - start
    gaps = {person: count_ribs(wall).gaps_mm for person, wall in walls.items()}
    shares = {person: mm / (mm[:4].sum() + mm[4] / 2) for person, mm in gaps.items()}
    for person, wall in walls.items():
        others = np.mean([shares[other] for other in CTS if other != person], axis=0)
        left_out = count_ribs(wall, tuple(others)).fourth - marks_of(person)["fourth"][2]
        report(person, "CT", Segmentation(ct_wall=wall), f"{left_out:+5.1f}; {seconds[person]:.1f}")
    coarse = read_image(CHESTS.parent / "chest-ct/CTChest4.nrrd")[0]
    report("CTChest", "CT in slices of 10 mm", Segmentation(ct_wall=wall_of(coarse)))
    for person in "AF", "AM":
        report(person, "drawn as a CT", Segmentation(ct_wall=wall_of(drawn_ct(person))))
    for person, kind, segmentation in label_maps():
        report(person, kind, segmentation)


# Each variant takes a CT and its marks, and gives another CT with the same fourth space.


def coordinates(ct, origin):
    """x, y and z from the origin, of an image along the axes."""
    axes = (ct.affine[i, 3] + ct.affine[i, i] * np.arange(n) for i, n in enumerate(ct.values.shape))
    return np.ix_(*(axis - at for axis, at in zip(axes, origin, strict=True)))


def thick(ct, marks, mm):
    step = mm / ct.affine[2, 2]
    blurred = ndimage.gaussian_filter1d(ct.values, np.sqrt(max(step**2 - 1, 0.01) / 12), axis=2)
    at = np.arange(0, ct.values.shape[2] - 1, step)
    below, share = at.astype(int), (at % 1).astype(np.float32)
    values = blurred[..., below] * (1 - share) + blurred[..., below + 1] * share
    return replace(ct, values=values, affine=ct.affine * (1, 1, step, 1))


def noisy(ct, marks, hu):
    noise = np.random.default_rng(0).standard_normal(ct.values.shape, dtype=np.float32)
    return replace(ct, values=ct.values + hu * noise)


def porous(ct, marks, share):
    """Bone keeps this share of its density over 100 HU."""
    return replace(ct, values=np.minimum(ct.values, 100 + share * (ct.values - 100)))


def without_cartilage(ct, marks):
    """All soft tissue, fat too, is as dense as muscle."""
    return replace(ct, values=np.where((ct.values > -200) & (ct.values < 150), 50, ct.values))


def calcified(ct, marks):
    """Whatever is as dense as cartilage becomes as dense as bone."""
    tissue = ndimage.gaussian_filter(ct.values, (1, 1, 0))
    return replace(ct, values=ct.values + 300 * np.clip((tissue - 75) / 25, 0, 1))


def with_contrast(ct, marks):
    """All soft tissue behind the wall is at 350 HU, muscle too: worse than any injection."""
    tissue = ndimage.gaussian_filter(ct.values, 1)
    body = body_and_lungs(ct)[0].on_grid_of(Mask(tissue > 0, ct.affine))
    behind = np.cumsum(body, axis=1, dtype=np.int16) * ct.affine[1, 1]
    x, _, z = coordinates(ct, marks["fourth"])
    # The wall is the skin, the bone or cartilage under it, and 5 mm more.
    dense = (tissue > 90) & (behind > 4) & (behind < 45)
    deep = behind > np.median(np.where(dense, behind, 0).max(axis=1)[np.abs(x.ravel()) < 10]) + 5
    inner = deep & body & (np.abs(x) < 65) & (tissue > 10) & (ct.values < 350)
    return replace(ct, values=np.where(inner & (z > -200), 350, ct.values))


def with_goitre(ct, marks):
    """A thyroid with contrast that reaches down to the notch, and fills the hollow above it."""
    if "sternal_notch" not in marks:
        return ct
    x, y, z = coordinates(ct, marks["sternal_notch"])
    gland = (x / 30) ** 2 + ((y - 38) / 14) ** 2 + ((z - 18) / 20) ** 2 < 1
    return replace(
        ct, values=np.where(gland & (ct.values > -200), np.fmax(ct.values, 200), ct.values)
    )


def with_metal(ct, marks):
    """Sternal wires about a sawn sternum, a port by the second rib, and electrodes on the skin."""
    x, y, z = coordinates(ct, marks["fourth"])
    under = np.cumsum(ct.values > -300, axis=1, dtype=np.int16) * ct.affine[1, 1]
    near = (y > -30) & (y < 110) & (under > 0) & (under < 40)
    bone = near & (np.abs(x) < 15) & (ct.values > 150)
    wires = (
        ndimage.binary_dilation(bone) & ((z + 30) % 22 < ct.affine[2, 2]) & (np.abs(z - 35) < 70)
    )
    port = near & (np.hypot(x + 40, z - 60) < 13) & (under < 14)
    studs = near & (np.hypot(np.abs(x) - 25, (z + 20) % 60 - 30) < 6) & (under < 4)
    sawn = np.where(bone & (np.abs(x) < 1.6), 30, ct.values)
    return replace(ct, values=np.where(wires | port | studs, 3000, sawn))


def obese(ct, marks):
    """With 30 mm more fat in front."""
    cells = int(30 / ct.affine[1, 1])
    values = np.pad(ct.values, ((0, 0), (cells, 0), (0, 0)), constant_values=-1000)
    affine = ct.affine.copy()
    affine[1, 3] -= cells * affine[1, 1]
    body = body_and_lungs(ct)[0].on_grid_of(Mask(values > 0, affine))
    fat = np.roll(body, -cells, axis=1) & (np.cumsum(body, axis=1, dtype=np.int16) < 3)
    return Volume(np.where(fat & (values < -100), -100, values), affine, {})


def cropped(ct, marks, low=-np.inf, high=np.inf):
    """Between these heights over the fourth space."""
    z = coordinates(ct, marks["fourth"])[2].ravel()
    kept, affine = np.flatnonzero((z > low) & (z < high)), ct.affine.copy()
    affine[2, 3] += kept[0] * affine[2, 2]
    return Volume(ct.values[..., kept], affine, {})


def moved(ct, marks, degrees=(0, 0, 0), scale=1.0):
    """Turned about x, y and z, and scaled, about the sternum at the fourth space."""
    move, centre = np.eye(4), marks["fourth"] + (0, 15, 0)
    move[:3, :3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix() * scale
    move[:3, 3] = centre - move[:3, :3] @ centre
    return replace(ct, affine=move @ ct.affine)


def mixed(ct, marks, seed):
    """Several of the above at once, each drawn at random."""
    random = np.random.default_rng([seed, *ct.values.shape])
    for change in (
        calcified,
        with_goitre,
        partial(porous, share=random.uniform(0.3, 0.8)),
        with_metal,
        obese,
    ):
        if random.random() < 0.4:
            ct = change(ct, marks)
    ct = thick(ct, marks, max(ct.affine[2, 2], random.uniform(2, 7)))
    ct = noisy(ct, marks, random.uniform(0, 50))
    return moved(ct, marks, random.normal(0, (6, 4, 6)), random.uniform(0.88, 1.12))


VARIANTS = {
    "slices-5": partial(thick, mm=5),
    "slices-8": partial(thick, mm=8),
    "noise-60": partial(noisy, hu=60),
    "porous-0.5": partial(porous, share=0.5),
    "porous-0.25": partial(porous, share=0.25),
    "no-cartilage": without_cartilage,
    "calcified": calcified,
    "contrast": with_contrast,
    "goitre": with_goitre,
    "metal": with_metal,
    "obese": obese,
    "top-90": partial(cropped, high=90),
    "top-65": partial(cropped, high=65),
    "top-40": partial(cropped, high=40),
    "bottom-15": partial(cropped, low=-15),
    "both-ends": partial(cropped, low=-25, high=80),
    "pitch+15": partial(moved, degrees=(15, 0, 0)),
    "pitch-15": partial(moved, degrees=(-15, 0, 0)),
    "roll+10": partial(moved, degrees=(0, 10, 0)),
    "roll-10": partial(moved, degrees=(0, -10, 0)),
    "yaw+15": partial(moved, degrees=(0, 0, 15)),
    "size-0.8": partial(moved, scale=0.8),
    "size-1.15": partial(moved, scale=1.15),
} | {f"mixed-{seed}": partial(mixed, seed=seed) for seed in range(8)}


def variants(names):
    cts, scores = {person: ct_of(person) for person in CTS}, []
    print(f"{'':13}", *(f"{person[:13]:>13}" for person in CTS), "  (error ± SD)")
    for name in names or VARIANTS:
        cells = []
        for person, ct in cts.items():
            marks = marks_of(person)
            copy = VARIANTS[name](replace(ct, values=ct.values.astype(np.float32)), marks)
            if level := level_from_bones(Segmentation(ct_wall=wall_of(copy))):
                scores.append((level.z - marks["fourth"][2], level.sd_mm))
            cells.append("{:+.1f} ± {:4.1f}".format(*scores[-1]) if level else "not found")
        print(f"{name:13}", *(f"{cell:>13}" for cell in cells), flush=True)
    error, sd = np.transpose(scores)
    print(
        f"{len(error)} levels: RMS {np.sqrt(np.mean(error**2)):.1f} mm, worst "
        f"{np.abs(error).max():.1f} mm; {np.sum(np.abs(error) < 2 * sd)} within 2 SD"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["people", "variants"])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(VARIANTS))
    arguments = parser.parse_args()
    people() if arguments.what == "people" else variants(arguments.names)
