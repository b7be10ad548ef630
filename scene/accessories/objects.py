"""Making an accessory's object, telling whether the artist has changed it, and deleting it."""

import io
import zlib
from collections.abc import Mapping

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object
from PIL import Image as Pillow

from ...engine.accessories.accessory import Accessory, Finish, carrying_vertices
from ...engine.models.morphable import MorphableModel
from ..base.arrays import read_attribute, read_values
from ..base.belongings import tie_belongings
from ..base.colours import mark_as_srgb, to_working_space
from ..base.frame import to_mesh
from ..base.records import KEY, make_active, record, start_record
from ..hair.following import LAST, write_places
from ..hair.graph import Graph, write_input
from ..hair.material import new_material
from ..hair.records import CORNER_PLACES, CORNERS, SEAT, WEIGHTS
from ..photos.images import packed_image
from .records import ACCESSORY, MADE, PEAK, accessories_of
from .wearing import CARRIERS, ON_MODEL, wear_group


def renew_accessories(head: Object, model: MorphableModel, found: Mapping[str, Accessory]) -> None:
    """Give the head those that its photos show, in place of earlier ones that the artist has not changed."""
    stored = record(head, "head")
    for kind, earlier in accessories_of(head).items():
        if not (is_changed(earlier) or earlier[KEY].get("chosen")):
            if bpy.context.view_layer.objects.active == earlier:
                make_active(head)
            delete_accessory(earlier)
            stored[MADE] = " ".join(one for one in stored.get(MADE, "").split() if one != kind)
    for kind in sorted(found.keys() - accessories_of(head).keys()):
        write_accessory(head, model, kind, found[kind])


def write_accessory(
    head: Object, model: MorphableModel, kind: str, accessory: Accessory, is_chosen: bool = False
) -> Object:
    """Add a mesh child to the head. One that `is_chosen` by the artist owes nothing to the photos."""
    name = f"{head.name} {kind.title()}"
    made = bpy.data.objects.new(name, _mesh(name, head, accessory))
    made.parent = head
    # A Solid view of vertex colours draws the whole object in this, and lenses must not hide the eyes.
    is_clear = any(finish.alpha < 0.5 for finish in accessory.finishes)
    made.color = (*to_working_space(accessory.finishes[0].colour).tolist(), 0.4 if is_clear else 1.0)
    if accessory.peak is not None:
        made.shape_key_add(name="Basis")
        peak = made.shape_key_add(name=PEAK, from_mix=False)
        peak.data.foreach_set(
            "co", to_mesh(head, accessory.vertices + accessory.peak).astype(np.float32).ravel()
        )
        peak.value, peak.slider_max = 0.0, 1.5
    _follow(made, head, model, accessory)
    for collection in head.users_collection:
        collection.objects.link(made)
    start_record(made, ACCESSORY, head=head, part=kind, chosen=is_chosen, checksum=_checksum(made))
    stored = record(head, "head")
    stored[MADE] = " ".join(sorted({kind, *stored.get(MADE, "").split()}))
    tie_belongings(head)
    return made


def is_changed(accessory: Object) -> bool:
    """Return whether its mesh, place, modifiers, materials or visibility differ from how it was made."""
    is_used = accessory.children or accessory.animation_data or accessory.constraints
    return bool(is_used) or record(accessory, ACCESSORY)["checksum"] != _checksum(accessory)


def delete_accessory(accessory: Object) -> None:
    """Delete it with its mesh, materials and images, unless something else uses those."""
    materials = list(dict.fromkeys(filter(None, accessory.data.materials)))
    images = {image for material in materials for node in _nodes(material) if (image := _image(node))}
    head, blocks = accessory[KEY].get("head"), [accessory.data, *materials, *images]
    for child in accessory.children:
        place, child.parent = child.matrix_world.copy(), accessory.parent
        child.matrix_world = place
    bpy.data.objects.remove(accessory)
    for block in blocks:
        if not (
            block.use_fake_user
            or bpy.data.user_map(subset=[block])[block] - {getattr(block, "shape_keys", None)}
        ):
            bpy.data.batch_remove([block])
    if head:
        tie_belongings(head)


