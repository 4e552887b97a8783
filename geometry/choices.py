"""The options that describe a person and their electrodes. This module imports quickly."""

from typing import Literal

Sex = Literal["male", "female"]
Limbs = Literal["standard", "mason-likar"]
Posture = Literal["supine", "left-side", "right-side", "upright"]
Breast = Literal["on", "under"]

ZONE_UV = 50.0  # half a millimetre on ECG paper
