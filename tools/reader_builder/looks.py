"""What changes a person's look, or the photo's, and leaves every label as it is."""

import cv2
import numpy as np

from ...engine.landmarks.reader import Part
from .materials import any_colour, cloth
from .scene import SIDE, Scene, X, Y, shape, tripled
from .shapes import EYES, NOSE_BASE, blurred, oval

# sRGB: black, brown, red, dark and pale blond, grey and white.
_HAIR_COLOURS = np.array(
    [(0.08, 0.07, 0.07), (0.25, 0.17, 0.12), (0.55, 0.27, 0.13), (0.6, 0.48, 0.32),
     (0.8, 0.7, 0.5), (0.5, 0.5, 0.5), (0.8, 0.79, 0.77)], np.float32
)  # fmt: skip


def recoloured(scene: Scene, share: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """Return `colour`, a picture or (3,), with the light and shade that the scene has within `share`."""
    shade, weights = np.log(cv2.cvtColor(scene.pixels, cv2.COLOR_RGB2GRAY).clip(0) + 0.04), share**3
    weights /= weights.sum() + 1e-3
    shade -= (shade * weights).sum()
    contrast = np.interp(colour.mean(), (0.1, 0.8), (0.45, 0.2)) / np.sqrt((shade**2 * weights).sum() + 0.03)
    return colour * tripled(np.exp(np.float32(contrast) * shade.clip(-1.5, 1)))


def dyed_hair(scene: Scene) -> None:
    random, hair = scene.random, scene.share(Part.HAIR, Part.BEARD)
    dye = (
        random.uniform(0.1, 0.8, 3).astype(np.float32)
        if scene.chance(0.15)
        else _HAIR_COLOURS[random.integers(7)]
    )
    scene.paint(recoloured(scene, hair, dye), blurred(hair, 1.2) * random.uniform(0.7, 1))
    scene.tags.add("dyed")


def other_clothes(scene: Scene) -> None:
    """Recolour clothes and headwear, at times as the hair or the skin."""
    for part in (Part.CLOTHES, Part.HEADWEAR):
        share = scene.share(part)
        if share.any():
            like = scene.mean_colour(Part.HAIR if scene.chance(0.7) else Part.SKIN)
            scene.paint(recoloured(scene, share, like if scene.chance(0.2) else cloth(scene)), share)


def skin_tone(scene: Scene) -> None:
    power = np.exp(scene.random.uniform(-0.4, 0.75))
    skin = scene.share(Part.SKIN, Part.LIPS, Part.BROWS, Part.EAR, Part.NECK, Part.BEARD)
    scene.paint(cv2.pow(scene.pixels.clip(1e-3), power) * float(min(power**-0.5, 1)), blurred(skin, 1.5))


def make_up(scene: Scene) -> None:
    random = scene.random
    red = np.array([1, 0.3, 0.42]) * random.uniform(0.35, 1.3)
    scene.tint(
        red if scene.chance(0.85) else random.random(3), scene.share(Part.LIPS) * random.uniform(0.3, 1)
    )
    lids = blurred(
        shape([oval(scene.points[eye].mean() - 3j, 19, random.uniform(7, 13)) for eye in EYES]), 2.4
    )
    scene.tint(any_colour(scene) * 0.9 + 0.1, lids * (1 - scene.share(Part.EYES)) * random.uniform(0.3, 1))


def blemishes(scene: Scene) -> None:
    """Add freckles, blotches and shine."""
    random, skin = scene.random, scene.share(Part.SKIN)
    spots = (scene.noise(random.integers(30, 200)) - 0.8).clip(0, 1)
    scene.tint(np.array([0.8, 0.62, 0.55]), skin * spots * random.random())
    scene.paint(1.0, skin * (scene.noise(22) - 1).clip(0, 1) * random.uniform(0, 0.4))


def hard_light(scene: Scene) -> None:
    """Add side light, cast shadows or dapples, and the dark eye sockets of light from above."""
    random = scene.random
    edge = (
        scene.slope() + random.normal(0, 0.3) + random.uniform(0, 0.5) * scene.noise(random.integers(5, 18))
    )
    shadow = (0.5 + edge * np.exp(random.uniform(-0.5, 2.5))).clip(0, 1)
    if scene.chance(0.3):
        hollows = [oval(scene.points[eye].mean() - 1j, 23, random.uniform(9, 17)) for eye in EYES]
        hollows.append(oval(scene.points[NOSE_BASE] + 4j + scene.scatter(5)[0], 16, 9))
        shadow = np.maximum(shadow * scene.chance(0.5), 0.85 * blurred(shape(hollows), random.uniform(3, 6)))
    scene.tint(random.uniform(0.2, 0.75) * random.uniform(0.88, 1.12, 3), shadow)
    scene.pixels *= random.uniform(1, 1.35)


def tight_crop(scene: Scene) -> None:
    """Cut the picture close to the head, or through the face."""
    left, top, right, bottom = scene.random.uniform((0, 0, 300, 290), (210, 175, 700, 600))
    scene.within &= (left < X) & (right > X) & (top < Y) & (bottom > Y)


def photograph(scene: Scene, plain: bool) -> np.ndarray:
    """Return bytes, through any camera: exposure, cast, greyscale, few pixels, grain and compression."""
    random = scene.random
    pixels = cv2.pow(scene.pixels.clip(1e-3, 1), np.exp(random.normal(0, 0.1 if plain else 0.2)))
    saturation = 0.0 if scene.chance(0.06 if plain else 0.12) else random.uniform(0.65, 1.3)
    mixing = saturation * np.eye(3) + (1 - saturation) * random.dirichlet((6, 12, 2))
    mixing *= np.exp(
        random.normal(0, 0.13) + random.normal(0, random.choice([0, 0.04, 0.04 if plain else 0.14]), (3, 1))
    )
    pixels = cv2.transform(pixels, np.column_stack([mixing, np.full(3, random.normal(0, 0.025))]))
    pixels = pixels + tripled(random.exponential(0.006) * random.standard_normal((SIDE, SIDE), np.float32))
    picture = cv2.convertScaleAbs(pixels.clip(0), alpha=255)
    if not plain and scene.chance(0.3):
        side, quality = int(random.integers(SIDE // 3, SIDE)), int(random.integers(35, 95))
        small = cv2.resize(picture[..., ::-1], (side, side), interpolation=cv2.INTER_AREA)
        stored = cv2.imencode(".jpg", small, (cv2.IMWRITE_JPEG_QUALITY, quality))[1]
        picture = cv2.resize(cv2.imdecode(stored, cv2.IMREAD_COLOR)[..., ::-1], (SIDE, SIDE))
    picture[~scene.within] = 0
    return picture
