"""Depth cameras: from pixels to rays. A camera's x runs right, y down and z ahead."""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError

from .lenses import Lens, undistorted


@dataclass(frozen=True, eq=False)
class Camera:
    """Focal lengths and principal point in pixels, and the `distortion` terms of a `lens`.

    `size` is the (width, height) that they hold for, and `pose` (4, 4) takes the camera's
    coordinates to the world's, in mm. `depth_scale` is as `mm_per_count` takes it. Each of these
    three may be unknown.
    """

    fx: float
    fy: float
    cx: float
    cy: float
    size: tuple[int, int] | None = None
    distortion: tuple[float, ...] = ()
    pose: Floats | None = None
    lens: Lens = "brown-conrady"
    depth_scale: float | None = None

    def rays(self, u: Floats, v: Floats) -> Floats:
        """(..., 3): the point at a depth of 1 that each column u and row v shows."""
        seen = (u - self.cx) / self.fx, (v - self.cy) / self.fy
        x, y = undistorted(self.lens, self.distortion, *seen)
        return np.stack([x, y, np.ones_like(x)], axis=-1)

    def check(self, width: int, height: int) -> None:
        """Refuse intrinsics that cannot be those of a frame of this size."""
        if self.size not in (None, (width, height)):
            raise InputError(
                "The intrinsics are for frames of {} by {} pixels, ".format(*self.size or ())
                + f"but this one is {width} by {height}. {advice(width, height)}"
            )
        numbers = f"{self.fx:g},{self.fy:g},{self.cx:g},{self.cy:g}"
        # A cropped frame may have its principal point outside it, but not far.
        centred = abs(self.cx / width - 0.5) < 1.5 and abs(self.cy / height - 0.5) < 1.5
        focal = 0.15 < self.fx / max(width, height) < 8 and 0.8 < self.fy / self.fx < 1.25
        if not (centred and focal):
            raise InputError(
                f"The intrinsics {numbers} would give the body an impossible size or shape in a "
                f"frame of {width} by {height} pixels. Give FX,FY,CX,CY in pixels, in that order."
            )


# Typical values; each unit differs by a percent or two, and so then does the body's breadth.
MODELS = {
    "kinect-v1": Camera(525, 525, 319.5, 239.5, (640, 480)),  # registered to its colour camera
    "kinect-v1-ir": Camera(580, 580, 319.5, 239.5, (640, 480)),
    "kinect-v2": Camera(365, 365, 255.5, 211.5, (512, 424)),
    "azure-nfov": Camera(504, 504, 319.5, 331.5, (640, 576)),
    "azure-nfov-binned": Camera(252, 252, 159.5, 165.5, (320, 288)),
    "azure-wfov": Camera(504, 504, 511.5, 511.5, (1024, 1024)),
    "azure-wfov-binned": Camera(252, 252, 255.5, 255.5, (512, 512)),
}
_ALIASES = {"kinect": "kinectv1", "kinect1": "kinectv1", "kinect2": "kinectv2"}


def camera_model(name: str, size: tuple[int, int]) -> Camera | None:
    """The model of this name, in any spelling. Of Azure's modes, the frame's size picks one."""
    key = "".join(filter(str.isalnum, name.lower()))
    key = _ALIASES.get(key, key.replace("kinect", "") if "azure" in key else key)
    named = [model for own, model in MODELS.items() if own.replace("-", "").startswith(key)]
    if not named or not key.startswith(("kinectv", "azure")):
        return None
    return next((model for model in named if model.size == size), named[0])


def advice(width: int, height: int) -> str:
    """How to give the intrinsics of a frame of this size."""
    fitting = [name for name, model in MODELS.items() if model.size == (width, height)]
    names = " or ".join(fitting) if fitting else ", ".join(MODELS)
    return f"Give --intrinsics FX,FY,CX,CY, a camera file, or a model's name ({names})."
