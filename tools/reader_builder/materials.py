"""Colours, cloths and backdrops to draw with."""

from collections.abc import Sequence

import cv2
import numpy as np

from ...engine.landmarks.networks import Window
from ...engine.landmarks.outline import person_mask
from ...engine.landmarks.reader import Part
from ...engine.photos import read_photo
from ..downloads import sample_photo
from .scene import SIDE, Scene, X, Y, shape, tripled
from .shapes import blurred
from .sources import Source

_PIECES, _TRIES = 4, 60  # from each photo
# scikit-image's pictures that are CC0 or in the public domain. The cat teaches that fur is no hair.
_SAMPLES = ("brick.png", "grass.png", "gravel.png", "coffee.png", "chelsea.png", "rocket.jpg", "ihc.png")


def sample_pieces() -> list[np.ndarray]:
    """Return pictures (SIDE, SIDE, 3), in bytes, of things and textures."""
    pictures = [
        cv2.resize(np.asarray(read_photo(sample_photo(name)).image), (SIDE, SIDE)) for name in _SAMPLES
    ]
    return [np.rot90(picture, turns).copy() for picture in pictures for turns in range(4)]


def backdrop_pieces(source: Source) -> list[np.ndarray]:
    """Return pictures (SIDE, SIDE, 3), in bytes, of what is behind the person in a square photo."""
    photo, random = read_photo(source.path), np.random.default_rng(int(source.person))
    pieces: list[np.ndarray] = []
    person = person_mask(photo, Window(complex(*photo.size) / 2, photo.size[0]))
    pixels, zoom = np.asarray(photo.image), photo.size[0] // len(person)
    for _ in range(_TRIES):
        width, height = random.integers(45, 100), random.integers(70, 150)
        left, top = random.integers(0, (len(person) - width, len(person) - height))
        if (
            len(pieces) < _PIECES
            and person[max(top - 6, 0) : top + height + 6, max(left - 6, 0) : left + width + 6].max() < 0.1
        ):
            piece = pixels[zoom * top : zoom * (top + height), zoom * left : zoom * (left + width)]
            pieces.append(
                cv2.resize(np.hstack([piece, piece[:, ::-1]]), (SIDE, SIDE), interpolation=cv2.INTER_AREA)
            )
    return pieces


def any_colour(scene: Scene) -> np.ndarray:
    """Return (3,). Black, white and grey are as common as colours."""
    random = scene.random
    grey = random.choice([random.uniform(0, 0.18), random.uniform(0.8, 1), random.random()])
    return (grey + (random.random(3) - grey) * random.choice([0.05, 0.4, 1])).astype(np.float32)


def cloth(scene: Scene) -> np.ndarray:
    """Return a picture that is plain, folded, knitted, striped or printed."""
    random, colours = scene.random, np.tile(any_colour(scene), (SIDE, SIDE, 1))
    if scene.chance(0.15):
        return colours
    if scene.chance(0.22):
        for _ in range(2):
            blots = (4 * scene.noise(random.integers(15, 70)) - 2).clip(0, 1)
            colours += tripled(blots) * (any_colour(scene) - colours)
    elif scene.chance(0.18):
        stripes = np.sin(scene.slope() * random.uniform(8, 70) + scene.noise(5))
        colours += tripled((4 * stripes).clip(0, 1)) * (any_colour(scene) - colours)
    folds = scene.noise(*random.permutation([random.integers(3, 10), random.integers(4, 45)]))
    light = random.uniform(0, 0.2) * (np.abs(folds) - 0.6 if scene.chance(0.5) else folds)
    light += random.uniform(0, 0.15) * scene.slope() + random.exponential(0.03) * scene.noise(
        random.integers(80, SIDE)
    )
    if scene.chance(0.2):
        light += random.uniform(0.05, 0.2) * np.sin(np.arange(SIDE) * random.uniform(0.8, 2) + scene.noise(4))
    return colours + tripled(light) * (colours + 0.08)


