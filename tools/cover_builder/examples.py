"""Labelled pictures: London photos and renders, with looks and covers drawn on them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from ...engine.fitting.first_pose import head_pivot
from ...engine.geometry.camera import orbit_camera
from ...engine.landmarks.cover_network import CELLS
from ...engine.landmarks.covers import face_cells
from ...engine.landmarks.detection import MESH_POINTS
from ...engine.landmarks.detector import measure_face, settle
from ...engine.landmarks.face_mesh import window_around
from ...engine.landmarks.networks import Window
from ...engine.landmarks.outline import person_mask
from ...engine.landmarks.tables import detector_tables
from ...engine.learning.portraits import random_expression, random_portrait
from ...engine.models.morphable import Face, MorphableModel
from ...engine.photos import Photo, read_photo
from . import covers, looks
from .canvas import SIZE, Canvas, shape

LEFT_OUT = 4  # every fourth person, from the first, is kept for the benchmark
_PORTRAIT_PIXELS, _PORTRAIT_MARGIN = 256, 1.3
_COVERED_SHARE = 0.55


class Portrait(NamedTuple):
    image: Image.Image  # RGBA; the alpha channel is the person
    points: np.ndarray  # (MESH_POINTS,) complex pixels


class Example(NamedTuple):
    picture: Image.Image
    cover: np.ndarray  # (CELLS, CELLS), from 0 to 1
    scored: np.ndarray  # (CELLS, CELLS) bool: the face, as far as it is in the picture


def london_portraits(folder: Path) -> list[Portrait]:
    people = [person for number, person in enumerate(sorted(folder.glob("*/"))) if number % LEFT_OUT]
    views = ("front", "smile", "left_3quarter", "right_3quarter")
    found = (portrait_of(read_photo(person / f"{view}.jpg")) for person in people for view in views)
    return [portrait for portrait in found if portrait]


def rendered_portrait(model: MorphableModel, random: np.random.Generator) -> Portrait | None:
    """Renders add what the photos lack: shut eyes, open mouths, and views from above and below."""
    face = Face(random.standard_normal(len(model.identity)), random_expression(model, random, True))
    yaw, pitch, distance = random.normal(0, 24), random.normal(0, 15), random.uniform(300, 1500)
    camera = orbit_camera(288, yaw, pitch, 0, distance, 330, tuple(head_pivot(model)))
    return portrait_of(Photo("render", random_portrait(model, model.vertices(face), camera, 288, random)))


def portrait_of(photo: Photo) -> Portrait | None:
    """Cut out the face in the middle of a photo."""
    found = settle(photo.image, Window(complex(*photo.size) / 2, 0.7 * max(photo.size)))
    if found is None:
        return None
    mesh = measure_face(photo.image, found, quick=True).points[:MESH_POINTS]
    window = window_around(mesh)
    window = window._replace(side=window.side * _PORTRAIT_MARGIN)
    image, points = window.cut(photo.image, _PORTRAIT_PIXELS), window.from_picture(mesh[:, :2] @ (1, 1j))
    image.putalpha(Image.fromarray((255 * person_mask(photo, window)).astype(np.uint8)).resize(image.size))
    return Portrait(image, points @ (1, 1j) * _PORTRAIT_PIXELS)


def random_example(portrait: Portrait, random: np.random.Generator) -> Example:
    # A cover drags the detector's window about, so the window is never exact.
    window = Window(
        complex(*random.normal(0.5, (0.015, 0.022))) * _PORTRAIT_PIXELS,
        _PORTRAIT_PIXELS / _PORTRAIT_MARGIN * np.exp(random.normal(0, 0.055)),
        random.normal(0, 0.05),
        random.random() < 0.5,
    )
    points = window.from_picture(portrait.points) @ (1, 1j) * SIZE
    points = points[detector_tables().twins[:MESH_POINTS]] if window.mirrored else points
    canvas = Canvas(window.cut(portrait.image.convert("RGB"), SIZE), points, random)
    for look, chance in looks.CHANCES.items():
        if canvas.chance(chance):
            look(canvas)
        if look is looks.weathering and canvas.chance(0.5):
            person = window.cut(portrait.image.getchannel("A"), SIZE)
            canvas.paint(covers.material(canvas), (1 - np.asarray(person, np.float32) / 128).clip(0))
    if canvas.chance(_COVERED_SHARE):
        for kind in random.choice(len(covers.SHARES), 1 + canvas.chance(0.15), p=[*covers.SHARES.values()]):
            list(covers.SHARES)[kind](canvas)
    if canvas.chance(0.3):
        looks.hard_light(canvas)
    picture, scored = looks.photograph(canvas), face_cells(np.column_stack([points.real, points.imag]) / SIZE)
    if canvas.chance(0.12):  # the picture's edge, beyond which a window is black
        corners = np.array([-1j, 1j, 1 + 1j, 1 - 1j]) * SIZE + random.uniform(25, 80)
        beyond = shape(
            [corners * 1j ** random.integers(4) * np.exp(0.1j * random.normal()) + SIZE / 2 * (1 + 1j)]
        )
        picture.paste(0, mask=Image.fromarray(beyond > 0.5))
        scored &= _in_cells(beyond) == 0
    return Example(picture, _in_cells(canvas.cover), scored)


def _in_cells(alpha: np.ndarray) -> np.ndarray:
    return alpha.reshape(CELLS, SIZE // CELLS, CELLS, -1).mean((1, 3))
