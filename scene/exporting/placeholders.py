"""Tiny images for Blender's glTF exporter, in place of packed files that can go into the export as they are.

The exporter decodes every image that it meets, and writes the roughness again as a large PNG.
"""

import io
from contextlib import ExitStack

import bpy
from bpy.types import Image, Node, NodeTree, Object
from PIL import Image as Pillow

from ...engine.exporting.gltf_file import ImageFile
from ..models.nodes import principled
from ..photos.images import packed_image

_MIME_TYPES = {b"\xff\xd8": "image/jpeg", b"\x89P": "image/png"}


def swap_in_placeholders(objects: list[Object], cleanup: ExitStack) -> dict[str, ImageFile]:
    """Return the real file for each placeholder's name. The objects' materials must be their own copies."""
    Pillow.new("RGBA", (1, 1)).save(pixel := io.BytesIO(), "PNG")
    placeholders: dict[Image, Image] = {}
    files: dict[str, ImageFile] = {}
    for material in dict.fromkeys(slot.material for obj in objects for slot in obj.material_slots):
        for node in _unchanged_images(material.node_tree) if material and material.node_tree else ():
            image = node.image
            if image not in placeholders:
                content = image.packed_file.data
                if content[:2] not in _MIME_TYPES:
                    continue
                made = placeholders[image] = packed_image(f"likeness_image_{len(files)}", pixel.getvalue())
                cleanup.callback(bpy.data.images.remove, made)
                made.filepath_raw = f"//{made.name}.png"
                name = bpy.path.display_name_from_filepath(image.filepath_raw) or image.name
                files[made.name] = ImageFile(name, _MIME_TYPES[content[:2]], content)
            node.image = placeholders[image]
    return files


def _unchanged_images(tree: NodeTree) -> list[Node]:
    """Return the nodes of packed images whose channels glTF reads just as the material does."""
    shader, nodes = principled(tree), [node for node in tree.nodes if node.type == "TEX_IMAGE" and node.image]
    if shader is None:
        return []
    inputs = shader.inputs
    allowed = [node.inputs["Color"] for node in tree.nodes if node.type == "NORMAL_MAP"]
    own_alpha = len(nodes) == 1 and nodes[0].outputs["Alpha"].is_linked
    if own_alpha or not inputs["Alpha"].is_linked:
        allowed.append(inputs["Base Color"])
    if not (inputs["Metallic"].is_linked or inputs["Metallic"].default_value):  # which shares its image
        allowed.append(inputs["Roughness"])
    return [
        node
        for node in nodes
        if node.image.source == "FILE" and node.image.packed_file and not node.image.is_dirty
        if all(link.to_socket in allowed for link in node.outputs["Color"].links)
        if all(link.to_node != shader or link.to_socket == inputs["Alpha"] for link in node.outputs[1].links)
        if own_alpha or not node.outputs["Alpha"].is_linked
    ]
