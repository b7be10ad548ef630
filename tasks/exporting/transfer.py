"""Putting a head's person onto the artist's own character."""

from collections.abc import Mapping, Sequence
from typing import Any

from bpy.types import Object

from ...engine.errors import LikenessError, warn_user
from ...engine.exporting.transfer.face import transfer
from ...engine.exporting.transfer.surfaces import Person
from ...engine.progress import Job, Progress, finish, stage
from ...scene.base.keys import key_offsets
from ...scene.base.modes import object_mode
from ...scene.base.preferences import preferred_detector
from ...scene.base.records import record
from ...scene.exporting.characters import character_meshes, read_character, turns_eyes_by_bones, write_keys
from ...scene.exporting.repainting import check_paintable, painted_maps, write_maps
from ...scene.models.following import follow_face
from ...scene.models.head import head_model
from ...scene.models.shapes import neutral_vertices
from ...scene.scans.fits import placement_matrix
from ...scene.scans.marks import read_marks

_EYE_SHIFT_MM = 1.0  # an eye that turns about a point further from its centre visibly wobbles


def transfer_face(
    head: Object,
    character: Object | Sequence[Object],
    *,
    expressions: bool = False,
    texture: bool = False,
    landmarks: Mapping[str, Sequence[float]] | None = None,
) -> dict[str, Any]:
    """Give a mesh of your own this head's person, as one shape key. See docs/exporting-transfer.md.

    `character` is the mesh with the face, or a list of it and its eyes, teeth and hair. Returns the names
    of the new `keys`, the mean `distance_mm` between the two faces, and the world `matrix` at which
    the head would lie on the character's.
    """
    with object_mode():
        return finish(transfer_face_job(head, character, expressions, texture, landmarks))


def transfer_face_job(
    head: Object,
    character: Object | Sequence[Object],
    expressions: bool = False,
    texture: bool = False,
    landmarks: Mapping[str, Sequence[float]] | None = None,
) -> Job[dict[str, Any]]:
    """`transfer_face` as a job."""
    model, objects = head_model(head), character_meshes(character)
    if expressions and not model.expression_names:
        raise LikenessError(f"The model {model.name} has no expressions; leave them out")
    if texture and not record(head, "head").get("texture"):
        raise LikenessError(f"{head.name} has no texture to give; bake one first, or leave it out")
    yield Progress(0, "Reading the character")
    follow_face(head, model)
    keys = {name: key_offsets(head, name) for name in model.expression_names if expressions}
    person = Person(model, neutral_vertices(head, model), keys)
    marks = landmarks or {name: point.tolist() for obj in objects for name, point in read_marks(obj).items()}
    figure = read_character(objects)
    job = transfer(person, figure.scan, figure.shown, marks, preferred_detector())
    result = yield from stage(job, 0.05, 0.75 if texture else 1)
    maps = []
    if texture:
        check_paintable(figure, result)
        maps = yield from stage(painted_maps(head, figure, result), 0.75, 1)
    names = write_keys(figure, result)
    write_maps(maps)
    if result.eye_shift_mm > _EYE_SHIFT_MM and turns_eyes_by_bones(figure, result):
        warn_user(
            f"The eyes of {figure.scan.name} moved by {result.eye_shift_mm:.0f} mm and their bones did not; "
            "move each eye's bone to the middle of its eyeball"
        )
    matrix = placement_matrix(head, result.placement)
    return {"keys": names, "distance_mm": result.distance_mm, "matrix": [list(row) for row in matrix]}
