"""A head in the scene, and its photos, as the pipeline's steps take them."""

from dataclasses import replace

import numpy as np
from bpy.types import Object

from ...engine.errors import LikenessError
from ...engine.models.morphable import MorphableModel
from ...engine.pipeline import HeadOptions, Solution
from ..accessories.records import taken_off
from ..appearance.shots import pixels_in_use, read_shots
from ..appearance.textures import read_uvs
from ..base.records import record
from ..fitting import read_fit, refinement_of
from ..landmarks import stored_view
from ..models.head import head_model
from ..models.materials import read_colour
from ..photos.masks import read_hair_mask
from ..photos.stand import image_problem


def read_photos(
    head: Object | None, photos: list[Object], options: HeadOptions
) -> tuple[list[Object], Solution]:
    """Return those of the photos that still have their image, and the start of a new fit to them."""
    photos = [photo for photo in photos if not image_problem(photo)] or photos
    views = list(map(stored_view, photos))
    if not any(view.has_face for view in views):
        raise LikenessError(f"{photos[0].name} has no visible landmarks; detect or place some first")
    start = _with_masks(Solution(options, views=views), photos)
    if head is None or not (options.hair or options.texture):
        return photos, start
    model = head_model(head)
    return photos, replace(_with_look(start, head, model), sculpt=_sculpt(head, model))


def read_fitted(head: Object, options: HeadOptions) -> tuple[list[Object], Solution]:
    """Return the photos of the head's last fit, and that fit, for the steps that follow it."""
    model, (photos, fit) = head_model(head), read_fit(head, as_fitted=True)
    start = _with_masks(Solution(options, fit=fit, refinement=refinement_of(head)), photos)
    if options.refine:
        return photos, replace(start, views=list(map(stored_view, photos)))
    return photos, replace(_with_look(start, head, model), shots=list(read_shots(head, model).values()))


def _with_masks(start: Solution, photos: list[Object]) -> Solution:
    shape_only = [number for number, photo in enumerate(photos) if not pixels_in_use(photo)]
    has_look = start.options.hair or start.options.texture
    hair_masks = [read_hair_mask(photo) if pixels_in_use(photo) else None for photo in photos if has_look]
    return replace(start, shape_only=shape_only, hair_masks=hair_masks)


def _with_look(start: Solution, head: Object, model: MorphableModel) -> Solution:
    if not start.options.accessories:
        start = replace(start, taken_off=taken_off(head))
    if not start.options.texture:
        return start
    return replace(
        start,
        uvs=read_uvs(head, model)[1],
        present_colour=read_colour(head, model),
        under_strands=record(head, "head").get("hair") == "photos",
    )


def _sculpt(head: Object, model: MorphableModel) -> np.ndarray | None:
    """Return (vertices, 3) mm: what the artist has sculpted to match the photos, which outlasts a new fit."""
    photos, fit = read_fit(head, as_fitted=True)
    shots = read_shots(head, model, [photo for photo in photos if not image_problem(photo)])
    if not shots:
        return None
    fitted = model.vertices(replace(fit.face, expression=np.zeros_like(fit.face.expression)))
    return next(iter(shots.values())).rest - fitted
