"""Work on the scene that needs no photo, for a command to do while another process fits the head."""

from pathlib import Path

from bpy.types import Object

from ...engine.editing.regions import region_weights
from ...engine.rigging.skeleton import skin_weights
from ...scene.exporting.formats import load_exporter
from ...scene.hair.following import follow_group
from ...scene.hair.nodes import groom_group
from ...scene.models.head import create_head
from ...scene.models.opening import resolve_model


def prepare_spare_head(output: Path, hair: bool, rig: bool) -> Object:
    """Return an average head of the default model, and load what its hair, armature and export need."""
    load_exporter(output)
    head = create_head(model := resolve_model())
    if hair:
        groom_group()
        follow_group()
    if rig:
        skin_weights(model)
        region_weights(model)
    return head
