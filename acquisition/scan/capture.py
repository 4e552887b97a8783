"""From the files of a scan to one cloud of the body."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from leadshift.common.arrays import Floats
from leadshift.common.coordinates import axes_matrix, mm_per
from leadshift.common.errors import InputError
from leadshift.geometry.clouds.background import Plane, find_body
from leadshift.geometry.clouds.cloud import Cloud, Patches, pose_of
from leadshift.geometry.clouds.files import (
    CLOUD_SUFFIXES,
    CloudFile,
    cloud_in_mm,
    cloud_of_rows,
    read_cloud,
)
from leadshift.geometry.clouds.orientation import find_orientation
from leadshift.geometry.clouds.registration import adjust, track

from . import depth_files
from .camera_files import CAMERA_SUFFIXES, camera_from, read_camera
from .cameras import Camera, advice

MAX_FRAMES = 400
FACING = axes_matrix("LIP").T  # left, back and up of a subject upright before a camera
_MAX_POINTS = 500_000

type Report = Callable[[float], None]


@dataclass(frozen=True)
class Source:
    """The files of one scan, and how to read them. See docs/reference/geometry.md."""

    inputs: Sequence[Path]
    intrinsics: str | None = None
    colours: Sequence[Path] = ()
    unit: str | None = None
    mirrored: bool = False
    use_poses: bool = True
    depth_scale: float | None = None


@dataclass(frozen=True, eq=False)
class DepthView:
    """The body in one depth frame, in the camera's coordinates; `pose` takes them to the world."""

    path: Path
    camera: Camera
    cloud: Cloud
    patches: Patches
    planes: list[Plane]
    pose: Floats = field(default_factory=lambda: np.eye(4))


@dataclass(frozen=True, eq=False)
class Capture:
    """The body alone, in mm, in the input's coordinates: the poses' world, or the first camera's.

    `expected` (3, 3) has the rows that left, back and up are likely to be. `unit` is that of
    points picked in the input, and `axes` are those that its file states, if it does. `scale` is
    the factor by which it was enlarged beyond that unit.
    """

    cloud: Cloud
    patches: Patches
    planes: list[Plane]
    expected: Floats
    unit: str
    notes: tuple[str, ...]
    views: Sequence[DepthView] = ()
    axes: str | None = None
    scale: float = 1.0

    def scaled(self, factor: float) -> "Capture":
        """A cloud, enlarged about its origin."""
        cloud = replace(self.cloud, points=factor * self.cloud.points)
        planes = [replace(plane, points=factor * plane.points) for plane in self.planes]
        patches = Patches.of(cloud.points)
        return replace(self, cloud=cloud, patches=patches, planes=planes, scale=factor * self.scale)


def read_capture(source: Source, report: Report = lambda _: None) -> Capture:
    """Read the files, find the body in them, and register the frames."""
    mm_per(source.unit or "mm")
    if source.depth_scale is not None:
        depth_files.mm_per_count(source.depth_scale)
    paths = _listed(source.inputs, source.colours)
    frames = [path for path in paths if _is_frame(path)]
    if frames and len(frames) < len(paths):
        raise InputError("The inputs mix depth frames with clouds or meshes. Give one kind.")
    if len(paths) > MAX_FRAMES:
        raise InputError(f"{len(paths)} inputs are over the limit of {MAX_FRAMES}. Give fewer.")
    return _of_frames(frames, source, report) if frames else _of_clouds(paths, source)


def _listed(inputs: Sequence[Path], colours: Sequence[Path]) -> list[Path]:
    """The frames or clouds. Camera files and colour images among them are found again later."""
    paths: list[Path] = []
    for path in map(Path, inputs):
        if path.is_dir():
            files = sorted((f for f in path.iterdir() if f.name[0] != "."), key=_in_number_order)
            frames = [f for f in files if f.suffix.lower() in depth_files.FRAME_SUFFIXES]
            paths += [frame for frame in frames if "depth" in frame.stem.lower()] or frames
        elif not path.exists():
            raise InputError(f"{path} does not exist. Check the name and the folder.")
        elif path.suffix.lower() not in CAMERA_SUFFIXES:
            paths.append(path)
    paths = [p for p in paths if not (depth_files.is_colour_name(p) or p in colours)] or paths
    if not paths:
        raise InputError("There is no depth frame or cloud in the input. Give the files by name.")
    known = (*depth_files.FRAME_SUFFIXES, *depth_files.COLOUR_SUFFIXES, *CLOUD_SUFFIXES)
    if unknown := [path for path in paths if path.suffix.lower() not in known]:
        raise InputError(
            f"{unknown[0]} is no known kind of scan. Give depth frames (16-bit .png, or .npy), a "
            "cloud (.ply, .pcd, .xyz) or a mesh (.ply, .stl, .obj, .glb)."
        )
    return paths


def _in_number_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name)


