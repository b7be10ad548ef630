"""What the panels say about a head, kept between redraws so that moving a slider stays quick."""

from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ...engine.editing.plausibility import Plausibility, plausibility
from ...engine.editing.sliders import attribute_rows, raw_readings, with_apparent_age
from ...engine.errors import LikenessError
from ...engine.models.morphable import MorphableModel
from ..base.arrays import read_values
from ..base.keys import key_values
from ..models.head import head_model
from ..models.shapes import read_shape
from ..models.sliders import slider_identity


class Readout(NamedTuple):
    model: MorphableModel
    identity: np.ndarray  # of the sliders, when it was taken
    raw: dict[str, float]
    plausibility: Plausibility
    last: dict[bytes, dict[str, float]]  # `attributes` by the keys' values, as every slider asks for them

    def attributes(self, head: Object) -> dict[str, float]:
        """The attributes' values now, extrapolated linearly for the sliders that have moved since."""
        state = read_values(head.data.shape_keys.key_blocks, "value", 1).tobytes()
        if state not in self.last:
            values = dict.fromkeys(self.model.component_names, 0.0) | key_values(head)
            moved, rows = slider_identity(self.model, values) - self.identity, attribute_rows(self.model)
            self.last.clear()
            self.last[state] = with_apparent_age(
                {name: raw + rows[name] @ moved for name, raw in self.raw.items()}
            )
        return self.last[state]


_cache: dict[int, Readout | LikenessError] = {}


def readout(head: Object) -> Readout | LikenessError:
    """The head's cached read-out, or the error that says why it cannot be edited."""
    if head.mode == "EDIT" or getattr(head.data, "shape_keys", None) is None:
        return _measure(head)
    if head.session_uid not in _cache:
        _cache[head.session_uid] = _measure(head)
    return _cache[head.session_uid]


def forget_readouts() -> None:
    _cache.clear()


def _measure(head: Object) -> Readout | LikenessError:
    try:
        model = head_model(head)
        shape = read_shape(head, model)
    except LikenessError as error:
        return error.with_traceback(None)  # its frames would keep the head alive
    raw = raw_readings(model, shape.vertices, shape.identity)
    return Readout(model, slider_identity(model, key_values(head)), raw, plausibility(model, shape), {})
