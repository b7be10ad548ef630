"""Random faces, morphs, caricature, symmetry and plausibility."""

from collections.abc import Mapping
from typing import Any

from bpy.types import Object

from ...engine.editing.plausibility import plausibility
from ...engine.editing.sliders import check_attributes
from ...engine.editing.whole_face import SIDES, symmetrised, varied
from ...engine.errors import LikenessError
from ...engine.models.morphable import NAME_BYTES
from ...scene.base.keys import LIMIT, set_key_values, write_key
from ...scene.base.modes import object_mode
from ...scene.editing.other_heads import HeadSource, other_shape
from ...scene.models.choices import CARICATURE, HELD, LOCKED, MORPH, added_keys, choose, chosen
from ...scene.models.following import aim_caricature
from ...scene.models.head import head_model
from ...scene.models.shapes import read_shape, reshape, resting_values
from ..base import checked_seed
from .common import Names, check_range, claim_key, editing, listed


def hold_attributes(head: Object, names: Names) -> None:
    """From now on these attributes, and no others, keep their values in `randomise` and `vary`."""
    names = listed(names)
    with editing(head) as model:
        check_attributes(model, names)
        choose(head, HELD, names)


def randomise(head: Object, seed: int) -> None:
    """Another person, but for locked regions, held attributes and what was sculpted."""
    vary(head, seed, 1.0)


def vary(head: Object, seed: int, amount: float = 0.4) -> None:
    """A relative of this face: the same at an amount of 0, a stranger at 1."""
    check_range("The amount", amount)
    seed = checked_seed(seed)
    with editing(head) as model:
        shape = read_shape(head, model)
        vertices = varied(model, shape, seed, amount, chosen(head, HELD), chosen(head, LOCKED))
        if amount == 1:
            set_key_values(head, resting_values(head, model))
        reshape(head, model, vertices)


def mix_heads(head: Object, weights: Mapping[HeadSource, float]) -> list[str]:
    """Add a slider that morphs into each other head, set to its weight. Returns the sliders' names."""
    with editing(head) as model:
        shapes = [other_shape(source, model) for source in weights]
        earlier = {name: head.data.shape_keys.key_blocks[name].value for name in added_keys(head, MORPH)}
        set_key_values(head, dict.fromkeys(earlier, 0.0))
        start = read_shape(head, model).vertices
        values: dict[str, float] = {}
        for (label, shape), weight in zip(shapes, weights.values(), strict=True):
            check_range(f"The weight of {label}", weight, -LIMIT, LIMIT)
            name = f"morph_{label}".encode()[: NAME_BYTES - 3].decode(errors="ignore")
            name += f"_{len(values) + 1}" if name in values else ""
            claim_key(head, name, MORPH)
            write_key(head, name, shape.vertices - start)
            values[name] = weight
        set_key_values(head, earlier | values)
    return list(values)


def caricature(head: Object, amount: float) -> None:
    """1 doubles what sets the face apart, −1 gives the average face and −2 the anti-face."""
    check_range(CARICATURE, amount, -LIMIT, LIMIT)
    with editing(head) as model:
        set_key_values(head, {CARICATURE: 0.0})
        aim_caricature(head, model, read_shape(head, model).vertices)
        set_key_values(head, {CARICATURE: amount})


def symmetrise(head: Object, amount: float = 1.0, keep: str = "both") -> None:
    """Average the two sides, or copy the subject's `left` or `right` to the other."""
    check_range("The amount", amount)
    if keep not in SIDES:
        raise LikenessError(f"{keep!r} is no side to keep; choose from {', '.join(SIDES)}")
    with editing(head) as model:
        shape = read_shape(head, model)
        offsets, sculpt = (
            symmetrised(model, o, amount, keep) for o in (shape.vertices - model.mean, shape.sculpt)
        )
        reshape(head, model, model.mean + offsets, sculpt - shape.sculpt)


def get_plausibility(head: Object) -> dict[str, Any]:
    """`verdict`, `distance`, `extreme`, `sigmas` and `off_model`."""
    with object_mode():
        model = head_model(head)
        return plausibility(model, read_shape(head, model))._asdict()
