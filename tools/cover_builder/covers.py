"""Things that hide part of a face. Sizes are pixels of the window, in which a face is about 128 tall."""

import numpy as np
from PIL import Image, ImageDraw

from .canvas import (
    EYES,
    GRID,
    JAW,
    LIPS_MIDDLE,
    NOSE_BASE,
    NOSE_RIDGE,
    SIZE,
    Canvas,
    blurred,
    filled,
    oval,
    planar,
    shape,
)


def any_colour(canvas: Canvas) -> np.ndarray:
    """Black, white and grey are as common as colours."""
    random = canvas.random
    grey = random.choice([random.uniform(0, 0.18), random.uniform(0.8, 1), random.random()])
    return (grey + (random.random(3) - grey) * random.choice([0.05, 0.4, 1])).astype(np.float32)


def material(canvas: Canvas) -> np.ndarray:
    """(SIZE, SIZE, 3): plain, shaded, folded, striped or printed."""
    random = canvas.random
    colours = filled(any_colour(canvas))
    if canvas.chance(0.2):
        return colours
    if canvas.chance(0.25):
        image = Image.fromarray((colours * 255).astype(np.uint8))
        palette, largest = [any_colour(canvas) for _ in range(4)], random.uniform(4, 40)
        for number, (x, y, across, down) in enumerate(random.random((int(1200 / largest), 4))):
            draw = ImageDraw.Draw(image).ellipse if number % 2 else ImageDraw.Draw(image).rectangle
            box = (x * SIZE, y * SIZE, x * SIZE + across * largest, y * SIZE + down * largest)
            draw(box, tuple((255 * palette[number % 4]).astype(int)))
        colours = planar(image)
    elif canvas.chance(0.2):
        stripes = np.sin(canvas.ramp() * random.uniform(8, 70) + canvas.noise(5))
        colours += (4 * stripes).clip(0, 1)[..., None] * (any_colour(canvas) - colours)
    folds = canvas.noise(random.integers(3, 12), random.integers(4, 40))
    folds = np.abs(folds) - 0.6 if canvas.chance(0.5) else folds
    light = random.uniform(0, 0.3) * canvas.ramp() + random.uniform(0, 0.16) * folds
    light += random.exponential(0.025) * canvas.noise(random.integers(50, SIZE))
    return colours + light[..., None] * (colours + 0.1)


def face_mask(canvas: Canvas) -> None:
    """Or a scarf: over the nose or below it, and down to the chin or far past it."""
    random, points = canvas.random, canvas.points
    top = points[NOSE_RIDGE if canvas.chance(0.75) else NOSE_BASE] + 1j * random.uniform(-12, 6)
    start = random.integers(0, 4)
    jaw = points[JAW[start : len(JAW) - start]][:: random.choice([1, 1, 2])]
    jaw = top + (jaw - top) * random.uniform(0.85, 1.15)
    if canvas.chance(0.25):
        jaw = np.array([jaw[0] - 8, jaw[0] - 20 + SIZE * 1j, jaw[-1] + 20 + SIZE * 1j, jaw[-1] + 8])
    edge = (np.array([jaw[-1], top, jaw[0]]) + top) / 2 + 1j * random.uniform(-5, 5) * np.array([1, 0, 1])
    straps = [np.array([jaw[0], points[JAW[0]] - 8 - 9j]), np.array([jaw[-1], points[JAW[-1]] + 8 - 9j])]
    canvas.put(material(canvas), shape([np.r_[jaw, edge]], straps * canvas.chance(0.6), 1.5))


def spectacles(canvas: Canvas) -> tuple[list[np.ndarray], np.ndarray]:
    """The outlines of two lenses, and the coverage of their frame."""
    random, points = canvas.random, canvas.points
    right, left = (points[eye].mean() for eye in EYES)
    size = abs(left - right) * random.uniform(0.33, 0.5), random.uniform(9, 20), random.uniform(0.3, 1)
    shift, turn = complex(random.normal(0, 1.5), random.uniform(-1, 6)), np.angle(left - right)
    lenses = [oval(eye + shift + out, *size, turn) for eye, out in ((right, -2), (left, 2))]
    bars = [(lenses[0][30], lenses[1][18]), (lenses[0][17], points[127]), (lenses[1][31], points[356])]
    return lenses, shape(lines=[*lenses, *map(np.array, bars)], width=random.uniform(0.6, 4))


