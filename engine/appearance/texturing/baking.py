"""Illumination-corrected texture extraction (Blanz and Vetter 1999), from any number of photos.

Colour, light and fill are worked out on a coarse grid. Only fine changes of brightness are read from the
photos at the texture's full size.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import LikenessError, warn_user
from ...geometry.fades import ramp
from ...models.eyes import has_detailed_eyes
from ...progress import Job, Progress, stage
from ...threads import in_parallel, on_one_thread, parallel_job
from ..balance import NO_GRADE, Grade, within_real_skin
from ..colour import ColourModel
from ..eyes.colours import coloured_eye, eye_pattern, from_line_of_sight, white_brightness
from ..eyes.look import EyeLook, is_underexposed, measure_eyes
from ..light import FULL_DELIGHT, Appearance, kept_gain
from ..matching.estimate import appearance_of
from ..mouth.colours import paint_mouth
from ..mouth.teeth import teeth_tint
from ..shots import Shot
from ..skin.changes import CREASE_TINT, specular_level
from . import delighting, marks
from .ageing import ageing_map
from .atlas import kept_for_last_map, rasterise_uvs, texture_uvs
from .blending import (
    aligned,
    blend,
    equally_exposed,
    mirror_image,
    weighted_mean,
    with_broad_colour,
    yielding_features,
)
from .canvas import compose, paint
from .detail import Detail, photo_detail, plain_detail
from .filling import Filled, fill
from .grid import Grid
from .lids import paint_lash_line
from .projection import Layer, project
from .relief import normal_map, raise_relief, slopes

SMALLEST, LARGEST = 256, 4096
DELIGHT = FULL_DELIGHT
_GRID, _FINE_GRID = 384, 1024  # for photos, and for the colour model, whose brows and lips are all its detail
_WORTH_MIRRORING = 0.005  # of the texels
# Dark skin reflects less here, so it must be smoother to show a highlight at all.
_SPECULAR_LEVELS, _SKIN_ROUGHNESS, _HAIR_ROUGHNESS = (0.15, 0.4), (0.35, 0.44), 0.85
_OILINESS = 0.1  # by which the nose and lips are less rough
_NECK_SHADE = 0.2  # in log light, as from a collar and shoulders
_FOLD_SHADE = 0.5  # photos keep some shade in an ear and under the jaw; without it the rest looks flat

_photo_grid = kept_for_last_map(Grid)


@dataclass(frozen=True, eq=False)
class Texture:
    pixels: np.ndarray  # (size, size, 3) sRGB bytes, top row first
    roughness: np.ndarray  # a smaller square of linear bytes
    normal: np.ndarray  # (size, size, 3) bytes; see `relief.normal_map`
    ageing: np.ndarray  # a smaller square; see `ageing.ageing_map`
    appearance: Appearance
    eyes: EyeLook | None = None  # as the photos show them


@on_one_thread
def bake(
    colours: ColourModel,
    shots: list[Shot],
    size: int = 2048,
    delight: float = DELIGHT,
    hair: bool = True,
    colour: np.ndarray | None = None,
    uvs: np.ndarray | None = None,
    iris: np.ndarray | None = None,
    grade: Grade = NO_GRADE,
) -> Job[Texture]:
    """Bake the shots. With none, paint the colour model at the coefficients `colour`, with any `iris`."""
    if not SMALLEST <= size <= LARGEST:
        raise LikenessError(f"A texture cannot be {size} pixels wide; choose from {SMALLEST} to {LARGEST}")
    if not 0 <= delight <= 1:
        raise LikenessError(f"The share of light to remove cannot be {delight}; choose from 0 to 1")
    model, eyes, teeth = colours.model, None, np.ones(3)
    factors = grade.factors()
    uvs = texture_uvs(model) if uvs is None else uvs
    yield Progress(0, "Laying out the texture")
    if shots:
        grid = _photo_grid(model, uvs, min(size, _GRID))
        appearance = yield from stage(appearance_of(colours, shots), 0.05, 0.2)
        gain = kept_gain(appearance.lights, delight) * shots[0].cast ** max(1 - delight / DELIGHT, 0)
        job = _photographed_skin(colours, grid, size, shots, appearance, delight, gain, hair)
        filled, detail = yield from stage(job, 0.2, 0.8)
        eyes = measure_eyes(model, shots, colours.vertex_colours(appearance.colour))
        teeth, iris = teeth_tint(model, shots, appearance.lights, gain), eyes.iris
        if grade.exposure <= 0 and all(map(is_underexposed, shots)):
            warn_user(
                f"{shots[0].photo.name} seems underexposed, so the skin comes out too dark; "
                "brighten the photo, or raise the texture's Exposure"
            )
    else:
        grid = Grid(model, uvs, min(size, _FINE_GRID))  # too large to keep
        appearance = Appearance(np.zeros(colours.count) if colour is None else colour, ())
        nothing = np.zeros_like(grid.skin)
        filled = Filled(np.exp(grid.model_albedo(colours, appearance.colour)), nothing, nothing)
        detail = plain_detail(grid, size)

    yield Progress(0.8, "Raising the relief")
    filled = _tinted(grid, filled, factors)
    heights, brightness = raise_relief(grid, filled, detail)
    pixels = compose(filled.albedo, brightness)
    normal = normal_map(*slopes(heights, grid.texels_per_mm * size / grid.size))
    ageing = ageing_map(grid, filled, brightness)
    yield Progress(0.9, "Painting the eyes")
    if eyes:
        paint_lash_line(model, pixels, uvs, eyes.lash_darkness)
    _paint_eyes(colours, pixels, uvs, appearance.colour, iris)
    paint_mouth(model, pixels, uvs, teeth)
    return Texture(pixels, _roughness(grid, filled), normal, ageing, appearance, eyes)


def _photographed_skin(
    colours: ColourModel,
    grid: Grid,
    size: int,
    shots: list[Shot],
    appearance: Appearance,
    delight: float,
    gain: np.ndarray,
    with_hair: bool,
) -> Job[tuple[Filled, Detail]]:
    expected = _expected_albedo(grid, grid.model_albedo(colours, appearance.colour))

    def projected(number: int) -> Layer:
        layer = project(grid, shots[number], appearance.lights[number], delight, gain)
        if not with_hair:
            layer = replace(layer, trust=layer.trust * ramp(0.2 - layer.hair, 0.3) * (1 - grid.scalp))
        return delighting.colourised(layer, expected) if appearance.lights[number].is_grey else layer

    projecting = parallel_job(projected, range(len(shots)), lambda n: f"Projecting {shots[n].photo.name}")
    layers = yield from stage(projecting, 0, 0.4)
    leading = int(np.argmax([(layer.trust * layer.merit * grid.features).sum() for layer in layers]))
    layers = equally_exposed(layers, layers[leading])
    front, expected = layers[leading], expected + delighting.skin_tone(grid, layers, expected) * grid.skin

    def cleaned(layer: Layer) -> Layer:
        layer = layer if layer is front else yielding_features(grid, aligned(grid, layer, front), front)
        layer = delighting.without_outliers(grid, marks.without_glasses(grid, layer), expected)
        layer = delighting.without_shine(grid, layer, expected, delight)
        layer = marks.at_rest(grid, marks.without_stray_hairs(grid, layer), expected)
        return delighting.evenly_lit(grid, layer, expected, delight)

    yield Progress(0.4, "Matching the photos")
    layers = in_parallel(cleaned, layers)
    if len(layers) > 1:
        mean = blend(layers, decisiveness=2)
        layers = [with_broad_colour(grid, layer, mean.albedo, mean.covered) for layer in layers]
    seen = blend(layers)

    yield Progress(0.6, "Filling what the photos do not show")
    for layer in list(layers):
        unseen = 1 - seen.covered
        if (grid.mirrored(layer.trust) * unseen**2).mean() > _WORTH_MIRRORING:
            twin = with_broad_colour(grid, mirror_image(grid, layer), seen.albedo, seen.covered)
            layers.append(replace(twin, trust=twin.trust * unseen, merit=np.minimum(twin.merit, front.merit)))
            seen = blend(layers)
    filled = fill(grid, seen, expected, shots[0].hair, with_hair)
    faded = within_real_skin(_cheek_colour(grid, filled)) ** min(delight / DELIGHT, 1)
    filled = _tinted(grid, filled, faded)
    yield Progress(0.8, "Painting the detail")
    weighted = [(layer, share * seen.covered) for layer, share in zip(layers, seen.shares, strict=True)]
    return filled, photo_detail(grid, size, weighted, filled)


def _expected_albedo(grid: Grid, albedo: np.ndarray) -> np.ndarray:
    """Return the colour model's log albedo as a photo shows it: shaded in folds, and of one hue all round.

    The model was measured from the front, where the sides of a face mirror the room and look grey.
    """
    gaps = weighted_mean(albedo, grid.cheeks * (1 - grid.sides)) - albedo
    folds = np.log(grid.sky) * grid.skin * (1 - grid.face * (1 - grid.ears)) - _NECK_SHADE * grid.neck
    return albedo + (gaps - gaps[:1]) * grid.sides + _FOLD_SHADE * CREASE_TINT[:, None, None] * folds


def _cheek_colour(grid: Grid, filled: Filled) -> np.ndarray:
    return np.median(filled.albedo[:, grid.cheeks > 0.5], 1)


def _tinted(grid: Grid, filled: Filled, factors: np.ndarray) -> Filled:
    """Multiply the skin, but not the hair, by `factors` (3,)."""
    change = (factors - 1).astype(np.float32)[:, None, None] * ((1 - filled.hair) * grid.skin)
    return filled._replace(albedo=filled.albedo * (1 + change))


def _roughness(grid: Grid, filled: Filled) -> np.ndarray:
    matt = np.max([filled.hair, 0.4 * filled.beard, 0.6 * grid.brows], 0)
    bare = np.interp(specular_level(_cheek_colour(grid, filled), np.dot), _SPECULAR_LEVELS, _SKIN_ROUGHNESS)
    return (255 * (bare - _OILINESS * grid.oily + (_HAIR_ROUGHNESS - bare) * matt)).astype(np.uint8)


def _paint_eyes(
    colours: ColourModel, pixels: np.ndarray, uvs: np.ndarray, colour: np.ndarray, iris: np.ndarray | None
) -> None:
    """Draw plain eyes afresh, since a photo shows only part of one, with glints and the lid's shadow on it.

    Detailed eyes have images of their own.
    """
    model = colours.model
    if has_detailed_eyes(model) or not model.part_mask("eyes").any():
        return
    raster = rasterise_uvs(model, uvs, len(pixels), ("eyes",))
    pattern, share = eye_pattern(from_line_of_sight(model, raster.points.on(model.mean)), fibres=True)
    if iris is None and (share > 0.99).any():
        iris = np.exp(np.median(colours.at(raster.points[share > 0.99]).log_albedo(colour), 0))
    if iris is not None:
        white = white_brightness(colours.vertex_colours(colour)[model.part_mask("skin")])
        paint(pixels, np.flatnonzero(raster.mask), coloured_eye((pattern, share), iris, white))
