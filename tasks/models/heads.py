"""Making and finding heads."""

from bpy.types import Object

from ...engine.appearance.colour import colour_model
from ...engine.errors import LikenessError
from ...scene.base.records import active_head, all_of
from ...scene.models.head import create_head, read_face
from ...scene.models.materials import write_colour
from ...scene.models.opening import ModelChoice, resolve_model
from ..base import checked_seed, colour_stream


def new_head(seed: int | None = None, *, model: ModelChoice = None, name: str = "Head") -> Object:
    """The average face, or with a seed a random one."""
    opened = resolve_model(model)
    if seed is None:
        return create_head(opened, name=name)
    head = create_head(opened, opened.random_face(checked_seed(seed)), name)
    write_colour(head, opened, colour_model(opened).random(read_face(head), colour_stream(seed)))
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
