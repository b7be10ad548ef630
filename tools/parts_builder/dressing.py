"""What the London set lacks: fringes, loose and grey hair, bald heads, thick beards, hats and clothes."""

import numpy as np

from ...engine.landmarks.parts import (
    BACKGROUND,
    BEARD,
    CLOTHES,
    EAR,
    FACE,
    HAIR,
    HEADWEAR,
    NECK,
    window_from_camera,
)
from ..cover_builder.canvas import oval
from .scene import COLUMNS, MM, ROWS, SIZE, CutOut, Scene, blurred, filled

# sRGB: black, brown, red, dark and pale blond, grey and white.
_HAIR_COLOURS = np.array(
    [(0.08, 0.07, 0.07), (0.25, 0.17, 0.12), (0.55, 0.27, 0.13), (0.6, 0.48, 0.32),
     (0.8, 0.7, 0.5), (0.5, 0.5, 0.5), (0.8, 0.79, 0.77)], np.float32
)  # fmt: skip


def hair_colour(scene: Scene) -> np.ndarray:
    """(3, 1, 1); now and then a dye."""
    random = scene.random
    colour = random.uniform(0.1, 0.8, 3) if scene.chance(0.07) else _HAIR_COLOURS[random.integers(7)]
    return (colour * np.exp(random.normal(0, 0.1) + random.normal(0, 0.025, 3))).astype(np.float32)[
        :, None, None
    ]


def dyed(colour: np.ndarray, alpha: np.ndarray, hair: np.ndarray, dye: np.ndarray) -> np.ndarray:
    """Hair of the premultiplied `colour` in another, with its own light and shade; not premultiplied."""
    shade = np.log(colour.mean(0) / np.maximum(alpha, 0.02) + 0.04)
    weights = hair**3 / ((hair**3).sum() + 1e-3)
    shade -= (shade * weights).sum()
    contrast = np.interp(dye.mean(), (0.1, 0.8), (0.45, 0.2)) / np.sqrt((shade**2 * weights).sum() + 0.01)
    return (dye * np.exp(np.float32(contrast) * shade.clip(-1.5, 1.2))).clip(0, 1)


def dye_hair(scene: Scene, dye: np.ndarray) -> None:
    hair = scene.shares[HAIR]
    scene.recolour(hair, dyed(scene.colour, 1 - scene.shares[BACKGROUND], hair, dye))


def wig(scene: Scene, donor: CutOut, dye: np.ndarray) -> None:
    """Another sitter's hair, lower, larger or longer, so that it falls over forehead, ears and shoulders."""
    random, window = scene.random, window_from_camera(donor.camera)
    planes = donor.seen_through(window._replace(mirrored=scene.window.mirrored, angle=scene.window.angle), 2)
    wider = random.uniform(1.15, 1.6) if scene.chance(0.3) else random.uniform(0.85, 1.1)
    longer = wider * (random.uniform(1.3, 2.4) if scene.chance(0.55) else 1.0)
    hairline = scene.place(0, 0, 0) - 1j * MM * (random.uniform(35, 75) if scene.chance(0.6) else 100)
    below = np.arange(SIZE) - hairline.imag
    rows = SIZE / 2 - 108 * MM + below / np.where(below > 0, longer, max(wider, 1.3))
    columns = SIZE / 2 + (np.arange(SIZE) - hairline.real) / wider
    planes = planes[:5].take(rows.astype(int), 1, mode="clip").take(columns.astype(int), 2, mode="clip")
    face = scene.place(0, -15, 85) + scene.turn * 12 * MM
    clear = blurred(filled(oval(face, 52 * MM, random.uniform(58, 72) * MM, 0.7)), 2)
    clear = (3 * clear - 1 + 2 * clear * (1 - clear) * scene.noise(130, 10)).clip(0, 1)
    colour = dyed(planes[:3], planes[3], planes[4], dye)
    scene.put(HAIR, colour, (1.3 * planes[4] - 0.2).clip(0, 1) * (1 - clear), random.uniform(0, 0.4))


def shave(scene: Scene) -> None:
    """Bald all over, or on top."""
    random, crown = scene.random, scene.place(0, scene.random.uniform(55, 95), 0).imag
    where = (
        ((crown - ROWS) / 8 + 0.3 * scene.noise(60)).clip(0, 1) if scene.chance(0.4) else np.ones_like(ROWS)
    )
    forehead = scene.shares[FACE] * (scene.place(0, 60, 80).imag > ROWS)
    skin = scene.mean_colour(forehead + 0.2 * scene.shares[FACE])
    light = 0.55 + 0.5 * scene.light + random.uniform(0, 0.35) * scene.light**20
    light = light + 0.03 * scene.noise(14) + 0.015 * scene.noise(120)
    bared = blurred(scene.shares[HAIR], 3) * 4
    scalp = scene.head * bared.clip(0, 1) * where * (1 - scene.shares[EAR]) * (1 - scene.shares[CLOTHES])
    scene.erase_hair(where * (1 - scene.head))
    shine = (
        random.uniform(0, 0.6)
        * np.exp(-(((ROWS - scene.place(0, 135, 10).imag) / (22 * MM)) ** 2))
        * scene.light.clip(0, 1)
    )
    scene.put(FACE, skin * light + shine, scalp * (scene.place(0, -50, 0).imag > ROWS))


