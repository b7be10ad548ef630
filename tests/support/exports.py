"""Reading exported files back: through Blender's importers, and glTF by itself."""

import json
import struct
from typing import NamedTuple

import bpy
import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from likeness.scene.base.arrays import read_attribute
from likeness.scene.base.units import to_engine
from likeness.scene.exporting.blend import clear_scene

IMPORTERS = {"glb": bpy.ops.import_scene.gltf, "fbx": bpy.ops.import_scene.fbx, "obj": bpy.ops.wm.obj_import}


class Primitive(NamedTuple):
    points: np.ndarray  # mm
    triangles: np.ndarray
    morphs: dict  # each target's offsets in mm, and its normals


class Gltf:
    def __init__(self, file):
        content = file.read_bytes()
        end = 20 + struct.unpack_from("<I", content, 12)[0]
        self.document, self._binary = json.loads(content[20:end]), content[end + 8 :]

    def view(self, number):
        view = self.document["bufferViews"][number]
        return self._binary[view["byteOffset"] : view["byteOffset"] + view["byteLength"]]

    def image(self, number):
        return self.view(self.document["images"][number]["bufferView"])

    def _values(self, holder, kind=5126):
        kind = {5121: np.uint8, 5123: np.uint16, 5125: np.uint32, 5126: np.float32}[
            holder.get("componentType", kind)
        ]
        return np.frombuffer(self.view(holder["bufferView"]), kind)

    def triples(self, number):
        accessor = self.document["accessors"][number]
        if "bufferView" in accessor:
            return self._values(accessor).reshape(-1, 3)
        values = np.zeros((accessor["count"], 3))
        if sparse := accessor.get("sparse"):
            values[self._values(sparse["indices"])] = self._values(sparse["values"]).reshape(-1, 3)
        return values

    def posed(self):
        """Return each mesh's points in metres in the default pose, by its node's name, as a viewer would."""
        nodes = self.document["nodes"]
        parents = {child: number for number, node in enumerate(nodes) for child in node.get("children", ())}

        def world(number):
            node, matrix = nodes[number], np.eye(4)
            matrix[:3, :3] = Rotation.from_quat(node.get("rotation", (0, 0, 0, 1))).as_matrix()
            matrix[:3, :3] *= node.get("scale", 1)
            matrix[:3, 3] = node.get("translation", 0)
            return world(parents[number]) @ matrix if number in parents else matrix

        def points(number, mesh, primitive):
            attributes = primitive["attributes"]
            targets = zip(mesh.get("weights", ()), primitive.get("targets", ()), strict=True)
            own = self.triples(attributes["POSITION"])
            own = own + sum(weight * self.triples(target["POSITION"]) for weight, target in targets if weight)
            matrices = world(number)[None]
            if "skin" in nodes[number]:
                skin = self.document["skins"][0]
                binds = read(skin["inverseBindMatrices"]).reshape(-1, 4, 4).transpose(0, 2, 1)
                moves = np.array([world(joint) for joint in skin["joints"]]) @ binds
                joints, weights = (
                    read(attributes[name]).reshape(-1, 4) for name in ("JOINTS_0", "WEIGHTS_0")
                )
                matrices = (moves[joints] * weights[..., None, None]).sum(1)
            return (matrices[:, :3, :3] @ own[..., None])[..., 0] + matrices[:, :3, 3]

        def read(accessor):
            return self._values(self.document["accessors"][accessor])

        meshes = {n: self.document["meshes"][node["mesh"]] for n, node in enumerate(nodes) if "mesh" in node}
        return {
            nodes[number]["name"]: np.vstack([points(number, mesh, one) for one in mesh["primitives"]])
            for number, mesh in meshes.items()
        }

    def primitives(self, mesh=0):
        mesh = self.document["meshes"][mesh]
        return [
            Primitive(
                1000 * self.triples(one["attributes"]["POSITION"]),
                self.triples(one["indices"]).astype(int),
                {
                    name: (1000 * self.triples(target["POSITION"]), self.triples(target["NORMAL"]))
                    for name, target in zip(mesh["extras"]["targetNames"], one["targets"], strict=True)
                },
            )
            for one in mesh["primitives"]
        ]


def in_world(obj):
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    matrix = np.array(obj.matrix_world)
    return to_engine(read_attribute(mesh, "position", "vector", 3) @ matrix[:3, :3].T + matrix[:3, 3], 0.001)


def apart(first, second):
    """glTF splits and reorders vertices, so shapes are compared as sets of points."""
    return max(cKDTree(a).query(b)[0].max() for a, b in ((first, second), (second, first)))


def imported(file):
    clear_scene()
    bpy.context.scene.unit_settings.scale_length = 1.0
    options = {"anim_offset": 0} if file.suffix == ".fbx" else {}
    IMPORTERS[file.suffix[1:].replace("gltf", "glb")](filepath=str(file), **options)
    (copy,) = (obj for obj in bpy.context.scene.objects if obj.type == "MESH" and obj.data.materials)
    return copy


def keyed(owner, path, start, end):
    for frame, value in ((1, start), (5, end)):
        setattr(owner, path, value)
        owner.keyframe_insert(path, frame=frame)
