"""How fast a rigged head plays, and what becomes of its neck when it turns."""

import tempfile
import time
from pathlib import Path

import bpy
import numpy as np

from ..engine.editing.sliders import attribute_sliders
from ..engine.geometry.mesh import triangle_normals
from ..engine.geometry.transforms import rotation_from_angles
from ..engine.models.files import built_in_model
from ..engine.models.morphable import MorphableModel, combine
from ..engine.rigging.skeleton import skeleton, skin_weights
from ..scene.exporting.blend import clear_scene
from ..tasks.models.heads import new_head
from ..tasks.motion import track_take
from ..tasks.rigging import add_visemes
from .motion.takes import busy_performance, write_take

FRAMES = 90
BUILDS = {"thin": -2.0, "average": 0.0, "heavy": 2.0}  # of the weight slider
# Yaw and pitch of the Neck bone, then of the Head bone.
POSES = {
    "turn 60°, shared": ((24, 0), (36, 0)),
    "turn 60°, Neck alone": ((60, 0), (0, 0)),
    "turn 60°, Head alone": ((0, 0), (60, 0)),
    "nod 30°, shared": ((0, 12), (0, 18)),
    "nod 30°, Neck alone": ((0, 30), (0, 0)),
    "nod 30°, Head alone": ((0, 0), (0, 30)),
    "look up 30°, shared": ((0, -12), (0, -18)),
    "turn and nod, shared": ((24, 12), (36, 18)),
}


def neck_soundness(model: MorphableModel, weight: float, pose: str) -> tuple[float, float]:
    """The least share of its distance from the spine that a vertex keeps, and the cm² of skin that fold over.

    The spine is the upright through the Neck joint, skinned as the vertex is.
    """
    vertices = model.mean + combine(weight * attribute_sliders(model)["weight"].direction, model.identity)
    neck, skull = (bone.head for bone in skeleton(model, vertices)[1:3])
    first, second = (rotation_from_angles(*angles) for angles in POSES[pose])
    weights = skin_weights(model)
    shares = np.column_stack([weights[:, :2], weights[:, 2:].sum(1)])
    turns = np.einsum("vb,bij->vij", shares, np.array([np.eye(3), first, first @ second]))
    shifts = [np.zeros(3), neck - first @ neck, neck + first @ (skull - neck - second @ skull)]
    posed = np.einsum("vij,vj->vi", turns, vertices) + shares @ shifts
    arms = ((vertices - neck) * (1, 0, 1))[skin := model.part_mask("skin")]
    kept = np.linalg.norm(np.einsum("vij,vj->vi", turns[skin], arms), axis=1) / np.linalg.norm(arms, axis=1)
    triangles = model.part_triangles("skin")
    before = triangle_normals(vertices, triangles)
    folded = (
        np.einsum("ti,tij,tj->t", triangle_normals(posed, triangles), turns[triangles].mean(1), before) < 0
    )
    return float(kept.min()), float(np.linalg.norm(before[folded], axis=1).sum() / 200)


def frames_a_second(head: bpy.types.Object, subdivide: bool) -> float:
    """By the median frame's processor time over all threads, so as on one core. Nothing is drawn."""
    scene, clock = bpy.context.scene, [time.process_time()]
    for frame in range(1, FRAMES + 1):
        scene.frame_set(frame)
        if subdivide:  # Blender leaves that to the GPU, unless the vertices are asked for
            len(head.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices)
        clock.append(time.process_time())
    return float(1 / np.median(np.diff(clock)))


def main() -> None:
    print("| Pose | " + " | ".join(BUILDS) + " |")
    for pose in POSES:
        cells = (neck_soundness(built_in_model(), weight, pose) for weight in BUILDS.values())
        print(f"| {pose} | " + " | ".join(f"{kept:.0%}, {folded:.1f} cm²" for kept, folded in cells) + " |")
    print("\n| Head | Frames a second, subdividing left to the GPU | Subdivided on the CPU |")
    with tempfile.TemporaryDirectory() as folder:
        take = write_take(Path(folder) / "take.csv", busy_performance(FRAMES))
        for label, rig in (("No armature", False), ("Armature, controls and visemes", True)):
            clear_scene()
            head = track_take(take, new_head(1), rig=rig)
            if rig:
                add_visemes(head)
            bpy.context.view_layer.update()
            print(f"| {label} | {frames_a_second(head, False):.0f} | {frames_a_second(head, True):.0f} |")