def beard(scene: Scene, dye: np.ndarray) -> None:
    random = scene.random
    area = scene.beard * (1 - scene.shares[HAIR])
    if scene.chance(0.25):  # round the mouth only
        area = area * np.exp(-(((COLUMNS - scene.place(0, -50, 95).real) / (30 * MM)) ** 4))
    for _ in range(int(random.exponential(2))):
        area = np.maximum(area, np.roll(area * (scene.place(0, -65, 85).imag < ROWS), 5, 0))
    strands = scene.noise(int(random.integers(150, SIZE)), int(random.integers(50, 220)))
    alpha = (1.8 * area - 0.3 + 1.2 * strands * area * (1.1 - area)).clip(0, 1) * (1 - scene.lips)
    light = random.uniform(0.08, 0.3) * strands + 0.12 * scene.noise(35) + 0.4 * scene.light - 0.25
    scene.put(BEARD, (dye + light * (0.7 * dye + 0.06)).clip(0, 1), alpha * random.uniform(0.8, 1))


def clothes(scene: Scene, cloth: np.ndarray) -> None:
    """Another shirt, at times with a high collar."""
    folds = (scene.colour.mean(0) / np.maximum(1 - scene.shares[BACKGROUND], 0.02) / 0.9).clip(0, 1.1) ** 2
    scene.recolour(scene.shares[CLOTHES], cloth * folds)
    if scene.chance(0.5):
        collar = scene.place(0, scene.random.uniform(-135, -85), 40)
        edge = collar.imag - scene.random.uniform(0, 0.5) * np.abs(COLUMNS - collar.real)
        scene.put(CLOTHES, cloth, scene.shares[NECK] * (ROWS - edge).clip(0, 1), 0.2)


def hat(scene: Scene, cloth: np.ndarray) -> None:
    """A beanie, a cap, a turban or a hat with a brim."""
    random, middle = scene.random, scene.place(0, 60, -3)
    across = (82 + 22 * abs(scene.turn)) * MM * random.uniform(1, 1.25)
    dome = filled(oval(middle, across, random.uniform(90, 135) * MM, random.uniform(0.55, 1)))
    slope = random.normal(0, 0.08) - scene.turn * random.uniform(0, 0.4)
    rim = middle - 1j * MM * (random.uniform(0, 35) - 15 * abs(scene.turn))
    offset = COLUMNS - rim.real
    above = (rim.imag + slope * offset + random.uniform(-0.002, 0.01) * offset**2 - ROWS).clip(0, 1)
    alpha = dome * above
    if scene.chance(0.55):
        wide = across * random.uniform(0.9, 1.8)
        peak = rim + scene.turn * random.uniform(0, 50) * MM * (1 + 1j * slope)
        alpha = np.maximum(
            alpha, filled(oval(peak, wide, random.uniform(6, 30) * MM, 1, slope)) * (rim.imag + 12 > ROWS)
        )
    scene.erase_hair(above)
    scene.put(HEADWEAR, cloth * (0.55 + 0.5 * blurred(alpha, 7)), alpha, random.uniform(0.1, 0.7))


def headscarf(scene: Scene, cloth: np.ndarray) -> None:
    """Or a hood."""
    random, middle = scene.random, scene.place(0, 25, -8)
    across = (86 + 20 * abs(scene.turn)) * MM * random.uniform(1, 1.2)
    drape = scene.place(0, -100, -5)
    outline = filled(oval(middle, across, random.uniform(125, 145) * MM), oval(drape, across, 85 * MM))
    face = scene.place(0, random.uniform(-5, 8), 65) + scene.turn * 20 * MM
    alpha = outline * (1 - filled(oval(face, random.uniform(58, 70) * MM, random.uniform(78, 92) * MM, 0.9)))
    scene.erase_hair(1 - scene.head)
    scene.put(HEADWEAR, cloth * (0.6 + 0.45 * blurred(alpha, 6)), alpha, random.uniform(0.1, 0.5))


def glasses(scene: Scene) -> None:
    """Clear or dark. They are labelled as what they hide."""
    random = scene.random
    across, down = random.uniform(23, 30) * MM * (1 - 0.7 * scene.turn**2), random.uniform(14, 23) * MM
    eyes, square, rim = (
        [scene.place(x, 30, 98) for x in (-33, 33)],
        random.uniform(0.4, 1),
        random.uniform(0.6, 2.5),
    )
    lenses = filled(*(oval(eye, across, down, square) for eye in eyes))
    near = np.sign(scene.cut_out.camera.position[0])
    hinge, ear = scene.place(near * 62, 38, 92), scene.place(near * 76, 30, 0)
    arm = np.array([hinge, ear, ear + 1j * rim, hinge + 1.5j * rim])
    frame = filled(arm, *(oval(eye, across + rim, down + rim, square) for eye in eyes)) * (1 - lenses)
    scene.colour *= 1 - np.maximum(frame * random.uniform(0.5, 1), lenses * random.choice([0.1, 0.1, 0.9]))


def cover(scene: Scene, cloth: np.ndarray) -> None:
    """A face mask, or anything held up."""
    random = scene.random
    if scene.chance(0.5):
        outline = oval(scene.place(0, -35, 75), random.uniform(55, 70) * MM, random.uniform(45, 60) * MM, 0.7)
    else:
        centre = scene.place(*random.normal((0, -70, 60), 50))
        across, down = random.uniform(15, 70, 2) * MM
        outline = oval(centre, across, down, random.uniform(0.1, 1), random.uniform(0, 3))
    scene.put(CLOTHES, cloth, filled(outline), 0.3)
