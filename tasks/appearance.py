"""A head's colour, its texture, the light in its photos, and Refine."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from bpy.types import Image, Object

from ..engine.appearance.colour import colour_model
from ..engine.appearance.eyes.look import EyeLook, measure_eyes
from ..engine.appearance.matching import refine as synthesis
from ..engine.appearance.matching.estimate import estimate_appearance, quick_colour
from ..engine.appearance.shots import Shot
from ..engine.appearance.texturing.baking import DELIGHT, bake
from ..engine.errors import LikenessError
from ..engine.fitting.whole_head import fit_whole_head
from ..engine.hair.baring import without_loose_hair
from ..engine.hair.finding import find_hair
from ..engine.models.morphable import MorphableModel
from ..engine.progress import Job, finish
from ..scene.appearance.lighting import add_lamps
from ..scene.appearance.shots import pixels_in_use, read_shots
from ..scene.appearance.textures import clear_texture, irreplaceable, read_uvs, write_texture
from ..scene.base.modes import object_mode
from ..scene.base.records import head_of, photos_of, record
from ..scene.fitting import fitted_view, read_fit, write_refined
from ..scene.landmarks import read_view
from ..scene.models.eyes import store_eye_look
from ..scene.models.head import head_model, read_face
from ..scene.models.materials import read_colour, write_colour
from ..scene.models.skin import follow_age
from ..scene.photos.masks import read_hair_mask
from ..scene.pipeline import mark_made
from .base import colour_stream
from .landmarks.evidence import fit_options

COLOUR_LIMIT = 5.0
_CHOSEN = "colour_chosen"  # in the head's record: the artist set the colour components


def get_colour(head: Object) -> list[float]:
    """The colour components, in standard deviations. The first is the skin's tone."""
    with object_mode():
        return read_colour(head, head_model(head)).tolist()


def set_colour(head: Object, components: Sequence[float]) -> None:
    """Components that are not given become zero."""
    with object_mode():
        model = head_model(head)
        count = colour_model(model).count
        if len(components) > count:
            raise LikenessError(f"The model has {count} colour components, not {len(components)}; give fewer")
        if not all(abs(value) <= COLOUR_LIMIT for value in components):
            raise LikenessError(
                f"Colour components are standard deviations; keep them within ±{COLOUR_LIMIT:g}"
            )
        _write_chosen_colour(head, model, np.pad(np.array(components, float), (0, count - len(components))))


def random_colour(head: Object, seed: int) -> None:
    """A colour that suits the head's shape."""
    stream = colour_stream(seed)
    with object_mode():
        model = head_model(head)
        _write_chosen_colour(head, model, colour_model(model).random(read_face(head), stream))


def match_colour(head: Object) -> None:
    """Set the colour components from the head's most frontal photo."""
    with object_mode():
        model = head_model(head)
        shots = read_shots(head, model)
        if not shots:
            raise _no_photo(head)
        colour = quick_colour(colour_model(model), list(shots.values()))
        record(head, "head").pop(_CHOSEN, None)
        _write_measured_colour(head, model, colour, list(shots.values()))


def bake_texture(head: Object, size: int = 2048, delight: float = DELIGHT, *, hair: bool = True) -> Image:
    """Project the head's photos into a packed texture; with no photo, paint the colour components.

    `delight` is the share of the photos' light to remove. Without `hair` the scalp is painted as skin.
    An earlier texture that was painted on, or whose photos are gone, stays in the file, with a warning.
    """
    with object_mode():
        return finish(bake_texture_job(head, size, delight, hair))


