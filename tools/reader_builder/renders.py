"""Renders, for what the photos lack: shut eyes, open mouths, views from above and below."""

from pathlib import Path

import numpy as np

from ...engine.fitting.first_pose import head_pivot
from ...engine.geometry.camera import orbit_camera
from ...engine.learning.portraits import random_expression, random_portrait
from ...engine.models.files import built_in_model
from ...engine.models.morphable import Face
from .sources import Source

_MODEL, _COUNT, _PIXELS, _SPAN_MM = "built-in-2", 40, 448, 420


def rendered_sources(folder: Path) -> list[Source]:
    """Return the renders, drawing into the folder those that are not there yet."""
    folder.mkdir(parents=True, exist_ok=True)
    sources = []  # some wear glasses, and the tag leaves that open
    for number in range(_COUNT):
        path = folder / f"{number:03}.png"
        if not path.exists():
            _render(np.random.default_rng([7, number]), path)
        sources.append(Source("render", path.stem, "front", path, np.nan, False, frozenset({"glasses"})))
    return sources


def _render(random: np.random.Generator, path: Path) -> None:
    model = built_in_model(_MODEL)
    face = Face(random.standard_normal(len(model.identity)), random_expression(model, random, True))
    yaw, pitch, distance = random.normal(0, 24), random.normal(0, 15), random.uniform(300, 1500)
    camera = orbit_camera(_PIXELS, yaw, pitch, 0, distance, _SPAN_MM, tuple(head_pivot(model)))
    random_portrait(model, model.vertices(face), camera, _PIXELS, random).save(path)
