"""A head's hair as a mesh for the exporters, made from the groom as it is now."""

import io
import pickle
import zlib
from contextlib import ExitStack
from hashlib import sha1

import bpy
import numpy as np
from bpy.types import Image, Material, Mesh, Object
from PIL import Image as Pillow

from ...engine.errors import warn_user
from ...engine.geometry.transforms import unit
from ...engine.hair.game import FEWEST_TRIANGLES, TRIANGLES, GameHair, game_hair
from ...engine.hair.skull import Skull
from ...engine.hair.tufts import Tufts
from ..base.arrays import read_attribute, read_values
from ..base.colours import from_working_space
from ..base.frame import from_mesh, head_frame, to_mesh
from ..base.records import local_copy
from ..base.units import to_scene
from ..models.head import build_mesh, head_model
from ..models.shapes import neutral_vertices
from ..photos.images import packed_image
from .following import write_places
from .graph import Graph, read_input, write_input
from .material import new_material
from .records import AGED, GREYING, PLACE, ROOT_COLOUR, SHADE, TAIL, TIP_COLOUR, hair_of, modifier_of

ANCHOR = "likeness_anchor"  # of each vertex: the head's vertex whose keys and weights it takes
_MOST_POINTS = 64
_CUT_ALPHA = 0.4
_last_made: dict[bytes, GameHair | None] = {}


def game_meshes(head: Object, triangles: int = TRIANGLES, name: str = "") -> list[Mesh]:
    """One new mesh in the head's own space, on the head without its expression; none if it has no hair.

    Brows and stubble are left to the skin's colour, and hair that is hidden from renders is left out.
    """
    made = game_hair_of(head, triangles)
    return [_mesh(name or f"{head.name} Hair", made, head)] if made else []


def game_hair_of(head: Object, triangles: int) -> GameHair | None:
    """Return the mesh's arrays. The last are kept, so that they can be made ahead of an export."""
    shown = {part: hair for part, hair in hair_of(head).items() if part != "brows" and not hair.hide_render}
    if not shown:
        return None
    if triangles < FEWEST_TRIANGLES:
        warn_user(f"The hair of {head.name} is left out; it needs at least {FEWEST_TRIANGLES} triangles")
        return None
    model = head_model(head)
    rest = neutral_vertices(head, model)
    with ExitStack() as cleanup:
        still = bpy.data.objects.new("Likeness rest", build_mesh("Likeness rest", model, to_mesh(head, rest)))
        cleanup.callback(bpy.data.batch_remove, [still, still.data])
        if len(places := read_attribute(head.data, PLACE, "vector", 3)):
            write_places(still.data, places)
        tufts = {part: _read_tufts(hair, head, still) for part, hair in shown.items()}
    key = sha1(pickle.dumps((model.fingerprint, rest, tufts, triangles))).digest()
    if key not in _last_made:
        _last_made.clear()
        _last_made[key] = game_hair(Skull(model, rest), tufts.get("scalp"), tufts.get("beard"), triangles)
    return _last_made[key]


