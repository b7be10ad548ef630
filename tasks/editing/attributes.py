"""Reading a face's attributes, and making new ones."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Object

from ...engine.editing import own_attributes as own
from ...engine.editing.sliders import attribute_sliders, readings
from ...engine.errors import LikenessError
from ...engine.models.morphable import MorphableModel
from ...scene.base.keys import key_offsets, key_values, set_key_values, write_key
from ...scene.base.modes import object_mode
from ...scene.base.paths import user_path
from ...scene.editing.other_heads import HeadSource, other_shape
from ...scene.models.choices import DETAIL, OWN, SCULPT, added_keys
from ...scene.models.head import head_model
from ...scene.models.shapes import read_shape
from .common import Names, claim_key, editing, listed


def get_attributes(head: Object) -> dict[str, float]:
    """The present value of each attribute, in its unit, whatever the expression."""
    with object_mode():
        model = head_model(head)
        shape = read_shape(head, model)
    return readings(model, shape.vertices, shape.identity)


def reset_attributes(head: Object) -> None:
    with editing(head) as model:
        set_key_values(head, dict.fromkeys(attribute_sliders(model).keys() & key_values(head), 0.0))


def learn_attribute(head: Object, name: str, ratings: Mapping[HeadSource, float], hold: Names = ()) -> None:
    """Give `head` a slider along which the ratings of other heads rise, and the `hold` attributes stay."""
    with editing(head) as model:
        identities = [other_shape(source, model)[1].identity for source in ratings]
        scores = np.array(list(ratings.values()), float)
        _add(head, model, own.from_ratings(model, name, np.array(identities), scores, listed(hold)))


def learn_attributes(head: Object, path: str | Path, hold: Names = ()) -> list[str]:
    """A slider for each column of ratings in a CSV file with a column `head`. Returns their names."""
    table = own.read_ratings(file := user_path(path), lambda name: name in bpy.data.objects)
    with editing(head) as model:
        sources = dict.fromkeys(source for ratings in table.values() for source in ratings)
        identities = {source: other_shape(source, model, file.parent)[1].identity for source in sources}
        for name, ratings in table.items():
            rated, scores = np.array([identities[s] for s in ratings]), np.array(list(ratings.values()))
            _add(head, model, own.from_ratings(model, name, rated, scores, listed(hold)))
    return list(table)


def attribute_from_difference(
    head: Object, name: str, start: HeadSource, end: HeadSource, hold: Names = ()
) -> None:
    """Give `head` a slider whose value 1 adds what turns `start` into `end`."""
    with editing(head) as model:
        first, second = (other_shape(source, model)[1].vertices for source in (start, end))
        _add(head, model, own.from_difference(model, name, first, second, listed(hold)))


def save_attribute(head: Object, name: str, path: str | Path) -> None:
    """Write one of the artist's own attributes to an `.npz` file."""
    own.save_attribute(_own_attribute(head, name), user_path(path))


def share_attribute(head: Object, name: str, heads: Iterable[Object]) -> int:
    """Give it to those of the other heads that can take it. Returns how many did."""
    attribute, count = _own_attribute(head, name), 0
    for other in set(heads) - {head}:
        with suppress(LikenessError), editing(other) as model:
            _add(other, model, attribute)
            count += 1
    return count


def open_attributes(head: Object, path: str | Path) -> list[str]:
    """From a saved attribute or a table of ratings."""
    return (
        [load_attribute(head, path)] if Path(path).suffix.lower() == ".npz" else learn_attributes(head, path)
    )


def load_attribute(head: Object, path: str | Path) -> str:
    """Give `head` the slider in a file. Returns its name."""
    attribute = own.load_attribute(user_path(path))
    with editing(head) as model:
        _add(head, model, attribute)
    return attribute.name


def _own_attribute(head: Object, name: str) -> own.OwnAttribute:
    with object_mode():
        model = head_model(head)
        if name not in added_keys(head, OWN):
            raise LikenessError(f"{head.name} has no attribute of your own called {name!r}; make it first")
        return own.OwnAttribute(name, model.name, key_offsets(head, name))


def _add(head: Object, model: MorphableModel, attribute: own.OwnAttribute) -> None:
    if (usable := own.for_model(model, attribute)) is None:
        raise LikenessError(
            f"{attribute.name} is for heads of {attribute.model}; make it again on {head.name}"
        )
    if attribute.name in (DETAIL, SCULPT):
        raise LikenessError(f"Likeness uses the name {attribute.name} itself; choose another name")
    claim_key(head, attribute.name, OWN)
    end = own.slider_end(model, usable)
    write_key(head, attribute.name, usable.offsets, (-end, end))
