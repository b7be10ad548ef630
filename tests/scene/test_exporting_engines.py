"""What a game engine gets: resolutions, morph normals, bones, sliders and the default pose."""

import io

import bpy
import numpy as np
import pytest
from PIL import Image
from support.exports import Gltf, apart, imported, in_world, keyed
from support.gltf_validator import complaints
from support.three_viewer import BACKDROP, Shot, draw

from likeness import api
from likeness.engine.errors import LikenessError
from likeness.engine.geometry.mesh import closest_points, vertex_normals
from likeness.engine.hair.groom import hair_from_style
from likeness.scene.base.keys import head_vertices, key_offsets
from likeness.scene.base.records import active_export
from likeness.scene.base.units import to_scene
from likeness.scene.exporting.blend import open_blend
from likeness.scene.exporting.playback import _is_surely_still
from likeness.scene.exporting.temporary import remove_copy
from likeness.scene.hair.objects import write_hair
from likeness.tasks.rigging import add_armature

pytestmark = pytest.mark.filterwarnings("error::likeness.engine.errors.LikenessWarning")
BONES = ["Root", "Neck", "Head", "LeftEye", "RightEye", "Jaw"]


def performing(head):
    """From frame 1 to 5 the neck turns, the head nods, the mouth opens and the whole steps aside."""
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 1, 6
    armature = add_armature(head, controls=False)
    assert _is_surely_still(head)
    for name, turn in (("Neck", (0, 0.6, 0)), ("Head", (0.2, 0.3, 0))):
        armature.pose.bones[name].rotation_mode = "XYZ"
        keyed(armature.pose.bones[name], "rotation_euler", (0, 0, 0), turn)
    keyed(armature, "location", (0, 0, 0), (0.02, 0, 0))
    keyed(head.data.shape_keys.key_blocks["jawOpen"], "value", 0, 1)
    return armature


def on_frames(obj):
    shapes = []
    for frame in (1, 3, 6):
        bpy.context.scene.frame_set(frame)
        shapes.append(in_world(obj))
    return shapes


@pytest.mark.parametrize("suffix", ["glb", "fbx"])
def test_bones_keys_and_animation_come_back_at_life_size(model, head, snapshot, tmp_path, suffix):
    armature = performing(head)
    wanted = on_frames(copy := api.bake_copy(head))  # the head itself is skinned before it is smoothed
    remove_copy(copy)
    armature.pose.bones["Head"].rotation_euler.z = 0.1  # not yet keyed
    bpy.context.view_layer.update()
    before = snapshot()
    api.save_head(head, file := tmp_path / f"take.{suffix}", rest=True)
    assert snapshot() == before and len(bpy.data.armatures) == len(bpy.data.shape_keys) == 1
    assert armature.pose.bones["Head"].rotation_euler.z == pytest.approx(0.1)
    if suffix == "glb":
        assert complaints(file) == [] and len(Gltf(file).document["animations"]) == 1

    copy = imported(file)
    bones = copy.find_armature().data.bones
    assert sorted(bones.keys()) == sorted(BONES) and bones["Jaw"].parent.name == "Head"
    assert set(model.expression_names) < set(copy.data.shape_keys.key_blocks.keys())
    assert max(map(apart, on_frames(copy), wanted)) < 0.05 and apart(wanted[0], wanted[2]) > 30


def test_a_baked_copy_takes_the_artists_own_armature_along(scene, head, tmp_path):
    """It has two roots, moves half of the vertices, and is turned and scaled against the mesh."""
    copy, scene.frame_start, scene.frame_end = api.bake_copy(head), 1, 6
    bpy.ops.object.armature_add(location=(0, 0.05, -0.1), rotation=(0.3, 0, 1), enter_editmode=True)
    bpy.ops.armature.bone_primitive_add(name="Spare")
    bpy.ops.object.mode_set(mode="OBJECT")
    copy.modifiers.new("Rig", "ARMATURE").object = armature = bpy.context.object
    armature.scale = (0.1,) * 3
    copy.vertex_groups.new(name="Bone").add(range(4000), 0.5, "REPLACE")
    keyed(armature.pose.bones["Bone"], "rotation_quaternion", (1, 0, 0, 0), (0.9, 0.2, 0.3, 0))
    wanted = on_frames(copy)
    api.save_head(copy, file := tmp_path / "own.glb")
    assert complaints(file) == [] and apart(wanted[0], wanted[2]) > 30
    assert max(map(apart, on_frames(imported(file)), wanted)) < 0.05


@pytest.mark.slow
def test_face_controls_play_in_the_file(scene, head, tmp_path):
    armature, scene.frame_start, scene.frame_end = add_armature(head), 1, 6
    controls = [bone for bone in armature.pose.bones if bone.name not in BONES and bone.custom_shape]
    for bone in controls[::3]:
        keyed(bone, "location", (0, 0, 0), (0.004, 0.006, 0.004))
    wanted = on_frames(copy := api.bake_copy(head))
    remove_copy(copy)
    api.save_head(head, file := tmp_path / "head.glb")
    assert max(map(apart, on_frames(imported(file)), wanted)) < 0.05 and apart(wanted[0], wanted[2]) > 2


