"""The scan's colour as the head's texture."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..appearance.colour import colour_model
from ..appearance.eyes.colours import BROWN_IRIS, eye_pattern, from_line_of_sight, iris_colour
from ..appearance.regions import Layout
from ..appearance.texturing.atlas import Atlas, texture_uvs
from ..appearance.texturing.baking import Texture, bake
from ..appearance.texturing.smoothing import Smoother
from ..geometry.fades import ramp
from ..geometry.mesh import SurfacePoints
from ..models.morphable import MorphableModel
from ..progress import Job, Progress, stage
from ..srgb import to_srgb
from .colour import ColourFinder
from .scan import Scan
from .scan_fit import ScanFit
from .template import template_of

_CHUNK = 150_000  # texels read between two reports of progress
_ON_FACE_MM, _OFF_FACE_MM = 2.0, 5.0  # how far from the scan its colour still counts
_HAIR_MM = 25.0  # and how far for the broad colour of the scalp
_FILL_MM = 20.0  # over which the colour at the scan's edge fades into plain skin


class Baked(NamedTuple):
    texture: Texture  # laid out by `texture_uvs`
    colours: np.ndarray  # (vertices, 3), linear RGB
    iris: np.ndarray  # linear RGB


def bake_colour(model: MorphableModel, scan: Scan, fit: ScanFit, size: int) -> Job[Baked]:
    """Read the scan's colour into a texture of `size` pixels a side.

    Skin that the scan does not show gets the colour model's, tinted and blended to meet the scan. The eyes
    and the mouth are painted afresh: a scan shows only slits of them, in shadow.
    """
    yield Progress(0.0, "Baking the scan's colour")
    template, colours = template_of(model), colour_model(model)
    finder = ColourFinder(scan, fit.placement, template.centre)
    vertices = model.vertices(fit.face).astype(np.float32)
    reaches = (_OFF_FACE_MM + (_ON_FACE_MM - _OFF_FACE_MM) * template.faceness + finder.spacing)[:, None]

    def read(points: SurfacePoints) -> tuple[np.ndarray, np.ndarray]:
        seen, distances = finder(points.on(vertices), float(reaches.max()))
        return seen, ramp(0.7 - distances / points.on(reaches)[:, 0], 0.6)

    fill, painted = _vertex_colours(model, finder, vertices, reaches[:, 0])

    yield Progress(0.15, "Baking the scan's colour")
    atlas = Atlas(model, texture_uvs(model), size)
    texels = atlas.points.on(fill.astype(np.float32))
    skin = np.flatnonzero(atlas.skin)
    for start in range(0, len(skin), _CHUNK):
        yield Progress(0.3 + 0.4 * start / len(skin), "Baking the scan's colour")
        rows = skin[start : start + _CHUNK]
        own, share = read(atlas.points[rows])
        texels[rows] += share[:, None] * (own - texels[rows])
    iris = None
    if (eyes := np.flatnonzero(model.part_mask("eyes")[atlas.points.corners[:, 0]])).size:
        on_iris = eye_pattern(from_line_of_sight(model, atlas.points[eyes].on(model.mean)))[1] > 0.99
        own, share = read(atlas.points[eyes[on_iris]])
        iris = iris_colour(own[share > 0.5])
    iris = BROWN_IRIS if iris is None else np.maximum(iris, BROWN_IRIS / 3)  # scanners lose dark colours
    plain = yield from stage(bake(colours, [], size, iris=iris), 0.7, 1, "Baking the scan's colour")
    outer = atlas.picture(model.part_mask("skin", "sockets")[atlas.points.corners].all(1)) > 0
    pixels = np.where(outer[:, :, None], to_srgb(atlas.picture(texels)), plain.pixels)
    return Baked(replace(plain, pixels=pixels), painted, iris)


def _vertex_colours(
    model: MorphableModel, finder: ColourFinder, vertices: np.ndarray, reaches: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The smooth fill that meets the scan's colours, and that fill with those colours on it."""
    colours, layout, skin = colour_model(model), Layout(model, model.mean), model.part_mask("skin")
    plain, scalp = np.log(colours.vertex_colours(np.zeros(colours.count))), layout.scalp()
    seen, distances = finder(vertices, _HAIR_MM)
    seen = np.log(np.maximum(seen, 1e-3))
    trust = skin * (distances < reaches + _HAIR_MM * ramp(scalp - 0.2, 0.3))
    face, hair = trust * layout.face() > 0.9, trust * scalp > 0.8
    base = plain + (np.median((seen - plain)[face], 0) if face.any() else 0)
    if hair.sum() > 0.05 * (skin * scalp > 0.8).sum():
        base += scalp[:, None] * (np.median(seen[hair], 0) - base)
    smoother = Smoother(model, SurfacePoints.at_vertices(np.arange(len(vertices))))
    bent = base + smoother.at_vertices(seen - base, trust, 3.0, _FILL_MM)
    fill = np.minimum(np.exp(np.where(model.part_mask("skin", "sockets")[:, None], bent, plain)), 1)
    return fill, np.where((skin & (distances < reaches))[:, None], np.exp(seen), fill)
