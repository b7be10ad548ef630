"""Illumination-corrected texture extraction (Blanz and Vetter 1999), from any number of photos.

Weights, light and fill are smooth, so they are worked out on a coarse grid. Only the photos' own pixels
are read at the texture's full size.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...errors import LikenessError, warn_user
from ...geometry.fades import ramp
from ...geometry.mesh import SurfacePoints
from ...models.eyes import has_detailed_eyes
from ...models.morphable import MorphableModel
from ...progress import Job, Progress, stage
from ...threads import in_parallel, on_one_thread, parallel_job
from ..colour import ColourModel, Swatch
from ..eyes.colours import coloured_eye, eye_pattern, from_line_of_sight, white_brightness
from ..eyes.look import is_underexposed, measure_eyes
from ..light import GAIN, OPPONENTS, SPREAD, Light
from ..matching.estimate import estimate_appearance
from ..matching.synthesis import Appearance
from ..mouth.colours import paint_mouth
from ..mouth.teeth import teeth_tint
from ..regions import Layout
from ..shots import Shot
from ..skin.changes import CREASE_TINT, specular_level
from ..visibility import openness
from .ageing import ageing_map
from .atlas import Atlas, kept_for_last_map, rasterise_uvs, texture_uvs
from .blending import Blend
from .canvas import Canvas
from .grain import continue_grain
from .lids import paint_lash_line
from .projection import Layer, Projector
from .relief import raise_relief, relief_normals

SMALLEST, LARGEST = 256, 4096
DELIGHT = 0.8
_GRID, _FINE_GRID = 384, 1024  # for photos, and for the colour model, whose brows and lips are all its detail
_WORTH_MIRRORING = 0.01  # of the texels
# Dark skin reflects less here, so it must be smoother to show a highlight at all.
_SPECULAR_LEVELS, _SKIN_ROUGHNESS, _HAIR_ROUGHNESS = (0.15, 0.4), (0.35, 0.44), 0.85
_OILINESS = 0.1  # by which the nose and lips are less rough
_SHARP_FACING = 0.55  # the cosine at which a photo holds half of the skin's detail
_BEARD_DISTANCE_MM = 200.0  # how far grain is fetched, rather than take bare skin for beard
_FOLD_SHADE = 0.4  # photos keep some shade in an ear and under the jaw; without it the rest looks flat
_SKIN_GRAIN, _HAIR_GRAIN = 0.035, 0.22


@dataclass(frozen=True, eq=False)
class Texture:
    pixels: np.ndarray  # (size, size, 3) sRGB bytes, top row first
    roughness: np.ndarray  # a smaller square of linear bytes
    normal: np.ndarray  # (size, size, 3) bytes; see `relief.normal_map`
    ageing: np.ndarray  # a smaller square; see `ageing.ageing_map`
    appearance: Appearance


class _Painted(NamedTuple):
    appearance: Appearance
    hair: np.ndarray  # each texel's share of the scalp's hair
    beard: np.ndarray
    iris: np.ndarray | None  # its colour, if a photo showed it
    teeth: np.ndarray = np.ones(3)  # their colour over the model's
    lashes: float = 0.0  # how dark a line their roots need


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
) -> Job[Texture]:
    """With no shots, the colour model at the coefficients `colour` is painted alone, with any `iris`."""
    if not SMALLEST <= size <= LARGEST:
        raise LikenessError(f"A texture cannot be {size} pixels wide; choose from {SMALLEST} to {LARGEST}")
    if not 0 <= delight <= 1:
        raise LikenessError(f"The share of light to remove cannot be {delight}; choose from 0 to 1")
    model = colours.model
    uvs = texture_uvs(model) if uvs is None else uvs
    yield Progress(0, "Laying out the texture")
    # The fine grid is too large to keep.
    atlas, layout = (
        _photo_grid(model, uvs, min(size, _GRID)) if shots else _grid(model, uvs, min(size, _FINE_GRID))
    )
    canvas = Canvas(atlas, size)
    if shots:
        blend = Blend(model, atlas, layout, hair)
        painting = _paint_photos(colours, shots, canvas, layout, blend, delight)
        painted = yield from stage(painting, 0.05, 0.8)
    else:
        appearance = Appearance(np.zeros(colours.count) if colour is None else colour, ())
        painted = _Painted(appearance, np.zeros(len(atlas)), np.zeros(len(atlas)), iris)
        albedo = np.exp(colours.at(atlas.points).log_albedo(appearance.colour))
        canvas.add_fill(albedo, (_SKIN_GRAIN + _HAIR_GRAIN * layout.brows()) * atlas.skin)
    yield Progress(0.8, "Raising the relief")
    hairy = np.max([painted.hair, painted.beard, layout.brows()], 0)
    heights = raise_relief(canvas, (1 - 2 * hairy) * atlas.skin, layout.pore_depth() * atlas.skin)
    normal = relief_normals(heights, canvas.texels_per_mm)
    ageing = ageing_map(canvas, layout, painted.hair, painted.beard)
    yield Progress(0.9, "Painting the eyes")
    if painted.lashes:
        paint_lash_line(model, canvas, uvs, painted.lashes)
    _paint_eyes(colours, canvas, uvs, painted.appearance.colour, painted.iris)
    paint_mouth(model, canvas, uvs, painted.teeth)
    matt = np.max([painted.hair, 0.4 * painted.beard, 0.6 * layout.brows()], 0)
    tone = np.median(colours.vertex_colours(painted.appearance.colour)[model.part_mask("skin")], 0)
    bare = np.interp(specular_level(tone, np.dot), _SPECULAR_LEVELS, _SKIN_ROUGHNESS)
    roughness = bare - _OILINESS * layout.shine() + (_HAIR_ROUGHNESS - bare) * matt
    return Texture(
        canvas.encoded(),
        (255 * atlas.picture(roughness)).astype(np.uint8),
        normal,
        ageing,
        painted.appearance,
    )


def _grid(model: MorphableModel, uvs: np.ndarray, size: int) -> tuple[Atlas, Layout]:
    atlas = Atlas(model, uvs, size)
    return atlas, Layout(model, atlas.points.on(model.mean))


_photo_grid = kept_for_last_map(_grid)


@lru_cache(maxsize=1)
def _on_grid(colours: ColourModel, atlas: Atlas) -> tuple[Swatch, SurfacePoints, np.ndarray]:
    """The colour model at the texels, their twins on the other side, and the shade (texels, 3) of folds."""
    model, points = colours.model, atlas.points
    folds = points.on(openness(model)[:, None]) ** (_FOLD_SHADE * CREASE_TINT)
    return colours.at(points), SurfacePoints(model.twins[points.corners], points.weights), folds


def _paint_photos(
    colours: ColourModel,
    shots: list[Shot],
    canvas: Canvas,
    layout: Layout,
    blend: Blend,
    delight: float,
) -> Job[_Painted]:
    model, atlas = colours.model, canvas.atlas
    synthesis = yield from stage(estimate_appearance(colours, shots), 0, 0.15)
    greyscale = {comparison.shot: comparison.greyscale for comparison in synthesis.comparisons}
    gain = kept_gain(synthesis.lights, delight)
    swatch, twins, folds = _on_grid(colours, atlas)
    blend.set_model_albedo(swatch.log_albedo(synthesis.colour))

    def layer_of(projector: Projector, points: SurfacePoints, rows: np.ndarray) -> Layer:
        layer = projector.layer(points, rows)
        if greyscale[layer.shot]:
            blend.colourise(layer)
        return layer

    def project(number: int) -> tuple[Projector, Layer]:
        projector = Projector(model, shots[number], synthesis.lights[number], delight, gain)
        return projector, layer_of(projector, atlas.points, np.flatnonzero(atlas.skin))

    projecting = parallel_job(project, range(len(shots)), lambda n: f"Projecting {shots[n].photo.name}")
    projectors, direct = map(list, zip(*(yield from stage(projecting, 0.15, 0.4)), strict=True))

    def correct(layer: Layer) -> None:
        blend.reject_outliers(layer)
        blend.limit_shadow_gain(layer)
        blend.remove_glints(layer, delight)
        blend.correct_grazing(layer, delight)
        blend.drop_creases(layer)

    yield Progress(0.4, "Matching the photos")
    blend.measure_skin_and_hair(direct)
    in_parallel(correct, direct)
    blend.equalise_exposures(direct)
    seen, covered = blend.mean(direct)

    def mirror(projector: Projector) -> Layer | None:
        layer = layer_of(projector, twins, wanted)
        if layer.trust @ (1 - covered[layer.rows]) <= _WORTH_MIRRORING * len(atlas):
            return None
        blend.reject_outliers(layer)
        blend.remove_glints(layer, delight)
        blend.drop_creases(layer)
        blend.match_broad_colour(layer, seen, covered)
        return layer

    yield Progress(0.5, "Filling from the other side")
    wanted = np.flatnonzero(atlas.skin & (atlas.blur(covered, 2) < 0.98))
    mirrored = [layer for layer in in_parallel(mirror, projectors) if layer]
    other_side, also = blend.mean(mirrored)
    also *= 1 - covered
    both = covered + also
    seen = (seen * covered[:, None] + other_side * also[:, None]) / np.maximum(both, 1e-6)[:, None]
    seen, erased = blend.without_hairs(seen, both)
    fill = blend.fill(seen, both)
    covered, also, both = (cover * (1 - erased) for cover in (covered, also, both))
    # Fair hair lights its own gaps.
    strands = _HAIR_GRAIN * np.interp(fill.albedo[:, 1], (0.05, 0.3), (1, 0.35))
    grain = (_SKIN_GRAIN / 2 * (1 - blend.lids) + strands * fill.hair) * atlas.skin
    canvas.add_fill(fill.albedo * folds * np.maximum(1 - both[:, None], 0), grain)

    weighted = [
        (layer, share * cover[layer.rows])
        for layers, cover in ((direct, covered), (mirrored, also))
        for layer, share in zip(layers, blend.shares(layers)[0], strict=True)
    ]
    for number, shot in enumerate(shots):
        yield Progress(0.6 + 0.4 * number / len(shots), f"Painting {shot.photo.name}")
        canvas.add_photo([(layer, weights) for layer, weights in weighted if layer.shot is shot])
    _add_grain(canvas, layout, blend, weighted, fill.hair)
    if all(is_underexposed(model, shot) for shot in shots):
        warn_user(
            f"{shots[0].photo.name} seems underexposed, so the skin comes out too dark; brighten the photo"
        )
    eyes = measure_eyes(model, shots, colours.vertex_colours(synthesis.colour))
    teeth = teeth_tint(model, shots, synthesis.lights, gain)
    return _Painted(synthesis.appearance, fill.hair, blend.beard, eyes.iris, teeth, eyes.lash_darkness)


def _add_grain(
    canvas: Canvas, layout: Layout, blend: Blend, weighted: list[tuple[Layer, np.ndarray]], hair: np.ndarray
) -> None:
    """Where no photo saw the skin, or only at a slant, which smears its detail."""
    atlas = canvas.atlas
    sharp = np.zeros(len(atlas), np.float32)
    for layer, weights in weighted:
        sharp[layer.rows] += weights * ramp(layer.facing - _SHARP_FACING, 0.4)
    skin = atlas.skin * (1 - hair) * (1 - np.max([layout.lips(), layout.brows(), blend.lids], 0))
    clear = sharp * skin * (layout.openings() < 0.1) * (layout.features() < 0.3)
    kinds = np.column_stack([_BEARD_DISTANCE_MM * blend.beard, layout.x, layout.y * 0.5])
    continue_grain(
        canvas, (1 - sharp) * skin * (0.4 + 0.6 * ramp(layout.pore_depth() - 0.25, 0.3)), clear, kinds
    )


def kept_gain(lights: list[Light], delight: float) -> np.ndarray:
    """A slight cast is as likely the person's own colour, so only a clear one is removed."""
    gain = np.mean([light.parameters[GAIN] for light in lights], 0)
    return np.exp(OPPONENTS @ (gain * (1 - delight * gain**2 / (gain**2 + SPREAD[GAIN] ** 2))))


def _paint_eyes(
    colours: ColourModel, canvas: Canvas, uvs: np.ndarray, colour: np.ndarray, iris: np.ndarray | None
) -> None:
    """Drawn afresh, because a photo shows only part of an eye, with glints and the lid's shadow on it.

    Detailed eyes have images of their own.
    """
    model = colours.model
    if has_detailed_eyes(model) or not model.part_mask("eyes").any():
        return
    raster = rasterise_uvs(model, uvs, canvas.size, ("eyes",))
    pattern, share = eye_pattern(from_line_of_sight(model, raster.points.on(model.mean)), fibres=True)
    if iris is None and (share > 0.99).any():
        iris = np.exp(np.median(colours.at(raster.points[share > 0.99]).log_albedo(colour), 0))
    if iris is not None:
        white = white_brightness(colours.vertex_colours(colour)[model.part_mask("skin")])
        canvas.channels[:, raster.mask] = coloured_eye((pattern, share), iris, white).T
