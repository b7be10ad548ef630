import io
import json
import struct

import bpy
import numpy as np
import pytest
from PIL import Image

from likeness import api
from likeness.engine.srgb import TO_LINEAR
from likeness.scene.appearance.flattening import flat_material
from likeness.scene.base.records import make_active
from likeness.scene.exporting.baking import baked_copy
from likeness.scene.models.head import head_model
from likeness.scene.models.materials import remove_skin_group
from likeness.scene.models.nodes import principled
from likeness.scene.models.skin import GROUP_NODE, PREFIX, present_weights


def driven(obj, name):
    return list(obj.evaluated_get(bpy.context.evaluated_depsgraph_get())[PREFIX + name])


def set_key(obj, name, value):
    block = obj.data.shape_keys.key_blocks[name]
    block.value = value
    return block


def skin_images(path):
    glb = path.read_bytes()
    length = struct.unpack_from("<I", glb, 12)[0]
    gltf = json.loads(glb[20 : 20 + length])
    material, found = gltf["materials"][0], {}
    for role, holder in (("baseColorTexture", material["pbrMetallicRoughness"]), ("normalTexture", material)):
        if role in holder:
            view = gltf["bufferViews"][
                gltf["images"][gltf["textures"][holder[role]["index"]]["source"]]["bufferView"]
            ]
            start = 28 + length + view["byteOffset"]
            found[role] = np.asarray(Image.open(io.BytesIO(glb[start : start + view["byteLength"]])))
    return found


def test_keys_drive_the_skin_without_python_on_a_duplicate_and_on_an_appended_head(head, tmp_path):
    assert all(curve.driver.is_simple_expression for curve in head.animation_data.drivers)
    make_active(head)
    bpy.ops.object.duplicate()
    twin = bpy.context.object
    set_key(twin, "age", 0).keyframe_insert("value", frame=1)
    set_key(twin, "age", 3).keyframe_insert("value", frame=9)
    set_key(twin, "browDownLeft", 0.5)
    bpy.context.scene.frame_set(9)
    assert min(driven(twin, "age")) > 0.9 and max(driven(head, "age")) < 0.1
    assert (driven(twin, "upper_left")[1], driven(twin, "upper_right")[1]) == pytest.approx((0.6, 0))
    for name, values in present_weights(twin)._asdict().items():
        assert driven(twin, name) == pytest.approx(values, abs=1e-4)

    name = twin.name
    bpy.data.libraries.write(str(tmp_path / "twin.blend"), {twin})
    with bpy.data.libraries.load(str(tmp_path / "twin.blend")) as (_, wanted):
        wanted.objects = [name]
    bpy.context.collection.objects.link(appended := wanted.objects[0])
    set_key(appended, "masculine", 1.5)
    assert (driven(appended, "traits")[2], driven(twin, "traits")[2]) == pytest.approx((1, 0), abs=1e-4)


def test_a_scripts_copy_follows_its_own_keys_from_its_first_edit(head):
    twin = head.copy()
    twin.data = head.data.copy()
    bpy.context.collection.objects.link(twin)
    api.set_sliders(twin, {"age": 3})
    assert min(driven(twin, "age")) > 0.9


def test_a_copy_without_the_age_key_keeps_its_age(head):
    set_key(head, "age", 3)
    copy = baked_copy(head, head_model(head))
    set_key(head, "age", 0)
    set_key(copy, "mouthSmileLeft", 0.5)
    weights = present_weights(copy)
    assert weights.age.min() > 0.9
    assert weights.lower_left[0] == pytest.approx(0.5 * 0.42)


def test_exports_carry_the_age_and_leave_nothing_behind(head, tmp_path):
    api.save_head(head, tmp_path / "plain.glb")
    assert skin_images(tmp_path / "plain.glb") == {}
    api.bake_texture(head, 512)
    counts = len(bpy.data.images), len(bpy.data.materials)
    api.save_head(head, tmp_path / "own.glb")
    set_key(head, "age", 3)
    api.save_head(head, tmp_path / "old.glb")
    assert (len(bpy.data.images), len(bpy.data.materials)) == counts
    own, old = (skin_images(tmp_path / f"{name}.glb") for name in ("own", "old"))
    forehead = np.s_[108:132, 225:287, 1]
    for role in ("baseColorTexture", "normalTexture"):
        lines, grain = (np.diff(one[role][forehead].astype(float), axis=0).std() for one in (old, own))
        assert lines > 2 * grain


def test_a_material_of_an_earlier_release_gains_the_group_at_its_next_bake(head):
    tree = head.data.materials[0].node_tree
    remove_skin_group(tree)
    tint = tree.nodes.new("ShaderNodeGamma")
    tree.links.new(tree.nodes["Likeness Colour"].outputs["Color"], tint.inputs["Color"])
    tree.links.new(tint.outputs[0], tree.nodes["Principled BSDF"].inputs["Base Color"])
    api.bake_texture(head, 256)
    assert tint.outputs[0].is_linked
    assert tint.inputs["Color"].links[0].from_node == tree.nodes[GROUP_NODE]


@pytest.mark.slow
def test_the_shader_and_the_export_give_the_same_skin(head, tmp_path):
    api.bake_texture(head, 512)
    api.set_sliders(head, {"age": 3, "masculine": 1.5})
    api.save_head(head, tmp_path / "old.glb")
    exported = TO_LINEAR[skin_images(tmp_path / "old.glb")["baseColorTexture"]]
    young = TO_LINEAR[np.asarray(Image.open(io.BytesIO(head["likeness"]["texture"].packed_file.data)))]

    target = bpy.data.images.new("Baked", 512, 512, float_buffer=True)
    for material in head.data.materials:
        nodes = material.node_tree.nodes
        nodes.active = nodes.new("ShaderNodeTexImage")
        nodes.active.image = target
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples = "CYCLES", 1
    tree = head.data.materials[0].node_tree
    tree.links.new(tree.nodes[GROUP_NODE].outputs["Colour"], tree.nodes["Material Output"].inputs["Surface"])
    head.select_set(True)
    bpy.context.view_layer.objects.active = head
    bpy.ops.object.bake(type="EMIT")
    shaded = np.array(target.pixels).reshape(512, 512, 4)[::-1, :, :3]

    def gap(picture):
        return np.abs((picture - shaded)[180:244, 160:352].reshape(16, 4, 48, 4, 3).mean((1, 3))).mean()

    assert gap(exported) < 0.25 * gap(young)


def test_dark_skin_gets_less_sheen_than_fair_also_in_an_export(head):
    levels = {}
    for tone in (-2.0, 2.0):
        api.set_colour(head, [tone])
        material = head.data.materials[0]
        level = principled(flat_material(head, material).node_tree).inputs["Specular IOR Level"]
        assert not level.is_linked and principled(material.node_tree).inputs["Specular IOR Level"].is_linked
        levels[material.diffuse_color[1]] = level.default_value
    assert 0.1 < levels[min(levels)] < 0.2 and 0.35 < levels[max(levels)] < 0.6
