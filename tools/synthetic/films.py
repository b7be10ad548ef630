"""Clips of a known performance, drawn from any model."""

import tempfile
from pathlib import Path

import bpy
import numpy as np
from PIL import Image, ImageOps

from ...engine.geometry.camera import orbit_camera
from ...engine.learning.portraits import random_portrait
from ...engine.models.morphable import Face, MorphableModel
from ...engine.motion.clip import Clip
from ...engine.photos import Photo
from ...scene.base.console import silence

FRAMES = 60
STILL = slice(0, 20)
BLINK = 24


def performance(names: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Expressions and yaw for each frame: still, a short blink, then speech while the head turns."""
    expressions, frames = np.zeros((FRAMES, len(names))), np.arange(FRAMES)
    for side in ("Left", "Right"):
        expressions[BLINK - 1 : BLINK + 2, names.index(f"eyeBlink{side}")] = 0.5, 1, 0.5
    expressions[:, names.index("jawOpen")] = 0.6 * np.sin(np.pi * np.maximum(frames - 30, 0) / 10) ** 2
    return expressions, np.interp(frames, (30, FRAMES - 1), (0, 25))


def filmed(model: MorphableModel, seed: int, size: int = 320, grain: float = 5.0) -> list[Image.Image]:
    """The performance by a random person, with `grain` levels of sensor noise."""
    identity, random = model.random_face(seed).identity, np.random.default_rng(seed)
    drawn: dict[bytes, np.ndarray] = {}
    frames = []
    for expression, yaw in zip(*performance(model.expression_names), strict=True):
        key = np.append(expression, yaw).tobytes()
        if key not in drawn:
            vertices, camera = model.vertices(Face(identity, expression)), orbit_camera(size, yaw, span=340)
            drawn[key] = np.asarray(
                random_portrait(model, vertices, camera, size, np.random.default_rng(seed))
            )
        noisy = drawn[key] + random.normal(0, grain, drawn[key].shape)
        frames.append(Image.fromarray(np.clip(noisy, 0, 255).astype(np.uint8)))
    return frames


def clip_of(frames: list[Image.Image], fps: float = 30.0) -> Clip:
    return Clip(
        "film", len(frames), fps, frames[0].size, lambda at, shrink: Photo("film", frames[at].reduce(shrink))
    )


def write_movie(
    path: Path,
    frames: list[Image.Image],
    size: tuple[int, int],
    fps: int = 30,
    bits: int = 8,
    pixel_aspect: float = 1,
) -> Path:
    """An H.264 file through Blender's sequencer, with the frames fitted to `size`."""
    scene, container = (
        bpy.data.scenes.new("Film"),
        {".mp4": "MPEG4", ".mkv": "MKV", ".avi": "AVI"}[path.suffix],
    )
    with tempfile.TemporaryDirectory() as folder:
        for frame in {id(frame): frame for frame in frames}.values():
            ImageOps.pad(frame, size, color="grey").save(Path(folder) / f"{id(frame)}.bmp")
        editor = scene.sequence_editor_create()
        strips = editor.strips if hasattr(editor, "strips") else editor.sequences  # before Blender 4.4
        strip = strips.new_image("Film", str(Path(folder) / f"{id(frames[0])}.bmp"), 1, 1)
        for frame in frames[1:]:
            strip.elements.append(f"{id(frame)}.bmp")
        render = scene.render
        scene.frame_end, scene.view_settings.view_transform = len(frames), "Standard"
        render.resolution_x, render.resolution_y, render.fps, render.filepath = *size, fps, str(path)
        if hasattr(render.image_settings, "media_type"):  # from Blender 5.0
            render.image_settings.media_type = "VIDEO"
        render.image_settings.file_format = "FFMPEG"
        render.ffmpeg.format, render.ffmpeg.codec, render.ffmpeg.ffmpeg_preset = container, "H264", "REALTIME"
        render.pixel_aspect_x, render.pixel_aspect_y = max(pixel_aspect, 1), max(1 / pixel_aspect, 1)
        render.image_settings.color_depth = str(bits)
        with silence():
            bpy.ops.render.render(animation=True, scene=scene.name)
    bpy.data.scenes.remove(scene)
    return path
