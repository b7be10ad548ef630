"""Things that people wear, drawn on a scene with their labels. Sizes are millimetres."""

import cv2
import numpy as np

from ...engine.landmarks.networks import Window
from ...engine.landmarks.reader import Part
from .looks import recoloured
from .materials import any_colour, cloth
from .portraits import SIZE
from .scene import Scene, Sitter, X, Y, shape, tripled
from .shapes import CHIN, EYES, FOREHEAD_TOP, NOSE_ROOT, blurred, oval

_METALS = np.array([(0.75, 0.75, 0.77), (0.8, 0.65, 0.35), (0.3, 0.28, 0.27), (0.5, 0.38, 0.3)], np.float32)


def glasses(scene: Scene, dark: bool = False) -> None:
    """Draw plastic, wire, half-rimmed or rimless glasses. Dark lenses are a cover."""
    random = scene.random
    half, tall, bridge = random.uniform(24, 31), random.uniform(13, 23) + 3 * dark, random.uniform(7, 10)
    rim = oval(0j, 1, 1, random.uniform(0.4, 1))
    x = half * rim.real * (1 - random.uniform(0, 0.14) * rim.imag) + half + bridge
    y = tall * rim.imag * (1 - random.uniform(0, 0.3) * (rim.imag < 0)) - random.uniform(-1, 3) * rim.real
    eyes = np.mean([scene.points[eye].mean() for eye in EYES]) - scene.points[NOSE_ROOT]
    y += eyes.imag + random.uniform(0, 8)
    lenses = [scene.place(side * x, y, x**2 / 450 - 4) for side in (-1, 1)]
    style, hinge = (
        random.choice(["plastic", "wire", "half", "rimless"], p=(0.42, 0.33, 0.17, 0.08)),
        random.integers(44, 48),
    )
    width = random.uniform(2, 5.5) if style == "plastic" else random.uniform(0.8, 1.9)
    bars = [scene.place(np.array([-x[28], 0, x[28]]), y[28] - np.array([0, random.uniform(0, 4), 0]), -5)]
    for side, ear in ((-1, 234), (1, 454)):
        corner = scene.place(side * np.array([x[hinge], x.max() + 5]), y[hinge], np.array([5, 9]))
        near = -side * scene.turn > -0.15
        bars.append(np.r_[corner, [scene.points[ear] - 18j + 3 * side - 12 * scene.turn] * near])
    frame = shape(lines=bars, width=max(width, random.uniform(1.2, 3)))
    if style != "plastic" or scene.chance(0.5):
        frame = np.maximum(frame, shape(lines=lenses, width=width) * (0.6 if style == "rimless" else 1))
    else:  # heavier along the brow
        frame = np.maximum(
            frame, shape(lines=[*lenses, *(lens[25:48] - 1.5j for lens in lenses)], width=0.8 * width)
        )
    if style == "half":
        frame = np.maximum(frame, shape(lines=[lens[24:] for lens in lenses], width=random.uniform(2, 5)))

    glass = shape(lenses)
    glints = (scene.noise(random.integers(14, 50)) - random.uniform(0.5, 2.5)).clip(0, 1) * random.uniform(
        0, 0.6
    )
    if dark:
        tint = np.float32(random.uniform(0, 0.16) * random.uniform(0.5, 1.2, 3)) + tripled(glints)
        scene.put(
            Part.COVER,
            cloth(scene) if scene.chance(0.15) else tint,
            glass * min(random.uniform(0.85, 1.2), 1),
        )
    else:
        shrink = random.uniform(-0.03, 0.1)  # a lens moves what is behind it
        matrix = cv2.getRotationMatrix2D((len(glass) / 2, 0.41 * len(glass)), 0, 1 - shrink / 2)
        scene.paint(cv2.warpAffine(scene.pixels, matrix, glass.shape) * random.uniform(0.82, 1.04), glass)
        scene.paint(random.uniform(0.7, 1, 3), glass * (glints + random.uniform(0, 0.08)))
    scene.paint(
        0.0,
        random.uniform(0, 0.4) * np.roll(blurred(frame, random.uniform(1, 2.4)), random.integers(2, 9), 0),
    )
    colour = (
        any_colour(scene) * random.choice([0.12, 0.25, 1])
        if style in ("plastic", "half")
        else _METALS[random.integers(4)]
    )
    light = random.uniform(0, 0.35) * scene.noise(random.integers(15, 70))
    shine = (scene.noise(40, 120) - 1).clip(0, 1) * random.uniform(0, 0.5)
    colours = tripled(1 + light) * colour + tripled(shine)
    if scene.chance(0.15):  # tortoiseshell
        colours = tripled(scene.noise(70).clip(0.15, 1)) * np.array([0.5, 0.25, 0.1], np.float32)
    scene.paint(colours, frame * min(random.uniform(0.6, 1.6), 1))
    scene.frame = (1.3 * frame).clip(0, 1)
    scene.tags.add("glasses")


