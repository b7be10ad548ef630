"""Adds morph targets, a skin and the animation to the still meshes that Blender has written as glTF.

Blender's exporter takes seconds over morph targets with normals, and nests a skinned mesh in a way that
Khronos's validator warns of. So it is given the meshes and materials alone.
"""

import numpy as np

from .character import INFLUENCES, Character, Deformation, Pose, Skeleton, Take, decompose, local_matrices
from .gltf_file import INDICES, VERTICES, Glb, GltfWriter, Json

VERTEX_NUMBER = "_LIKENESS_VERTEX"  # an attribute of the still meshes, as glTF splits and reorders vertices
_METRES = 0.001
# Smaller changes are not to be seen, and leaving them out keeps the targets sparse.
_LEAST_OFFSET_MM, _LEAST_TURN = 0.004, 0.01
_STILL = 1e-6  # in a channel's value


def animated_gltf(still: Glb, character: Character) -> GltfWriter:
    """`still` has a node at the origin for each of the character's meshes, under that name."""
    writer, skeleton = GltfWriter(still.document), character.skeleton
    document = writer.document
    nodes = document["nodes"]
    nodes.sort(key=lambda node: list(character.meshes).index(node["name"]))
    meshes = list(range(len(nodes)))
    for node in nodes:
        _fill_mesh(writer, still, document["meshes"][node["mesh"]], character.meshes[node["name"]], character)
    if skeleton:
        # A skinned mesh goes where its bones go, so it stays at the top, and their parent moves.
        joints = _add_skin(writer, skeleton, meshes)
        nodes.append({"name": "Armature", "children": joints[:1]})
        moving, top = [len(nodes) - 1, *joints], [*meshes, len(nodes) - 1]
    else:
        nodes[0] |= {"children": meshes[1:]} if meshes[1:] else {}
        moving = top = [0]
    document["scenes"], document["scene"] = [{"name": "Scene", "nodes": top}], 0
    for number, matrix in zip(moving, _node_matrices(character.pose, skeleton), strict=True):
        for path, values in decompose(matrix[None])._asdict().items():
            if not np.allclose(values[0], getattr(decompose(np.eye(4)[None]), path)[0], 0, 1e-9):
                nodes[number][path] = values[0].tolist()
    if character.take:
        _add_animation(writer, character, character.take, moving)
    return writer


def _fill_mesh(
    writer: GltfWriter, still: Glb, mesh: Json, deformation: Deformation, character: Character
) -> None:
    morphs = [
        {
            "POSITION": (morph.offsets * _METRES, _visible(morph.offsets, _LEAST_OFFSET_MM)),
            "NORMAL": (morph.normals, _visible(morph.normals, _LEAST_TURN)),
        }
        for morph in deformation.morphs.values()
    ]
    for primitive in mesh["primitives"]:
        attributes = primitive["attributes"]
        vertices = np.rint(still.array(attributes.pop(VERTEX_NUMBER))[:, 0]).astype(np.intp)
        material = writer.document["materials"][primitive["material"]] if "material" in primitive else {}
        if "normalTexture" not in material:
            attributes.pop("TANGENT", None)
        arrays = {name: still.array(number) for name, number in attributes.items()}
        if "TANGENT" in arrays:
            arrays["TANGENT"] = _sound_tangents(arrays["TANGENT"])
        if deformation.weights is not None:
            arrays["JOINTS_0"], arrays["WEIGHTS_0"] = _influences(deformation.weights[vertices])
        for name, values in arrays.items():
            normalised = name in attributes and still.document["accessors"][attributes[name]].get(
                "normalized"
            )
            attributes[name] = writer.add_array(values, VERTICES, bounded=name == "POSITION")
            writer.document["accessors"][-1] |= {"normalized": True} if normalised else {}
        primitive["indices"] = writer.add_array(still.array(primitive["indices"]), INDICES)
        if morphs:
            primitive["targets"] = [_add_target(writer, morph, vertices) for morph in morphs]
    if morphs:
        mesh["weights"] = [float(character.pose.values[name]) for name in deformation.morphs]
        mesh["extras"] = {"targetNames": list(deformation.morphs)}


def _visible(changes: np.ndarray, least: float) -> np.ndarray:
    return np.einsum("vd,vd->v", changes, changes) > least**2


