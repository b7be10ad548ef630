"""What changes a face's look without hiding it, and so must raise no alarm. Sizes are window pixels."""

import io

import numpy as np
from PIL import Image

from .canvas import (
    CHIN,
    EYES,
    FOREHEAD_TOP,
    GRID,
    INNER_LIPS,
    JAW,
    LIPS_MIDDLE,
    NOSE_BASE,
    NOSE_ROOT,
    OUTER_LIPS,
    SIZE,
    Canvas,
    blurred,
    filled,
    oval,
    shape,
)
from .covers import any_colour, spectacles

_HAIRS = np.array(
    [(0.05, 0.05, 0.05), (0.2, 0.14, 0.1), (0.5, 0.28, 0.15), (0.7, 0.58, 0.4), (0.5, 0.5, 0.5), (0.85,) * 3]
)


def skin_tone(canvas: Canvas) -> None:
    """Darker or paler, while the eyes and teeth stay as they are."""
    kept = blurred(shape([canvas.points[part] for part in (*EYES, INNER_LIPS)]), 0.7)
    power = np.exp(canvas.random.uniform(-0.45, 0.75))
    canvas.paint(canvas.pixels.clip(1e-3) ** np.float32(power) * min(power**-0.5, 1), 1 - kept)


def make_up(canvas: Canvas) -> None:
    random, points = canvas.random, canvas.points
    if canvas.chance(0.7):
        lips = (shape([points[OUTER_LIPS]]) - shape([points[INNER_LIPS]])).clip(0)
        red = np.array([1, 0.3, 0.42]) * random.uniform(0.35, 1.3)
        canvas.tint(
            red if canvas.chance(0.85) else random.random(3), blurred(lips, 0.5) * random.uniform(0.5, 1)
        )
    if canvas.chance(0.7):
        eyes = shape([points[eye] for eye in EYES])
        lids = shape([oval(points[eye].mean() - 2j, 14, random.uniform(5, 10)) for eye in EYES])
        canvas.tint(any_colour(canvas) * 0.9 + 0.1, blurred(lids, 2) * (1 - eyes) * random.uniform(0.4, 1))
        canvas.tint(0.2, shape(lines=[points[eye] for eye in EYES], width=random.uniform(0.5, 2)))
    if canvas.chance(0.4):
        cheeks = shape([oval(points[cheek], 12, 9) for cheek in (50, 280)])
        canvas.tint(np.array([1.03, 0.75, 0.8]), blurred(cheeks, 5))


def weathering(canvas: Canvas) -> None:
    """Wrinkles, freckles, blotches and shine."""
    random = canvas.random
    for across, down in random.integers(6, 45, (2, 2)):
        creases = (1 - np.abs(canvas.noise(across, down)) * 4).clip(0) * canvas.noise(7).clip(0, 1)
        canvas.tint(random.uniform(0.55, 1), creases)
    spots = (canvas.noise(random.integers(20, 130)) - 0.8).clip(0, 1)
    canvas.tint(np.array([0.8, 0.62, 0.55]), spots * random.random())
    canvas.paint(1.0, (canvas.noise(14) - 1).clip(0, 1) * random.uniform(0, 0.4))


def beard(canvas: Canvas) -> None:
    """A full one, a goatee or a moustache, from stubble to long."""
    random, points = canvas.random, canvas.points
    mouth, nose, length = points[LIPS_MIDDLE], points[NOSE_BASE], random.exponential(12)
    patches = [oval((mouth + nose) / 2 + 1j, random.uniform(17, 30), random.uniform(4, 8), 0.8)]
    if canvas.chance(0.7):
        jaw = points[JAW] + 1j * length * np.sin(np.linspace(0, np.pi, len(JAW))) ** 2
        patches.append(np.r_[jaw, points[[411, 426, NOSE_BASE, 206, 187]] + 1j * random.uniform(-3, 8)])
    elif canvas.chance(0.6):
        patches.append(
            oval((mouth + points[CHIN]) / 2 + 0.4j * length, random.uniform(14, 27), 20 + length / 2)
        )
    lips = shape([points[OUTER_LIPS] + 1j * random.uniform(0, 2)])
    _hair(
        canvas,
        blurred(shape(patches), random.uniform(1.5, 4)),
        1 - blurred(lips, 1),
        random.integers(25, 110),
    )


