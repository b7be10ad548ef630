"""Heads from 3D scans."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from bpy.types import Object

from ..engine.appearance.eyes.look import EyeLook
from ..engine.appearance.texturing.baking import LARGEST, SMALLEST
from ..engine.errors import LikenessError
from ..engine.geometry.transforms import Similarity
from ..engine.landmarks.names import LANDMARKS
from ..engine.models.morphable import MorphableModel
from ..engine.progress import Job, Progress, finish, stage
from ..engine.scans import scan_fit
from ..engine.scans.baking import Baked, bake_colour
from ..engine.scans.scan import Scan
from ..engine.scans.scan_fit import ScanFit, summary
from ..scene.appearance.textures import read_uvs, write_texture
from ..scene.base.keys import set_key_values
from ..scene.base.modes import object_mode
from ..scene.base.paths import user_path
from ..scene.base.preferences import cache_folder, preferred_detector
from ..scene.base.records import record
from ..scene.base.units import AXES
from ..scene.models.eyes import store_eye_look
from ..scene.models.head import create_head
from ..scene.models.materials import write_colour
from ..scene.models.opening import ModelChoice, opening_model
from ..scene.scans.files import is_y_up, read_scan_file
from ..scene.scans.fits import placement_matrix, write_distances
from ..scene.scans.marks import read_marks, write_mark
from ..scene.scans.meshes import read_scan

ScanSource: TypeAlias = Object | str | PathLike[str]
TEXTURE_SIZE = 1024


def fit_scan(
    scan: ScanSource,
    *,
    landmarks: Mapping[str, Sequence[float]] | None = None,
    keep_frame: bool = False,
    unit: str = "auto",
    neutral: bool = False,
    texture_size: int = TEXTURE_SIZE,
    model: ModelChoice = None,
) -> Object:
    """A new head from a mesh or point cloud in the scene, or from a file. See docs/scans.md."""
    with object_mode():
        return finish(fit_scan_job(scan, landmarks, keep_frame, unit, neutral, texture_size, model))


def fit_scan_job(
    source: ScanSource,
    landmarks: Mapping[str, Sequence[float]] | None = None,
    keep_frame: bool = False,
    unit: str = "auto",
    neutral: bool = False,
    texture_size: int = TEXTURE_SIZE,
    model: ModelChoice = None,
    y_up: bool | None = None,
) -> Job[Object]:
    """Do `fit_scan` as a job. `y_up` says whether a file is stood upright; None is as Blender imports it."""
    if texture_size and not SMALLEST <= texture_size <= LARGEST:
        raise LikenessError(
            f"A texture cannot be {texture_size} pixels wide; choose {SMALLEST} to {LARGEST}, or 0"
        )
    opened = yield from stage(opening_model(model), 0, 0.05)
    yield Progress(0.05, "Reading the scan")
    scan = read_source(source)
    marks = read_marks(source) if landmarks is None and isinstance(source, Object) else landmarks
    job = scan_fit.fit_scan(opened, scan, marks, unit, detector=preferred_detector(), cache=cache_folder())
    fit = yield from stage(job, 0.1, 0.7)
    colour = None
    if texture_size and scan.has_colour:
        colour = yield from stage(bake_colour(opened, scan, fit, texture_size), 0.7, 1)
    head = head_from_fit(opened, fit, scan.name, colour)
    if neutral:
        set_key_values(head, dict.fromkeys(opened.expression_names, 0.0))
    if keep_frame:
        head.matrix_world = placement_matrix(head, fit.placement.then(to_world(source, y_up)))
    return head


def place_scan_landmark(scan: Object, name: str, point: Sequence[float]) -> Object:
    """Put a landmark empty on a scan, at a point in world space. With four or more, `fit_scan` uses them."""
    if name not in LANDMARKS:
        raise LikenessError(f"{name} is not the name of a landmark; use names such as nose_tip")
    if np.shape(point) != (3,) or not np.isfinite(point).all():
        raise LikenessError(f"The place of {name} is not three finite numbers; give x, y and z")
    return write_mark(scan, name, np.array(point, float))


def scan_report(head: Object) -> dict[str, Any]:
    """How near the head's face came to its scan, when it was fitted."""
    stored = record(head, "head").get("scan")
    if stored is None:
        raise LikenessError(f"{head.name} was not fitted to a scan; choose a head that was")
    return stored.to_dict()


def read_source(source: ScanSource) -> Scan:
    return (
        read_scan([source], source.name) if isinstance(source, Object) else read_scan_file(user_path(source))
    )


def to_world(source: ScanSource, y_up: bool | None) -> Similarity:
    """The transform from the coordinates that `read_source` gives to the world's."""
    turned = not isinstance(source, Object) and (is_y_up(Path(source)) if y_up is None else y_up)
    return Similarity(1.0, AXES.astype(float) if turned else np.eye(3), np.zeros(3))


def head_from_fit(model: MorphableModel, fit: ScanFit, name: str, colour: Baked | None) -> Object:
    head = create_head(model, fit.face)
    write_distances(head, fit.distances)
    if colour:
        store_eye_look(head, EyeLook(colour.iris))
        write_colour(head, model, colour.texture.appearance.colour, colour.colours)
        write_texture(head, colour.texture, *read_uvs(head, model))
    record(head, "head")["scan"] = {"name": name, **summary(model, fit)}
    return head
