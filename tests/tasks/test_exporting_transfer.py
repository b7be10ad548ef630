"""A face onto the artist's own character."""

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix
from support.exports import imported, in_world
from support.shared_data import needs_shared

from likeness import api
from likeness.benchmarks.exporting.characters import ict_head, makehuman, score, shape
from likeness.engine.errors import LikenessError, LikenessWarning
from likeness.scene.base.arrays import key_points, read_attribute
from likeness.scene.base.keys import head_vertices
from likeness.scene.base.records import make_active
from likeness.scene.base.units import to_scene
from likeness.scene.exporting.characters import FACE_KEY
from likeness.scene.photos.images import photo_from_image
from likeness.tasks.exporting.transfer import transfer_face

pytestmark = pytest.mark.filterwarnings("error::likeness.engine.errors.LikenessWarning")
MARKS = ("eye_outer_right", "eye_outer_left", "nose_tip", "mouth_corner_right", "mouth_corner_left")


def assert_taken(sample, report, model, head):
    scores = score(sample, np.array(report["matrix"]), model, head_vertices(head))
    assert scores.face_mm < 0.4 and scores.head_mm < 1.0 and scores.neck_degrees < 25, scores
    assert scores.open_mm2 > 150 and scores.shut_mm2 < 1.0, scores


def test_makehumans_body_takes_the_face_and_keeps_all_that_was_its_own(model, scene):
    head, sample = api.new_head(4), makehuman()
    body, eyes, teeth = sample.objects
    body.matrix_world = Matrix.LocRotScale((3, 1, 0), Euler((0, 0, 2.0)), (1, 1, 1))
    body.shape_key_add(name="Basis")
    own = body.shape_key_add(name="jawOpen")
    own.points[0].co.x += 0.01
    body.vertex_groups.new(name="Spine").add([5], 0.25, "REPLACE")
    vertices, own_key = read_attribute(body.data, "position", "vector", 3), key_points(own)
    with pytest.warns(LikenessWarning, match="keeps its own jawOpen"):
        report = transfer_face(head, body, expressions=True)

    blocks, matrix = body.data.shape_keys.key_blocks, np.array(report["matrix"])
    assert blocks.keys() == ["Basis", "jawOpen", *report["keys"]] and len(report["keys"]) == 53
    assert np.array_equal(read_attribute(body.data, "position", "vector", 3), vertices)
    assert np.array_equal(key_points(blocks["jawOpen"]), own_key)
    assert body.vertex_groups["Spine"].weight(5) == 0.25
    assert_taken(sample, report, model, head)
    before, after = shape(sample, matrix), shape(sample, matrix, FACE_KEY)
    assert np.array_equal(before[before[:, 1] < -190], after[before[:, 1] < -190])

    # The eyes lie behind the person's pupils, and the lower teeth alone drop with the jaw.
    balls = after[np.unique(sample.eyes)]
    pupil = model.landmark_points("pupil_left").on(head_vertices(head))[0]
    assert balls[balls[:, 0] > 0].mean(0)[:2] == pytest.approx(pupil[:2], abs=1.0)
    count = len(teeth.data.vertices)
    drops = (after - shape(sample, matrix, FACE_KEY, "Likeness jawOpen"))[-count:, 1]
    assert (np.abs(drops) < 0.01).mean() > 0.1 and drops.max() > 15

    blocks[FACE_KEY].value = 0.25  # one slider works all the meshes
    bpy.context.view_layer.update()
    assert eyes.data.shape_keys.key_blocks[FACE_KEY].value == pytest.approx(0.25)


@pytest.mark.slow
@needs_shared
def test_ict_facekits_head_takes_the_face(model, scene):
    head, sample = api.new_head(8), ict_head()
    assert_taken(sample, transfer_face(head, sample.objects[0], expressions=True), model, head)


@pytest.mark.slow
def test_a_games_mesh_is_marked_by_hand_and_gets_the_texture_by_the_button(model, addon, tmp_path):
    """Cut along its seams, and three times life size; a second transfer keeps what was sculpted."""
    api.save_head(other := api.new_head(2), file := tmp_path / "other.glb", resolution="low")
    marks = to_scene(model.landmark_points(*MARKS).on(head_vertices(other)), 0.003)
    character = imported(file)
    character.shape_key_clear()
    character.scale = (3, 3, 3)
    bpy.context.view_layer.update()
    for name, point in zip(MARKS, marks, strict=True):
        api.place_scan_landmark(character, name, point)
    head = api.new_head(6)
    api.bake_texture(head, 512)
    make_active(character)
    before, material = in_world(character), character.data.materials[0]
    assert bpy.ops.likeness.transfer_face(texture=True) == {"FINISHED"}

    moves = in_world(character) - before
    _, first, same = np.unique(before.round(3), axis=0, return_index=True, return_inverse=True)
    assert np.abs(moves).max() > 10 and np.abs(moves - moves[first][same.ravel()]).max() < 0.01
    painted = character.data.materials[0]
    assert painted != material and painted["likeness"]["original"] == material

    # This character has the model's own UV map, so the face is painted where the person's texture has it.
    pictures = [head["likeness"]["texture"], painted.node_tree.nodes["Likeness Face"].image]
    wanted, found = (np.asarray(photo_from_image(one).image.resize((128, 128)), float) for one in pictures)
    nose = model.uvs[np.isin(model.corners, model.landmark_points("nose_tip", "lip_lower").corners)]
    rows, columns = (128 * (1 - nose[:, 1])).astype(int), (128 * nose[:, 0]).astype(int)
    assert np.abs(wanted - found)[rows, columns].mean() < 6 < np.ptp(wanted[rows, columns], axis=0).max()

    character.data.shape_keys.key_blocks[FACE_KEY].points[0].co.x += 0.01
    with pytest.warns(LikenessWarning, match="changed by hand"):
        transfer_face(head, character)
    assert character.data.shape_keys.key_blocks.keys() == ["Basis", FACE_KEY, f"{FACE_KEY} (earlier)"]
    np.testing.assert_allclose(in_world(character) - before, moves, atol=0.01)


def test_what_is_no_character_is_refused_and_nothing_changes(head, snapshot):
    bpy.ops.mesh.primitive_uv_sphere_add()
    ball, before = bpy.context.object, snapshot()
    marks = dict(
        zip(MARKS[:4], ((-0.4, -0.9, 0.2), (0.4, -0.9, 0.2), (0, -1, 0), (-0.2, -0.9, -0.3)), strict=True)
    )
    for arguments, options, message in (
        ((head, head), {}, "is a Likeness head"),
        ((head, []), {}, "no character"),
        ((head, "Body"), {}, "not a mesh"),
        ((ball, ball), {}, "not a Likeness head"),
        ((head, ball), {"texture": True}, "no texture"),
        ((head, ball), {"landmarks": marks}, "No face fits"),
    ):
        with pytest.raises(LikenessError, match=message):
            transfer_face(*arguments, **options)
    ball.modifiers.new("Mirror", "MIRROR")
    with pytest.raises(LikenessError, match="apply its Mirror"):
        transfer_face(head, ball)
    assert snapshot() == before
