"""Hair in the scene: it follows the head, takes its settings, and keeps an artist's combing."""

from collections import Counter

import bpy
import numpy as np
import pytest

from likeness import api
from likeness.engine.errors import LikenessError
from likeness.scene.base.arrays import read_attribute
from likeness.scene.base.records import make_active
from likeness.scene.exporting.blend import clear_scene
from likeness.scene.hair.following import build_follow_group
from likeness.scene.hair.game import ANCHOR, game_meshes
from likeness.scene.hair.graph import write_input
from likeness.scene.hair.groups import shipped_group
from likeness.scene.hair.nodes import build_groom_group
from likeness.scene.hair.records import AGED, hair_of, modifier_of
from likeness.scene.hair.settings import artists_settings
from likeness.scene.pipeline import stale_steps


def points(obj):
    """In world space, mm, after modifiers."""
    done = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    local, matrix = read_attribute(done.data, "position", "vector", 3), np.array(done.matrix_world)
    return 1000 * (local @ matrix[:3, :3].T + matrix[:3, 3])


def roots_off_skin(head, hair):
    """In mm. They lie on the flat triangles, which the subdivided skull passes up to 1.5 mm above."""
    from mathutils.bvhtree import BVHTree

    skin = BVHTree.FromObject(head, bpy.context.evaluated_depsgraph_get())
    roots = points(hair).reshape(len(hair.data.curves), -1, 3)[::20, 0] / 1000
    return 1000 * max(skin.find_nearest(root)[3] for root in roots.tolist())


def move_point(hair, index, by):
    hair.data.attributes["position"].data[index].vector[2] += by
    hair.data.update_tag()


def test_hair_follows_sliders_and_bones_in_a_file_that_is_opened_again(head, tmp_path):
    hair = api.add_hair(head, "bob")
    assert hair.type == "CURVES" and hair.data.surface == head
    assert points(hair) == pytest.approx(1000 * read_attribute(hair.data, "position", "vector", 3), abs=0.05)
    armature = api.add_armature(head)
    names = head.name, hair.name, armature.name
    api.save_head(head, tmp_path / "head.blend")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "head.blend"), use_scripts=False)
    head, hair, armature = (bpy.data.objects[name] for name in names)
    before, keys = points(hair), head.data.shape_keys.key_blocks

    keys["jawOpen"].value = 1
    assert np.abs(points(hair) - before).max() < 1.5
    keys["pc1"].value, keys["pc2"].value, keys["browInnerUp"].value = 2.5, -2.5, 1
    assert np.abs(points(hair) - before).max() > 5 and roots_off_skin(head, hair) < 2
    move_point(hair, 0, 0.0002)  # as if slid, so that it is found by its UVs
    assert roots_off_skin(head, hair) < 2

    before, bone = points(hair), armature.pose.bones["Head"]
    bone.rotation_mode, bone.rotation_euler = "XYZ", (0, 0.6, 0)
    after = points(hair)
    assert np.abs(after - before).max() > 50 and roots_off_skin(head, hair) < 2
    tips = [one.reshape(len(hair.data.curves), -1, 3)[:, -1] for one in (before, after)]
    assert np.median(np.abs(np.subtract(*(np.linalg.norm(one - one[::-1], axis=1) for one in tips)))) < 2

    assert hair.evaluated_get(bpy.context.evaluated_depsgraph_get())[AGED] == 0
    api.set_sliders(head, {"age": "75y"})
    assert hair.evaluated_get(bpy.context.evaluated_depsgraph_get())[AGED] > 0.6


def test_settings_change_the_strands_and_the_exported_mesh(head):
    hair = api.add_hair(head, "bob")
    grown = points(hair)
    api.set_hair(head, length=0.4)
    assert points(hair)[:, 2].min() > grown[:, 2].min() + 10
    api.set_hair(head, length=1.5)
    assert points(hair)[:, 2].min() < grown[:, 2].min() - 50
    api.set_hair(head, length=1, volume=2)
    assert np.ptp(points(hair)[:, 0]) > np.ptp(grown[:, 0]) + 20
    api.set_hair(head, volume=1, curl=0.8)
    assert len(points(hair)) > 1.5 * len(grown)
    api.set_hair(head, length=1.5, curl=0, colour=(0.5, 0.02, 0.02))
    counts = len(bpy.data.objects), len(points(hair))
    (mesh,) = game_meshes(head, 2000)
    assert len(mesh.polygons) <= 2000 and ANCHOR in mesh.attributes and len(bpy.data.objects) == counts[0]
    assert 1000 * read_attribute(mesh, "position", "vector", 3)[:, 2].min() < grown[:, 2].min() - 50
    image = next(node.image for node in mesh.materials[0].node_tree.nodes if node.type == "TEX_IMAGE")
    image.pixels.foreach_get(pixels := np.empty(len(image.pixels), np.float32))
    red, green, _, _ = pixels.reshape(-1, 4)[pixels[3::4] > 0.5].mean(0)
    assert red > 2 * green
    write_input(modifier_of(hair, "groom"), "Viewport", 0.3)
    assert len(points(hair)) > 2 * counts[1]

    before = points(hair)
    for wrong in ({"length": 0}, {"curl": float("nan")}, {"colour": "red"}, {"volume": 2, "grey": 2}):
        with pytest.raises(LikenessError, match="cannot be"):
            api.set_hair(head, **wrong)
    assert np.array_equal(points(hair), before)


