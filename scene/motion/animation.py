"""Tracked motion as ordinary keyframes, and the camera that shows the clip behind the head."""

from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...engine.landmarks.visibility import describe_unseen
from ...engine.models.morphable import MorphableModel
from ...engine.motion.clip import Clip
from ...engine.motion.smoothing import Motion, spans
from ...engine.motion.surface_tracking import Correctives
from ...engine.motion.video import VideoTrack
from ...engine.rigging.gaze import eye_angles, gazes
from ..base.bones import own_armature
from ..base.curves import curves_of, own_action, remove_curves, write_curves, write_turns
from ..base.driven import slider_path
from ..base.frame import head_frame
from ..base.keys import head_unit, key_block, set_key_values, write_key
from ..base.records import all_of, in_use, record, start_record
from ..base.units import AXES
from .bones import free_root, write_eyes, write_neck
from .clips import BLENDER_TURNS_CLIPS

_OBJECT_POSE = {"location", "rotation_euler", "rotation_quaternion"}


def write_motion(
    head: Object, model: MorphableModel, motion: Motion, to_world: np.ndarray, fps: float, carry: bool = False
) -> np.ndarray | None:
    """Key the expressions and the pose from frame 1. `to_world` is the 4 × 4 from the motion's space, in mm.

    Earlier keyframes of these channels go; all other animation stays. With an armature the bones are keyed,
    and the result is (frames, 3) in the world: how far the skull stays behind the motion, as the shoulders
    do not move. With `carry` they do.
    """
    poses = np.tile(np.eye(4), (len(motion.tracked), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = motion.rotations @ AXES.T / head_unit(head), motion.translations
    poses, armature, shortfall = to_world @ poses @ np.linalg.inv(head_frame(head)), own_armature(head), None
    by_bones = {gaze.key for gaze in gazes(model)} if armature else set()
    keys, stored = head.data.shape_keys, record(head, "head")
    own_action(keys)
    remove_curves(keys, {slider_path(key_block(head, name)) for name in by_bones})
    set_key_values(head, dict.fromkeys(by_bones, 0.0))
    for name, values in zip(model.expression_names, motion.expressions.T, strict=True):
        if name not in by_bones:
            if values.max() > 1:  # a gaze beyond its key; this widens the slider
                set_key_values(head, {name: float(values.max())})
            write_curves(keys, slider_path(key_block(head, name)), values[:, None])
    if armature is None:
        _write_pose(head, poses)
    else:
        stop_object_motion(head)
        own_action(armature)
        if stored.get("track", {}).get("carried"):
            free_root(armature)
        rest = rest_matrix(head)
        shortfall = write_neck(head, armature, np.linalg.inv(rest) @ poses, carry) @ rest[:3, :3].T
        write_eyes(head, armature, motion.eyes or eye_angles(model, motion.expressions))

    record(head, "head")["track"] = {
        "frames": len(motion.tracked),
        "gaps": [n for gap in motion.gaps for n in gap],
        **({"bones": True, "carried": carry} if armature else {}),
    }
    scene = bpy.context.scene
    scene.render.fps = max(round(fps), 1)
    scene.render.fps_base = scene.render.fps / fps
    scene.frame_start, scene.frame_end = 1, len(motion.tracked)
    scene.frame_set(1)
    return shortfall


def _write_pose(head: Object, poses: np.ndarray) -> None:
    """Key the whole object by its world matrices (frames, 4, 4)."""
    local = np.array(_parent_space(head).inverted_safe()) @ poses
    matrices = [Matrix(matrix) for matrix in local.tolist()]
    head.scale = matrices[0].to_scale()
    own_action(head)
    write_curves(head, "location", local[:, :3, 3])
    write_turns(head, matrices)


def stop_object_motion(head: Object) -> None:
    """Put a head that was tracked as a whole back where it stood, so that bones can take over."""
    stored = record(head, "head")
    if "track" in stored and not stored["track"].get("bones"):
        rest = rest_matrix(head)
        remove_curves(head, _OBJECT_POSE)
        head.matrix_basis = _parent_space(head).inverted_safe() @ Matrix(rest.tolist())


def record_video_notes(head: Object, track: VideoTrack) -> None:
    """Add what `notes.track_warnings` tells of a video to the record that `write_motion` began."""
    stored = record(head, "head")["track"]
    if track.covered.any():
        stored["covered"] = [frame for span in spans(track.covered) for frame in span]
        stored["unseen"] = describe_unseen(track.unseen_parts)
    if track.has_company:
        stored["has_company"] = True


def write_correctives(head: Object, correctives: Correctives) -> None:
    """Add a keyframed shape key for each, from `Wavelets 1` on."""
    for number, (shape, weights) in enumerate(zip(correctives.shapes, correctives.weights.T, strict=True), 1):
        block = write_key(head, f"Wavelets {number}", shape, (-1.0, 1.0))
        write_curves(head.data.shape_keys, block.path_from_id("value"), weights[:, None])


def rest_matrix(head: Object) -> np.ndarray:
    """Where the head stood before it was first tracked, so that tracking again does not make it wander."""
    stored = record(head, "head")
    animated = any(curve.data_path == "location" for curve in curves_of(head))
    if not (animated and "rest" in stored):
        bpy.context.view_layer.update()
        stored["rest"] = np.array(head.matrix_world).ravel().tolist()
    return np.array(stored["rest"]).reshape(4, 4)


def show_clip(
    head: Object, clip: Clip, path: Path, focal: float, to_world: np.ndarray, distance: float
) -> Object:
    """Make the scene's camera the one that filmed the clip. `distance` is the head's, in mm."""
    stored, scene = record(head, "head"), bpy.context.scene
    camera = stored.get("clip_camera")
    others = [record(other, "head").get("clip_camera") for other in all_of("head") if other != head]
    if not in_use(camera) or camera in others:  # a duplicated head shares its original's
        camera = bpy.data.objects.new(f"{clip.name} camera", bpy.data.cameras.new(clip.name))
        start_record(camera, "clip camera")
        bpy.context.collection.objects.link(camera)
        stored["clip_camera"] = camera
    matrix, lens = Matrix(to_world.tolist()), camera.data
    unit = matrix.median_scale
    camera.matrix_world = Matrix.LocRotScale(matrix.translation, matrix.to_quaternion(), None)
    lens.lens = focal / max(clip.size) * lens.sensor_width
    lens.display_size, lens.clip_start, lens.clip_end = 60 * unit, 10 * unit, 100 * distance * unit
    lens.background_images.clear()
    background = lens.background_images.new()
    background.source, background.alpha, background.display_depth = "MOVIE_CLIP", 1.0, "BACK"
    try:
        background.clip = bpy.data.movieclips.load(str(path), check_existing=True)
        turns = 0 if BLENDER_TURNS_CLIPS else clip.turns
        stretch = np.divide(clip.size[:: -1 if turns % 2 else 1], np.maximum(background.clip.size, 1))
        background.clip.display_aspect = stretch / stretch.min()
        if turns:
            background.frame_method, background.rotation = "FIT", turns * np.pi / 2
            background.scale = max(clip.size) / min(clip.size) if turns % 2 else 1.0
    except RuntimeError:  # pictures that only Pillow reads
        lens.background_images.clear()
    lens.show_background_images = True
    scene.camera = camera
    scene.render.resolution_x, scene.render.resolution_y = clip.size
    scene.render.pixel_aspect_x = scene.render.pixel_aspect_y = 1
    return camera


def follow_with_camera(camera: Object, shortfall: np.ndarray | None) -> None:
    """Move the clip's camera by what the bones leave undone, so that the head still covers the actor's."""
    remove_curves(camera, {"location"})
    if shortfall is not None:
        moves = shortfall @ np.array(_parent_space(camera).inverted_safe())[:3, :3].T
        write_curves(camera, "location", np.array(camera.location) - moves)
    bpy.context.scene.frame_set(1)


def _parent_space(obj: Object) -> Matrix:
    return obj.parent.matrix_world @ obj.matrix_parent_inverse if obj.parent else Matrix()
