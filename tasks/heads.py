"""Making, finding, adjusting and saving heads."""

from pathlib import Path

from bpy.types import Object

from ..engine.errors import LikenessError
from ..scene.head import create_head
from ..scene.keys import key_values
from ..scene.models import ModelChoice, resolve_model
from ..scene.modes import object_mode
from ..scene.paths import user_path
from ..scene.records import active_head, all_of, record
from .appearance import random_colour
from .editing.settings import Settings, apply_settings
from .outputs import write_head
from .seeds import checked_seed


def new_head(seed: int | None = None, *, model: ModelChoice = None, name: str = "Head") -> Object:
    """The average face, or with a seed a random one."""
    opened = resolve_model(model)
    if seed is None:
        return create_head(opened, name=name)
    head = create_head(opened, opened.random_face(checked_seed(seed)), name)
    random_colour(head, seed)
    return head


def find_heads() -> list[Object]:
    """The Likeness heads of the current scene."""
    return all_of("head")


def current_head() -> Object:
    """The head that a button or a command acts on."""
    head = active_head()
    if head is None:
        cure = "select the one to work on" if find_heads() else "reconstruct or add one first"
        raise LikenessError(f"No Likeness head is active; {cure}")
    return head


def get_sliders(head: Object) -> dict[str, float]:
    """The value of every shape key."""
    record(head, "head")
    return key_values(head) if head.data.shape_keys else {}


def set_sliders(head: Object, settings: Settings) -> None:
    """Values by slider name. A string may carry an attribute's unit: `{"age": "60y"}`."""
    with object_mode():
        apply_settings(head, settings)


def save_head(head: Object, path: str | Path) -> None:
    """A `.blend` holds the whole open file; the other formats hold this head."""
    with object_mode():
        write_head(head, user_path(path))
