"""Library overrides of a head, which can be posed and given expressions."""

from bpy.types import Object


def override_keys(head: Object) -> None:
    """Make the values of an overridden head's shape keys editable, so that the file keeps them.

    Blender overrides the mesh along with its object only if drivers tie it to an armature.
    """
    if head.data.library:
        linked = head.data.shape_keys
        head.data = head.data.override_create()
        for curve in head.animation_data.drivers if head.animation_data else ():
            for target in (one for variable in curve.driver.variables for one in variable.targets):
                if target.id == linked:
                    target.id = head.data.shape_keys
    for block in (head, head.data):
        if block.override_library:
            block.override_library.is_system_override = False
