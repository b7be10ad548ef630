"""Animating heads from video, from a phone's takes and from sequences of scans."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ..engine.appearance.colour import colour_model
from ..engine.appearance.eyes.look import measure_eyes
from ..engine.appearance.matching.estimate import quick_colour
from ..engine.appearance.shots import fitted_shots
from ..engine.choices import PHOTO_SUFFIXES, SCAN_SUFFIXES
from ..engine.errors import LikenessError, warn_user
from ..engine.geometry.transforms import Similarity
from ..engine.models.expressions import ARKIT_NAMES
from ..engine.models.morphable import MorphableModel
from ..engine.motion.clip import Clip
from ..engine.motion.scan_sequence import track_sequence
from ..engine.motion.smoothing import Motion
from ..engine.motion.takes import read_take, take_motion, take_movie
from ..engine.motion.video import VideoTrack, retargeted, track_clip
from ..engine.progress import Job, finish, stage
from ..engine.rigging.skeleton import HEAD, skeleton
from ..engine.scans.baking import bake_colour
from ..scene.base.bones import own_armature
from ..scene.base.frame import head_frame
from ..scene.base.keys import head_unit
from ..scene.base.modes import object_mode
from ..scene.base.overrides import override_keys
from ..scene.base.paths import user_path
from ..scene.base.preferences import cache_folder, preferred_detector
from ..scene.base.records import check_editable, record
from ..scene.base.units import AXES
from ..scene.models.eyes import store_eye_look
from ..scene.models.head import create_head, head_model, read_face
from ..scene.models.materials import write_colour
from ..scene.models.opening import ModelChoice, opening_model
from ..scene.motion.animation import (
    follow_with_camera,
    record_video_notes,
    rest_matrix,
    show_clip,
    stop_object_motion,
    write_correctives,
    write_motion,
)
from ..scene.motion.bones import check_bones
from ..scene.motion.clips import movie_clip, numbered_files, picture_clip, sequence_of
from ..scene.motion.notes import TAKE_SUFFIXES, pairs, track_warnings
from ..scene.motion.sound import play_sound
from ..scene.rigging.building import check_riggable
from .rigging import add_armature
from .scans import TEXTURE_SIZE, ScanSource, head_from_fit, read_source, to_world

_FPS_RANGE = (0.1, 1000.0)
_MOST_SMOOTHING = 10.0
_SAME_SPEED = 1e-4


def track_video(
    clip: str | PathLike[str],
    head: Object | None = None,
    *,
    fps: float | None = None,
    smoothing: float = 1.0,
    model: ModelChoice = None,
    rig: bool = False,
) -> Object:
    """Key `head` from a video or a folder of pictures; without one, a new head of the person in the clip.

    A head with an armature moves by its bones. `rig` gives it one first.
    """
    with object_mode():
        return finish(track_video_job(clip, head, fps, smoothing, model, rig))


def track_video_job(
    source: str | PathLike[str],
    head: Object | None = None,
    fps: float | None = None,
    smoothing: float = 1.0,
    model: ModelChoice = None,
    rig: bool = False,
) -> Job[Object]:
    _check(fps, smoothing)
    if is_take(user_path(source)):
        return (yield from track_take_job(source, head, fps, model, rig))
    opened = _checked_model(head, rig) if head else (yield from stage(opening_model(model), 0, 0.02))
    first, opening = _open_clip(user_path(source))
    with opening as stored:
        clip = replace(stored, fps=fps or stored.fps)
        track = yield from stage(track_clip(opened, clip, smoothing, preferred_detector()), 0.02, 1)
    head = _prepared(head or _actors_head(opened, track), rig)
    neutral = opened.vertices(replace(read_face(head), expression=track.actor.expression))
    motion = retargeted(opened, track, neutral)
    # A level camera, from which the head's usual place in the clip is where it stands in the scene.
    usual = np.median(motion.translations, 0)
    camera = _head_to_world(head) @ _matrix(Similarity(1.0, np.eye(3), -usual))
    shortfall = write_motion(head, opened, motion, camera, clip.fps)
    viewer = show_clip(head, clip, first, track.focal, camera, float(np.linalg.norm(usual)))
    follow_with_camera(viewer, shortfall)
    record_video_notes(head, track)
    has_sound = play_sound(head, None if first.suffix.lower() in PHOTO_SUFFIXES else first)
    if has_sound and abs(clip.fps / stored.fps - 1) > _SAME_SPEED:
        warn_user(f"The sound keeps its own speed, so it drifts from the head; track at {stored.fps:g} fps")
    return _with_warnings(head)


def track_take(
    take: str | PathLike[str],
    head: Object | None = None,
    *,
    fps: float | None = None,
    model: ModelChoice = None,
    rig: bool = False,
) -> Object:
    """Key `head`, or a new average head, from the CSV file of a Live Link Face take.

    `fps` resamples it, and keeps its speed. A head with an armature moves by its bones; `rig` gives it one.
    """
    with object_mode():
        return finish(track_take_job(take, head, fps, model, rig))


def track_take_job(
    source: str | PathLike[str],
    head: Object | None = None,
    fps: float | None = None,
    model: ModelChoice = None,
    rig: bool = False,
) -> Job[Object]:
    _check(fps, 0)
    opened = _checked_model(head, rig) if head else (yield from stage(opening_model(model), 0, 0.5))
    if not set(opened.expression_names) & set(ARKIT_NAMES):
        raise LikenessError(f"The model {opened.name} has no ARKit expressions; use a built-in model")
    take = read_take(user_path(source), fps)
    joints = {bone.name: bone.head for bone in skeleton(opened, opened.mean)}
    head = _prepared(head or create_head(opened), rig)
    write_motion(head, opened, take_motion(opened, take, joints[HEAD]), _head_to_world(head), take.fps)
    play_sound(head, take_movie(user_path(source)))
    return _with_warnings(head)


def is_take(path: Path) -> bool:
    return path.suffix.lower() in TAKE_SUFFIXES and not path.is_dir()


def _checked_model(head: Object, rig: bool) -> MorphableModel:
    """Fail before the work is done, not after."""
    model = head_model(head)
    if head.override_library is None or (rig and not own_armature(head)):  # an override can be keyframed
        check_editable(head)
    check_bones(head)
    if rig and not own_armature(head):
        check_riggable(head, model)
    return model


def _prepared(head: Object, rig: bool) -> Object:
    if rig and not own_armature(head):
        stop_object_motion(head)
        record(head, "head").pop("track", None)
        add_armature(head)
    if head.override_library:
        override_keys(head)
    return head


def _actors_head(model: MorphableModel, track: VideoTrack) -> Object:
    head = create_head(model, track.actor)
    with suppress(LikenessError):  # a burnt-out clip leaves the average colour
        shots = fitted_shots(model, track.stills, track.fit)
        colour = quick_colour(colour_model(model), shots)
        store_eye_look(head, measure_eyes(model, shots, colour_model(model).vertex_colours(colour)))
        write_colour(head, model, colour)
    return head


def track_scans(
    scans: str | PathLike[str] | Sequence[ScanSource],
    *,
    fps: float | None = None,
    smoothing: float = 1.0,
    keep_frame: bool = False,
    unit: str = "auto",
    model: ModelChoice = None,
    wavelets: bool = False,
    rig: bool = False,
) -> Object:
    """A new, keyed head from a folder of scans, or a list with a file or object for each frame.

    `wavelets` adds keys for what the expression keys miss, by the tracker of Brunton et al. 2014.
    """
    with object_mode():
        return finish(
            track_scans_job(scans, fps, smoothing, keep_frame, unit, model, wavelets=wavelets, rig=rig)
        )


def track_scans_job(
    scans: str | PathLike[str] | Sequence[ScanSource],
    fps: float | None = None,
    smoothing: float = 1.0,
    keep_frame: bool = False,
    unit: str = "auto",
    model: ModelChoice = None,
    y_up: bool | None = None,
    wavelets: bool = False,
    rig: bool = False,
) -> Job[Object]:
    _check(fps, smoothing)
    sources = _scan_files(user_path(scans)) if isinstance(scans, str | PathLike) else scans
    if not sources:
        raise LikenessError(
            f"There are no scans to track; give {', '.join(SCAN_SUFFIXES)} files, one for each frame"
        )
    opened, fps = (yield from stage(opening_model(model), 0, 0.02)), fps or _scene_fps()
    job = track_sequence(
        opened,
        len(sources),
        lambda index: read_source(sources[index]),
        fps,
        smoothing,
        unit,
        preferred_detector(),
        cache_folder(),
        wavelets,
    )
    track = yield from stage(job, 0.02, 0.9)
    scan, placement = read_source(sources[track.first]), track.fit.placement
    colour = (
        (yield from stage(bake_colour(opened, scan, track.fit, TEXTURE_SIZE), 0.9, 1))
        if scan.has_colour
        else None
    )
    head = head_from_fit(opened, track.fit, scan.name, colour)
    to_scans = Similarity(placement.scale, np.eye(3), np.zeros(3))
    if keep_frame:
        world = _matrix(to_scans.then(to_world(sources[0], y_up)))
        if rig:  # the armature rests on the first scan
            head.matrix_world = Matrix((world @ _first_pose(head, track.motion)).tolist())
    else:
        world = _head_to_world(head) @ _matrix(to_scans.then(placement.inverse()))
    _prepared(head, rig)
    if track.correctives:
        write_correctives(head, track.correctives)
    write_motion(head, opened, track.motion, world, fps, carry=keep_frame)
    return _with_warnings(head)


def _first_pose(head: Object, motion: Motion) -> np.ndarray:
    pose = Similarity(1 / head_unit(head), motion.rotations[0] @ AXES.T, motion.translations[0])
    return _matrix(pose) @ np.linalg.inv(head_frame(head))


def track_report(head: Object) -> dict[str, Any]:
    """`frames`, and `bridged`: the first and last frame of each stretch in which no face was found.

    If part of the face was ever hidden, `covered` has those stretches.
    """
    stored = record(head, "head").get("track")
    if stored is None:
        raise LikenessError(f"{head.name} has not been tracked; track a video or scans first")
    report = {"frames": stored["frames"], "bridged": pairs(stored["gaps"])}
    return report | ({"covered": pairs(stored["covered"])} if "covered" in stored else {})


def holds_scans(path: Path) -> bool:
    """A folder of scans may hold their textures too, so scans decide."""
    return path.is_dir() and bool(numbered_files(path, SCAN_SUFFIXES))


def _with_warnings(head: Object) -> Object:
    for warning in track_warnings(head):
        warn_user(warning)
    return head


def _scan_files(path: Path) -> list[Path]:
    return sequence_of(path) if path.is_file() else numbered_files(path, SCAN_SUFFIXES)


def _open_clip(path: Path) -> tuple[Path, AbstractContextManager[Clip]]:
    """The file that Blender shows the clip by, and the clip."""
    if not path.exists():
        raise LikenessError(f"{path} does not exist; check the path")
    if path.is_file() and path.suffix.lower() not in PHOTO_SUFFIXES:
        return path, movie_clip(path)
    files = numbered_files(path, PHOTO_SUFFIXES) if path.is_dir() else sequence_of(path)
    if not files:
        raise LikenessError(
            f"{path} holds no pictures or scans; give a video, or a folder with a file for each frame"
        )
    return files[0], nullcontext(picture_clip(path.name, files, _scene_fps()))


def _head_to_world(head: Object) -> np.ndarray:
    return rest_matrix(head) @ head_frame(head) @ _matrix(Similarity(head_unit(head), AXES, np.zeros(3)))


def _matrix(transform: Similarity) -> np.ndarray:
    return np.vstack(
        [np.column_stack([transform.scale * transform.rotation, transform.translation]), (0, 0, 0, 1)]
    )


def _scene_fps() -> float:
    render = bpy.context.scene.render
    return render.fps / render.fps_base


def _check(fps: float | None, smoothing: float) -> None:
    if fps is not None and not _FPS_RANGE[0] <= fps <= _FPS_RANGE[1]:
        raise LikenessError(
            f"The frame rate cannot be {fps:g}; choose from {_FPS_RANGE[0]:g} to {_FPS_RANGE[1]:g}"
        )
    if not 0 <= smoothing <= _MOST_SMOOTHING:
        raise LikenessError(f"Smoothing cannot be {smoothing:g}; choose from 0 to {_MOST_SMOOTHING:g}")