def bake_texture_job(
    head: Object, size: int = 2048, delight: float = DELIGHT, hair: bool = True, under_strands: bool = False
) -> Job[Image]:
    """If the head has hair from its photos, or is to lie `under_strands`, a fringe is not painted on."""
    model = head_model(head)
    by_photo, (uv_map, uvs) = read_shots(head, model), read_uvs(head, model)
    shots = list(by_photo.values())
    if shots and (under_strands or record(head, "head").get("hair") == "photos"):
        found = find_hair(model, shots, list(map(read_hair_mask, by_photo)))
        shots = without_loose_hair(model, shots, found)
    texture = yield from bake(
        colour_model(model),
        shots,
        size,
        delight,
        hair,
        read_colour(head, model),
        uvs,
    )
    _write_measured_colour(head, model, texture.appearance.colour, shots)
    mark_made(head, "texture")
    return write_texture(head, texture, uv_map, uvs, generic=not shots)


def bake_would_replace(head: Object) -> str | None:
    """What a bake would put aside that no later bake could make again, in a sentence; or None."""
    return irreplaceable(head, has_photos=_has_photos(head))


def remove_texture(head: Object) -> None:
    """Show the colour components again."""
    record(head, "head")
    clear_texture(head, has_photos=_has_photos(head))
    with suppress(LikenessError):  # a head whose mesh was changed can still lose its texture
        follow_age(head, head_model(head))


def refine(head: Object, *, age: float | None = None, sex: str | None = None) -> None:
    """Improve a reconstructed head's shape, colour, cameras and expressions against its photos."""
    with object_mode():
        finish(refine_job(head, age, sex))


def refine_job(head: Object, age: float | None = None, sex: str | None = None) -> Job[None]:
    model, (photos, start) = head_model(head), read_fit(head, as_fitted=True)
    used = [
        pixels_in_use(photo) and view.camera is not None
        for photo, view in zip(photos, start.views, strict=True)
    ]
    if not any(used):
        raise _no_photo(head)
    options = replace(fit_options("auto", None, age, sex), eta=start.eta)
    views = list(map(read_view, photos))
    masks = {
        number: view.usable_pixels(start.views[number].camera)
        for number, view in enumerate(views)
        if used[number]
    }
    result = yield from synthesis.refine(colour_model(model), views, start, options, masks)
    write_refined(head, photos, start, fit_whole_head(model, views, result.fit, options))
    mark_made(head, "shape")
    _write_measured_colour(head, model, result.appearance.colour, list(read_shots(head, model).values()))


def add_light(photo: Object) -> Object:
    """Light the photo's head as the photo was lit, with a sun and an even world. Returns the sun."""
    record(photo, "photo")
    head = head_of(photo)
    with object_mode():
        shots = {} if head is None else read_shots(head, model := head_model(head), [photo])
        if not shots:
            raise LikenessError(f"{photo.name} is not fitted to a head; reconstruct first")
        (light,) = finish(estimate_appearance(colour_model(model), [shots[photo]])).lights
        return add_lamps(head, photo, light)


def _write_chosen_colour(head: Object, model: MorphableModel, colour: np.ndarray) -> None:
    """The iris follows the components again, unless a texture hides them."""
    stored = record(head, "head")
    stored[_CHOSEN] = True
    if not stored.get("texture"):
        store_eye_look(head, EyeLook())
    write_colour(head, model, colour)


def _write_measured_colour(
    head: Object, model: MorphableModel, colour: np.ndarray, shots: list[Shot]
) -> None:
    """The eyes and colour components that photos show. Components that the artist chose stay."""
    if shots:
        store_eye_look(head, measure_eyes(model, shots, colour_model(model).vertex_colours(colour)))
    write_colour(head, model, read_colour(head, model) if record(head, "head").get(_CHOSEN) else colour)


def _has_photos(head: Object) -> bool:
    fits = [fitted_view(photo) for photo in photos_of(head) if pixels_in_use(photo)]
    return any(fit and fit.camera for fit in fits)


def _no_photo(head: Object) -> LikenessError:
    if any(not pixels_in_use(photo) for photo in photos_of(head)):
        return LikenessError(f"Every fitted photo of {head.name} is left out; use at least one")
    return LikenessError(f"{head.name} was not fitted to a photo; add one and reconstruct")
