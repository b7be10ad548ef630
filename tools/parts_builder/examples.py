"""Training examples: a cut-out sitter, dressed at random, before any backdrop and through any camera."""

import cmath
from collections.abc import Sequence
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from ...engine.landmarks.networks import Window
from ...engine.landmarks.outline import person_mask
from ...engine.landmarks.parts import BACKGROUND, EAR, FACE, HAIR, NECK, window_from_camera, within_photo
from ...engine.photos import Photo
from ..cover_builder.canvas import Canvas
from ..cover_builder.covers import any_colour, material
from ..cover_builder.looks import photograph
from ..downloads import sample_photo
from . import dressing
from .scene import COLUMNS, ROWS, SIZE, CutOut, Scene, blurred

# scikit-image's pictures that are CC0 or in the public domain. The cat teaches that fur is no hair.
_BACKDROPS = (
    "brick.png",
    "grass.png",
    "gravel.png",
    "coffee.png",
    "chelsea.png",
    "rocket.jpg",
    "ihc.png",
    "text.png",
)
_WOOD = np.array([1, 0.6, 0.3], np.float32)[:, None, None]
_MATERIALS, _ROOMS = 300, 200


class Example(NamedTuple):
    picture: Image.Image
    person: np.ndarray | None  # the person segmenter's mask
    shares: np.ndarray  # (CLASSES, SIZE, SIZE); all zero where nothing is known
    ear_points: np.ndarray  # (ears, 3, 2) pixels


class Wardrobe:
    """Makes examples of some cut-outs."""

    def __init__(self, cut_outs: Sequence[CutOut]) -> None:
        self._cut_outs = cut_outs
        hair = np.array([cut_out.layers[::8, ::8, 4].mean() for cut_out in cut_outs])
        self._views = np.array([cut_out.view for cut_out in cut_outs])
        self._as_donor = hair**2
        # Most photos are frontal, and few of the set's people are bald.
        chances = np.where(self._views == "front", 2.5, 1) * np.where(hair < 0.5, 3, 1)
        self._chances = chances / chances.sum()
        canvas = Canvas(Image.new("RGB", (1, 1)), np.zeros(0), np.random.default_rng(0))
        self._materials = [_as_image(material(canvas)) for _ in range(_MATERIALS)]
        self._photos = [Image.open(sample_photo(name)).convert("RGB") for name in _BACKDROPS]
        self._rooms = [self._room(canvas) for _ in range(_ROOMS)]

    def example(self, random: np.random.Generator) -> Example:
        cut_out = self._cut_outs[random.choice(len(self._cut_outs), p=self._chances)]
        window = window_from_camera(cut_out.camera)
        window = Window(
            window.centre + complex(*random.normal(0, 0.022 * window.side, 2)),
            window.side * np.exp(random.normal(0, 0.08)),
            window.angle + random.normal(0, 0.09),
            bool(random.random() < 0.5),
        )
        scene = Scene(cut_out, window, random)
        dye = self._recolour(scene)
        self._disguise(scene, dye)
        _relight(scene)
        scene.colour += scene.shares[BACKGROUND] * self._backdrop(scene)
        camera = SimpleNamespace(pixels=np.moveaxis(scene.colour, 0, 2), random=random, chance=scene.chance)
        picture = photograph(camera)  # type: ignore[arg-type]
        known = within_photo(window, SIZE, (cut_out.layers.shape[1], cut_out.layers.shape[0]))
        shown = known if scene.chance(0.3) else np.ones_like(known)
        if scene.chance(0.3):  # a tight crop
            left, top, right, bottom = random.uniform((0, 0, 0.64, 0.62), (0.36, 0.32, 1, 1)) * SIZE
            shown = shown & (left < COLUMNS) & (right > COLUMNS) & (top < ROWS) & (bottom > ROWS)
        picture = Image.composite(picture, Image.new("RGB", picture.size), Image.fromarray(shown))
        known = shown & (known | (ROWS < SIZE / 2))  # past the London photo's edge, shoulders are missing
        whole = Window(SIZE / 2 * (1 + 1j), SIZE)
        person = None if scene.chance(0.1) else person_mask(Photo("", picture), whole)
        ear_points = window.from_picture(cut_out.ear_points @ (1, 1j)) * SIZE
        return Example(picture, person, scene.shares * known, ear_points)

    def _recolour(self, scene: Scene) -> np.ndarray:
        """Returns the hair's colour."""
        random, dye = scene.random, dressing.hair_colour(scene)
        if scene.chance(0.3):
            skin = scene.shares[[FACE, EAR, NECK]].sum(0)
            tone = scene.colour / np.maximum(1 - scene.shares[BACKGROUND], 0.02)
            scene.recolour(skin, tone.clip(1e-3, 1) ** np.float32(np.exp(random.uniform(-0.45, 0.5))))
        if scene.chance(0.85):
            dressing.clothes(scene, self._cloth(scene))
        if scene.chance(0.45):
            dressing.dye_hair(scene, dye)
            return dye
        return scene.mean_colour(scene.shares[HAIR]) + 0.01

    def _disguise(self, scene: Scene, dye: np.ndarray) -> None:
        random = scene.random
        if scene.chance(0.14):
            dressing.beard(scene, dye)
        if scene.chance(0.15):
            dressing.glasses(scene)
        style = random.random()
        if style < 0.27:
            chances = self._as_donor * (self._views == scene.cut_out.view)
            dressing.wig(scene, self._cut_outs[random.choice(len(chances), p=chances / chances.sum())], dye)
        elif style < 0.37:
            dressing.shave(scene)
        if scene.chance(0.13):
            dressing.hat(scene, self._cloth(scene))
        elif scene.chance(0.05):
            dressing.headscarf(scene, self._cloth(scene))
        if scene.chance(0.07):
            dressing.cover(scene, self._cloth(scene))

    def _cloth(self, scene: Scene) -> np.ndarray:
        """Plain or printed, or a patchwork of two, and at times ribbed."""
        cloth = _piece(scene, self._materials)
        if scene.chance(0.35):
            patches = scene.noise(*scene.random.integers(1, 20, 2).tolist()) > 0.4
            cloth = np.where(
                patches, _piece(scene, self._photos if scene.chance(0.4) else self._materials), cloth
            )
        if scene.chance(0.25):
            ribs = np.sin(COLUMNS * scene.random.uniform(0.8, 2.5) + scene.noise(4))
            cloth = cloth * (1 + scene.random.uniform(0.05, 0.2) * (ribs + 0.7 * scene.noise(150)))
        return cloth.clip(0, 1)

    def _backdrop(self, scene: Scene) -> np.ndarray:
        kind, random = scene.random.random(), scene.random
        if kind < 0.22:
            return _piece(scene, self._photos) * random.uniform(0.3, 1.2, (3, 1, 1)).astype(np.float32) ** 0.5
        if kind < 0.62:
            return _piece(scene, self._rooms if kind < 0.52 else self._materials)
        like_hair = scene.mean_colour(scene.shares[HAIR]) * random.uniform(0.4, 1.5)
        plain = like_hair if kind < 0.8 else np.float32(random.choice([0.03, 0.4, 0.8, 0.85]))
        if kind < 0.8 and scene.chance(0.5):  # a wooden door or a curtain, streaked like hair
            streaks = scene.noise(int(random.integers(20, 200)), 3) + scene.noise(
                int(random.integers(6, 30)), 1
            )
            plain = (plain + random.uniform(0, 0.2) * _WOOD) * (1 + random.uniform(0.05, 0.25) * streaks)
        return plain * (1 + random.uniform(0, 0.15) * scene.noise(4))

    def _room(self, canvas: Canvas) -> Image.Image:
        """Doors, shelves, pictures and lamps, more or less out of focus."""
        random = canvas.random
        room = self._materials[random.integers(_MATERIALS)].resize((SIZE, SIZE))
        for _ in range(random.integers(3, 40)):
            corner = tuple(random.integers(-40, SIZE, 2).tolist())
            size = tuple(np.exp(random.uniform(1, 5.3, 2)).astype(int).tolist())
            sources = self._photos if canvas.chance(0.3) else self._materials
            thing = sources[random.integers(len(sources))].resize(size, Image.Resampling.NEAREST)
            if canvas.chance(0.3):  # wood
                thing = Image.blend(thing, Image.new("RGB", size, (110, 70, 40)), 0.75)
            room.paste(thing, corner)
            if canvas.chance(0.15):
                ImageDraw.Draw(room).circle(
                    corner, size[0] / 4, tuple((255 * any_colour(canvas)).astype(int))
                )
        return room.filter(ImageFilter.GaussianBlur(random.exponential(1.2)))


