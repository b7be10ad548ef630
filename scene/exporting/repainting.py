"""The person's texture on a character: new images, in copies of the character's materials."""

import io
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Material, NodeSocket, Object
from PIL import Image as Pillow

from ...engine.errors import LikenessError, warn_user
from ...engine.exporting.transfer.face import Transfer
from ...engine.exporting.transfer.surfaces import Surface
from ...engine.exporting.transfer.texture import Painted, paint
from ...engine.progress import Job, Progress
from ..appearance.textures import read_uvs
from ..base.arrays import read_values
from ..base.records import KEY, record, start_record
from ..models.nodes import add_node, principled
from ..photos.images import packed_image, photo_from_image
from .characters import Figure

_SIZE, _LARGEST = 2048, 4096
_MOST_OVERLAP = 0.25
_ORIGINAL = "original"  # in the record of a repainted material


class Map(NamedTuple):
    """For the polygons of one material slot that lie in one UDIM tile."""

    obj: Object
    slot: int
    polygons: np.ndarray
    uv_map: str
    pixels: np.ndarray  # (size, size, 3) bytes; with a fourth channel if it must be mixed in by nodes


def check_paintable(figure: Figure, result: Transfer) -> None:
    for obj, span in figure.spans():
        if result.shares[span].any() and not obj.data.uv_layers:
            raise LikenessError(
                f"{obj.name} has no UV map for the texture; unwrap it, or leave the texture out"
            )


def painted_maps(head: Object, figure: Figure, result: Transfer) -> Job[list[Map]]:
    """The scene is not changed."""
    texture = np.asarray(photo_from_image(record(head, "head")["texture"]).image)
    own_uvs = read_uvs(head, result.matcher.person.model)[1]
    maps: list = []
    for obj, span in figure.spans():
        if not result.shares[span].any():
            continue
        triangles = obj.data.loop_triangles
        layer = next((one for one in obj.data.uv_layers if one.active_render), obj.data.uv_layers[0])
        uvs = np.nan_to_num(read_values(layer.uv, "vector", 2))[read_values(triangles, "loops", 3, np.int32)]
        vertices = read_values(triangles, "vertices", 3, np.int32) + span.start
        slots, polygons = (
            read_values(triangles, one, 1, np.int32) for one in ("material_index", "polygon_index")
        )
        groups = np.hstack([slots, np.floor(uvs.mean(1))])
        on_head = result.shares[vertices].any(1)
        for group in np.unique(groups[on_head], axis=0):
            yield Progress(len(maps) / (len(maps) + 1), "Painting the character")
            own, slot = (groups == group).all(1), int(group[0])
            socket = _base_colour(_original(obj, slot))
            under = _image_behind(socket)
            size = _SIZE if under is None else int(np.clip(max(under.shape[:2]), _SIZE, _LARGEST))
            skin = Surface(figure.scan.points + result.face, vertices[own & on_head])
            painted = paint(result, skin, uvs[own & on_head] - group[1:], texture, own_uvs, size)
            if painted.overlap > _MOST_OVERLAP:
                warn_user(
                    f"The UVs of {obj.name} overlap, so both sides of the face look alike; unwrap it anew"
                )
            pixels = _over(painted, under, _tone(painted) if not (socket and socket.is_linked) else None)
            maps.append(Map(obj, slot, np.unique(polygons[own]), layer.name, pixels))
    return maps


def _tone(painted: Painted) -> np.ndarray:
    """The colour of the neck where the person fades out, or else of the head."""
    for chosen in ((painted.shares > 0) & (painted.shares < 0.5), painted.shares >= 0):
        if chosen.any():
            break
    return np.median(painted.colours[chosen][::16], axis=0)