def backdrop(scene: Scene, pieces: Sequence[np.ndarray]) -> np.ndarray:
    """Return a real place, a drape, or a wall, at times of the hair's own colour."""
    kind, random = scene.random.random(), scene.random
    if kind < 0.25:
        return _clutter(scene, pieces)
    if kind < 0.55:
        first, second = (pieces[n] * np.float32(1 / 255) for n in random.integers(len(pieces), size=2))
        return _side_by_side(scene, first, second) * np.float32(random.uniform(0.35, 1.15))
    if kind < 0.75:
        return blurred(
            _side_by_side(scene, _flag(scene), _flag(scene) if scene.chance(0.5) else cloth(scene)),
            random.exponential(0.8),
        )
    colour = (
        scene.mean_colour(Part.HAIR) * np.float32(random.uniform(0.4, 1.5))
        if kind < 0.84
        else any_colour(scene)
    )
    light = 1 + random.uniform(0, 0.15) * scene.noise(4)
    if scene.chance(0.3):  # wood, streaked like hair
        light += random.uniform(0.05, 0.2) * (scene.noise(random.integers(20, 200), 3) + scene.noise(20, 1))
    return tripled(light) * colour


def _clutter(scene: Scene, pieces: Sequence[np.ndarray]) -> np.ndarray:
    """Return shelves, tools, cables and wheels, more or less out of focus."""
    random = scene.random
    room = pieces[random.integers(len(pieces))].copy()
    for _ in range(random.integers(10, 70)):
        (x, y), size = (
            random.integers(0, SIDE, 2).tolist(),
            np.exp(random.uniform(1.5, 4.8, 2)).astype(int).tolist(),
        )
        colour, kind = (255 * any_colour(scene) * random.choice([0.3, 1])).tolist(), random.random()
        if kind < 0.3:
            thing = cv2.resize(pieces[random.integers(len(pieces))], size, interpolation=cv2.INTER_NEAREST)
            room[y : y + size[1], x : x + size[0]] = thing[: SIDE - y, : SIDE - x] * random.uniform(0.3, 1)
        elif kind < 0.7:
            width = int(random.choice([-1, 1, 2, 5, 12]))
            cv2.ellipse(
                room,
                (x, y),
                (size[0] // 2, size[1] // 2),
                random.uniform(0, 180),
                0,
                360,
                colour,
                width,
                cv2.LINE_AA,
            )
        else:
            for angle in random.normal(random.uniform(0, 7), random.exponential(0.7), random.integers(1, 14)):
                end = (int(x + 2 * size[0] * np.cos(angle)), int(y + 2 * size[0] * np.sin(angle)))
                cv2.line(room, (x, y), end, colour, int(random.integers(1, 3)), cv2.LINE_AA)
    light = 1 + 0.2 * scene.noise(random.integers(10, 60))
    return blurred(room * tripled(light / 255), random.exponential(0.7))


def _flag(scene: Scene) -> np.ndarray:
    """Return a flag or a curtain that hangs in folds, with spots or stars above its stripes."""
    random, ground = scene.random, any_colour(scene) * np.float32(0.5)
    star = np.exp(2j * np.pi * np.arange(10) / 10) * np.tile([1, random.uniform(0.35, 1)], 5)
    step, size = random.uniform(22, 50), random.uniform(0.15, 0.4)
    places = (
        step * (np.arange(24) + 1j * np.arange(24)[:, None]).ravel() * np.exp(1j * random.normal(0, 0.4))
        - 80
        - 80j
    )
    spots = shape([place + size * step * star for place in places])
    stripes = (4 * np.sin((X + Y * random.normal(0, 0.5)) / random.uniform(3, 10) + scene.noise(5))).clip(
        0, 1
    )
    low = Y + X * random.normal(0, 0.5) > random.uniform(100, 500)
    colours = np.where(low[..., None], any_colour(scene), ground)
    colours += tripled(np.where(low, stripes, spots)) * (np.float32(random.uniform(0.4, 0.9)) - colours)
    return colours * tripled(0.75 + 0.25 * scene.noise(random.integers(10, 30), 3).clip(-2, 1))


def _side_by_side(scene: Scene, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    split = scene.random.integers(SIDE)
    return np.hstack([first[:, :split], second[:, split:]])[:, :: scene.random.choice([-1, 1])]
