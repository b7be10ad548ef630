"""How quickly a head answers a slider, a drag and each tool, and how well the attributes keep apart."""

import itertools
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from ...engine.editing.measures import CARRIES, ruler
from ...engine.editing.sliders import attribute_sliders
from ...engine.errors import LikenessError
from ...engine.models.files import built_in_model
from ...engine.models.morphable import combine
from ..timing import evaluated_seconds


def _timings() -> dict[str, float]:
    """Median seconds on a face with all components in use, with Blender's update of the mesh."""
    import bpy
    from mathutils import Vector

    from ...scene.base.keys import head_vertices
    from ...scene.editing.pins import to_world
    from ...scene.editing.readouts import readout
    from ...scene.exporting.blend import clear_scene
    from ...scene.models.following import follow_face
    from ...tasks import editing
    from ...tasks.editing.drag_session import DragSession
    from ...tasks.exporting import save_head
    from ...tasks.models.heads import new_head

    clear_scene()
    model, head, count = built_in_model(), new_head(1), itertools.count(1)
    bpy.context.view_layer.update()

    def slide() -> None:
        head.data.shape_keys.key_blocks["nose_width"].value = np.sin(next(count))

    def slide_and_read() -> None:
        slide()
        if not isinstance(found := readout(head), LikenessError):
            found.attributes(head)

    def slide_and_rest() -> None:
        slide()
        follow_face(head, model)

    evaluated_seconds(slide, 100)  # the first updates are slower
    times = {
        "A shape key's value alone": evaluated_seconds(slide, 100),
        "A slider move, with the read-outs": evaluated_seconds(slide_and_read, 100),
        "Fitting the expression keys, once a slider rests": evaluated_seconds(slide_and_rest, 10),
    }
    editing.pin(head, "chin eye_outer_left")
    tip = Vector(to_world(head, model.landmark_points("nose_tip").on(head_vertices(head)))[0])
    session, forward = DragSession(head), Vector((0, 1, 0))
    times["Grabbing a point"] = evaluated_seconds(lambda: session.grab(tip - forward, forward, True, 0.3), 5)
    times["A drag step, mirrored, two pins"] = evaluated_seconds(
        lambda: session.pull_to(tip + Vector((0, -1, 0.004 * np.sin(next(count)))), forward), 100
    )
    times["Random Face"] = evaluated_seconds(lambda: editing.randomise(head, next(count)), 5)
    times["Make Plausible"] = evaluated_seconds(lambda: editing.make_plausible(head), 5)
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".obj", ".fbx", ".glb"):
            times[f"Export to {suffix}"] = evaluated_seconds(
                partial(save_head, head, Path(folder, f"head{suffix}")), 3
            )
    return times


def _worst_leak(people: int = 100) -> tuple[float, str]:
    """The largest move of an unrelated measure, as a share of the slider's own, both in σ."""
    model = built_in_model()
    tape, sliders = ruler(model), attribute_sliders(model)
    faces = tape.points.on(np.array([model.vertices(model.random_face(seed)) for seed in range(people)]))
    spreads, leaks = np.array([sliders[name].step for name in tape.names]), []
    for (own, name), sign in itertools.product(enumerate(tape.names), (-1, 1)):
        move = tape.points.on(combine(sign * sliders[name].high * sliders[name].direction, model.identity))
        moved = np.abs(tape.read_points(faces + move) - tape.read_points(faces)) / spreads
        leaks += [
            (float(share), f"{name} on {other}")
            for other, share in zip(tape.names, (moved / moved[:, [own]]).max(0), strict=True)
            if other not in (name, CARRIES.get(name))
        ]
    return max(leaks)


def main() -> None:
    times = _timings()
    print("| Step | ms | × a shape key's value |\n|---|---|---|")
    for name, seconds in times.items():
        print(f"| {name} | {seconds * 1000:.1f} | {seconds / next(iter(times.values())):.1f} |")
    share, pair = _worst_leak()
    print(f"\nLargest move of an unrelated measure on 100 faces: {share:.0%} ({pair})")


if __name__ == "__main__":
    main()