def jewellery(scene: Scene) -> None:
    """Draw studs, drops or hoops below the ears, or a necklace."""
    random = scene.random
    size, colour = (
        random.uniform(2.5, 7),
        _METALS[random.integers(2)] if scene.chance(0.7) else any_colour(scene),
    )
    if scene.chance(0.5):
        arc = np.linspace(-1.5, 1.5, int(260 / (2 * size)))
        chain = (
            scene.points[CHIN]
            - 60 * scene.turn
            + 62 * np.sin(arc)
            + 1j * random.uniform(45, 110) * np.cos(arc)
        )
        beads = [oval(bead, size, size) for bead in chain] * scene.chance(0.6)
        alpha = shape(beads, [chain], random.uniform(1, 2.5)) * scene.share(Part.NECK, Part.CLOTHES)
    else:
        ears = [
            (scene.parts == Part.EAR) & side for side in (scene.points[1].real > X, scene.points[1].real < X)
        ]
        lobes = [complex(X[ear][-1], Y[ear][-1] - 4) for ear in ears if ear.sum() > 100]
        drop = random.choice([0, random.uniform(6, 22)])
        rings = [oval(lobe + 1j * drop, size + drop * random.uniform(0, 0.5), size + drop) for lobe in lobes]
        alpha = (
            shape(lines=rings, width=random.uniform(1.5, 3)) if drop and scene.chance(0.6) else shape(rings)
        )
    light = 0.45 + 0.7 * blurred(alpha, 1.5) + 0.2 * scene.noise(150)
    scene.put(Part.JEWELLERY, tripled(light) * colour, alpha, random.uniform(0, 0.3))


def collar(scene: Scene) -> None:
    """Draw a high collar or a scarf round the neck."""
    chin = scene.points[CHIN]
    edge = chin.imag + scene.random.uniform(-15, 20) - scene.random.uniform(0, 0.5) * np.abs(X - chin.real)
    neck = blurred(scene.share(Part.NECK), scene.random.uniform(1, 7))
    alpha = (
        (8 * neck - 1).clip(0, 1)
        * (Y - edge).clip(0, 1)
        * (1 - scene.share(Part.SKIN, Part.HAIR, Part.BEARD))
    )
    scene.put(Part.CLOTHES, cloth(scene) * tripled(0.5 + 0.55 * blurred(alpha, 5)), alpha, 0.2)


