"""Fit the swap model that `check-ecg` ships: python training/fit_cable_model.py DATA/ecg"""

import argparse
from pathlib import Path

from leadshift.acquisition.cables.features import recording_shape
from leadshift.acquisition.cables.model import MODEL_FILE, fit_cable_model, training_records
from leadshift.acquisition.io.ecgs import read_recording
from leadshift.common.model_files import write_model


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ecgs", type=Path, help="a folder with ptbxl/, chapman/ and ludb/")
    parser.add_argument("-o", "--output", type=Path, default=MODEL_FILE)
    arguments = parser.parse_args()
    records = training_records(arguments.ecgs)
    shapes = [recording_shape(read_recording(record.path)) for record in records]
    about = (
        f"Made by training/fit_cable_model.py from {len(shapes)} records of PTB-XL (Wagner 2020, "
        "CC BY 4.0), Chapman-Shaoxing (Zheng 2020, CC BY 4.0) and LUDB (Kalyakulina 2020, ODC-By)."
    )
    write_model(arguments.output, fit_cable_model(shapes), about)
    print(about)


if __name__ == "__main__":
    main()
