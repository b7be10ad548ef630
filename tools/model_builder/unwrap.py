"""The skin's UVs: one island with a seam up the back, the face given most of the pixels."""

import bpy
import numpy as np

_FACE_CENTRE = np.array([0.0, 700.0, 170.0])
_CROWN_Z = 75.0


def unwrap_skin(vertices: np.ndarray, quads: np.ndarray, mirror: np.ndarray) -> np.ndarray:
    """(quads, 4, 2) in the unit square, upright and symmetric."""
    # Blender evens out stretch, so it is handed a head whose back has been shrunk.
    arms = vertices - _FACE_CENTRE
    swollen = arms / (1 + np.linalg.norm(arms, axis=1, keepdims=True) / 260)
    bpy.ops.wm.read_factory_settings(use_empty=True)
    mesh = bpy.data.meshes.new("skin")
    mesh.from_pydata(swollen.tolist(), [], quads.tolist())
    edges = np.array([edge.vertices for edge in mesh.edges])
    on_seam = (np.abs(vertices[:, 0]) < 1e-3) & (
        vertices[:, 2] < np.where(vertices[:, 1] > 750, _CROWN_Z, 30)
    )
    mesh.edges.foreach_set("use_seam", on_seam[edges].all(1))
    skin = bpy.data.objects.new("skin", mesh)
    bpy.context.collection.objects.link(skin)
    bpy.context.view_layer.objects.active = skin
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.unwrap(method="MINIMUM_STRETCH", fill_holes=True, no_flip=True, iterations=60)
    bpy.ops.object.mode_set(mode="OBJECT")
    uvs = np.empty((quads.size, 2), np.float32)
    mesh.uv_layers[0].uv.foreach_get("vector", uvs.ravel())
    return _upright_and_symmetric(uvs.astype(float), vertices, quads, mirror).reshape(-1, 4, 2)


def _upright_and_symmetric(
    uvs: np.ndarray, vertices: np.ndarray, quads: np.ndarray, mirror: np.ndarray
) -> np.ndarray:
    corners = quads.ravel()
    # A corner is named by the edge that leaves it; its twin by the mirrored edge, which arrives.
    leaving = corners * len(vertices) + np.roll(quads, -1, 1).ravel()
    twin_edges = mirror[corners] * len(vertices) + mirror[np.roll(quads, 1, 1).ravel()]
    order = np.argsort(leaving)
    twins = order[np.searchsorted(leaving[order], twin_edges)]
    right = (uvs - uvs[twins])[vertices[corners, 0] > 0].mean(0)
    uvs = (uvs - uvs.mean(0)) @ np.array([[right[0], -right[1]], [right[1], right[0]]])
    uvs = (uvs + uvs[twins] * (-1, 1)) / 2
    return (uvs - (0, uvs[:, 1].max())) / np.ptp(uvs, axis=0).max() * 0.98 + (0.5, 0.99)