def _read_tufts(hair: Object, head: Object, still: Object) -> Tufts | None:
    """The guides after all modifiers, carried to the mesh `still`. None if the artist deleted them all."""
    if not len(hair.data.points):
        return None
    copy, curl = local_copy(hair), 0.0
    try:
        copy.animation_data_clear()
        copy.parent, copy.hide_viewport = None, False
        copy.constraints.clear()
        if hair.parent == head:
            copy.matrix_basis = hair.matrix_parent_inverse @ hair.matrix_basis
        else:
            copy.matrix_basis = head.matrix_world.inverted_safe() @ hair.matrix_world
        for modifier in copy.modifiers:
            modifier.show_viewport = modifier.show_render
        if groom := modifier_of(copy, "groom"):
            curl = read_input(groom, "Curl")
            write_input(groom, "Viewport", 0.0)
        if follow := modifier_of(copy, "follow"):
            write_input(follow, "Head", still)
        bpy.context.scene.collection.objects.link(copy)
        graph = bpy.context.evaluated_depsgraph_get()
        curves = copy.evaluated_get(graph).data
        if not len(curves.points):
            return None
        starts = read_values(curves.curve_offset_data, "value", 1, np.int32)[:, 0]
        if not (np.diff(starts) > 1).any():
            return None
        points = read_attribute(curves, "position", "vector", 3) @ np.array(copy.matrix_basis)[:3, :3].T
        points = from_mesh(head, points + np.array(copy.matrix_basis.translation))
        extras = [read_attribute(curves, *one) for one in ((SHADE, "vector", 3), (TAIL, "value", 1))]
    finally:
        bpy.data.objects.remove(copy)
    values = np.hstack(
        [points, *(e if len(e) == len(points) else np.zeros((len(points), e.shape[1])) for e in extras)]
    )
    sizes = np.diff(starts)
    shares = np.linspace(0, 1, int(np.clip(np.percentile(sizes, 90), 8, _MOST_POINTS)))
    wanted = starts[:-1, None] + np.outer(sizes - 1, shares)
    even = np.dstack([np.interp(wanted, np.arange(len(values)), column) for column in values.T])[sizes > 1]
    root, tip = (
        from_working_space(np.array(hair.get(name, (0.05,) * 3))[:3]) for name in (ROOT_COLOUR, TIP_COLOUR)
    )
    colours = np.maximum((root + np.outer(shares, tip - root)) * (even[..., 3:6] + 1), 0)
    grey = hair.get(GREYING, 0.0) + hair.evaluated_get(graph).get(AGED, 0.0)
    return Tufts(even[..., :3], colours, even[..., 6], curl, min(grey, 1.0))


def _mesh(name: str, made: GameHair, head: Object) -> Mesh:
    mesh, linear = bpy.data.meshes.new(name), head_frame(head)[:3, :3]
    triangles = made.triangles if np.linalg.det(linear) > 0 else made.triangles[:, ::-1]
    mesh.from_pydata(to_mesh(head, made.vertices).tolist(), [], triangles.tolist())
    mesh.uv_layers.new(name="UVMap").uv.foreach_set("vector", made.uvs[triangles].astype(np.float32).ravel())
    mesh.shade_smooth()
    mesh.normals_split_custom_set_from_vertices(
        unit(to_scene(made.normals, 1.0) @ np.linalg.inv(linear)).tolist()
    )
    mesh.attributes.new(ANCHOR, "INT", "POINT").data.foreach_set("value", made.anchors.astype(np.int32))
    Pillow.fromarray(made.picture).save(stream := io.BytesIO(), "PNG", compress_type=zlib.Z_RLE)
    image = packed_image(f"{bpy.path.clean_name(name)}", stream.getvalue())
    image.filepath_raw = f"//{bpy.path.clean_name(image.name)}.png"
    mesh.materials.append(_material(name, image, cut=True))
    if made.soft.any():
        mesh.materials.append(_material(f"{name} Edge", image, cut=False))
        mesh.polygons.foreach_set("material_index", made.soft.astype(np.int32))
    return mesh


def _material(name: str, image: Image, cut: bool) -> Material:
    """Wired as the glTF exporter reads alpha modes: through a comparison for MASK, and directly for BLEND."""
    material = new_material(name)
    graph = Graph(material.node_tree)
    colour, alpha = graph.node("ShaderNodeTexImage", image=image, extension="EXTEND").outputs
    if cut:
        alpha = graph.math("SUBTRACT", 1.0, graph.math("LESS_THAN", alpha, _CUT_ALPHA))
    inputs = {"Base Color": colour, "Alpha": alpha, "Roughness": 0.6, "Specular IOR Level": 0.08}
    graph.node("ShaderNodeOutputMaterial", {"Surface": graph("ShaderNodeBsdfPrincipled", inputs)})
    return material