def _is_frame(path: Path) -> bool:
    if path.suffix.lower() == ".npy":
        # A camera's own cloud may keep the rows and columns of its frame. Bytes are a picture.
        array = np.squeeze(depth_files.read_array(path))
        return not (array.ndim in (2, 3) and 3 <= array.shape[-1] <= 9 and array.itemsize > 1)
    return path.suffix.lower() not in CLOUD_SUFFIXES


def _of_clouds(paths: list[Path], source: Source) -> Capture:
    """Several clouds are taken to share their coordinates."""
    if source.colours or source.mirrored or source.depth_scale:
        raise InputError(
            "--colour, --mirrored and --depth-scale are for depth frames. A cloud carries its own "
            "colours, --axes can name a mirrored frame, and --unit gives its unit."
        )
    files = [_cloud_file(path, source.unit) for path in paths]
    if len({file.axes for file in files}) > 1:
        raise InputError("The inputs state different axes (SPACE=). Save them all in one frame.")
    cloud = Cloud.joined([file.cloud for file in files]).at_most(3 * _MAX_POINTS)
    body, planes = find_body(cloud.points)
    cloud = cloud.where(body).at_most(_MAX_POINTS)
    notes = [note for file in files for note in file.notes]
    if files[0].unit != (source.unit or "mm"):
        notes.append(f"The input's unit is taken to be {files[0].unit}.")
    # A body that lies well along +z from the origin is still in its camera's coordinates.
    x, y, z = cloud.points.mean(axis=0)
    ahead = z > 2 * np.hypot(x, y) and np.ptp(cloud.points[:, 2]) < min(0.7 * z, 380)
    expected = FACING if ahead else np.eye(3)
    patches, first = Patches.of(cloud.points), files[0]
    return Capture(cloud, patches, planes, expected, first.unit, tuple(notes), axes=first.axes)


def _cloud_file(path: Path, unit: str | None) -> CloudFile:
    if path.suffix.lower() == ".npy":
        array = np.squeeze(depth_files.read_array(path)).astype(float)
        return cloud_in_mm(cloud_of_rows(array.reshape(-1, array.shape[-1])), path, unit)
    return read_cloud(path, unit)


def _of_frames(paths: list[Path], source: Source, report: Report) -> Capture:
    if len(source.colours) not in (0, 1, len(paths)):
        raise InputError(
            f"There are {len(source.colours)} colour images for {len(paths)} frames. Give one for "
            "each frame, or one for the first."
        )
    views, notes, refusals = [], [], []
    for index, path in enumerate(paths):
        given = source.colours[index] if index < len(source.colours) else None
        # A camera now and then drops a frame, which is then all zeros.
        if index == 0 or depth_files.read_array(path).any():
            depth = depth_files.read_depth(path, source.unit, _depth_scale(path, source))
            camera = _camera(path, source, depth.shape)
            colour = given or depth_files.colour_beside(path)
            cloud = _unprojected(depth, camera, colour)
            try:
                views.append(_view(path, camera, cloud, len(paths)))
            except InputError as error:
                refusals.append(f"{path}: {error}")
        report(0.45 * (index + 1) / len(paths))
    if not views:
        raise InputError(refusals[0])
    if len(views) < len(paths):
        notes.append(f"Left out, as showing no body: {_names(paths, views)}.")
    views = _posed(views, source, notes, lambda done: report(0.45 + 0.45 * done))
    first = views[0]
    if first.camera.lens == "inverse-brown-conrady" and first.camera.distortion:
        notes.append(
            "The inverse Brown-Conrady terms are applied from pixel to ray, as that model is "
            "defined. Newer RealSense SDKs apply them the other way; to follow those, name the "
            "model modified_brown_conrady."
        )
    return Capture(
        Cloud.joined([view.cloud.moved(view.pose) for view in views]).at_most(_MAX_POINTS),
        Patches.joined([view.patches.moved(view.pose) for view in views]),
        [plane.moved(first.pose) for plane in first.planes],
        FACING @ first.pose[:3, :3].T,
        source.unit or "mm",
        tuple(notes),
        views,
    )


def _depth_scale(frame: Path, source: Source) -> float | None:
    """The options go before the camera file that was given, and that before the frame's own."""
    if source.depth_scale or source.unit:
        return source.depth_scale
    height, width = (*np.squeeze(depth_files.read_array(frame)).shape, 1, 1)[:2]
    given, size = Path(source.intrinsics or ""), (width, height)
    if given.suffix.lower() in CAMERA_SUFFIXES and (scale := read_camera(given, size).depth_scale):
        return scale
    with suppress(InputError):  # `_camera` refuses a faulty file, if it is needed
        if own := depth_files.camera_beside(frame):
            return read_camera(own, size).depth_scale
    return None