def test_combed_hair_is_replaced_only_when_asked(addon, head):
    api.add_hair(head, "crop")
    api.set_hair(head, colour=(0.3, 0.1, 0.0))
    assert bpy.ops.likeness.add_hair(style="crop") == {"FINISHED"}
    (hair,) = head.children
    assert hair.name == f"{head.name} Hair" and list(hair["likeness_root_colour"]) == pytest.approx(
        [0.3, 0.1, 0]
    )
    assert list(hair.color) == pytest.approx([0.3, 0.1, 0, 1])  # or the Solid view draws it white
    move_point(hair, 1, 0.01)
    with pytest.raises(LikenessError, match="combed"):
        api.add_hair(head, "crop")
    assert head.children == (hair,)
    assert len(api.add_hair(head, "crop", replace=True).data.curves) > 1000
    assert len(bpy.data.hair_curves) == 1
    bpy.ops.likeness.remove_hair()
    assert not head.children and not bpy.data.hair_curves and game_meshes(head) == []


def test_bad_requests_are_refused(head):
    for arguments, cause in (({}, "photo"), ({"style": "mullet"}, "hairstyle"), ({"back": "plait"}, "back")):
        with pytest.raises(LikenessError, match=cause):
            api.add_hair(head, **arguments)
    with pytest.raises(LikenessError, match="add hair first"):
        api.set_hair(head, curl=0.5)
    assert not head.children


@pytest.mark.slow
def test_a_photo_gives_its_hair_which_outlasts_reconstruct(scene, astronaut):
    head = api.fit(astronaut, hair=True, refine=False)
    parts = hair_of(head)
    assert set(parts) == {"scalp", "brows"}
    red, _, blue = parts["scalp"]["likeness_root_colour"]
    assert red > 1.3 * blue and red > 0.08  # her hair is a fair brown
    assert points(parts["scalp"])[:, 2].max() > points(head)[:, 2].max() + 8
    api.reconstruct(head, age=70, sex="male")
    assert roots_off_skin(head, parts["brows"]) < 2


def test_the_same_style_again_keeps_what_the_artist_set_and_another_keeps_the_colour(head):
    hair = api.add_hair(head, "crop")
    api.set_hair(head, curl=0.4, length=0.7, grey=0.2)
    hair.hide_render, material = True, hair.data.materials[0]
    for _ in range(2):
        hair = api.add_hair(head, "crop")
        assert artists_settings(hair) == pytest.approx({"Curl": 0.4, "Length": 0.7, "likeness_grey": 0.2})
        assert hair.hide_render and hair.data.materials[0] == material
    assert artists_settings(api.add_hair(head, "short")) == pytest.approx({"likeness_grey": 0.2})


@pytest.mark.slow
def test_making_the_head_again_keeps_settings_dye_and_combing(scene, addon, astronaut):
    make_active(api.add_photo(astronaut))
    scene.likeness_making.texture = False
    bpy.ops.likeness.make_head()
    (head,) = api.find_heads()
    api.set_hair(head, curl=0.5, colour=(0.4, 0.0, 0.3))
    chosen, grown = artists_settings(hair_of(head)["scalp"]), hair_of(head)["scalp"].session_uid
    bpy.ops.likeness.make_head()
    hair = hair_of(head)["scalp"]
    assert hair.session_uid != grown and artists_settings(hair) == chosen and chosen["Curl"] == 0.5

    move_point(hair, 1, 0.01)
    before, brows = points(hair), hair_of(head)["brows"].session_uid
    (photo,) = api.find_photos(head)
    api.set_landmarks(photo, {"chin": np.add(api.get_landmarks(photo)["chin"], (0, 3))})
    bpy.ops.likeness.make_head()
    assert hair_of(head)["scalp"] == hair and artists_settings(hair) == chosen and not stale_steps(head)
    assert hair_of(head)["brows"].session_uid != brows and 0 < np.abs(points(hair) - before).max() < 10


def test_a_second_press_of_comb_comes_back_to_the_head(addon, head):
    hair = api.add_hair(head, "crop")
    bpy.ops.likeness.comb_hair()
    assert hair.mode == "SCULPT_CURVES"
    bpy.ops.likeness.comb_hair()
    assert bpy.context.mode == "OBJECT" and bpy.context.active_object == head


@pytest.mark.parametrize("kind", ["groom", "follow"])
def test_the_shipped_nodes_are_those_that_the_code_builds(scene, kind):
    """If not, run `python -m likeness.tools.hair_nodes` with the oldest supported bpy."""

    def own_nodes(tree):
        found = Counter(getattr(node, "operation", None) for node in tree.nodes if node.type.endswith("MATH"))
        for node in tree.nodes:
            if node.type == "MATH":
                found.update(round(one.default_value, 4) for one in node.inputs if not one.is_linked)
            elif node.type == "GROUP" and "likeness" in node.node_tree:
                found += own_nodes(node.node_tree)
        return found + Counter(one.name for one in tree.interface.items_tree)

    shipped = own_nodes(shipped_group(kind))
    clear_scene()
    assert own_nodes({"groom": build_groom_group, "follow": build_follow_group}[kind]()) == shipped
