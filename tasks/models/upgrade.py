"""Upgrade Head."""

from dataclasses import replace

from bpy.types import Object

from ...engine.appearance.colour import colour_model
from ...engine.appearance.eyes.look import EyeLook, measure_eyes
from ...engine.errors import LikenessError, warn_user
from ...engine.geometry.mesh import SurfacePoints
from ...engine.models.bundles import BUILT_IN
from ...engine.models.carrying import Carrier, carrier_between
from ...engine.models.eyes import LASH_LENGTH, has_detailed_eyes
from ...engine.models.morphable import MorphableModel
from ...scene.appearance.shots import read_shots
from ...scene.base.keys import set_key_values
from ...scene.base.modes import object_mode
from ...scene.base.records import record
from ...scene.editing.pins import read_pins, write_pins
from ...scene.editing.readouts import forget_readouts
from ...scene.fitting.edits import face_record, fitted_face
from ...scene.models.eyes import store_eye_look
from ...scene.models.head import head_model
from ...scene.models.materials import read_colour, update_skin
from ...scene.models.moving import check_movable, move_head
from ...scene.models.opening import ModelChoice, resolve_model
from ...scene.models.remeshing import unportable_layers


def upgrade_head(head: Object, model: ModelChoice = None) -> bool:
    """Move a head to a built-in model, by default the newest. Returns False if it is on that one already.

    The person, sliders, sculpting, animation, modifiers, skin texture and photos stay. See docs/models.md.
    """
    with object_mode():
        old, new = head_model(head), resolve_model(model or BUILT_IN)
        if new is old:
            return False
        check_movable(head, old, new)
        carrier = carrier_between(old, new)
        fitted, pins, lost = fitted_face(head, old), read_pins(head), unportable_layers(head.data)
        if eyes := _photographed_eyes(head, old):
            store_eye_look(head, eyes)  # for the new materials
        move_head(head, old, new, carrier)
        update_skin(head, new)
        if eyes and LASH_LENGTH in new.controls.keys() - old.controls.keys():
            set_key_values(head, {LASH_LENGTH: eyes.lash_length})
        if fitted is not None:
            detail = None if fitted.detail is None else carrier.sources.on(fitted.detail)
            record(head, "head")["fit"].update(face_record(replace(fitted, detail=detail)))
        write_pins(head, _carried_pins(pins, new, carrier))
    forget_readouts()
    if lost:
        warn_user(f"{head.name} has lost its {' and '.join(lost)}, which fit the old mesh only")
    if bound := [m.name for m in head.modifiers if getattr(m, "is_bound", getattr(m, "is_bind", False))]:
        warn_user(f"The modifier {bound[0]} of {head.name} was bound to the old mesh; bind it again")
    return True


def _photographed_eyes(head: Object, model: MorphableModel) -> EyeLook | None:
    """The old eyes had their colour from the texture, so the new ones take it from the same photos."""
    stored = record(head, "head")
    if has_detailed_eyes(model) or not stored.get("texture"):
        return None
    try:
        shots = list(read_shots(head, model).values())
    except LikenessError:  # the pixels are gone; the colour components will do
        return None
    return measure_eyes(model, shots, colour_model(model).vertex_colours(read_colour(head, model)))


def _carried_pins(pins: SurfacePoints, model: MorphableModel, carrier: Carrier) -> SurfacePoints:
    """Those on parts that were remade are dropped."""
    inside = (pins.corners < len(model.mean)).all(1)
    return pins[inside][(carrier.vertices[pins.corners[inside]] >= 0).all(1)]
