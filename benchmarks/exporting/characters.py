"""Characters that Likeness did not make, and how well one has taken a face."""

from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object

from ...engine.exporting.transfer.surfaces import Surface
from ...engine.geometry.camera import orbit_camera
from ...engine.geometry.mesh import closest_points, fan_corners, triangle_normals
from ...engine.geometry.obj import parse_mesh
from ...engine.geometry.raster import rasterise
from ...engine.geometry.transforms import unit
from ...engine.models.ict import NEUTRAL_MESH
from ...engine.models.morphable import MorphableModel
from ...engine.scans.scan import spread_over
from ...engine.scans.template import template_of
from ...scene.base.arrays import key_points, read_values
from ...scene.base.units import to_engine, to_scene
from ...scene.exporting.characters import FACE_KEY
from ...tools.downloads import data_wheel
from ...tools.model_builder.makehuman import MakeHuman
from ..shared_data import ict_folder

_MAKEHUMAN = {
    "Body": ["body"],
    "Eyes": ["helper-l-eye", "helper-r-eye"],
    "Teeth": ["helper-upper-teeth", "helper-lower-teeth", "helper-tongue"],
}


class Sample(NamedTuple):
    objects: list[Object]  # the first has the skin
    skin: np.ndarray  # (triangles, 3), of the objects' vertices one after another
    eyes: np.ndarray


def mesh_object(
    name: str, points: np.ndarray, corners: np.ndarray, sizes: np.ndarray, uvs: np.ndarray
) -> Object:
    """In the scene, of those `points` that the polygons use."""
    used, corners = np.unique(corners.ravel(), return_inverse=True)
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(points[used], [], [one.tolist() for one in np.split(corners, np.cumsum(sizes)[:-1])])
    mesh.uv_layers.new().uv.foreach_set("vector", uvs.astype(np.float32).ravel())
    mesh.shade_smooth()
    bpy.context.scene.collection.objects.link(obj := bpy.data.objects.new(name, mesh))
    return obj


def makehuman() -> Sample:
    """Its whole body in metres, with the eyes and the teeth as children."""
    human, objects = MakeHuman(data_wheel("anny")), []
    for name, groups in _MAKEHUMAN.items():
        own = np.isin(human.groups, groups)
        points = to_scene(human.vertices, 0.001)
        objects.append(mesh_object(name, points, human.quads[own], np.full(own.sum(), 4), human.uvs[own]))
    for obj in objects[1:]:
        obj.parent = objects[0]
    skin, eyes = (read_values(obj.data.loop_triangles, "vertices", 3, np.int32) for obj in objects[:2])
    return Sample(objects, skin, eyes + len(objects[0].data.vertices))


def ict_head() -> Sample:
    """ICT-FaceKit's head and shoulders: one object in centimetres, with a slot for each of its materials."""
    mesh = parse_mesh(next(ict_folder().rglob(NEUTRAL_MESH)).read_text(), "usemtl")
    obj = mesh_object("ICT", to_scene(mesh.vertices, 1.0), mesh.corners, mesh.sizes, mesh.uvs)
    names, slots = np.unique(mesh.groups, return_inverse=True)
    for name in names:
        obj.data.materials.append(bpy.data.materials.new(name))
    obj.data.polygons.foreach_set("material_index", slots.astype(np.int32))
    triangles, groups = mesh.corners[fan_corners(mesh.sizes)], np.repeat(mesh.groups, mesh.sizes - 2)
    skin, eyes = (
        np.isin(groups, one) for one in (["M_Face", "M_BackHead"], ["M_ScleraLeft", "M_ScleraRight"])
    )
    return Sample([obj], triangles[skin], triangles[eyes])


def shape(sample: Sample, matrix: np.ndarray, *keys: str) -> np.ndarray:
    """All vertices with these keys at 1, in mm in the head's space. `matrix` is a transfer's."""
    points = []
    for obj in sample.objects:
        blocks, to_head = obj.data.shape_keys.key_blocks, np.linalg.inv(matrix) @ np.array(obj.matrix_world)
        basis = key_points(blocks[0])
        mixed = sum((key_points(blocks[name]) - basis for name in keys if name in blocks), basis)
        points.append(mixed @ to_head[:3, :3].T + to_head[:3, 3])
    return to_engine(np.vstack(points), 0.001)


class Scores(NamedTuple):
    face_mm: float  # the mean distance from points spread evenly over the person's face to the character
    head_mm: float  # the same over face, ears and skull
    neck_degrees: float  # the most that the key sharpens an edge of the neck, but for one in a hundred
    open_mm2: float  # the eyeballs that show from the front
    shut_mm2: float  # the same in a blink, from whichever of five sides shows most


def score(sample: Sample, matrix: np.ndarray, model: MorphableModel, person: np.ndarray) -> Scores:
    """`person` has the head's vertices without expression."""
    before, after = shape(sample, matrix), shape(sample, matrix, FACE_KEY)
    template, chin = template_of(model), model.landmark_points("chin").on(person)[0]
    spots = spread_over(person, template.triangles[template.exposure > 0], 4000)[1]
    places = spots.on(person)
    gaps = np.linalg.norm(closest_points(after, sample.skin, places).on(after) - places, axis=1)
    on_face = template.faceness_at(spots) > 0.99
    above = on_face | (places[:, 1] > chin[1] + 60)

    middles = before[sample.skin].mean(1)
    neck = sample.skin[(middles[:, 1] < chin[1] - 15) & (np.abs(after - before)[sample.skin].any((1, 2)))]
    neck = sample.skin[np.isin(sample.skin, neck).any(1)]
    bends = _folds(Surface(after, neck)) - _folds(Surface(before, neck))

    blink = shape(sample, matrix, FACE_KEY, "eyeBlinkLeft", "eyeBlinkRight")
    sides = ((0, 0), (25, 0), (-25, 0), (0, 20), (0, -20))
    return Scores(
        float(gaps[on_face].mean()),
        float(gaps[above].mean()),
        float(np.quantile(bends, 0.99)),
        _eye_area(sample, after, 0, 0),
        max(_eye_area(sample, blink, *angles) for angles in sides),
    )


def _folds(surface: Surface) -> np.ndarray:
    """The angle in degrees between the two triangles of each inner edge."""
    ends = np.sort([surface.triangles.ravel(), np.roll(surface.triangles, 1, 1).ravel()], axis=0)
    order = np.lexsort(ends)
    pairs = np.flatnonzero((ends[:, order[1:]] == ends[:, order[:-1]]).all(0))
    normals = unit(triangle_normals(*surface))
    cosines = (normals[order[pairs] // 3] * normals[order[pairs + 1] // 3]).sum(1)
    return np.degrees(np.arccos(np.clip(cosines, -1, 1)))


def _eye_area(sample: Sample, points: np.ndarray, yaw: float, pitch: float) -> float:
    size, span = 600, 120.0
    camera = orbit_camera(size, yaw, pitch, span=span, target=tuple(points[sample.eyes].mean((0, 1))))
    raster = rasterise(points, np.vstack([sample.eyes, sample.skin]), camera, (size, size))
    return float((raster.triangles < len(sample.eyes)).sum() * (span / size) ** 2)
