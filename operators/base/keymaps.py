"""Shortcuts in Object Mode. They come before Blender's own, so their operators pass on what is not theirs."""

import bpy


def bind(operator: str, key: str, **properties: object) -> None:
    if addons := bpy.context.window_manager.keyconfigs.addon:  # there is none without a window
        item = addons.keymaps.new(name="Object Mode").keymap_items.new(operator, key, "PRESS")
        for name, value in properties.items():
            setattr(item.properties, name, value)


def unbind(operator: str) -> None:
    addons = bpy.context.window_manager.keyconfigs.addon
    if keymap := addons and addons.keymaps.get("Object Mode"):
        for item in [item for item in keymap.keymap_items if item.idname == operator]:
            keymap.keymap_items.remove(item)
