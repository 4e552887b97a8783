"""The choices that a person and their electrodes bring. This module loads nothing slow."""

from typing import Literal

Sex = Literal["male", "female"]
Limbs = Literal["standard", "mason-likar"]
Posture = Literal["supine", "left-side", "right-side", "upright"]
Breast = Literal["on", "under"]

ZONE_UV = 50.0  # half a millimetre on ECG paper
