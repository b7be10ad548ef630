"""Synthetic photos of known faces. Everything but the shape varies, so that only the shape can be learned.

The ranges of the random draws are meant to span real portraits and no more. The detector's response was
learned from exactly these, so a change to one calls for rebuilding it.
"""

from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from ..appearance.eyes.colours import paint_eyes
from ..appearance.painting import INSIDE_COLOURS as _PAINTED_INSIDES
from ..appearance.painting import Complexion, paint_skin
from ..appearance.visibility import solid_triangles
from ..geometry.camera import Camera
from ..geometry.fades import straight_ramp
from ..geometry.mesh import vertex_normals
from ..geometry.raster import rasterise
from ..geometry.transforms import unit
from ..models.expressions import expression_spreads, partner
from ..models.eyes import IRIS_RADIUS_MM
from ..models.morphable import PARTS, MorphableModel
from ..srgb import to_srgb
from .sky import open_sky

_SKINS = np.array([(0.07, 0.035, 0.022), (0.25, 0.13, 0.075), (0.47, 0.28, 0.18), (0.62, 0.43, 0.35)])
_HAIRS = np.array([(0.008, 0.007, 0.007), (0.03, 0.018, 0.012), (0.1, 0.055, 0.03), (0.33, 0.25, 0.16)])
_IRISES = np.array([(0.015, 0.009, 0.006), (0.07, 0.035, 0.015), (0.1, 0.1, 0.06), (0.13, 0.18, 0.23)])
INSIDE_COLOURS = _PAINTED_INSIDES | dict.fromkeys(("gums", "tongue"), _PAINTED_INSIDES["mouth"])
_SHUT_SHARE = 0.08  # of faces with their eyes closed
_CLAY_SHARE = 0.04  # sculptures and untextured scans
_GLASSES_SHARE = 0.08
# What moves together in a smile, at its fullest.
_SMILE = {
    "mouthSmile": 1.0,
    "mouthUpperUp": 0.6,
    "mouthLowerDown": 0.5,
    "cheekSquint": 0.5,
    "eyeSquint": 0.5,
    "jawOpen": 0.15,
}


def random_expression(model: MorphableModel, random: np.random.Generator, lively: bool) -> np.ndarray:
    """Draw key values (expressions,): a few strong ones if `lively`, else a little of the eyes'."""
    names = model.expression_names
    if not names:
        return np.zeros(0)
    spreads = expression_spreads(names)
    of_eyes = np.array([name.startswith("eye") for name in names], bool)
    used = random.random(len(names)) < np.where(lively, 0.14, 0.25 * of_eyes)
    values = used * np.abs(random.normal(0, 1.5 * spreads + 0.12 if lively else 0.45 * spreads))
    if lively and random.random() < 0.45:
        amounts = {stem: most * random.random() for stem, most in _SMILE.items()}
        values += [next((amounts[stem] for stem in _SMILE if name.startswith(stem)), 0) for name in names]
    if random.random() < _SHUT_SHARE:
        values += random.uniform(0.6, 1.3) * np.char.startswith(names, "eyeBlink")
    partners = [names.index(partner(name)) if partner(name) in names else i for i, name in enumerate(names)]
    if random.random() < 0.8:
        values = np.where(np.arange(len(names)) < partners, values, values[partners])
    return np.clip(values, 0, 1)


