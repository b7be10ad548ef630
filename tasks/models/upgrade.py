"""Upgrade Head."""

from dataclasses import replace

from bpy.types import Object

from ...engine.errors import warn_user
from ...engine.geometry.mesh import SurfacePoints
from ...engine.models.bundles import BUILT_IN
from ...engine.models.carrying import Carrier, carrier_between
from ...engine.models.morphable import MorphableModel
from ...scene.base.modes import object_mode
from ...scene.base.records import check_editable, record
from ...scene.editing.pins import read_pins, write_pins
from ...scene.editing.readouts import forget_readouts
from ...scene.fitting.edits import face_record, fitted_face
from ...scene.models.head import head_model
from ...scene.models.moving import move_head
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
        check_editable(head)
        carrier = carrier_between(old, new)
        fitted, pins, lost = fitted_face(head, old), read_pins(head), unportable_layers(head.data)
        move_head(head, old, new, carrier)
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


def _carried_pins(pins: SurfacePoints, model: MorphableModel, carrier: Carrier) -> SurfacePoints:
    """Those on parts that were remade are dropped."""
    inside = (pins.corners < len(model.mean)).all(1)
    return pins[inside][(carrier.vertices[pins.corners[inside]] >= 0).all(1)]
