"""The settings of each real anatomy in the public data."""

from leadshift.workbench.config.load import load_config

from .public_data import DATA

_UTAH = "fat", "torso", "torso", "lung", "ventricles", "blood", "fat", "blood", "rib"
SETTINGS = {
    "Utah": {
        "anatomy.mesh": DATA / "utah-torso/torso.vtu",
        "anatomy.labels": {str(label): name for label, name in enumerate(_UTAH, 1)},
        "tissue.fat.conductivity": 0.045,
        "tissue.rib.conductivity": 0.013,
    },
    "Visible Human": {
        "anatomy.torso": DATA / "visible-human-male/VH_M_Skin.glb",
        "anatomy.ventricles": DATA / "visible-human-male/VH_M_Heart.glb",
        "anatomy.unit": "m",
        "anatomy.axes": "LSA",
    },
    "Chest CT": {
        "anatomy.torso": DATA / "chest-ct/CTChest4.nrrd",
        "anatomy.segmentation": DATA / "chest-ct/Segmentation.seg.nrrd",
    },
    "LIDC": {
        "anatomy.torso": DATA / "chests/LIDC-IDRI-0001.nii.gz",
        "anatomy.segmentation": DATA / "chests/LIDC-IDRI-0001_labels.nii.gz",
        "anatomy.label_table": DATA / "chests/LIDC-IDRI-0001_labels.csv",
    },
    "Cobiveco": {"anatomy.ventricles": DATA / "cobiveco/mean_heart.vtp"},
}


def real_configs():
    yield "ECGSIM", load_config(DATA / "ecgsim-normal-male/patient.toml")
    for name, settings in SETTINGS.items():
        yield name, load_config("quick", settings)