def random_portrait(
    model: MorphableModel, vertices: np.ndarray, camera: Camera, size: int, random: np.random.Generator
) -> Image.Image:
    """Render `vertices` (vertices, 3), in mm, `size` pixels square, with random skin, hair and light."""
    triangles, triangle_parts = solid_triangles(model)  # lashes are painted on the lids instead
    raster = rasterise(vertices, triangles, camera, (size, size))
    normals = vertex_normals(vertices, model.triangles).astype(np.float32)
    diffuse, key = _light(model, normals, camera, random)
    values = raster.points.on(np.hstack([model.mean, normals, diffuse[:, None]]))
    rest, normals, diffuse = values[:, :3], unit(values[:, 3:6]), values[:, 6:]
    parts = triangle_parts[raster.triangles]

    hair = random_hair(random)
    colours = _skin(model, rest, hair, random)
    for part, colour in INSIDE_COLOURS.items():
        colours[parts == PARTS.index(part)] = colour
    in_eye = parts == PARTS.index("eyes")
    colours[in_eye] = _eyes(model, rest[in_eye], random)
    if random.random() < _CLAY_SHARE:
        colours[:] = _blend(_SKINS, random.uniform(0.5, 1))
    shine = np.maximum(normals @ unit(key + camera.rotation[2]).astype(np.float32), 0)
    gloss = np.where(in_eye, 0.7 * shine**600, random.uniform(0, 0.09) * shine ** random.uniform(8, 40))

    picture = raster.paint((colours + gloss[:, None]) * diffuse, random_background(size, hair, random))
    picture *= (np.exp(random.normal(0, 0.035, 3)) * random.uniform(0.75, 1.45)).astype(np.float32)
    # A plain power stands in for the tone curves of cameras.
    image = Image.fromarray(
        (255 * np.minimum(picture, 1) ** np.float32(random.uniform(0.4, 0.56))).astype(np.uint8)
    )
    if random.random() < _GLASSES_SHARE:
        draw_glasses(image, model.landmark_points("pupil_right", "pupil_left").on(vertices), camera, random)
    return image.filter(ImageFilter.BoxBlur(0.15 + random.exponential(0.35)))


def draw_glasses(image: Image.Image, pupils: np.ndarray, camera: Camera, random: np.random.Generator) -> None:
    around = np.linspace(0, 2 * np.pi, 25)
    rim = np.column_stack([np.cos(around), np.sin(around), np.zeros(len(around))])
    rim = np.sign(rim) * np.abs(rim) ** random.uniform(0.5, 1) * (24, random.uniform(14, 23), 0)
    right, left = (pupil + rim + np.array([0, -3, 15]) for pupil in pupils)
    lines = [right, left, np.array([right[1], left[11]])]
    lines += [
        np.array([hinge, hinge * (1.25, 1, 0)])
        for hinge in (right[11], left[1])
        if (camera.position - hinge)[0] * hinge[0] > 0
    ]
    width = max(1, round(random.uniform(1, 4) * camera.focal / np.linalg.norm(camera.position)))
    colour = (int(160 * random.random() ** 3),) * 3
    for line in lines:
        ImageDraw.Draw(image).line(camera.project(line).ravel().tolist(), colour, width)