def hat(scene: Scene, wall: np.ndarray) -> None:
    """Draw a beanie, a cap, a turban or a hat with a brim. `wall` replaces the hair above it."""
    random, middle = scene.random, complex(scene.place(0, -35, 85))
    across = (80 + 22 * abs(scene.turn)) * random.uniform(1, 1.2)
    dome = shape([oval(middle, across, random.uniform(85, 130), random.uniform(0.6, 1))])
    slope, rim = random.normal(0, 0.08) - scene.turn * random.uniform(0, 0.3), scene.points[FOREHEAD_TOP]
    offset = X - rim.real
    rim += 1j * random.uniform(-12, 20)
    above = (rim.imag + slope * offset + random.uniform(0, 0.006) * offset**2 - Y).clip(0, 1)
    alpha = dome * above
    light = 0.5 + 0.55 * blurred(alpha, 9)
    if scene.chance(0.4):  # wound in bands that cross over the brow
        turns = Y + np.abs(offset - random.normal(0, 30)) * random.uniform(-0.7, 0.7) + 8 * scene.noise(9)
        light *= 1.1 - random.uniform(0.3, 0.7) * (1 - np.abs(np.sin(turns / random.uniform(2, 7)))) ** 2
        alpha = (3 * blurred(alpha, 4) * (1 + 0.25 * scene.noise(20)) - 1).clip(0, 1)
    elif scene.chance(0.7):
        peak = rim - 10j + scene.turn * random.uniform(-20, 30)
        brim = shape([oval(peak, across * random.uniform(0.9, 1.8), random.uniform(8, 24), 1, slope)])
        alpha, light = np.maximum(alpha, brim), light + brim * (random.uniform(0.4, 1.1) - light)
    _cover_head(scene, wall, above, cloth(scene) * tripled(light), alpha)


def headscarf(scene: Scene, wall: np.ndarray) -> None:
    """Draw a headscarf or a hood, folded round the face."""
    random, middle, face = scene.random, complex(scene.place(0, 0, 88)), complex(scene.place(0, 32, 25))
    across = (86 + 20 * abs(scene.turn)) * random.uniform(1, 1.2)
    outline = shape([oval(middle, across, random.uniform(120, 140)), oval(middle + 150j, 1.15 * across, 100)])
    opening = oval(face, random.uniform(60, 70) * (1 - 0.2 * scene.turn**2), random.uniform(82, 95), 0.9)
    alpha = outline * (1 - shape([opening, oval(scene.points[1], 28, 50)]))
    rings = np.hypot(X - face.real, 0.75 * (Y - face.imag)) / random.uniform(3, 9) + 1.5 * scene.noise(6)
    light = 0.45 + 0.45 * blurred(alpha, 7) + random.uniform(0.05, 0.3) * np.abs(np.sin(rings / 2))
    _cover_head(scene, wall, np.ones_like(alpha), cloth(scene) * tripled(light), alpha)


def borrowed_headwear(scene: Scene, wall: np.ndarray, donor: Sitter) -> None:
    """Put on another sitter's real cap or scarf, in any colour."""
    random = scene.random
    window = Window(
        scene.window.centre + 1j * random.uniform(-4, 10), scene.window.side * random.uniform(0.9, 1)
    )
    worn = Scene(donor, window._replace(mirrored=scene.chance(0.5)), random)
    alpha = worn.share(Part.HEADWEAR) * worn.within * (1 - shape([oval(scene.points[4] + 5j, 52, 62)]))
    colours = recoloured(worn, alpha, any_colour(scene) + 0.03) if scene.chance(0.7) else worn.pixels
    lowest = scene.points[FOREHEAD_TOP].imag if "hat" in donor.source.tags else SIZE
    if lowest == SIZE and scene.chance(0.55):  # the top of a scarf makes a turban
        lowest = scene.points[NOSE_ROOT].imag + random.uniform(-15, 15)
        alpha *= shape([oval(complex(scene.place(0, 0, 88).real, lowest - 80), random.uniform(95, 125), 110)])
    _cover_head(scene, wall, (lowest - Y).clip(0, 1), colours, alpha)


def _cover_head(
    scene: Scene, wall: np.ndarray, zone: np.ndarray, colours: np.ndarray, alpha: np.ndarray
) -> None:
    """Put headwear on, after taking away the hair in `zone` that would stand out from under it."""
    inner = shape([oval(complex(scene.place(0, 15, 45)), 72, 105)])
    scene.put(Part.BACKGROUND, wall, (3 * blurred(scene.share(Part.HAIR), 2)).clip(0, 1) * zone * (1 - inner))
    scene.put(Part.HEADWEAR, colours, alpha, scene.random.uniform(0.1, 0.6))
    scene.tags.add("headwear")
