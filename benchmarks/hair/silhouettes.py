"""How well a head's silhouette covers a person's, in a photo with a plain backdrop."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np

from ...engine.geometry.camera import Camera
from ...engine.photos import read_photo

_SHRINK = 3
_MARGIN = 0.06  # of the photo's width on each side, which shows only backdrop
_LEAST_DIFFERENCE = 38.0  # sRGB levels


def outline_overlap(mesh: Path, view: dict[str, Any], photo: Path) -> float:
    """Return intersection over union above the mouth, for an OBJ file in metres and a view of a report."""
    mouth = int(view["landmarks_px"]["lip_upper"][1] / _SHRINK)
    person = _person(np.asarray(read_photo(photo).image.reduce(_SHRINK), np.float32)[:mouth])
    lens = view["camera"]
    camera = Camera(
        np.array(lens["rotation"]),
        np.array(lens["translation_mm"]),
        lens["focal_px"],
        np.array(lens["centre_px"]),
    )
    lines = [line.split() for line in mesh.read_text(encoding="utf-8").splitlines()]
    vertices = 1000 * np.array([line[1:4] for line in lines if line[:1] == ["v"]], float)
    pixels, head = (camera.project(vertices) / _SHRINK).astype(np.int32), np.zeros(person.shape, np.uint8)
    for face in (line[1:] for line in lines if line[:1] == ["f"]):
        cv2.fillConvexPoly(head, pixels[[int(corner.partition("/")[0]) - 1 for corner in face]], [1])
    return float((head & person).sum() / (head | person).sum())


def _person(pixels: np.ndarray) -> np.ndarray:
    """Return the largest region that differs from the backdrop, which is bridged from margin to margin."""
    margin = int(_MARGIN * pixels.shape[1])
    sides = np.stack([np.median(side, 1) for side in (pixels[:, :margin], pixels[:, -margin:])], 1)
    backdrop = cv2.resize(sides, pixels.shape[1::-1])
    differs = (np.linalg.norm(pixels - backdrop, axis=2) > _LEAST_DIFFERENCE).astype(np.uint8)
    differs[-1] = cv2.morphologyEx(
        differs[-1:], cv2.MORPH_CLOSE, np.ones((1, 61), np.uint8)
    )  # holes stay holes
    outline = max(cv2.findContours(differs, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=cv2.contourArea)
    filled = cv2.fillPoly(np.zeros_like(differs), [outline], [1])
    return cv2.morphologyEx(filled, cv2.MORPH_OPEN, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5)))