def dark_glasses(canvas: Canvas) -> None:
    """Or mirrored ones, or a patch on one eye."""
    random = canvas.random
    lenses, frame = spectacles(canvas)
    if canvas.chance(0.1):
        canvas.put(material(canvas), shape([lenses[random.integers(2)]]))
        return
    glass = random.uniform(0, 0.16) * random.uniform(0.5, 1.2, 3).astype(np.float32)
    glints = (canvas.noise(random.integers(8, 30)) - random.uniform(0, 2)).clip(0, 1) * random.uniform(0, 0.6)
    colours = material(canvas) if canvas.chance(0.2) else glass + glints[..., None]
    canvas.put(colours, shape(lenses), min(random.uniform(0.82, 1.15), 1))
    canvas.put(any_colour(canvas) * random.choice([0.15, 1]), frame)


def hand(canvas: Canvas) -> None:
    """Open or closed, in about the face's own colour, reaching in from below or from a side."""
    random = canvas.random
    reach = -1j * np.exp(1j * random.normal(0, 0.9))
    width, length, spread = random.uniform(11, 17), random.uniform(12, 62), random.uniform(-0.02, 0.16)
    knuckles = _target(canvas) - reach * random.uniform(0, length)
    light = 1 + random.uniform(0, 0.2) * canvas.ramp() + random.uniform(0, 0.06) * canvas.noise(14)
    light += random.uniform(0, 0.03) * canvas.noise(90)
    palm = shape(lines=[knuckles - reach * np.array([1.4 * width, 55])], width=4.2 * width)
    palm = np.maximum(palm, shape(lines=[knuckles - reach * np.array([50, 200])], width=3 * width))
    alpha, roundness, raised = palm, blurred(palm, 6), random.integers(1, 3) if canvas.chance(0.2) else 4
    for number in range(4):
        along = reach * np.exp(1j * spread * (number - 1.5))
        long = (length if number < raised else 8) * (1 - 0.1 * abs(number - 1.3))
        joints = knuckles + 1j * reach * width * (number - 1.5) + along * long * np.array([-0.1, 0.5, 1])
        finger = shape(lines=[joints + canvas.scatter(1.2, 3)], width=width)
        alpha, roundness = (
            np.maximum(alpha, finger),
            np.maximum(roundness * (1 - finger), blurred(finger, 2.5)),
        )
        light += shape([oval(joints[2], 4.5, 3.5, 0.8, np.angle(along))]) * random.uniform(0, 0.2)
    light *= 1 - random.uniform(0, 0.9) * (1 - roundness)
    canvas.put(canvas.skin() * light[..., None], blurred(alpha, random.exponential(0.7)))


def microphone(canvas: Canvas) -> None:
    random = canvas.random
    head, radius = canvas.points[LIPS_MIDDLE] + 6j + canvas.scatter(11)[0], random.uniform(11, 26)
    handle = head + np.array([0, 200j * np.exp(1j * random.normal(0, 0.7))])
    canvas.put(material(canvas), shape(lines=[handle], width=radius * random.uniform(0.6, 1.3)))
    shine = 1.3 - 0.6 * (np.abs(GRID - np.complex64(head - 5j)) / radius).clip(0, 1.5)
    canvas.put(
        material(canvas) * shine[..., None], shape([oval(head, radius, radius * random.uniform(1, 1.3))])
    )


def any_object(canvas: Canvas) -> None:
    """A cup, a phone, a card, a sticker, a blot. Some are the colour of skin."""
    random, centre = canvas.random, _target(canvas)
    across, down = np.exp(random.uniform(np.log(11), np.log(58), 2))
    turn = random.uniform(0, np.pi) * canvas.chance(0.6)
    outline = oval(centre, across, down, random.choice([0.05, 0.4, 1, 1]), turn)
    if canvas.chance(0.25):
        outline = outline[:-1:4] + canvas.scatter(6, 8)
    if canvas.chance(0.35):
        colours = (
            canvas.skin() * (1 + random.exponential(0.04) * (canvas.noise(6) + canvas.ramp()))[..., None]
        )
    else:
        colours = material(canvas)
    canvas.put(colours, blurred(shape([outline]), random.exponential(0.6)))


def _target(canvas: Canvas) -> complex:
    """Anywhere on the face, and most often near the mouth."""
    point = LIPS_MIDDLE if canvas.chance(0.35) else canvas.random.integers(len(canvas.points))
    return complex(canvas.points[point] + canvas.scatter(9)[0])


SHARES = {face_mask: 0.17, dark_glasses: 0.17, hand: 0.28, microphone: 0.08, any_object: 0.3}