def _light(
    model: MorphableModel, normals: np.ndarray, camera: Camera, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The light on each vertex from a sky with two soft lamps, and the direction of the stronger."""
    directions, seen = portrait_sky(model)
    lamps = unit(random.normal((0, 0.3, 1), (0.55, 0.35, 0.2), (2, 3))) @ camera.rotation
    beams = np.exp((directions @ lamps.T - 1) * random.uniform(4, 16, 2))
    sky = (beams / beams.sum(0)) @ (1, random.random()) + random.uniform(0.2, 2.5) / len(directions)
    # Light also bleeds through skin and bounces, so no shadow is black.
    light = (np.maximum(normals @ directions.T, 0) * (0.1 + 0.9 * seen)) @ sky.astype(np.float32)
    return light / np.percentile(light[normals @ camera.rotation[2] > 0.5], 85), lamps[0]


@lru_cache(maxsize=2)
def portrait_sky(model: MorphableModel) -> tuple[np.ndarray, np.ndarray]:
    """`open_sky`, but with the teeth lit from the front, since they are drawn only when the lips part."""
    directions, seen = open_sky(model)
    in_front = model.part_mask("teeth")[:, None] * (directions[:, 2] > 0.3)
    return directions, np.maximum(seen, 0.8 * in_front).astype(np.float32)


def random_hair(random: np.random.Generator) -> np.ndarray:
    return _blend(_HAIRS, random.random() ** 1.7)


def random_iris(random: np.random.Generator) -> np.ndarray:
    return _blend(_IRISES, random.random())


def random_complexion(random: np.random.Generator, hair: np.ndarray) -> Complexion:
    skin = _blend(_SKINS, random.random() ** 0.6) * np.exp(random.normal(0, 0.025, 3))
    return Complexion(
        skin=skin,
        lip_tint=1 - random.uniform(0.3, 1.25) * np.array([random.uniform(0.1, 0.35), 0.47, 0.38]),
        hair=np.minimum(hair, 0.35 * skin),
        brow_density=random.uniform(0.4, 1),
        brow_thickness=random.uniform(5, 11),
        brow_lift=(random.normal(0, 2.6), random.normal(0, 2)),
        lip_spread=random.normal(0, 0.5),
        lashes=random.uniform(0.5, 1),
        softness=random.uniform(1, 2.6),
    )


def _skin(
    model: MorphableModel, rest: np.ndarray, hair: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    colours = paint_skin(model, rest, random_complexion(random, hair))
    brow, nose, mouth = model.mean_landmarks("brow_middle_left", "nose_base", "mouth_corner_left")
    x, y, z = np.abs(rest[:, 0]), rest[:, 1], rest[:, 2]
    blotches = smooth_noise(rest, random.uniform(8, 25), random)
    grain = smooth_noise(rest, 2.0, random)
    hairline = (
        brow[1]
        + random.triangular(0, 50, 70)
        - (x / 75) ** 4 * 40
        + 4 * blotches
        + random.normal(0, 0.1) * rest[:, 0]
    )
    scalp = np.maximum(
        straight_ramp(y - hairline, 6),
        straight_ramp(brow[2] - 60 - z, 8) * straight_ramp(y - brow[1] + random.uniform(15, 40), 8),
    )
    covered = scalp * (random.random() < 0.9)
    if random.random() < 0.25:
        clear_of_lips = straight_ramp(np.hypot(x / mouth[0], (y - mouth[1] + 1) / 11) - 1, 0.2)
        beard = straight_ramp(nose[1] - 3 - y + np.maximum(x - 45, 0), 10) * straight_ramp(
            z - brow[2] + 75, 15
        )
        covered = np.maximum(covered, beard * clear_of_lips * random.uniform(0.2, 0.95))
    colours *= np.exp(np.outer(blotches, random.uniform(0.02, 0.09) * np.array([0.7, 1.1, 1.1])))
    # Faces are darker or redder in patches that look like hollows: around the eyes, on the nose and cheeks.
    mirrored = np.column_stack([x, y, z])
    pupil = model.mean_landmarks("pupil_left")[0]
    around_eyes = np.exp(-(((x - pupil[0] + 3) / 20) ** 2) - ((y - pupil[1] - random.normal(0, 4)) / 11) ** 2)
    patches = (
        random.uniform(0, 0.13) * smooth_noise(mirrored, random.uniform(12, 40), random)
        - random.exponential(0.2) * around_eyes
    )
    colours *= np.exp(patches[:, None] * np.array([0.85, 1.05, 1.05], np.float32))
    colours += covered[:, None] * (hair - colours)
    return colours * np.exp(grain * (0.04 + 0.25 * covered))[:, None]


def _eyes(model: MorphableModel, rest: np.ndarray, random: np.random.Generator) -> np.ndarray:
    white = 1.35 * random.uniform(0.55, 1.1)
    return paint_eyes(model, rest, random_iris(random), white, random.normal(IRIS_RADIUS_MM, 0.22))


def random_background(size: int, hair: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Plain or patchy, and sometimes with long hair hanging behind the head."""
    cells = int(random.integers(3, 12))
    patches = np.exp(
        random.normal(0, 0.7 * random.random() ** 2, (cells, cells, 1)) + random.normal(0, 0.2, 3)
    )
    colours = to_srgb(patches * random.uniform(0.15, 0.95) ** 2)
    if random.random() < 0.35:
        colours[: int(cells * random.uniform(0.6, 1)), cells // 8 : cells - cells // 8] = to_srgb(hair)
    return (np.asarray(Image.fromarray(colours).resize((size, size)), np.float32) / 255) ** 2


def smooth_noise(points: np.ndarray, wavelength: float, random: np.random.Generator) -> np.ndarray:
    """A smooth random field of about unit spread."""
    waves = random.normal(0, 2 / wavelength, (3, 6)).astype(np.float32)
    return np.sin(points @ waves + random.uniform(0, 7, 6).astype(np.float32)) @ np.full(6, 0.58, np.float32)


def _blend(palette: np.ndarray, place: float) -> np.ndarray:
    return np.array([np.interp(place, np.linspace(0, 1, len(palette)), channel) for channel in palette.T])
