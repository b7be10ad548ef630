"""Library overrides of a head, which can be posed and given expressions."""

import bpy
from bpy.types import Object

from ...engine.errors import warn_user


def override_keys(head: Object) -> None:
    """Make the values of an overridden head's shape keys editable, so that the file keeps them.

    Blender overrides the mesh along with its object only if drivers tie it to an armature.
    """
    if head.data.library:
        linked = head.data.shape_keys
        if bpy.app.version >= (4, 5):
            head.data = head.data.override_create()
        else:  # it would drop that override when the file is opened again
            head.data = head.data.copy()
            warn_user(
                f"{head.name} now has its own copy of the mesh, which changes to its file do not reach; "
                "to avoid that, give it an armature there, or update Blender to 4.5 or later"
            )
        for curve in head.animation_data.drivers if head.animation_data else ():
            for target in (one for variable in curve.driver.variables for one in variable.targets):
                if target.id == linked:
                    target.id = head.data.shape_keys
    for block in (head, head.data):
        if block.override_library:
            block.override_library.is_system_override = False
