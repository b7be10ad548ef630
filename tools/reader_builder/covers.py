"""Things that hide part of a face, drawn on a scene with their labels. Sizes are millimetres."""

import cv2
import numpy as np

from ...engine.landmarks.reader import Part
from .materials import cloth
from .scene import SIDE, Scene, X, Y, shape, tripled
from .shapes import JAW, LIPS_MIDDLE, NOSE_BASE, NOSE_RIDGE, blurred, oval
from .worn import glasses


def face_mask(scene: Scene) -> None:
    """Draw a mask over the nose or below it, down to the chin."""
    random, points = scene.random, scene.points
    top = points[NOSE_RIDGE if scene.chance(0.75) else NOSE_BASE] + 1j * random.uniform(-16, 8)
    start = random.integers(0, 4)
    jaw = top + (points[JAW[start : len(JAW) - start]] - top) * random.uniform(0.85, 1.15)
    edge = (np.array([jaw[-1], top, jaw[0]]) + top) / 2 + 1j * random.uniform(-7, 7) * np.array([1, 0, 1])
    straps = [np.array([jaw[0], points[JAW[0]] - 6 - 12j]), np.array([jaw[-1], points[JAW[-1]] + 6 - 12j])]
    _put(scene, cloth(scene), shape([np.r_[jaw, edge]], straps * scene.chance(0.6), 2))


def dark_glasses(scene: Scene) -> None:
    glasses(scene, dark=True)


def hand(scene: Scene) -> None:
    """Draw an open or closed hand in about the face's own colour, reaching in from below or from a side."""
    random = scene.random
    reach = -1j * np.exp(1j * random.normal(0, 0.9))
    width, length, spread = random.uniform(14, 21), random.uniform(16, 84), random.uniform(-0.02, 0.16)
    knuckles = _target(scene) - reach * random.uniform(0, length)
    light = 1 + random.uniform(0, 0.2) * scene.slope() + random.uniform(0, 0.06) * scene.noise(22)
    palm = shape(lines=[knuckles - reach * np.array([1.4 * width, 70])], width=3.9 * width)
    palm = np.maximum(palm, shape(lines=[knuckles - reach * np.array([70, 140, 260])], width=2.5 * width))
    alpha, roundness, raised = palm, blurred(palm, 7), random.integers(1, 3) if scene.chance(0.2) else 4
    for number in range(4):
        along = reach * np.exp(1j * spread * (number - 1.5))
        long = (length if number < raised else 10) * (1 - 0.1 * abs(number - 1.3))
        joints = knuckles + 1j * reach * width * (number - 1.5) + along * long * np.array([-0.1, 0.5, 1])
        finger = shape(lines=[joints + scene.scatter(1.5, 3)], width=0.92 * width)
        alpha, roundness = np.maximum(alpha, finger), np.maximum(roundness * (1 - finger), blurred(finger, 3))
        light += shape([oval(joints[2], 6, 4.5, 0.8, np.angle(along))]) * random.uniform(0, 0.2)
    light *= 1 - random.uniform(0, 0.9) * (1 - roundness)
    _put(scene, _skin(scene) * tripled(light), blurred(alpha, random.exponential(0.7)))


def microphone(scene: Scene) -> None:
    random = scene.random
    head, radius = scene.points[LIPS_MIDDLE] + 8j + scene.scatter(15)[0], random.uniform(15, 35)
    handle = head + np.array([0, 260j * np.exp(1j * random.normal(0, 0.7))])
    _put(scene, cloth(scene), shape(lines=[handle], width=radius * random.uniform(0.6, 1.2)))
    shine = 1.3 - 0.6 * (np.hypot(X - head.real, Y - head.imag + 7) / radius).clip(0, 1.5)
    _put(scene, cloth(scene) * tripled(shine), shape([oval(head, radius, radius * random.uniform(1, 1.3))]))


def any_object(scene: Scene) -> None:
    """Draw a cup, a phone, a card, a sticker or a blot. Some are the colour of skin."""
    random = scene.random
    across, down = np.exp(random.uniform(np.log(15), np.log(75), 2))
    turn = random.uniform(0, np.pi) * scene.chance(0.6)
    outline = oval(_target(scene), across, down, random.choice([0.05, 0.4, 1, 1]), turn)
    if scene.chance(0.25):
        outline = outline[:-1:6] + scene.scatter(8, 8)
    _put(
        scene,
        _skin(scene) if scene.chance(0.4) else cloth(scene),
        blurred(shape([outline]), random.exponential(0.6)),
    )


def _put(scene: Scene, colours: np.ndarray, alpha: np.ndarray) -> None:
    scene.put(Part.COVER, colours, alpha, scene.random.uniform(0, 0.5) * scene.chance(0.6))
    scene.tags.add("covered")


def _skin(scene: Scene) -> np.ndarray:
    """Return a picture in the face's own colour, plain or with the look of a magnified piece of cheek."""
    random = scene.random
    colour = scene.mean_colour(Part.SKIN) * np.float32(
        np.exp(random.normal(0.04, 0.12) + random.normal(0, 0.025, 3))
    )
    if scene.chance(0.5):
        return np.tile(colour, (SIDE, SIDE, 1))
    row, column = np.argwhere(shape([oval(scene.points[random.choice([151, 50, 280])], 3, 3)]) > 0)[0]
    piece = cv2.resize(scene.pixels[row - 12 : row + 14, column - 12 : column + 14], (SIDE, SIDE)) + 0.02
    return piece * (colour / piece[::8, ::8].mean((0, 1)))


def _target(scene: Scene) -> complex:
    """Return anywhere on the face, and most often near the mouth."""
    point = LIPS_MIDDLE if scene.chance(0.35) else scene.random.integers(len(scene.points))
    return complex(scene.points[point] + scene.scatter(12)[0])


SHARES = {face_mask: 0.17, dark_glasses: 0.2, hand: 0.28, microphone: 0.06, any_object: 0.29}
