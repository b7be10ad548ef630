"""The scan's colour as the head's texture."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..appearance.atlas import Atlas, texture_uvs
from ..appearance.colour import colour_model
from ..appearance.eyes import eye_pattern, from_line_of_sight, iris_colour
from ..appearance.regions import Layout
from ..appearance.smoothing import Smoother
from ..appearance.texture import SMALLEST, Texture, bake
from ..geometry.fades import ramp
from ..geometry.mesh import SurfacePoints
from ..models.morphable import MorphableModel
from ..progress import Job, Progress, finish
from ..srgb import to_srgb
from .colour import ColourFinder
from .scan import Scan
from .scan_fit import ScanFit
from .template import template_of

_CHUNK = 150_000
_IRIS = np.array([0.09, 0.05, 0.025])
_ON_FACE_MM, _OFF_FACE_MM = 2.0, 5.0  # how far from the scan its colour still counts
_HAIR_MM = 25.0  # and how far for the broad colour of the scalp
_FILL_MM = 20.0  # over which the colour at the scan's edge fades into plain skin


class Baked(NamedTuple):
    texture: Texture  # laid out by `texture_uvs`
    colours: np.ndarray  # (vertices, 3), linear RGB


def bake_colour(model: MorphableModel, scan: Scan, fit: ScanFit, size: int) -> Job[Baked]:
    """What the scan does not show is filled by the colour model, tinted and bent to meet the scan."""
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
        yield Progress(0.4 + 0.6 * start / len(skin), "Baking the scan's colour")
        rows = skin[start : start + _CHUNK]
        own, share = read(atlas.points[rows])
        texels[rows] += share[:, None] * (own - texels[rows])
    if (eyes := np.flatnonzero(model.part_mask("eyes")[atlas.points.corners[:, 0]])).size:
        # Drawn afresh: a scan shows only a slit of each eye, with the lids' shadow on it.
        pattern, iris = eye_pattern(from_line_of_sight(model, atlas.points[eyes].on(model.mean)), fibres=True)
        own, share = read(atlas.points[eyes[iris > 0.99]])
        colour = iris_colour(own[share > 0.5])
        texels[eyes] = np.exp(
            pattern + np.outer(iris, np.log(_IRIS if colour is None else np.maximum(colour, _IRIS / 3)))
        )
    plain_texture = finish(bake(colours, [], SMALLEST))
    texture = replace(plain_texture, pixels=to_srgb(atlas.picture(texels)))
    return Baked(texture, painted)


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
    bent = base + smoother(seen - base, trust, 3.0, _FILL_MM)
    fill = np.minimum(np.exp(np.where(model.part_mask("skin", "sockets")[:, None], bent, plain)), 1)
    return fill, np.where((skin & (distances < reaches))[:, None], np.exp(seen), fill)
