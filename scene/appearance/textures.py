"""A head's baked texture, packed in the .blend, and the UV map it is for."""

import io

import bpy
import numpy as np
from bpy.types import Object
from PIL import Image as Pillow

from ...engine.appearance.atlas import fits_one_texture, texture_uvs
from ...engine.appearance.texture import Texture
from ...engine.models.morphable import MorphableModel
from ..base.arrays import read_values
from ..base.colours import mark_as_data, mark_as_srgb
from ..base.records import KEY, all_of, record
from ..models.materials import show_colours, show_texture
from ..photos.images import packed_image
from ..photos.viewport import viewports

_PACKED_MAP = "Likeness"
_IMAGES = ("texture", "roughness")


def read_uvs(head: Object, model: MorphableModel) -> tuple[str | None, np.ndarray]:
    """The map that renders use, if it fits one texture. Otherwise no name, and UVs that do."""
    for layer in head.data.uv_layers:
        if layer.active_render:
            uvs = read_values(layer.uv, "vector", 2)
            if fits_one_texture(uvs):
                return layer.name, uvs
    return None, texture_uvs(model)


def write_texture(head: Object, texture: Texture, uv_map: str | None, uvs: np.ndarray) -> bpy.types.Image:
    if uv_map is None:
        layers = head.data.uv_layers
        layer = layers.get(_PACKED_MAP) or layers.new(name=_PACKED_MAP)
        layer.uv.foreach_set("vector", uvs.astype(np.float32).ravel())
        layer.active = layer.active_render = True
        uv_map = layer.name
    colour, roughness = _packed(texture.pixels), _packed(texture.roughness)
    mark_as_srgb(colour)
    mark_as_data(roughness)
    show_texture(head, colour, roughness, uv_map)
    _drop_images(head)
    for key, image in zip(_IMAGES, (colour, roughness), strict=True):
        image.name = f"{bpy.path.clean_name(head.name)}_{key}"
        image.filepath_raw = f"//{bpy.path.clean_name(image.name)}.jpg"
        record(head, "head")[key] = image
    _shade_solid_views("VERTEX", "TEXTURE")
    return colour


def clear_texture(head: Object) -> None:
    show_colours(head)
    _drop_images(head)
    if not any(other[KEY].get("texture") for other in all_of("head")):
        _shade_solid_views("TEXTURE", "VERTEX")


def _shade_solid_views(old: str, new: str) -> None:
    for area in viewports():
        shading = area.spaces.active.shading
        if shading.type == "SOLID" and shading.color_type in ("MATERIAL", old):
            shading.color_type = new


def _packed(pixels: np.ndarray) -> bpy.types.Image:
    Pillow.fromarray(pixels).convert("RGB").save(stream := io.BytesIO(), "JPEG", quality=96, subsampling=0)
    return packed_image("Likeness texture", stream.getvalue())


def _drop_images(head: Object) -> None:
    """One that something else uses, or that holds unsaved paint, stays in the file."""
    stored = record(head, "head")
    for key in _IMAGES:
        image = stored.get(key)
        if key in stored:
            del stored[key]
        if image is not None and not _is_used(image) and not image.is_dirty:
            bpy.data.images.remove(image)


def _is_used(image: bpy.types.Image) -> bool:
    """Not by `users`: Blender 4.2 counts one too many for every copy ever made of a material."""
    return image.use_fake_user or bool(bpy.data.user_map(subset=[image])[image])