def test_the_default_pose_is_the_present_one_or_the_rest(scene, head, tmp_path):
    resting = head_vertices(head)
    performing(head)
    scene.frame_set(5)
    posed = in_world(api.bake_copy(head))
    for rest in (False, True):
        api.save_head(head, tmp_path / f"{rest}.obj", rest=rest)
        api.save_head(head, tmp_path / f"{rest}.glb", rest=rest)
    for rest, wanted in ((False, posed), (True, resting + np.array([20, 0, 0]))):
        document = Gltf(tmp_path / f"{rest}.glb").document
        assert max(document["meshes"][0]["weights"]) == pytest.approx(0 if rest else 1)
        assert apart(in_world(imported(tmp_path / f"{rest}.obj")), wanted) < 0.05


def test_a_morph_target_has_the_normals_of_the_shape_that_it_makes(head, tmp_path):
    api.save_head(head, file := tmp_path / "head.glb")
    skin = Gltf(file).primitives()[0]
    for key in ("jawOpen", "cheekPuff", "eyeBlinkLeft"):
        offsets, turns = skin.morphs[key]
        rest, posed = (vertex_normals(p, skin.triangles) for p in (skin.points, skin.points + offsets))
        moved = np.linalg.norm(posed - rest, axis=1) > 0.1
        errors = np.linalg.norm((posed - rest - turns)[moved], axis=1)
        assert moved.sum() > 40 and np.median(errors) < 0.2 * np.median(np.linalg.norm(turns[moved], axis=1))


def test_a_blend_shape_in_fbx_has_them_too(model, head, tmp_path):
    from io_scene_fbx.parse_fbx import parse

    api.save_head(head, file := tmp_path / "head.fbx")
    (objects,) = (one for one in parse(str(file))[0].elems if one.id == b"Objects")
    (shape,) = (one for one in objects.elems if one.props[1] == b"cheekPuff\0\1Geometry")
    fields = {one.id: np.array(one.props[0]) for one in shape.elems if one.props}
    rest = head_vertices(head)
    before, after = (
        vertex_normals(p, model.triangles) for p in (rest, rest + key_offsets(head, "cheekPuff"))
    )
    wanted = to_scene(after - before, 1.0)[fields[b"Indexes"]]
    assert np.abs(fields[b"Normals"] - wanted.ravel()).mean() < 0.2 * np.abs(wanted).mean()


def test_sliders_become_morph_targets_that_start_from_the_person(model, scene, head, tmp_path):
    scene.frame_start, scene.frame_end = 1, 5
    keyed(head.data.shape_keys.key_blocks["age"], "value", 0.5, 1.25)
    scene.frame_set(1)
    vertices, older = head_vertices(head), key_offsets(head, "age")
    api.save_head(head, file := tmp_path / "head.glb", sliders=True)
    api.save_head(head, one := tmp_path / "one.glb", sliders=["age", "nose_width"])
    with pytest.raises(LikenessError, match="no slider 'nose'"):
        api.save_head(head, tmp_path / "none.glb", sliders=["nose"])
    with pytest.raises(LikenessError, match="Unknown resolution 'ultra'"):
        api.save_head(head, tmp_path / "none.glb", resolution="ultra")
    assert list(Gltf(file).primitives()[0].morphs)[-5:] == list(model.attributes) and complaints(file) == []
    assert list(Gltf(one).primitives()[0].morphs)[-3:] == ["pupilSize", "age", "nose_width"]
    young, _, old = on_frames(imported(file))
    assert apart(young, vertices) < 0.02 and apart(old, vertices + 0.75 * older) < 0.02
    assert not (tmp_path / "none.glb").exists()


def test_high_is_the_smooth_surface_and_a_blend_gets_it_beside_the_head(scene, snapshot, tmp_path):
    head = api.new_head(5)
    api.set_sliders(head, {"jawOpen": 0.5, "eyeBlinkLeft": 1})
    smooth = head.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    wanted, polygons = in_world(head), len(smooth.polygons)
    before = snapshot()
    api.save_head(head, file := tmp_path / "head.blend", resolution="high")
    assert snapshot() == before and head.visible_get()
    open_blend(file)
    copy, (head,) = active_export(), api.find_heads()
    assert copy != head and not head.visible_get() and len(copy.data.shape_keys.key_blocks) == 54
    assert len(copy.data.polygons) == polygons and apart(in_world(copy), wanted) < 0.05