def _relight(scene: Scene) -> None:
    """Light from one side, which may leave the other in the dark."""
    random = scene.random
    if scene.chance(0.45):
        angle = random.uniform(0, 2 * np.pi)
        across = ((COLUMNS - SIZE / 2) * np.cos(angle) + (ROWS - SIZE / 2) * np.sin(angle)).astype(np.float32)
        shade = (0.5 + across / random.uniform(15, 120) + 0.2 * scene.noise(9)).clip(0, 1)
        scene.colour *= random.uniform(1, 1.35) * (1 - random.uniform(0.2, 0.85) * shade)
    if scene.chance(0.1):  # and from behind
        alpha = 1 - scene.shares[BACKGROUND]
        scene.colour *= 1 + random.uniform(1, 4) * (1 - blurred(alpha, 3)) * scene.noise(5).clip(0, 1)
    np.minimum(scene.colour, 1 - scene.shares[BACKGROUND], out=scene.colour)


def _piece(scene: Scene, pictures: Sequence[Image.Image]) -> np.ndarray:
    """(3, SIZE, SIZE) of any part of any of the pictures."""
    random = scene.random
    picture = pictures[random.integers(len(pictures))]
    side = min(picture.size) * random.uniform(0.45, 0.8)
    centre = complex(*picture.size) / 2 + cmath.rect(
        (min(picture.size) * 0.8 - side) / 2, random.uniform(0, 7)
    )
    window = Window(centre, side, random.integers(4) * np.pi / 2 + random.normal(0, 0.08), scene.chance(0.5))
    return np.array(window.cut(picture, SIZE).split()) * np.float32(1 / 255)


def _as_image(colours: np.ndarray) -> Image.Image:
    return Image.fromarray(np.ascontiguousarray(255 * colours.clip(0, 1), np.uint8))
