"""A head's baked texture, packed in the .blend, and the UV map it is for."""

import io
import zlib

import bpy
import numpy as np
from bpy.types import Object
from PIL import Image as Pillow

from ...engine.appearance.texturing.atlas import fits_one_texture, texture_uvs
from ...engine.appearance.texturing.baking import Texture
from ...engine.errors import warn_user
from ...engine.models.morphable import MorphableModel
from ..base.arrays import read_values
from ..base.colours import mark_as_data, mark_as_srgb
from ..base.records import KEY, all_of, is_local, record, start_record
from ..models.head import mesh_model
from ..models.materials import MAP_NODES, show_colours, show_texture, update_skin
from ..models.skin import follow_age
from ..photos.images import packed_image
from ..photos.viewport import viewports

_PACKED_MAP = "Likeness"
_IMAGES = ("texture", *MAP_NODES)
_QUALITIES = {"texture": 95, "roughness": 96, "normal": 85, "ageing": 88}  # of the JPEGs


def read_uvs(head: Object, model: MorphableModel) -> tuple[str | None, np.ndarray]:
    """The map that renders use, if it fits one texture. Otherwise no name, and UVs that do."""
    for layer in head.data.uv_layers:
        if layer.active_render:
            uvs = read_values(layer.uv, "vector", 2)
            if fits_one_texture(uvs):
                return layer.name, uvs
    return None, texture_uvs(model)


def write_texture(
    head: Object, texture: Texture, uv_map: str | None, uvs: np.ndarray, generic: bool = False
) -> bpy.types.Image:
    """Pack the images and show them. A `generic` texture was painted from the colour sliders alone."""
    if uv_map is None:
        layers = head.data.uv_layers
        layer = layers.get(_PACKED_MAP) or layers.new(name=_PACKED_MAP)
        layer.uv.foreach_set("vector", uvs.astype(np.float32).ravel())
        layer.active = layer.active_render = True
        uv_map = layer.name
    pixels = (texture.pixels, texture.roughness, texture.normal, texture.ageing)
    images = {role: packed_map(role, values) for role, values in zip(_IMAGES, pixels, strict=True)}
    update_skin(head, model := mesh_model(head))
    show_texture(head, images, uv_map)
    _drop_images(head, has_photos=not generic)
    for key, image in images.items():
        image.name = f"{bpy.path.clean_name(head.name)}_{key}"
        image.filepath_raw = f"//{bpy.path.clean_name(image.name)}.jpg"
        start_record(image, "texture", checksum=_checksum(image), generic=generic)
        record(head, "head")[key] = image
    follow_age(head, model)
    _shade_solid_views("VERTEX", "TEXTURE")
    return images["texture"]


def irreplaceable(head: Object, has_photos: bool) -> str | None:
    """Why no bake could make the head's present images again, or None if one could."""
    images = filter(None, map(record(head, "head").get, _IMAGES))
    return next(filter(None, (_why_kept(image, has_photos) for image in images)), None)


def clear_texture(head: Object, has_photos: bool) -> None:
    show_colours(head)
    _drop_images(head, has_photos)
    if not any(other[KEY].get("texture") for other in all_of("head")):
        _shade_solid_views("TEXTURE", "VERTEX")


def _shade_solid_views(old: str, new: str) -> None:
    for area in viewports():
        shading = area.spaces.active.shading
        if shading.type == "SOLID" and shading.color_type in ("MATERIAL", old):
            shading.color_type = new


def packed_map(role: str, pixels: np.ndarray) -> bpy.types.Image:
    """A packed JPEG of bytes, in the colour space that suits its role among the head's images."""
    picture = Pillow.fromarray(pixels)
    picture = picture if picture.mode == "RGB" else picture.convert("RGB")
    picture.save(stream := io.BytesIO(), "JPEG", quality=_QUALITIES[role], subsampling=0)
    image = packed_image(f"Likeness {role}", stream.getvalue())
    (mark_as_srgb if role == "texture" else mark_as_data)(image)
    return image


def keep_paint() -> None:
    """Pack every image that was painted on. Blender saves a file without changes that are only in memory.

    An image with a file of its own is packed too, so that the artist's file is never overwritten.
    """
    for image in bpy.data.images:
        if image.is_dirty and image.source in ("FILE", "GENERATED", "TILED") and is_local(image):
            image.pack()


def _checksum(image: bpy.types.Image) -> str:
    return f"{zlib.crc32(image.packed_file.data):08x}"


def _why_kept(image: bpy.types.Image, has_photos: bool) -> str | None:
    made = image.get(KEY)
    if not has_photos and not (made and made["generic"]):
        return f"The head has no photos in use to make {image.name} from again"
    if image.is_dirty or not image.packed_file:
        return f"{image.name} was edited"
    if made is None:  # from a release that stored no checksum
        return f"{image.name} may have been painted on"
    return None if made["checksum"] == _checksum(image) else f"{image.name} was painted on"


def _drop_images(head: Object, has_photos: bool) -> None:
    """Forget the head's images. They stay in the file if any is irreplaceable, or while others use them."""
    stored, reason = record(head, "head"), irreplaceable(head, has_photos)
    images = list(filter(None, [stored.pop(key, None) for key in _IMAGES]))
    for image in images:
        if not reason:
            if not _is_used(image):
                bpy.data.images.remove(image)
        elif image.is_editable:
            if image.is_dirty:
                image.pack()  # or the paint would be gone once the file is closed
            if not _is_used(image):
                image.name = f"{image.name} (earlier)"
            image.use_fake_user = True
    if reason:
        warn_user(f"{reason}; it stays in the file as the image {images[0].name}")


def _is_used(image: bpy.types.Image) -> bool:
    """Not by `users`: Blender 4.2 counts one too many for every copy ever made of a material."""
    return image.use_fake_user or bool(bpy.data.user_map(subset=[image])[image])
