"""The materials of detailed eyes. Each is one Principled shader with at most one image, as glTF has them."""

import io
from collections.abc import Iterable

import bpy
import numpy as np
from bpy.types import Image, Material, Node, Object
from PIL import Image as Pillow

from ...engine.appearance.eyes.colours import white_brightness
from ...engine.appearance.eyes.images import FILM_OPACITY, eyeball_image, tears_image
from ...engine.appearance.eyes.look import EyeLook, lash_colour, typical_iris, with_eye_colours
from ...engine.models.eyes import LASH_LENGTH, has_detailed_eyes
from ...engine.models.morphable import MorphableModel
from ..base.colours import mark_as_srgb, to_working_space
from ..base.keys import key_values, set_key_values
from ..base.records import KEY, record, start_record

_IMAGE_NODE = "Likeness Eye Image"
# The film shines for the eyeball. On the iris itself a sheen would grey the colour.
_SPECULAR = {"eyes": 0.0, "sockets": 0.5, "lashes": 0.1, "tears": 0.5}
_ROUGHNESS = {"eyes": 0.5, "sockets": 0.15, "lashes": 0.5, "tears": 0.06}


def is_dressed(material: Material) -> bool:
    """Whether it is one of the eyes' materials, which a head's texture leaves alone."""
    return "shows" in material[KEY]


def read_eye_look(head: Object) -> EyeLook:
    stored = record(head, "head").get("eyes", {})
    iris, white = (np.array(stored[name]) if name in stored else None for name in ("iris", "white"))
    return EyeLook(iris, stored.get("lash_darkness", EyeLook().lash_darkness), white=white)


def store_eye_look(head: Object, look: EyeLook) -> None:
    """Its colours show at the next `dress_eyes`. A length of the lashes that the artist has set stays."""
    fitted = record(head, "head").get("eyes", {}).get("lash_length", 0.0)
    if abs(key_values(head).get(LASH_LENGTH, np.inf) - fitted) < 1e-4:
        set_key_values(head, {LASH_LENGTH: look.lash_length})
    seen = {"iris": look.iris, "white": look.white}
    record(head, "head")["eyes"] = {
        "lash_darkness": look.lash_darkness,
        "lash_length": look.lash_length,
        **{name: colour.tolist() for name, colour in seen.items() if colour is not None},
    }


def dress_eyes(
    head: Object, model: MorphableModel, materials: Iterable[tuple[str, Material]], colours: np.ndarray
) -> np.ndarray:
    """Bring the eyes' among `materials` up to date, and return the vertex colours with the eyes painted.

    Iris and white are those that photos showed, or else suit `colours` (vertices, 3).
    """
    if not has_detailed_eyes(model):
        return colours
    look = read_eye_look(head)
    white = (
        np.full(3, white_brightness(colours[model.part_mask("skin")])) if look.white is None else look.white
    )
    iris = typical_iris(model, colours) if look.iris is None else look.iris
    shown = {
        "eyes": [*iris, *white],
        "sockets": [*iris, *white],
        "lashes": [look.lash_darkness],
        "tears": [1],
    }
    nodes = {}
    for part, material in materials:
        shader = next((node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED"), None)
        if part not in shown or shader is None:
            continue
        if not is_dressed(material):
            _start(material, shader, part)
        # Only a change of colour repaints, so that what the artist has painted or set stays.
        if not np.array_equal(material[KEY].get("shows"), shows := np.round(shown[part], 4).astype(float)):
            material[KEY]["shows"] = shows.tolist()
            if part == "lashes":
                colour = to_working_space(lash_colour(look.lash_darkness))
                shader.inputs["Base Color"].default_value = (*colour, 1)
            elif node := material.node_tree.nodes.get(_IMAGE_NODE):
                nodes[part] = node
    name = bpy.path.clean_name(head.name)
    if "tears" in nodes:
        _replace_image([nodes.pop("tears")], f"{name}_tears", tears_image())
    if nodes:
        _replace_image(list(nodes.values()), f"{name}_eyes", eyeball_image(model, iris, white))
    return with_eye_colours(model, colours, look, white)


def _start(material: Material, shader: Node, part: str) -> None:
    """Turn a material that shows the head's colours into this part's."""
    tree = material.node_tree
    for link in shader.inputs["Base Color"].links:
        if link.from_node.type == "VERTEX_COLOR":
            tree.nodes.remove(link.from_node)
        else:
            tree.links.remove(link)
    shader.inputs["Specular IOR Level"].default_value = _SPECULAR[part]
    material.roughness = shader.inputs["Roughness"].default_value = _ROUGHNESS[part]
    if part == "lashes":
        return
    node = tree.nodes.active = tree.nodes.new("ShaderNodeTexImage")
    node.name, node.location, node.extension = _IMAGE_NODE, (-400, 300), "EXTEND"
    tree.links.new(node.outputs["Color"], shader.inputs["Base Color"])
    if part == "tears":
        tree.links.new(node.outputs["Alpha"], shader.inputs["Alpha"])
        material.metallic = shader.inputs["Metallic"].default_value = 1.0
        material.diffuse_color = (1, 1, 1, min(FILM_OPACITY))  # the Solid view draws it as a white veil
        material.surface_render_method, material.use_backface_culling = "BLENDED", True
        material.use_transparent_shadow = True


def _replace_image(nodes: list[Node], name: str, pixels: np.ndarray) -> None:
    """The earlier image goes, unless something else uses it or it was painted on."""
    old: Image | None = nodes[0].image
    kind, suffix = ("PNG", "png") if pixels.shape[2] == 4 else ("JPEG", "jpg")
    Pillow.fromarray(pixels).save(stream := io.BytesIO(), kind, quality=95, subsampling=0)
    image = bpy.data.images.new(name, 1, 1, alpha=kind == "PNG")
    image.pack(data=stream.getvalue(), data_len=stream.tell())
    image.source = "FILE"
    mark_as_srgb(image)
    start_record(image, "eye image", size=stream.tell())
    for node in nodes:
        node.image = image
    ours = old is not None and KEY in old and old.packed_file and old.packed_file.size == old[KEY].get("size")
    if old is not None and ours and not old.is_dirty and not bpy.data.user_map(subset=[old])[old]:
        bpy.data.images.remove(old)
    image.name = name
    image.filepath_raw = f"//{bpy.path.clean_name(image.name)}.{suffix}"