def _add_target(
    writer: GltfWriter, morph: dict[str, tuple[np.ndarray, np.ndarray]], vertices: np.ndarray
) -> dict[str, int]:
    """`morph` has each attribute's changes (n, 3) and which of them to keep; `vertices` picks among the n."""
    target = {}
    for name, (changes, visible) in morph.items():
        moved = np.flatnonzero(visible[vertices])
        target[name] = writer.add_offsets(
            len(vertices), moved, changes.take(vertices[moved], 0), bounded=name == "POSITION"
        )
    return target


def _sound_tangents(tangents: np.ndarray) -> np.ndarray:
    """Where a triangle has no area in the UV map, Blender writes a tangent of no length, which is invalid."""
    lost = np.abs(np.linalg.norm(tangents[:, :3], axis=1, keepdims=True) - 1) > 1e-3
    return np.where(lost, np.array([1, 0, 0, 1], np.float32), tangents)


def _influences(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The joints and their weights, each (vertices, INFLUENCES)."""
    padded = np.pad(weights, ((0, 0), (0, INFLUENCES)))
    joints = np.argsort(-padded, axis=1)[:, :INFLUENCES]
    shares = np.take_along_axis(padded, joints, 1).astype("<f4")
    return np.where(shares > 0, joints, 0).astype("u1" if weights.shape[1] < 256 else "<u2"), shares


def _add_skin(writer: GltfWriter, skeleton: Skeleton, meshes: list[int]) -> list[int]:
    """Returns the joints' nodes."""
    nodes = writer.document["nodes"]
    joints = list(range(len(nodes), len(nodes) + len(skeleton.names)))
    nodes += [{"name": name} for name in skeleton.names]
    for joint, parent in zip(joints[1:], skeleton.parents[1:], strict=True):
        nodes[joints[parent]].setdefault("children", []).append(joint)
    binds = np.linalg.inv(_in_metres(skeleton.rest))
    binds[:, 3] = (0, 0, 0, 1)
    columns = writer.add_array(binds.transpose(0, 2, 1).reshape(-1, 16).astype("<f4"))
    writer.document["skins"] = [{"name": "Armature", "joints": joints, "inverseBindMatrices": columns}]
    for mesh in meshes:
        nodes[mesh]["skin"] = 0
    return joints


def _in_metres(matrices: np.ndarray) -> np.ndarray:
    scaled = matrices.astype(float)
    scaled[..., :3, 3] *= _METRES
    return scaled


def _node_matrices(pose: Pose, skeleton: Skeleton | None) -> np.ndarray:
    """(1 + bones, ..., 4, 4) in metres: the head in the world, then each bone in its parent."""
    bones = np.moveaxis(local_matrices(skeleton, pose.bones), -3, 0) if skeleton else ()
    return _in_metres(np.array([pose.matrix, *bones]))


def _add_animation(writer: GltfWriter, character: Character, take: Take, moving: list[int]) -> None:
    """One animation, with a channel for whatever differs from the default pose at any time."""
    nodes, count = writer.document["nodes"], len(take.poses.matrix)
    tracks: list[tuple[int, str, np.ndarray]] = []
    for number, deformation in enumerate(character.meshes.values()):
        if deformation.morphs:
            values = np.column_stack([take.poses.values[key] for key in deformation.morphs])
            if np.abs(values - writer.document["meshes"][nodes[number]["mesh"]]["weights"]).max() > _STILL:
                tracks.append((number, "weights", values.reshape(-1, 1)))
    played, shown = (_node_matrices(pose, character.skeleton) for pose in (take.poses, character.pose))
    for number, matrices, default in zip(moving, played, shown, strict=True):
        for path, values in decompose(np.concatenate([default[None], matrices]))._asdict().items():
            if np.abs(values - values[0]).max() > _STILL:
                tracks.append((number, path, values[1:]))
    if not tracks:
        return
    seconds = (max(take.first_frame, 0) + np.arange(count)) / take.fps
    times = writer.add_array(seconds.astype("<f4")[:, None], bounded=True)
    samplers = [{"input": times, "output": writer.add_array(values.astype("<f4"))} for *_, values in tracks]
    channels = [
        {"sampler": number, "target": {"node": node, "path": path}}
        for number, (node, path, _) in enumerate(tracks)
    ]
    writer.document["animations"] = [{"name": "Animation", "samplers": samplers, "channels": channels}]
