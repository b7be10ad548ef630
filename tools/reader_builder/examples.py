"""Training examples: a labelled portrait, dressed at random, before any backdrop and through any camera."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from ...engine.landmarks.networks import Window
from ...engine.landmarks.reader import HAIR_KINDS, Part
from . import covers, looks, materials, worn
from .labels import Doubt
from .portraits import SIZE
from .scene import SIDE, UNKNOWN, Scene, Sitter, Y, tripled
from .shapes import CHIN, blurred

# Labels beyond those of `Part`, each of which accepts several parts.
EITHER = {
    Doubt.FEATURE: (Part.SKIN, Part.LIPS, Part.TEETH, Part.EYES, Part.BROWS),
    Doubt.STUBBLE: (Part.SKIN, Part.BEARD),
    Doubt.JEWELLERY: (Part.CLOTHES, Part.JEWELLERY),
}
FACTS = ("age", "female", "glasses", "headwear", "tied", "hair kind")
_RARE = {
    "headwear": 5,
    "plaits": 5,
    "bald": 2,
    "curly": 2,
    "coiled": 1.5,
    "beard": 2,
    "loose": 1.6,
    "goatee": 2,
}
_COLLECTIONS = {"everyday": 2.0, "blue": 1.0, "london": 0.8, "render": 1.0}
_PLAIN_COLLECTIONS = {"everyday": 1.5, "blue": 1.0, "london": 0.35, "render": 0.0}
_OTHER_BACKDROP = {"everyday": 0.4, "blue": 0.8, "london": 0.7, "render": 0.3}
_LOOKS = {looks.skin_tone: 0.25, looks.dyed_hair: 0.2, looks.make_up: 0.1, looks.blemishes: 0.12}


class Example(NamedTuple):
    picture: np.ndarray  # (SIDE, SIDE, 3) bytes
    parts: np.ndarray  # (SIDE, SIDE): a `Part`, one of `EITHER` counted on from there, or `UNKNOWN`
    frame: np.ndarray  # (SIDE, SIDE): the share of spectacle frame out of 254, or `UNKNOWN`
    strands: np.ndarray  # (2, SIDE / 4, SIDE / 4): see `_strands`
    facts: np.ndarray  # (FACTS,), NaN where unknown
    sitter: np.ndarray  # the number of the photo


class Wardrobe:
    """Makes examples of some sitters."""

    def __init__(self, sitters: Sequence[Sitter], backdrops: Sequence[np.ndarray]) -> None:
        self._sitters, self._backdrops = sitters, backdrops
        self._hatted = [sitter for sitter in sitters if "headwear" in sitter.source.tags]
        sources = [sitter.source for sitter in sitters]
        chances = [
            _COLLECTIONS[one.collection] * max([1, *(_RARE.get(tag, 1) for tag in one.tags)])
            for one in sources
        ]
        self._chances = np.array(chances) / sum(chances)
        chances = [_PLAIN_COLLECTIONS[one.collection] for one in sources]
        self._plain_chances = np.array(chances) / sum(chances)

    def example(self, random: np.random.Generator, plain: bool = False) -> Example:
        """Return a random example. A `plain` one has another backdrop at most, as most photos are plain."""
        number = random.choice(len(self._sitters), p=self._plain_chances if plain else self._chances)
        sitter = self._sitters[number]
        window = Window(
            complex(*random.normal(SIZE / 2, 9, 2)),
            SIZE * np.exp(random.normal(0.01, 0.06)),
            random.normal(0, 0.06),
            bool(random.random() < 0.5),
        )
        scene = Scene(sitter, window, random)
        scored, wall = scene.within.copy(), materials.backdrop(scene, self._backdrops)
        moved = scene.chance(_OTHER_BACKDROP[scene.source.collection])
        if moved:
            scene.pixels = scene.person + tripled(1 - scene.matte) * wall
            if scene.chance(0.6):  # a wider photo; what is missing of the shoulders does not count
                scene.within |= scene.points[CHIN].imag + random.uniform(0, 300) > Y
        if not plain:
            self._dress(scene, wall if moved else None)
        if not plain and scene.chance(0.3):
            looks.hard_light(scene)
        if not plain and scene.chance(0.15):
            looks.tight_crop(scene)
        scored = scene.within & (scored | (Y < SIZE / 2))
        parts, frame = scene.parts, np.rint(254 * scene.frame).astype(np.uint8)
        strands = _strands(sitter.portrait.picture, scene)
        for code, doubt in enumerate(EITHER, len(Part)):
            parts[scene.doubts & doubt.value > 0] = code
        frame[(scene.doubts & Doubt.GLASSES.value > 0) | ~scored] = parts[~scored] = UNKNOWN
        return Example(looks.photograph(scene, plain), parts, frame, strands, _facts(scene), np.array(number))

    def _dress(self, scene: Scene, wall: np.ndarray | None) -> None:
        for look, chance in _LOOKS.items():
            if scene.chance(chance):
                look(scene)
        if scene.chance(0.7 if scene.source.collection == "london" else 0.3):
            looks.other_clothes(scene)
        if scene.chance(0.1):
            worn.collar(scene)
        if scene.chance(0.2):
            worn.jewellery(scene)
        bare_eyes = "glasses" not in scene.tags
        if bare_eyes and scene.chance(0.27):
            worn.glasses(scene)
        if wall is not None and "headwear" not in scene.tags and scene.chance(0.24):
            if abs(scene.turn) < 0.3 and scene.chance(0.55):
                worn.borrowed_headwear(scene, wall, self._hatted[scene.random.integers(len(self._hatted))])
            else:
                (worn.hat if scene.chance(0.85) else worn.headscarf)(scene, wall)
        if scene.chance(0.22):
            cover = list(covers.SHARES)[scene.random.choice(len(covers.SHARES), p=[*covers.SHARES.values()])]
            if cover is not covers.dark_glasses or "glasses" not in scene.tags:
                cover(scene)


def _strands(picture: np.ndarray, scene: Scene) -> np.ndarray:
    """Return the cosine and sine of twice the strands' angle in the window, times their coherence.

    They come from the structure tensor (Bigün and Granlund 1987) of the portrait before it was changed.
    """
    light = np.log(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) + np.float32(12))
    across, down = (cv2.Scharr(light, -1, *axis) / 32 for axis in ((1, 0), (0, 1)))
    power = across**2 + down**2
    tensor = np.dstack([down**2 - across**2, -2 * across * down, power]) / tripled(np.sqrt(power + 1e-4))
    inside = cv2.erode((scene.parts == Part.HAIR).astype(np.float32), np.ones((5, 5)))
    sums = blurred(scene.seen(tensor) * tripled(inside), 3)
    sums = cv2.resize(sums, (SIDE // 4, SIDE // 4), interpolation=cv2.INTER_AREA)
    field = (sums[..., 0] + 1j * sums[..., 1]) / (sums[..., 2] + 1e-5) * np.exp(-2j * scene.window.angle)
    return np.array([field.real, -field.imag if scene.window.mirrored else field.imag], np.float16)


def _facts(scene: Scene) -> np.ndarray:
    source, tags = scene.source, scene.tags
    kind = next(
        (number for number, kind in enumerate(HAIR_KINDS) if kind in tags), HAIR_KINDS.index("straight")
    )
    if source.collection == "render":
        return np.array([np.nan, np.nan, np.nan, "headwear" in tags, np.nan, np.nan], np.float32)
    hair = (np.nan, np.nan) if "headwear" in tags else ("tied" in tags, kind)
    return np.array([source.age, source.female, "glasses" in tags, "headwear" in tags, *hair], np.float32)
