"""The head object: making one, checking that it is intact, and the face it shows."""

from pathlib import Path
from weakref import WeakKeyDictionary

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ...engine.editing.sliders import attribute_sliders
from ...engine.errors import LikenessError, MissingKeyError
from ...engine.models.bundles import is_built_in, stored_source
from ...engine.models.morphable import Face, MorphableModel, combine
from ..base.arrays import corner_vertices
from ..base.cage import has_cage, to_cage
from ..base.frame import remember_model
from ..base.keys import set_vertices, write_cage_key
from ..base.records import all_of, record, start_record
from ..base.units import scene_unit, to_scene
from .following import follow_face
from .materials import add_materials
from .opening import resolve_model, source_of
from .shapes import face_from_keys, face_to_keys
from .sliders import Slider, model_sliders
from .smoothing import make_smooth

_SPACING_MM = 300.0
_caged: WeakKeyDictionary[MorphableModel, list[Slider]] = WeakKeyDictionary()


def create_head(model: MorphableModel, face: Face | None = None, name: str = "Head") -> Object:
    """At life size, on the origin, or beside it where another head stands there."""
    unit, source = scene_unit(), source_of(model)
    head = bpy.data.objects.new(name, build_mesh(name, model, to_scene(model.mean, unit)))
    while any((other.location - head.location).length < _SPACING_MM * unit / 2 for other in all_of("head")):
        head.location.x += _SPACING_MM * unit
    start_record(head, "head", unit=unit, model=source, fingerprint=model.fingerprint)
    make_smooth(head, model)
    set_vertices(head, model.mean)
    remember_model(head, model)
    add_materials(head, model)
    head.shape_key_add(name="Basis", from_mix=False)
    for slider in _first_keys(head, model):
        write_cage_key(head, *slider)
    if face is not None:
        face_to_keys(head, model, face)
    follow_face(head, model)
    head.use_shape_key_edit_mode = True  # so that Edit Mode shows the person, not the average head
    bpy.context.collection.objects.link(head)
    return head


def _first_keys(head: Object, model: MorphableModel) -> list[Slider]:
    """As a new head's mesh holds them. Their cage is slow to solve, and alike for all heads of a model."""
    if model in _caged:
        return _caged[model]
    # `follow_face` fills the expressions, and an attribute is a mix of the components.
    ready = dict.fromkeys(model.expression_names, np.zeros_like(model.mean))
    components = np.array([to_cage(head, offsets) for offsets in model.identity])
    ready |= zip(model.component_names, components, strict=True)
    if attributes := attribute_sliders(model):
        mixes = combine(np.array([slider.direction for slider in attributes.values()]), components)
        ready |= zip(attributes, mixes, strict=True)
    keys = [
        one._replace(offsets=ready[one.name] if one.name in ready else to_cage(head, one.offsets))
        for one in model_sliders(model)
    ]
    if has_cage(head):
        _caged[model] = keys
    return keys


def build_mesh(name: str, model: MorphableModel, points: np.ndarray) -> Mesh:
    """The model's polygons and UVs on `points`, which are in the scene's units and axes."""
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(points))
    mesh.vertices.foreach_set("co", points.astype(np.float32).ravel())
    mesh.loops.add(len(model.corners))
    mesh.loops.foreach_set("vertex_index", model.corners.astype(np.int32))
    mesh.polygons.add(len(model.sizes))
    mesh.polygons.foreach_set("loop_start", (np.cumsum(model.sizes) - model.sizes).astype(np.int32))
    mesh.update(calc_edges=True)
    if model.uvs is not None:
        mesh.uv_layers.new(name="UVMap").uv.foreach_set("vector", model.uvs.astype(np.float32).ravel())
    mesh.shade_smooth()
    return mesh


def head_model(head: Object) -> MorphableModel:
    """The model of an intact head. Anything else is an error that says what is wrong."""
    model = mesh_model(head)
    keys = set(head.data.shape_keys.key_blocks.keys()) if head.data.shape_keys else set()
    for name in (*model.component_names, *model.expression_names):
        if name not in keys:
            raise MissingKeyError(
                f"{head.name} has lost its shape key {name}; undo that, or use Restore Keys"
            )
    return model


def mesh_model(head: Object) -> MorphableModel:
    """The same, but keys may be missing."""
    stored = record(head, "head")
    model = resolve_model(_find_model(head.name, stored_source(stored["model"])))
    if stored["fingerprint"] not in (model.fingerprint, model.shape_fingerprint):
        raise LikenessError(f"The model {stored['model']} changed since {head.name} was made; put it back")
    if head.mode == "EDIT":
        raise LikenessError(f"{head.name} is in Edit Mode; switch to Object Mode")
    intact = head.type == "MESH" and len(head.data.vertices) == len(model.mean)
    if not (intact and np.array_equal(corner_vertices(head.data), model.corners)):
        raise LikenessError(f"The topology of {head.name} was changed; undo that, or make a new head")
    remember_model(head, model)
    return model


def read_face(head: Object) -> Face:
    return face_from_keys(head, head_model(head))


def write_face(head: Object, face: Face, quick: bool = False) -> None:
    """Locked regions and sculpted changes stay. `quick` leaves the expression keys to be fitted later."""
    model = head_model(head)
    face_to_keys(head, model, face)
    if not quick:
        follow_face(head, model)


def _find_model(head_name: str, source: str) -> str | Path:
    if is_built_in(source) or Path(source).exists():
        return source
    beside = Path(bpy.data.filepath).parent / source.replace("\\", "/").rpartition("/")[2]
    if bpy.data.filepath and beside.exists():
        return beside
    raise LikenessError(f"{head_name} needs the model {source}; put it there, or beside the .blend file")