def fringe(canvas: Canvas) -> None:
    """Down to the brows or the lids, and sometimes hanging over the sides of the face."""
    random, points = canvas.random, canvas.points
    top = points[FOREHEAD_TOP]
    bottom = points[NOSE_ROOT].imag - random.uniform(1, 22) + random.normal(0, 0.15) * (GRID.real - top.real)
    area = ((bottom + 2 * canvas.noise(40, 2) - GRID.imag) / 8 + 0.5).clip(0, 1)
    for side in (JAW[0], JAW[-1]):
        if canvas.chance(0.5):
            lock = oval(points[side] + np.sign((points[side] - top).real) * 8, random.uniform(12, 22), 80)
            area = np.maximum(area, blurred(shape([lock]), 3))
    eyes = blurred(shape([oval(points[eye].mean(), 13, 6) for eye in EYES]), 1.5)
    _hair(canvas, area * shape([oval(top + 50j, 78, 92)]), 1 - eyes, random.integers(3, 12))


def _hair(canvas: Canvas, area: np.ndarray, allowed: np.ndarray, cells_down: int) -> None:
    random = canvas.random
    strands = canvas.noise(random.integers(70, SIZE), cells_down)
    sway = (canvas.noise(4) * random.uniform(0, 9)).astype(int) + np.arange(SIZE)
    strands = np.take_along_axis(strands, sway % SIZE, 1)
    colour = _HAIRS[random.choice(len(_HAIRS), p=(0.3, 0.25, 0.1, 0.12, 0.11, 0.12))] * random.uniform(
        0.7, 1.2
    )
    light = random.uniform(0.06, 0.25) * strands + random.uniform(0.05, 0.2) * canvas.noise(16, 8)
    alpha = (area * random.uniform(0.7, 2) + 0.6 * strands * area * (1.1 - area)).clip(0, 1)
    canvas.paint(filled(colour) + light[..., None] * filled(0.7 * colour + 0.07), alpha * allowed)


def clear_glasses(canvas: Canvas) -> None:
    random = canvas.random
    lenses, frame = spectacles(canvas)
    glass = shape(lenses)
    canvas.tint(random.uniform(0.7, 1.05) * random.uniform(0.92, 1, 3), glass)
    glints = (canvas.noise(random.integers(10, 35)) - random.uniform(0.5, 2)).clip(0, 1)
    canvas.paint(
        random.uniform(0.7, 1, 3), glass * (glints * random.uniform(0, 0.7) + random.uniform(0, 0.12))
    )
    canvas.tint(random.uniform(0.6, 1), np.roll(blurred(frame, 1.5), random.integers(1, 6), 0))
    canvas.paint(any_colour(canvas) * random.choice([0.15, 1]), frame)


def hard_light(canvas: Canvas) -> None:
    """Side light, cast shadows or dapples, and the dark eye sockets of light from above."""
    random = canvas.random
    edge = (
        canvas.ramp() + random.normal(0, 0.3) + random.uniform(0, 0.5) * canvas.noise(random.integers(4, 12))
    )
    shadow = (0.5 + edge * np.exp(random.uniform(0, 3))).clip(0, 1)
    if canvas.chance(0.4):
        hollows = [oval(canvas.points[eye].mean() - 1j, 17, random.uniform(7, 13)) for eye in EYES]
        hollows.append(oval(canvas.points[NOSE_BASE] + 3j + canvas.scatter(4)[0], 12, 7))
        shadow = np.maximum(shadow * canvas.chance(0.5), 0.85 * blurred(shape(hollows), random.uniform(2, 4)))
    canvas.tint(random.uniform(0.15, 0.7) * random.uniform(0.85, 1.15, 3), shadow)
    canvas.pixels *= random.uniform(1, 1.4)


def photograph(canvas: Canvas) -> Image.Image:
    """Through any camera: exposure, colour cast, greyscale, low resolution, grain and compression."""
    random = canvas.random
    pixels = canvas.pixels.clip(1e-3, 1) ** np.float32(np.exp(random.normal(0, 0.25)))
    saturation = 0.0 if canvas.chance(0.18) else random.uniform(0.6, 1.4)
    mixing = saturation * np.eye(3) + (1 - saturation) * random.dirichlet((6, 12, 2))[:, None]
    mixing *= np.exp(random.normal(0, 0.15) + random.normal(0, random.choice([0, 0.04, 0.12]), 3))
    bands = np.tensordot(mixing.T.astype(np.float32), np.moveaxis(pixels, 2, 0), 1) + random.normal(0, 0.03)
    bands += random.exponential(0.008) * random.standard_normal(bands.shape[1:], np.float32)
    image = Image.merge("RGB", [Image.fromarray(band) for band in (bands.clip(0, 1) * 255).astype(np.uint8)])
    if canvas.chance(0.35):
        side, stored = int(random.integers(image.width * 15 // 64, image.width)), io.BytesIO()
        image.resize((side, side)).save(stored, "JPEG", quality=int(random.integers(35, 95)))
        image = Image.open(stored).resize(image.size, Image.Resampling.BILINEAR)
    return image


# In the order in which they are drawn.
CHANCES = {skin_tone: 0.4, make_up: 0.22, weathering: 0.25, beard: 0.25, fringe: 0.25, clear_glasses: 0.22}
