"""Writing the parts that the pipeline's steps make into a head."""

import numpy as np
from bpy.types import Object

from ...engine.appearance.colour import colour_model
from ...engine.appearance.eyes.look import EyeLook
from ...engine.pipeline import Solution
from ..accessories.objects import renew_accessories
from ..appearance.textures import read_uvs, write_texture
from ..base.records import record
from ..fitting import write_fit
from ..hair.objects import is_combed, write_hair
from ..hair.records import hair_of
from ..models.eyes import store_eye_look
from ..models.head import head_model
from ..models.materials import read_colour, write_colour
from ..photos.stand import use_camera
from . import forget_made, mark_made

COLOUR_CHOSEN = "colour_chosen"  # in the head's record: the artist set the colour components


def write_shape(
    head: Object, photos: list[Object], solution: Solution, is_new: bool = False, keep_edits: bool = False
) -> None:
    """Write the fit, with the cameras of `photos`, which are the stands of its views."""
    fit, refinement = solution.fit, solution.refinement
    write_fit(head, photos, fit, solution.options.neutral, keep_edits=keep_edits, refinement=refinement)
    (forget_made if refinement is None else mark_made)(head, "shape")
    if solution.options.fit:
        record(head, "head")["fit_warning"] = "\n".join(solution.warnings)
        for photo, wears in zip(photos, solution.wears, strict=True):
            record(photo, "photo")["wears"] = " ".join(wears)
    if is_new:
        use_camera(next(photo for photo, view in zip(photos, fit.views, strict=True) if view.camera))
    if solution.colour is not None:
        write_measured_colour(head, solution.colour, solution.eyes)
    elif is_new:
        write_colour(head, model := head_model(head), np.zeros(colour_model(model).count))


def write_measured_colour(head: Object, colour: np.ndarray, eyes: EyeLook | None) -> None:
    """Write the eyes and colour components that the photos show. Components that the artist chose stay."""
    model = head_model(head)
    if eyes:
        store_eye_look(head, eyes)
    is_chosen = record(head, "head").get(COLOUR_CHOSEN)
    write_colour(head, model, read_colour(head, model) if is_chosen else colour)


def _write_accessories(head: Object, solution: Solution) -> None:
    assert solution.accessories is not None
    renew_accessories(head, head_model(head), solution.accessories)


def _write_hair(head: Object, solution: Solution) -> None:
    assert solution.hair
    present = hair_of(head)
    kept = {part for part, hair in present.items() if solution.options.keep_combed and is_combed(hair)}
    grown = {part: groom for part, groom in solution.hair.parts.items() if part not in kept}
    earlier = [hair for part, hair in present.items() if part not in kept]
    write_hair(head, head_model(head), solution.hair._replace(parts=grown), earlier)
    mark_made(head, "hair")


def _write_texture(head: Object, solution: Solution) -> None:
    assert solution.texture and solution.colour is not None
    write_measured_colour(head, solution.colour, solution.eyes)
    write_texture(head, solution.texture, *read_uvs(head, head_model(head)), generic=not solution.pictured)
    mark_made(head, "texture")


# The parts after the shape, by their names in `STEPS` and in a `Solution`.
WRITERS = {"accessories": _write_accessories, "hair": _write_hair, "texture": _write_texture}
