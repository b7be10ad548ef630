"""What every edit does first and last."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from bpy.types import Object

from ...engine.errors import LikenessError
from ...engine.models.morphable import NAME_BYTES, MorphableModel, is_slider_name
from ...scene.base.keys import key_values, set_key_values
from ...scene.base.modes import object_mode
from ...scene.base.overrides import override_keys
from ...scene.base.records import check_editable
from ...scene.editing.readouts import forget_readouts
from ...scene.hair.objects import renew_hair
from ...scene.models.choices import added_keys, note_added_key
from ...scene.models.following import follow_face
from ...scene.models.head import head_model
from ...scene.models.shapes import all_or_nothing
from ...scene.rigging.resizing import resize_controls

Names = str | Iterable[str]
_under_way: ContextVar[bool] = ContextVar("editing", default=False)


@contextmanager
def editing(head: Object) -> Iterator[MorphableModel]:
    """Check the head and yield its model. The edit, with any edits inside it, happens whole or not at all."""
    if _under_way.get():
        yield head_model(head)
        return
    with object_mode():
        model = head_model(head)
        check_editable(head)
        renew_hair(head, model)
        token = _under_way.set(True)
        try:
            with all_or_nothing(head, model):
                yield model
        finally:
            _under_way.reset(token)
        follow_face(head, model)
        resize_controls(head)
        forget_readouts()


@contextmanager
def posing(head: Object) -> Iterator[MorphableModel]:
    """`editing` for a change of expression alone, which a library override can keep too."""
    if getattr(head, "override_library", None) is None:
        with editing(head) as model:
            yield model
        return
    with object_mode():
        model = head_model(head)
        override_keys(head)
        before = key_values(head)
        try:
            yield model
        except LikenessError:
            set_key_values(head, before)
            raise


def listed(names: Names) -> list[str]:
    """The distinct names in a list, or in text with commas."""
    return list(dict.fromkeys(names.replace(",", " ").split() if isinstance(names, str) else names))


def check_range(name: str, value: float, low: float = 0.0, high: float = 1.0) -> None:
    if not low <= value <= high:
        raise LikenessError(f"{name} is {value:g}; give a number from {low:g} to {high:g}")


def claim_key(head: Object, name: str, kind: str) -> None:
    """Reserve a key's name for a tool, which may overwrite a key of its own kind and no other."""
    if not is_slider_name(name):
        raise LikenessError(f"{name[:70]!r} cannot name a slider; use 1 to {NAME_BYTES} letters")
    taken = {*key_values(head), head.data.shape_keys.reference_key.name}
    if name in taken and name not in added_keys(head, kind):
        raise LikenessError(f"{head.name} has a shape key called {name} already; choose another name")
    note_added_key(head, name, kind)
