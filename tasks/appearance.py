"""A head's colour, its texture, the light in its photos, and Refine."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from bpy.types import Image, Object

from ..engine.appearance.balance import NO_GRADE, Grade
from ..engine.appearance.colour import colour_model
from ..engine.appearance.eyes.look import EyeLook, measure_eyes
from ..engine.appearance.matching.estimate import estimate_appearance, quick_colour
from ..engine.appearance.texturing.baking import DELIGHT
from ..engine.errors import LikenessError
from ..engine.models.morphable import MorphableModel
from ..engine.progress import Job, finish
from ..scene.appearance.lighting import add_lamps
from ..scene.appearance.shots import pixels_in_use, read_shots
from ..scene.appearance.textures import clear_texture, irreplaceable
from ..scene.base.modes import object_mode
from ..scene.base.records import check_editable, head_of, photos_of, record
from ..scene.fitting import fitted_view
from ..scene.models.eyes import store_eye_look
from ..scene.models.head import head_model, read_face
from ..scene.models.materials import read_colour, write_colour
from ..scene.models.skin import follow_age
from ..scene.pipeline.writing import COLOUR_CHOSEN, write_measured_colour
from .base import colour_stream
from .fitting.reconstruct import later_steps_job

COLOUR_LIMIT = 5.0


def get_colour(head: Object) -> list[float]:
    """The colour components, in standard deviations. The first is the skin's tone."""
    with object_mode():
        return read_colour(head, head_model(head)).tolist()


def set_colour(head: Object, components: Sequence[float]) -> None:
    """Components that are not given become zero."""
    check_editable(head)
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
    check_editable(head)
    stream = colour_stream(seed)
    with object_mode():
        model = head_model(head)
        _write_chosen_colour(head, model, colour_model(model).random(read_face(head), stream))


def match_colour(head: Object) -> None:
    """Set the colour components from the head's most frontal photo."""
    check_editable(head)
    with object_mode():
        model = head_model(head)
        shots = read_shots(head, model)
        if not shots:
            raise _no_photo(head)
        colour = quick_colour(colour_model(model), list(shots.values()))
        record(head, "head").pop(COLOUR_CHOSEN, None)
        eyes = measure_eyes(model, list(shots.values()), colour_model(model).vertex_colours(colour))
        write_measured_colour(head, colour, eyes)


def bake_texture(
    head: Object,
    size: int = 2048,
    delight: float = DELIGHT,
    *,
    hair: bool = True,
    exposure: float = 0.0,
    warmth: float = 0.0,
    tint: float = 0.0,
) -> Image:
    """Project the head's photos into a packed texture; with no photo, paint the colour components.

    `delight` is the share of the photos' light to remove. Without `hair` the scalp is painted as skin.
    `exposure` in stops, and `warmth` and `tint` from −1 to 1, correct the skin's colour.
    An earlier texture that was painted on, or whose photos are gone, stays in the file, with a warning.
    """
    with object_mode():
        return finish(bake_texture_job(head, size, delight, hair, Grade(exposure, warmth, tint)))


def bake_texture_job(
    head: Object, size: int = 2048, delight: float = DELIGHT, hair: bool = True, grade: Grade = NO_GRADE
) -> Job[Image]:
    yield from later_steps_job(
        head, texture=True, texture_size=size, delight=delight, paint_hair=hair, grade=grade
    )
    return record(head, "head")["texture"]


def bake_would_replace(head: Object) -> str | None:
    """What a bake would put aside that no later bake could make again, in a sentence; or None."""
    return irreplaceable(head, has_photos=has_photos(head))


def remove_texture(head: Object) -> None:
    """Show the colour components again."""
    check_editable(head)
    record(head, "head")
    clear_texture(head, has_photos=has_photos(head))
    with suppress(LikenessError):  # a head whose mesh was changed can still lose its texture
        follow_age(head, head_model(head))


def refine(head: Object, *, age: float | None = None, sex: str | None = None) -> None:
    """Improve a reconstructed head's shape, colour, cameras and expressions against its photos."""
    with object_mode():
        finish(refine_job(head, age, sex))


def refine_job(head: Object, age: float | None = None, sex: str | None = None) -> Job[None]:
    head_model(head)  # refuses a damaged head
    if not has_photos(head):
        raise _no_photo(head)
    yield from later_steps_job(head, refine=True, age=age, sex=sex)


def add_light(photo: Object) -> Object:
    """Light the photo's head as the photo was lit, with a sun and an even world. Returns the sun."""
    record(photo, "photo")
    head = head_of(photo)
    with object_mode():
        shots = {} if head is None else read_shots(head, model := head_model(head), [photo])
        if not shots:
            raise LikenessError(f"{photo.name} is not fitted to a head; reconstruct first")
        (light,) = finish(estimate_appearance(colour_model(model), [shots[photo]])).lights
        return add_lamps(head, photo, light, shots[photo].cast)


def _write_chosen_colour(head: Object, model: MorphableModel, colour: np.ndarray) -> None:
    """The iris follows the components again, unless a texture hides them."""
    stored = record(head, "head")
    stored[COLOUR_CHOSEN] = True
    if not stored.get("texture"):
        store_eye_look(head, EyeLook())
    write_colour(head, model, colour)


def has_photos(head: Object) -> bool:
    """Return whether any of the head's photos is fitted, and has its pixels in use."""
    fits = [fitted_view(photo) for photo in photos_of(head) if pixels_in_use(photo)]
    return any(fit and fit.camera for fit in fits)


def _no_photo(head: Object) -> LikenessError:
    if any(not pixels_in_use(photo) for photo in photos_of(head)):
        return LikenessError(f"Every fitted photo of {head.name} is left out; use at least one")
    return LikenessError(f"{head.name} was not fitted to a photo; add one and reconstruct")
