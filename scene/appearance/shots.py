"""A head's fitted photos, as the appearance engine takes them."""

import numpy as np
from bpy.types import Object

from ...engine.appearance.shots import Shot, posed_shot
from ...engine.models.morphable import MorphableModel, combine
from ..base.keys import basis_vertices, key_values, mixed_offsets
from ..base.records import photos_of, record
from ..fitting import fitted_view
from ..landmarks import read_view
from ..models.choices import DETAIL
from ..models.sliders import layer_names, slider_identity


def pixels_in_use(photo: Object) -> bool:
    return not record(photo, "photo").get("pixels_left_out", False)


def read_shots(head: Object, model: MorphableModel, photos: list[Object] | None = None) -> dict[Object, Shot]:
    """By photo. Without `photos`, all that are fitted and in use."""
    values, shots = key_values(head), {}
    # Sliders moved since the fit no longer match the photos. Sculpting is kept, as it is done to match them.
    values |= {name: 0.0 for name in layer_names(head) if name != DETAIL}
    fitted = record(head, "head").get("fit", {}).get("identity")
    back = 0 if fitted is None else combine(np.array(fitted) - slider_identity(model, values), model.identity)
    rest = (
        basis_vertices(head) + mixed_offsets(head, values | dict.fromkeys(model.expression_names, 0.0)) + back
    )
    for photo in filter(pixels_in_use, photos_of(head)) if photos is None else photos:
        fit = fitted_view(photo)
        if fit and fit.camera:
            shots[photo] = posed_shot(model, rest, read_view(photo), fit)
    return shots
