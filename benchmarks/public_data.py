"""The folder of public anatomy and recordings."""

import os
import sys
from pathlib import Path

DATA = Path(os.environ.get("LEADSHIFT_DATA") or "")
if not (DATA / "ecgsim-normal-male").is_dir():
    sys.exit("Set LEADSHIFT_DATA to the folder of public data: see docs/reference/data.md.")