@pytest.mark.slow
def test_low_is_small_and_keeps_its_keys_bones_and_hair_and_has_a_normal_map(
    model, scene, snapshot, tmp_path
):
    head = api.new_head(5)
    vertices = head_vertices(head)
    write_hair(head, model, hair_from_style(model, vertices, "bob", np.full(model.mean.shape, 0.5)))
    add_armature(head)
    before = snapshot()
    api.save_head(head, file := tmp_path / "low.glb", resolution="low", sliders=["weight"])
    assert snapshot() == before and complaints(file) == [] and file.stat().st_size < 5e6
    gltf = Gltf(file)
    own, hair = (gltf.primitives(node["mesh"]) for node in gltf.document["nodes"] if "skin" in node)
    assert all(1000 < sum(len(one.triangles) for one in mesh) <= 6000 for mesh in (own, hair))
    skin = own[0]
    assert 0 < hair[0].points[:, 1].max() - skin.points[:, 1].max() < 30 and hair[0].morphs["weight"][0].any()
    assert set(model.expression_names) < set(skin.morphs) and len(gltf.document["skins"][0]["joints"]) == 6
    for key in ("jawOpen", "eyeBlinkLeft", "mouthPucker"):
        ours = (vertices + key_offsets(head, key))[model.part_mask("skin")]
        low = skin.points + skin.morphs[key][0]
        gaps = np.linalg.norm(closest_points(low, skin.triangles, ours, 32).on(low) - ours, axis=1)
        assert gaps.mean() < 0.15 and np.quantile(gaps, 0.99) < 1.0
    (material,) = (one for one in gltf.document["materials"] if "Skin" in one["name"])
    texture = gltf.document["textures"][material["normalTexture"]["index"]]
    pixels = np.asarray(Image.open(io.BytesIO(gltf.image(texture["source"]))))
    assert pixels[..., :2].std() > 3 and np.median(pixels[..., 2]) > 250


@pytest.mark.slow
def test_a_textured_head_with_its_sliders_is_valid_and_small(scene, astronaut, tmp_path):
    head = api.fit(astronaut, texture=True, refine=False, neutral=True)
    performing(head)
    api.save_head(head, path := tmp_path / "medium.glb", rest=True, sliders=True)
    assert path.stat().st_size < 8e6
    assert complaints(path) == []


@pytest.mark.slow
def test_three_js_plays_a_textured_head_with_hair(scene, astronaut, tmp_path):
    head = api.fit(astronaut, texture=True, hair=True, refine=False, neutral=True)
    api.add_visemes(head)
    performing(head)
    scene.frame_set(1)  # the resting pose stands where the head does
    low, medium = tmp_path / "low.glb", tmp_path / "medium.glb"
    api.save_head(head, low, resolution="low", rest=True)
    api.save_head(head, medium, rest=True)
    assert low.stat().st_size < 5e6 and medium.stat().st_size < 8e6
    assert complaints(low) == complaints(medium) == []
    face = {"centre": (0, 0, 0.08), "width": 0.16}
    shots = [Shot(medium), Shot(low), Shot(low, 1.0), Shot(low, **face)]
    shots += [Shot(low, morphs={key: 1}, **face) for key in ("eyeBlinkLeft", "jawOpen")]
    whole, start, end, near, blink, jaw = (one.astype(int) for one in draw(shots, tmp_path))

    def outline(picture):
        return (picture != BACKDROP).any(2)

    def changed(first, second):
        return np.abs(first - second).max(2) > 40

    assert np.ptp(np.nonzero(outline(start))[0]) / 256 * 0.36 == pytest.approx(0.27, abs=0.04)  # life size
    red, green, blue = np.median(near[100:160, 40:80], axis=(0, 1))
    assert red > green > blue > 60  # a cheek
    assert changed(whole, start).mean() < 0.01
    # The step of 20 mm is 14 pixels. It is all that the neck's lower edge does, while the head turns too.
    turned = changed(np.roll(start, 14, 1), end)
    assert turned[205:].mean() < 0.01 < changed(start, end)[205:].mean() and turned[:180].mean() > 0.04
    rows, columns = np.nonzero(changed(near, blink))
    assert len(rows) > 100 and columns.min() > 128 and rows.max() < 128
    assert (jaw[170:, 100:156].sum(2) < 120).sum() > 200 + (near[170:, 100:156].sum(2) < 120).sum()


@pytest.mark.slow
@pytest.mark.parametrize("textured", [False, True])
def test_three_js_shows_an_fbx_in_the_colours_of_the_gltf(head, tmp_path, textured):
    if textured:
        api.bake_texture(head, size=512)
    files = [tmp_path / f"head.{suffix}" for suffix in ("glb", "fbx")]
    for file in files:
        api.save_head(head, file)
    gltf, fbx = (one.astype(int) for one in draw([Shot(file, width=0.12) for file in files], tmp_path))
    difference = np.abs(gltf - fbx).max(2)
    assert np.median(difference) < 10 and np.percentile(difference, 99) < 40


def test_speech_shapes_get_the_names_that_vrchat_finds(scene, head, tmp_path):
    with pytest.raises(LikenessError, match="no speech shapes"):
        api.save_head(head, file := tmp_path / "head.glb", vrchat=True)
    api.add_visemes(head)
    keyed(head.data.shape_keys.key_blocks["viseme_O"], "value", 0, 1)
    api.save_head(head, file, vrchat=True)
    gltf, sounds = Gltf(file), "sil pp ff th dd kk ch ss nn rr aa e ih oh ou"
    morphs = gltf.primitives()[0].morphs
    assert list(morphs)[-15:] == [f"vrc.v_{sound}" for sound in sounds.split()] and "jawOpen" in morphs
    assert morphs["vrc.v_aa"][0][:, 1].min() < -10 and gltf.document["animations"]
