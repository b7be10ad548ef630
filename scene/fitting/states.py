"""All that a live refit can change, kept so that a cancelled drag can be taken back exactly."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from bpy.types import Object

from ..base.arrays import key_points, read_values
from ..base.records import KEY, photos_of
from ..landmarks import evidence_signature
from ..models.choices import DETAIL
from ..photos.stand import camera_of
from . import show_outliers

_LENS = ("lens", "shift_x", "shift_y", "clip_end")
_PLACE = ("location", "rotation_euler", "scale")
_SLIDER = ("slider_min", "slider_max", "value", "mute")


@dataclass(frozen=True)
class FitState:
    """Plain values, which outlive an undo. Two states are equal if the head shows the same in both."""

    sliders: dict[str, tuple]
    detail: bytes
    fits: list[dict[str, Any]]  # the head's record of the fit, then each photo's
    cameras: list[list[float]] = field(compare=False)  # as the photos' records have them
    stands: list[list[tuple]] = field(compare=False)


def fitted_photos(head: Object) -> list[Object]:
    return [photo for photo in photos_of(head) if "fit" in photo[KEY]]


def evidence_of(head: Object) -> tuple[str, ...]:
    """Changes when a landmark of a fitted photo does."""
    return tuple(map(evidence_signature, fitted_photos(head)))


def read_state(head: Object) -> FitState:
    blocks, photos = head.data.shape_keys.key_blocks, fitted_photos(head)
    columns = (
        read_values(blocks, name, 1, bool if name == "mute" else np.float32)[:, 0].tolist()
        for name in _SLIDER
    )
    return FitState(
        dict(zip(blocks.keys(), zip(*columns, strict=True), strict=True)),
        key_points(blocks[DETAIL]).astype(np.float32).tobytes() if DETAIL in blocks else b"",
        [owner[KEY]["fit"].to_dict() for owner in (head, *photos)],
        [list(photo[KEY].get("camera", ())) for photo in photos],
        [[_read(*part) for part in _stand_parts(photo)] for photo in photos],
    )


def write_state(head: Object, state: FitState) -> None:
    blocks, photos = head.data.shape_keys.key_blocks, fitted_photos(head)
    for name, values in state.sliders.items():
        _write(blocks[name], _SLIDER, values)
    if state.detail:
        blocks[DETAIL].points.foreach_set("co", np.frombuffer(state.detail, np.float32))
    head.data.update_tag()
    for owner, fit in zip((head, *photos), state.fits, strict=True):
        owner[KEY]["fit"] = fit
    for photo, camera, parts in zip(photos, state.cameras, state.stands, strict=True):
        photo[KEY]["camera"] = camera
        for part, values in zip(_stand_parts(photo), parts, strict=True):
            _write(*part, values)
        show_outliers(photo)


def _stand_parts(photo: Object) -> list[tuple[Any, tuple[str, ...]]]:
    camera = camera_of(photo)
    return [(photo, _PLACE), (camera, _PLACE), (camera.data, _LENS)]


def _read(owner: Any, names: tuple[str, ...]) -> tuple:
    values = (getattr(owner, name) for name in names)
    return tuple(value if isinstance(value, float | bool) else value[:] for value in values)


def _write(owner: Any, names: tuple[str, ...], values: tuple) -> None:
    if _read(owner, names) != values:
        for name, value in zip(names, values, strict=True):
            setattr(owner, name, value)