def _mesh(name: str, head: Object, accessory: Accessory) -> Mesh:
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(to_mesh(head, accessory.vertices).tolist(), [], accessory.quads.tolist())
    mesh.shade_smooth()
    if accessory.uvs is not None:
        mesh.uv_layers.new(name="UVMap").uv.foreach_set("vector", accessory.uvs.astype(np.float32).ravel())
    for finish in accessory.finishes:
        mesh.materials.append(_material(f"{head.name} {finish.name}", finish))
    mesh.polygons.foreach_set("material_index", accessory.finish_of.astype(np.int32))
    return mesh


def _material(name: str, finish: Finish) -> Material:
    material, colour = new_material(name), (*to_working_space(finish.colour).tolist(), 1.0)
    graph = Graph(material.node_tree)
    inputs = {"Base Color": colour, "Roughness": finish.roughness, "Metallic": finish.metallic}
    inputs |= {"Alpha": finish.alpha, "Specular IOR Level": finish.specular}
    if finish.picture is not None:
        Pillow.fromarray(finish.picture).save(stream := io.BytesIO(), "JPEG", quality=92, subsampling=0)
        mark_as_srgb(image := packed_image(bpy.path.clean_name(name), stream.getvalue()))
        image.filepath_raw = f"//{bpy.path.clean_name(image.name)}.jpg"
        inputs["Base Color"] = graph("ShaderNodeTexImage", image=image)
    graph.node("ShaderNodeOutputMaterial", {"Surface": graph("ShaderNodeBsdfPrincipled", inputs)})
    material.diffuse_color, material.roughness = (*colour[:3], finish.alpha), finish.roughness  # Solid view
    if finish.alpha < 1:
        material.surface_render_method = "BLENDED"
    return material


def _follow(made: Object, head: Object, model: MorphableModel, accessory: Accessory) -> None:
    places, carriers = model.mean, carrying_vertices(model).tolist()
    write_places(head.data, places, ON_MODEL)
    rest, basis = to_mesh(head, accessory.rest), read_attribute(head.data, "position", "vector", 3)
    last = max(carriers)
    if accessory.binding:
        corners, weights = accessory.binding
        attributes = {CORNERS: corners, WEIGHTS: weights, SEAT: (rest[corners] * weights[..., None]).sum(1)}
        for name, values in (attributes | dict(zip(CORNER_PLACES, places[corners.T], strict=True))).items():
            attribute = made.data.attributes.new(name, "FLOAT_VECTOR", "POINT")
            attribute.data.foreach_set("vector", values.astype(np.float32).ravel())
        last = max(last, int(corners.max()))
    inputs: dict[str, object] = {"Head": head, LAST: last, f"{LAST} Place": places[last].tolist()}
    for name, vertex in zip(CARRIERS, carriers, strict=True):
        inputs[name] = vertex
        for where, points in (("at Rest", rest), ("in Basis", basis), ("Place", places)):
            inputs[f"{name} {where}"] = points[vertex].tolist()
    head.add_rest_position_attribute = True
    modifier = made.modifiers.new(wear_group().name, "NODES")
    modifier.node_group = wear_group()
    for name, value in inputs.items():
        write_input(modifier, name, value)


def _nodes(material: Material) -> list[bpy.types.Node]:
    return list(material.node_tree.nodes) if material.node_tree else []


def _image(node: bpy.types.Node) -> bpy.types.Image | None:
    return getattr(node, "image", None)


def _checksum(accessory: Object) -> str:
    """Leaves out whatever differs between versions of Blender, such as the shader's rarer inputs."""
    keys = accessory.data.shape_keys
    state: list[object] = [np.round(accessory.matrix_basis, 5).tolist(), accessory.hide_render]
    state += [len(accessory.modifiers), len(accessory.data.polygons)]
    state += (
        [(key.value, zlib.crc32(read_values(key.data, "co", 3).data)) for key in keys.key_blocks]
        if keys
        else []
    )
    for node in (node for material in filter(None, accessory.data.materials) for node in _nodes(material)):
        shown = [node.inputs.get(name) for name in ("Base Color", "Roughness", "Metallic", "Alpha")]
        state += [(np.round(one.default_value, 5).tolist(), one.is_linked) for one in filter(None, shown)]
        image = _image(node)
        state += [node.type, image and (image.is_dirty, image.packed_file and image.packed_file.size)]
    points = read_attribute(accessory.data, "position", "vector", 3)
    return f"{zlib.crc32(repr(state).encode(), zlib.crc32(points.data)):08x}"