def _camera(frame: Path, source: Source, shape: tuple[int, ...]) -> Camera:
    """The intrinsics that were given, or else those beside the frame; the pose is always those."""
    height, width = shape
    own = depth_files.camera_beside(frame)
    camera = None
    if source.intrinsics:
        camera = camera_from(source.intrinsics, (width, height))
        with suppress(InputError):
            camera = replace(camera, pose=read_camera(own, (width, height)).pose) if own else camera
    elif own:
        camera = read_camera(own, (width, height))
    if camera is None:
        raise InputError(f"{frame} has no intrinsics. {advice(width, height)}")
    camera.check(width, height)
    return replace(camera, size=(width, height), fx=camera.fx * (-1 if source.mirrored else 1))


def _unprojected(depth: Floats, camera: Camera, colour: Path | None) -> Cloud:
    """The frame's points, without the stray ones that hang between a near edge and a far one."""
    step = int(np.ceil(np.sqrt(depth.size / 1.1e6)))
    depth = _without_pinholes(depth, camera) if colour else depth
    coarse = depth[::step, ::step]
    jump = 12 + 5 * step * coarse / camera.fy
    holes_far = np.where(coarse > 0, coarse, np.inf)
    steps = (
        coarse - ndimage.minimum_filter(holes_far, 3),
        ndimage.maximum_filter(coarse, 3) - coarse,
    )
    v, u = (step * at for at in np.nonzero((coarse > 0) & (np.minimum(*steps) < jump)))
    points = camera.rays(u * 1.0, v * 1.0) * depth[v, u, None]
    colours = depth_files.read_colour(colour, depth.shape)[v, u] if colour else None
    return Cloud(points, colours).where((np.abs(points) < 1e6).all(axis=1))


def _without_pinholes(depth: Floats, camera: Camera) -> Floats:
    """An electrode's metal stud often returns no depth, but its colour is still there to find."""
    holes, count = ndimage.label(depth == 0)
    around = ndimage.distance_transform_edt(holes > 0, return_distances=False, return_indices=True)
    filled, labels = depth[tuple(around)], np.arange(count + 1)
    low, high = (np.array(f(filled, holes, labels)) for f in (ndimage.minimum, ndimage.maximum))
    area_mm2 = np.bincount(holes.ravel()) * (high / camera.fy) ** 2
    small = (area_mm2 < 900) & (high - low < 40)
    return np.where(small[holes], filled, depth)


def _view(path: Path, camera: Camera, cloud: Cloud, frames: int) -> DepthView:
    body, planes = find_body(cloud.points, np.zeros(3), reach_mm=220 * (frames > 1))
    cloud = cloud.where(body)
    kept = cloud.at_most(max(_MAX_POINTS // frames, 15_000))
    return DepthView(path, camera, kept, Patches.of(cloud.points, np.zeros(3)), planes)


def _posed(
    views: list[DepthView], source: Source, notes: list[str], report: Report
) -> list[DepthView]:
    if len(views) == 1:
        return views
    given = [view.camera.pose for view in views if view.camera.pose is not None]
    if source.use_poses and len(given) == len(views) and np.ptp(given, axis=0).any():
        poses = _in_mm(given, views)
        adjusted, before, after = adjust([view.patches for view in views], poses)
        if before > 12:
            raise InputError(
                f"With their poses, the frames lie {before:.0f} mm apart. A pose must take the "
                "camera's coordinates to the world's. Correct them, or give --no-poses."
            )
        if after < 0.8 * before and before > 1:
            poses = adjusted
            notes.append(
                f"Refined the poses: the frames lay {before:.1f} mm apart, now {after:.1f}."
            )
    else:
        up = FACING[2]
        with suppress(InputError):
            up = find_orientation(views[0].patches, FACING, views[0].planes, None).pose[2, :3]
        tracked = track([view.patches for view in views], up, report)
        paths = [view.path for view in views]
        views = [view for view, pose in zip(views, tracked, strict=True) if pose is not None]
        poses, _, after = adjust([v.patches for v in views], [p for p in tracked if p is not None])
        notes.append(f"Registered {len(views)} frames, which lie {after:.1f} mm apart.")
        if len(views) < len(paths):
            notes.append(f"Left out, as fitting no other frame: {_names(paths, views)}.")
    return [replace(view, pose=pose) for view, pose in zip(views, poses, strict=True)]


def _in_mm(poses: list[Floats], views: list[DepthView]) -> list[Floats]:
    """Shifts are in m or mm: whichever brings the views together."""
    turns, shifts = np.array(poses)[:, :3, :3], np.array(poses)[:, :3, 3]
    turned = np.einsum("nij,nj->ni", turns, [view.patches.points.mean(axis=0) for view in views])
    spread, scale = min(((turned + s * shifts).std(axis=0).max(), s) for s in (1000, 1))
    if spread > 400:
        raise InputError(
            f"With their poses, the frames show bodies some {spread:.0f} mm apart. A pose must "
            "take the camera's coordinates to the world's. Correct them, or give --no-poses."
        )
    return [pose_of(turn, scale * shift) for turn, shift in zip(turns, shifts, strict=True)]


def _names(paths: list[Path], kept: list[DepthView]) -> str:
    names = [path.name for path in paths if all(view.path != path for view in kept)]
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
