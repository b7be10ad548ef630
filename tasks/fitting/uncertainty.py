"""How well the photos pin a head down."""

from typing import Any

from bpy.types import Object

from ...engine.fitting.uncertainty import Uncertainty, fit_uncertainty
from ...scene.base.modes import object_mode
from ...scene.base.records import check_editable, record
from ...scene.fitting import refinement_of
from ...scene.fitting.uncertainty import clear_uncertainty, write_uncertainty
from ...scene.landmarks import read_view
from ...scene.models.head import head_model
from ..landmarks.evidence import fit_options
from .reports import last_fit


def get_uncertainty(head: Object) -> dict[str, Any]:
    """The last fit's expected error in mm by region, and how much each missing photo would lower it."""
    with object_mode():
        return _measure(head).summary()


def show_uncertainty(head: Object, show: bool = True) -> None:
    """Colour the head blue where its photos fix the shape and orange where it is guessed, or undo that.

    The colours are the attribute Uncertainty, which no material reads. Reconstruct and Refine remove it.
    """
    record(head, "head")
    check_editable(head)
    with object_mode():
        if show:
            write_uncertainty(head, _measure(head))
        else:
            clear_uncertainty(head)


def _measure(head: Object) -> Uncertainty:
    photos, fit = last_fit(head, as_fitted=True)
    views, refined = [read_view(photo) for photo in photos], refinement_of(head) is not None
    return fit_uncertainty(head_model(head), views, fit, fit_options(), whole_head=refined)