def _over(painted: Painted, under: np.ndarray | None, tone: np.ndarray | None) -> np.ndarray:
    """The face over the character's image, or over a plain tone. With neither, it gets an alpha channel."""
    shares = painted.shares[..., None]
    if under is None and tone is None:
        return np.dstack([painted.colours, np.rint(255 * shares).astype(np.uint8)])
    if under is not None:
        tone = np.asarray(
            Pillow.fromarray(under).resize(list(painted.shares.shape), Pillow.Resampling.LANCZOS)
        )
    return np.rint(painted.colours * shares + tone * (1 - shares)).astype(np.uint8)


def write_maps(maps: list[Map]) -> None:
    """The character's own materials stay in the file."""
    for obj, slot, polygons, uv_map, pixels in maps:
        mesh, original = obj.data, _original(obj, slot)
        material = original.copy() if original and _base_colour(original) else bpy.data.materials.new("Skin")
        material.name = f"{original.name if original else obj.name} Likeness"
        if material.node_tree is None:
            material.use_nodes = True
        start_record(material, "repainted", **({_ORIGINAL: original} if original else {}))
        _show(material, pixels, uv_map)
        slots = read_values(mesh.polygons, "material_index", 1, np.int32)[:, 0]
        if not mesh.materials:
            mesh.materials.append(None)
        if (slots == slot).sum() == len(polygons) and slot < len(obj.material_slots):
            obj.material_slots[slot].material = material
        else:  # its other polygons lie in other tiles
            slots[polygons] = len(mesh.materials)
            mesh.materials.append(material)
            mesh.polygons.foreach_set("material_index", slots)


def _original(obj: Object, slot: int) -> Material | None:
    """The slot's material, as it was before any earlier transfer."""
    material = obj.material_slots[slot].material if slot < len(obj.material_slots) else None
    stored = material.get(KEY, {}) if material else {}
    return stored.get(_ORIGINAL) if stored.get("kind") == "repainted" else material


def _base_colour(material: Material | None) -> NodeSocket | None:
    shader = material and material.node_tree and principled(material.node_tree)
    return shader.inputs["Base Color"] if shader else None


def _image_behind(socket: NodeSocket | None) -> np.ndarray | None:
    """The pixels of a plain image that feeds the socket by the mesh's UVs, if that is all that does."""
    node = socket.links[0].from_node if socket and socket.is_linked else None
    if not node or node.type != "TEX_IMAGE" or not node.image or node.image.source == "TILED":
        return None
    if any(link.from_node.type != "UVMAP" for link in node.inputs["Vector"].links):
        return None
    try:
        return np.asarray(photo_from_image(node.image).image)
    except LikenessError:  # its file is missing
        return None


def _show(material: Material, pixels: np.ndarray, uv_map: str) -> None:
    tree, colour = material.node_tree, principled(material.node_tree).inputs["Base Color"]
    mixed = pixels.shape[2] == 4
    Pillow.fromarray(pixels).save(
        stream := io.BytesIO(), "PNG" if mixed else "JPEG", quality=95, subsampling=0
    )
    image = packed_image(material.name, stream.getvalue())
    image.filepath_raw = f"//{bpy.path.clean_name(image.name)}.{'png' if mixed else 'jpg'}"
    image.alpha_mode = "CHANNEL_PACKED"
    x, y = colour.node.location
    node = tree.nodes.active = add_node(tree, "ShaderNodeTexImage", "Likeness Face", x - 520, y + 340)
    coordinates = add_node(tree, "ShaderNodeUVMap", "Likeness UV", x - 720, y + 340)
    node.image, coordinates.uv_map, result = image, uv_map, node.outputs["Color"]
    tree.links.new(coordinates.outputs["UV"], node.inputs["Vector"])
    if mixed:
        mix = add_node(tree, "ShaderNodeMixRGB", "Likeness Mix", x - 220, y + 340)
        sources = (node.outputs["Alpha"], colour.links[0].from_socket, result)
        for source, target in zip(sources, mix.inputs, strict=True):
            tree.links.new(source, target)
        result = mix.outputs[0]
    tree.links.new(result, colour)
